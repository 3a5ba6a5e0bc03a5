-- The analysis of change by segment. Key: segment, step.
select segment, step, sum(amount) as amount
from reserve_change
group by segment, step
order by segment, step
