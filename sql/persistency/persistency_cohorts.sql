-- The table of Annexure A: each month of commencement in each cohort. Key: month, business, start_month.
select
    month,
    business,
    start_month,
    sum(policies)::bigint as policies,
    sum(premium)::decimal(38, 2) as premium,
    coalesce(sum(policies) filter (where persists), 0)::bigint as persisting_policies,
    coalesce(sum(premium) filter (where persists), 0)::decimal(38, 2) as persisting_premium,
    persisting_premium::double / nullif(sum(premium), 0) as ratio,
    sum(exits)::bigint as exits
from summed
where dimension is null and years_back = 0
group by month, business, start_month
order by month, business, start_month
