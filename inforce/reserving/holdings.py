"""Units and their prices. A holding that cannot be priced has no value, never a value of zero."""

from datetime import date, timedelta

import polars as pl

from inforce.schemas.columns import NAVS, UNITS
from inforce.schemas.policies import for_some

KEY = ["policy_no", "component"]
NO_UNITS, NO_NAVS = pl.DataFrame(schema=UNITS.dtypes), pl.DataFrame(schema=NAVS.dtypes)

# The valuation date may be a holiday.
_DAYS_A_NAV_LASTS = 7


def prices(navs: pl.DataFrame, valuation_date: date) -> pl.DataFrame:
    """The latest NAV of each fund, with its date."""
    day, nav = pl.col("date").fill_null(valuation_date), pl.col("nav")
    return (
        navs.with_columns(pl.col("fund").str.to_lowercase(), day)
        .filter(day.is_between(valuation_date - timedelta(_DAYS_A_NAV_LASTS), valuation_date))
        .filter(day == day.max().over("fund"))
        .group_by("fund")
        .agg(day.first(), nav=nav.first(), usable=(nav.n_unique() == 1) & (nav.first() > 0))
    )


def priced(units: pl.DataFrame, navs: pl.DataFrame, valuation_date: date) -> pl.DataFrame:
    """A row for each holding: its fund in lower case, `units`, `nav` and `value`; and `problem` if it has no value."""
    fund, nav = pl.col("fund").str.to_lowercase(), pl.col("nav")
    problem = (
        pl.when(pl.col("units").is_null() | pl.col("fund").is_null() | (pl.col("units") < 0))
        .then(pl.lit("a row of its units is unreadable or negative. Correct it in corporate/units."))
        .when(pl.struct(*KEY, "fund").is_duplicated())
        .then(pl.format("it has two rows of units in fund '{}'. Keep one in corporate/units.", "fund"))
        .when(nav.is_null())
        .then(pl.format(f"fund '{{}}' has no NAV at {valuation_date}. Add it to corporate/navs.", "fund"))
        .when(~pl.col("usable"))
        .then(pl.format("the NAV of fund '{}' is not one figure above zero. Correct it in corporate/navs.", "fund"))
    )
    rows = (
        units.select(*KEY, fund, "units")
        .join(prices(navs, valuation_date), on="fund", how="left")
        .with_columns(problem=problem)
    )
    value = pl.when(pl.col("problem").is_null()).then(pl.col("units") * nav)
    return rows.select(*KEY, "fund", "units", "nav", value.alias("value"), "problem").sort(*KEY, "fund", "units")


def with_unit_values(
    policies: pl.DataFrame, needs_units: pl.Expr, holdings: pl.DataFrame
) -> tuple[pl.DataFrame, list[str]]:
    """Adds `_unit_value`, `_unit_problem`, and `_share_N` for the Nth of the funds returned."""
    funds = sorted(holdings["fund"].unique().drop_nulls())
    policies = for_some(policies, needs_units, lambda holders: _unit_values(holders.select(KEY), holdings, funds))
    return policies.with_columns(pl.col(f"_share_{place}").fill_null(0) for place in range(len(funds))), funds


def _unit_values(holders: pl.DataFrame, holdings: pl.DataFrame, funds: list[str]) -> pl.DataFrame:
    in_fund = {f"_in_{place}": pl.when(fund=fund).then("value") for place, fund in enumerate(funds)}
    totals = (
        holdings.with_columns(**in_fund)
        .group_by(KEY)
        .agg(*(pl.col(name).max() for name in in_fund), pl.col("problem").min(), _holdings=pl.len())
    )
    values = [pl.col(name) for name in in_fund]
    total = pl.sum_horizontal(0.0, *values)
    # A policy whose units are worth nothing puts its future premiums equally into the funds that it lists.
    shares = (
        pl.when(total > 0).then(each / total).otherwise(each.is_not_null() / pl.col("_holdings")) for each in values
    )
    no_row = pl.lit("it has no row in corporate/units. Add its holdings, with 0 units if it has none.")
    return holders.join(totals, on=KEY, how="left", maintain_order="left").select(
        *(share.alias(f"_share_{place}") for place, share in enumerate(shares)),
        _unit_value=total,
        _unit_problem=pl.when(pl.col("_holdings").is_null()).then(no_row).otherwise("problem"),
    )


def held_by(rows: pl.LazyFrame, holders: pl.DataFrame) -> pl.DataFrame:
    """Those rows of units or of holdings that belong to these policies."""
    return rows.join(holders.lazy().select(KEY), on=KEY, how="semi", maintain_order="left").collect()
