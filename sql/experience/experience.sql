-- Actual against expected. Key: decrement, measure, product, policy_year, age_band; null there means all.
-- The intervals are Wilson's, at $z standard errors. By amount they rest on the effective number of lives.
-- `expected` and the ratios cover only the exposure for which the basis has a rate.
with measured as (
    select
        decrement, product, policy_year, age_band, has_rate,
        unnest(['count', 'amount']) as measure,
        unnest([exposure, exposed_amount]) as exposure,
        unnest([actual, actual_amount]) as actual,
        unnest([expected, expected_amount]) as expected,
        unnest([cells.exposure, exposed_squares]) as squares
    from cells
),

-- As decimals, the sums do not vary from run to run.
exact as (
    select
        decrement, measure, product, policy_year, age_band, has_rate,
        exposure::decimal(38, 10) as exposure,
        actual::decimal(38, 2) as actual,
        expected::decimal(38, 10) as expected,
        squares::decimal(38, 6) as squares
    from measured
),

summed as (
    select
        decrement,
        measure,
        product,
        policy_year,
        age_band,
        sum(exposure)::double as exposed,
        sum(actual) as exits,
        sum(squares)::double as all_squares,
        (sum(exposure) filter (where has_rate))::double as rated,
        (sum(actual) filter (where has_rate))::double as rated_exits,
        (sum(squares) filter (where has_rate))::double as rated_squares,
        (sum(expected) filter (where has_rate))::double as expected
    from exact
    group by decrement, measure, cube (product, policy_year, age_band)
    having sum(exposure) > 0
)

select
    decrement,
    measure,
    product,
    policy_year,
    age_band,
    exposed as exposure,
    exits as actual,
    exits / exposed as rate,
    wilson(exits / exposed, exposed * exposed / all_squares, -$z) as rate_low,
    wilson(exits / exposed, exposed * exposed / all_squares, $z) as rate_high,
    expected,
    rated_exits / nullif(expected, 0) as ratio,
    wilson(rated_exits / rated, rated * rated / rated_squares, -$z) * rated / nullif(expected, 0) as ratio_low,
    wilson(rated_exits / rated, rated * rated / rated_squares, $z) * rated / nullif(expected, 0) as ratio_high,
    exposed - coalesce(rated, 0) as exposure_without_rate
from summed
order by decrement, measure, product nulls first, policy_year nulls first, age_band nulls first
