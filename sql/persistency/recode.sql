-- A carried policy whose product code is no more takes the code that most of that product's survivors now have.
with survivors as (
    select known.product, policies.product as successor, count(*) as followers
    from known
    inner join policies on known.policy_no = policies.policy_no and known.component = policies.component
    where known.component = 'base' and known.product not in (select products.product from products)
    group by known.product, policies.product
),

successors as (
    select product, first(successor order by followers desc, successor asc) as successor
    from survivors
    group by product
)

update dropped_policies set product = successors.successor
from successors
where dropped_policies.product = successors.product
