-- How the reserve follows from its present values and floors. Key: segment, product, which are null in the total.
select
    segment,
    product,
    count(*) as records,
    sum(pv_benefits) as pv_benefits,
    sum(pv_bonus) as pv_bonus,
    sum(pv_expenses) as pv_expenses,
    sum(pv_premiums) as pv_premiums,
    sum(unit_reserve) as unit_reserve,
    sum(reserve - revival_reserve - gross_reserve - unit_reserve) as floors,
    sum(extra_mortality_reserve) as extra_mortality_reserve,
    sum(revival_reserve) as revival_reserve,
    sum(reserve) as reserve
from reserves
group by grouping sets ((segment, product), ())
order by segment, product
