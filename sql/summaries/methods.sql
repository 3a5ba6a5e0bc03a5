-- The reserves by method. Key: segment, method.
select
    segment, method, count(reserve) as records, sum(reserve) as reserve,
    sum(extra_mortality_reserve) as extra_mortality_reserve
from reserves
group by segment, method
order by segment, method
