-- From the opening liability to the closing one. Key: line, step, segment, product. The steps before closing sum to it.
with ends as (
    select line, segment, product, amount as opening, 0 as closing from opening_liability
    union all
    select line, segment, product, 0 as opening, amount as closing from closing_liability
),

others as (
    select line, segment, product, coalesce(sum(opening), 0) as opening, coalesce(sum(closing), 0) as closing
    from ends
    where line <> 'policy reserves' and exists (select 1 from policy_steps)
    group by line, segment, product
),

lines as (
    select step, segment, product, amount, 'policy reserves' as line from policy_steps
    union all
    select
        unnest(['opening', if(line like 'provision %', 'provision', 'company_reserves'), 'closing']) as step,
        segment,
        product,
        unnest([opening, closing - opening, closing]) as amount,
        line
    from others
)

select step, segment, product, amount::decimal(38, 2) as amount, line, list_position($steps, step) as place
from lines
order by place, line, segment, product
