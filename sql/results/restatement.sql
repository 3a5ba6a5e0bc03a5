-- The liability against that of the signed version which this one restates. Key: line, segment, product.
with versions as (
    select line, segment, product, amount as signed, null as restated from signed_liability
    union all
    select line, segment, product, null as signed, amount as restated from closing_liability
    where $is_restated
)

select
    line,
    segment,
    product,
    sum(signed) as signed,
    sum(restated) as restated,
    coalesce(sum(restated), 0) - coalesce(sum(signed), 0) as difference
from versions
group by line, segment, product
order by line, segment, product
