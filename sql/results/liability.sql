-- One row for each line of the total liability. Key: line, segment.
select 'policy reserves' as line, segment, false as is_estimate, count(reserve) as records, sum(reserve) as amount
from reserves
group by segment
union all
select name as line, segment, false as is_estimate, null as records, sum(amount) as amount
from company_reserves
group by name, segment
union all
select
    'provision for policies not valued' as line, null as segment, true as is_estimate, count(*) as records,
    sum(provision) as amount
from provisions
having count(*) > 0
