-- How each product's reserve follows from its present values and floors. Key: product.
with floored as (
    select
        *,
        greatest(-gross_reserve, 0) as negative_reserves,
        greatest(surrender_value - greatest(gross_reserve, 0) - unit_reserve, 0) as surrender_deficiency,
        reserve - revival_reserve - greatest(greatest(gross_reserve, 0) + unit_reserve, surrender_value) as other_floors
    from reserves
    where reserve is not null
),

valued as (
    select
        product,
        sum(pv_benefits) as pv_benefits,
        sum(pv_bonus) as pv_bonus,
        sum(pv_expenses) as pv_expenses,
        sum(pv_premiums) as pv_premiums,
        sum(gross_reserve) as gross_reserve,
        sum(negative_reserves) as negative_reserves,
        sum(unit_reserve) as unit_reserve,
        sum(surrender_deficiency) as surrender_deficiency,
        -- Each figure was rounded by itself, and the odd paisa is not a floor.
        sum(if(revival_reserve > 0 and abs(other_floors) <= 0.01, 0, other_floors)) as other_floors,
        sum(revival_reserve + if(revival_reserve > 0 and abs(other_floors) <= 0.01, other_floors, 0))
            as revival_reserve,
        sum(reserve) as reserve
    from floored
    group by product
),

in_force as (
    select
        product, count(*) as policies, sum(sum_assured) as sum_assured, sum(bonus) as bonus, sum(annuity) as annuity,
        sum(annualised(premium, mode)) as premium
    from policies
    where is_in_force(status)
    group by product
)

select
    products.business, products.type, products.category, valued.product,
    in_force.policies, in_force.sum_assured, in_force.bonus, in_force.annuity, in_force.premium,
    if(products.kind like '%annuity', null, valued.pv_benefits) as pv_benefits,
    if(products.kind like '%annuity', valued.pv_benefits, null) as pv_annuities,
    valued.pv_bonus, valued.pv_expenses, valued.pv_premiums, valued.gross_reserve, valued.negative_reserves,
    valued.unit_reserve, valued.surrender_deficiency, valued.revival_reserve, valued.reserve,
    valued.other_floors
from valued
inner join products on valued.product = products.product
left join in_force on valued.product = in_force.product
order by
    products.business desc, products.type <> 'par' asc, products.type asc, products.category asc, valued.product asc
