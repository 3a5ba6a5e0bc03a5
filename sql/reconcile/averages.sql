-- Averages over the accepted base components in force. Key: valuation_date, product, measure.
-- Sums are of decimals, so that they do not vary from run to run.
with measured as (
    select
        product,
        nullif(annualised(premium, mode), 0) as premium,
        nullif(sum_assured, 0) as sum_assured,
        coalesce(entry_age, date_sub('month', birth_date, start_date) / 12)::decimal(18, 2) as entry_age,
        term::decimal(18, 2) as term
    from query_table($source)
    where component = 'base' and is_in_force(status)
),

summed as (
    select
        product,
        unnest(['premium', 'sum_assured', 'entry_age', 'term']) as measure,
        unnest([count(premium), count(sum_assured), count(entry_age), count(term)]) as policies,
        unnest([sum(premium), sum(sum_assured), sum(entry_age), sum(term)]) as total,
        unnest([stddev(premium), stddev(sum_assured), stddev(entry_age), stddev(term)]) as deviation
    from measured
    group by product
)

select
    $date::date as valuation_date,
    product,
    measure,
    policies,
    (total / policies)::decimal(18, 2) as average,
    deviation::decimal(18, 2) as standard_deviation
from summed
where policies > 0
