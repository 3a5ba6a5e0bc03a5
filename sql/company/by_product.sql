-- What the company-level reserves are measured on, for each of these $products. Key: product.
with valued as (
    select
        product,
        coalesce(sum(reserve::decimal(18, 2)), 0) as reserve,
        coalesce(sum(unit_reserve::decimal(18, 2)), 0) as unit_reserve,
        coalesce(sum(unearned_premium::decimal(18, 2)), 0) as unearned_premium,
        coalesce(sum(risk_charge::decimal(18, 2)), 0) as risk_charge
    from reserves
    where list_contains($products, product)
    group by product
),

in_force as (
    select
        product,
        count(*) filter (where component = 'base') as policies,
        sum(sum_assured::decimal(18, 2)) as sum_assured,
        sum(annualised(premium, mode)) as annualised_premium
    from policies
    where is_in_force(status) and list_contains($products, product)
    group by product
)

select
    valued.product, valued.reserve, valued.unit_reserve, valued.unearned_premium, valued.risk_charge,
    coalesce(in_force.policies, 0) as policies,
    coalesce(in_force.sum_assured, 0) as sum_assured,
    coalesce(in_force.annualised_premium, 0) as annualised_premium
from valued
left join in_force on valued.product = in_force.product
order by valued.product
