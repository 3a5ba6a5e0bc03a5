-- Reserves at the closing and at the opening. Key: segment.
with closing as (
    select segment, count(reserve) as records, sum(reserve) as reserve from reserves
    group by segment
),

opening as (
    select segment, sum(reserve) as reserve from opening_reserves
    group by segment
)

select
    coalesce(closing.segment, opening.segment) as segment, coalesce(closing.records, 0) as records, closing.reserve,
    opening.reserve as opening_reserve
from closing
full outer join opening on closing.segment = opening.segment
order by segment
