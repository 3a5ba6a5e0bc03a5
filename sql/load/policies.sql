-- The rows of `source`, with money as exact decimals. The star carries the user's own columns.
select
    * replace ( -- noqa: AM04
        premium::decimal(18, 2) as premium,
        sum_assured::decimal(18, 2) as sum_assured,
        bonus::decimal(18, 2) as bonus,
        annuity::decimal(18, 2) as annuity,
        surrender_value::decimal(18, 2) as surrender_value,
        fund_value::decimal(18, 2) as fund_value,
        discontinuance_charge::decimal(18, 2) as discontinuance_charge
    )
from query_table($source)
