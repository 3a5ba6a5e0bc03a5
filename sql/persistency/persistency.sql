-- One row for each company-wide ratio. Key: month, period, business, measure. An empty cohort has no ratio.
-- Last year's is the one that was reported then, if its result is here.
select
    months.month,
    periods.period,
    kinds.business,
    measures.measure,
    coalesce(ratios.exposure, 0) as exposure,
    coalesce(ratios.persisting, 0) as persisting,
    ratios.ratio,
    if(stored.month is null, ratios.last_year_ratio, stored.ratio) as last_year_ratio,
    stored.month is not null as last_year_is_stored
from unnest([13, 25, 37, 49, 61]) as months (month)
cross join unnest(['quarter', 'year']) as periods (period)
cross join unnest(['regular', 'single']) as kinds (business)
cross join unnest(['premium', 'count']) as measures (measure)
left join ratios
    on
        (months.month, periods.period, kinds.business, measures.measure)
        = (ratios.month, ratios.period, ratios.business, ratios.measure)
left join last_year_persistency as stored
    on
        (months.month, periods.period, kinds.business, measures.measure)
        = (stored.month, stored.period, stored.business, stored.measure)
order by months.month, periods.period, kinds.business, measures.measure
