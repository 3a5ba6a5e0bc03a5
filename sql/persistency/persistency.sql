-- One row for each company-wide ratio. Key: month, period, business, measure. An empty cohort has no ratio.
with months as (
    select month, month_number($valuation_date) - (month - 1) - $grace_months as last_start
    from unnest([13, 25, 37, 49, 61]) as each (month)
),

start_months as (
    select months.month, months.last_start - year.back as start_month, year.back < 3 as in_quarter
    from months
    cross join range(12) as year (back)
),

cohorts as (
    select
        months.month,
        months.in_quarter,
        p.mode <> 'single' and months.month - 1 < 12 * p.premium_term as has_instalment_due,
        month_number(p.paid_to) - month_number(p.start_date) >= months.month as has_paid,
        -- An exit with no date is taken to have come before the anniversary.
        p.status in ('surrendered', 'lapsed', 'discontinued')
        and coalesce(p.status_date <= p.start_date + to_months(months.month - 1), true) as had_left,
        coalesce(
            p.status in ('died', 'matured') and month_number(p.status_date) <= month_number(p.paid_to) + $grace_months,
            false
        ) as ended_up_to_date,
        case when p.mode = 'single' then p.premium else annualised(p.premium, p.mode) end as premium
    from closing.policies as p
    inner join start_months as months
        on month_number(p.start_date) = months.start_month
    where p.component = 'base' and p.status <> 'cancelled' and not list_contains($group_products::varchar[], p.product)
),

summed as (
    select
        month,
        in_quarter,
        case when has_instalment_due then 'regular' else 'single' end as business,
        case when has_instalment_due then has_paid else not had_left end as persists,
        count(*) as policies,
        sum(premium) as premium
    from cohorts
    where not ($exclude_deaths_and_maturities and has_instalment_due and not has_paid and ended_up_to_date)
    group by month, in_quarter, business, persists
),

weighted as (
    select
        months.month,
        periods.period,
        kinds.business,
        measures.measure,
        summed.persists,
        case measures.measure when 'premium' then summed.premium else summed.policies end as weight
    from months
    cross join unnest(['quarter', 'year']) as periods (period)
    cross join unnest(['regular', 'single']) as kinds (business)
    cross join unnest(['premium', 'count']) as measures (measure)
    left join summed
        on
            months.month = summed.month
            and kinds.business = summed.business
            and (periods.period = 'year' or summed.in_quarter)
)

select
    month,
    period,
    business,
    measure,
    coalesce(sum(weight), 0)::decimal(38, 2) as exposure,
    coalesce(sum(weight) filter (where persists), 0)::decimal(38, 2) as persisting,
    persisting::double / nullif(exposure, 0) as ratio
from weighted
group by month, period, business, measure
order by month, period, business, measure
