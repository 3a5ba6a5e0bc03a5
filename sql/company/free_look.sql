-- What would be refunded if every policy still in its free-look period were cancelled. Key: product.
-- Units are already reserved, so for a linked policy only its charges count.
with recent as (
    select
        policy_no,
        component,
        product,
        premium * coalesce((month_number(paid_to) - month_number(start_date)) / months_apart(mode), 1) as paid
    from policies
    where status = 'in_force' and $valuation_date - start_date < $days and list_contains($products, product)
)

select
    recent.product,
    count(*) as records,
    sum(greatest(0, recent.paid - coalesce(reserves.unit_reserve, 0))::decimal(18, 2)) as refund
from recent
inner join reserves on recent.policy_no = reserves.policy_no and recent.component = reserves.component
group by recent.product
order by recent.product
