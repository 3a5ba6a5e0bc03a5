-- The liability at the closing and at the opening: policy reserves by segment, and each other line whole. Key: name.
with ends as (
    select line, segment, records, amount, null as opening from liability
    union all
    select line, segment, null as records, null as amount, amount as opening from opening_liability
)

select
    line = 'policy reserves' as is_policy_reserve,
    case
        when line = 'policy reserves' then segment
        when line like 'provision %' then 'Provision for rows not valued (an estimate)'
        else line
    end as name,
    sum(records)::bigint as records,
    sum(amount) as amount,
    sum(opening) as opening,
    if(exists (select 1 from opening_liability), coalesce(sum(amount), 0) - coalesce(sum(opening), 0), null) as change
from ends
group by is_policy_reserve, name
order by is_policy_reserve desc, name like 'Provision %' asc, name asc
