-- The liability by product, where a line has one. Key: line, segment, product.
select 'policy reserves' as line, segment, product, sum(reserve) as amount
from reserves
group by segment, product
union all
select name as line, segment, product, sum(amount) as amount
from company_reserves
group by name, segment, product
union all
select 'provision for policies not valued' as line, null as segment, null as product, sum(provision) as amount
from provisions
having count(*) > 0
order by line, segment, product
