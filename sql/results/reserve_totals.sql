-- The reserves of `source` by product. Key: segment, product.
select segment, product, count(*) as records, count(reserve) as valued, sum(reserve::decimal(18, 2)) as reserve
from query_table($source)
group by segment, product
order by segment, product
