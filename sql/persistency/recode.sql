-- A carried policy whose product code is no more takes its new spelling, or the code of most of its survivors.
with survivors as (
    select known.product, policies.product as successor, count(*) as followers
    from known
    inner join policies on known.policy_no = policies.policy_no and known.component = policies.component
    where known.component = 'base' and known.product not in (select products.product from products)
    group by known.product, policies.product
    union all
    select dropped_policies.product, products.product as successor, null as followers
    from dropped_policies
    inner join products on squash(dropped_policies.product) = squash(products.product)
    where dropped_policies.product <> products.product
    group by dropped_policies.product, products.product
),

successors as (
    select product, first(successor order by followers desc nulls first, successor asc) as successor
    from survivors
    group by product
)

update dropped_policies set product = successors.successor
from successors
where dropped_policies.product = successors.product
