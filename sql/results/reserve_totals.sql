-- The reserves by product. Key: segment, product.
select segment, product, count(*) as records, count(reserve) as valued, sum(reserve) as reserve
from reserves
group by segment, product
order by segment, product
