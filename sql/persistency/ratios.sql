-- The ratios of each `value` in `cells`, which sums policies. Key: value, month, period, business, measure.
-- Last year's are as today's data shows them. An empty cohort has no ratio.
with weighted as (
    select
        cells.value, cells.years_back, cells.month, periods.period, cells.business, measures.measure, cells.persists,
        if(measures.measure = 'premium', cells.premium, cells.policies) as weight
    from cells
    cross join unnest(['quarter', 'year']) as periods (period)
    cross join unnest(['premium', 'count']) as measures (measure)
    where periods.period = 'year' or cells.in_quarter
)

select
    value,
    month,
    period,
    business,
    measure,
    coalesce(sum(weight) filter (where years_back = 0), 0)::decimal(38, 2) as exposure,
    coalesce(sum(weight) filter (where years_back = 0 and persists), 0)::decimal(38, 2) as persisting,
    persisting::double / nullif(exposure, 0) as ratio,
    coalesce(sum(weight) filter (where years_back = 1 and persists), 0)::double
    / nullif(sum(weight) filter (where years_back = 1), 0) as last_year_ratio
from weighted
group by value, month, period, business, measure
order by value, month, period, business, measure
