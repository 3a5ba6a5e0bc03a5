-- One row for each measure, product and zone. Key: the same. Offs are positive here.
with amounts as (
    select 'policies' as measure, side, product, zone, policies::decimal(38, 2) as amount, false as derived
    from roll_forward_lines
    union all
    select 'sum_assured' as measure, side, product, zone, sum_assured as amount, derived from roll_forward_lines
    union all
    select 'premium' as measure, side, product, zone, premium as amount, derived from roll_forward_lines
),

sides as (
    select
        measure,
        product,
        zone,
        coalesce(sum(amount) filter (where side = 'opening'), 0) as opening,
        coalesce(sum(amount) filter (where side = 'ons'), 0) as ons,
        coalesce(-sum(amount) filter (where side = 'offs'), 0) as offs,
        coalesce(sum(amount) filter (where side = 'alterations'), 0) as alterations,
        coalesce(sum(amount) filter (where side = 'closing'), 0) as closing,
        bool_or(derived) as derived
    from amounts
    group by measure, product, zone
)

select
    measure, product, zone, opening, ons, offs, alterations, closing,
    closing - (opening + ons - offs + alterations) as unexplained,
    derived
from sides
order by measure, product, zone
