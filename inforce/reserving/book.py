"""The reserve stage: every batch of accepted policies through the valuer."""

from datetime import date
from pathlib import Path

import polars as pl

from inforce.parallel import spread
from inforce.reserving.holdings import KEY, priced, prices
from inforce.reserving.valuer import Valuer
from inforce.schemas.checks import FINDINGS, as_findings, unless
from inforce.schemas.policies import with_measures
from inforce.schemas.words import counted
from inforce.settings.assumptions import Assumptions
from inforce.store.parts import parts, read_parts, scan_part, write_outcomes, write_part

_LOWEST_LAST_RATE = 0.2


def value_book(validated: Path, assumptions: Assumptions, valuation_date: date, out: Path) -> str:
    batches = parts(validated, "policies")
    columns = {name for path in batches for name in scan_part(path).collect_schema()}
    valuer = Valuer(assumptions, valuation_date)
    with_units = [code for code, product in assumptions.products.items() if product.nature.fund == "units"]
    navs = read_parts(parts(validated, "navs"))

    def holdings_of(rows: pl.DataFrame) -> pl.DataFrame:
        holders = rows.filter(pl.col("product").is_in(with_units)).select(KEY)
        units = pl.concat(map(scan_part, parts(validated, "units"))).join(holders.lazy(), on=KEY, how="semi")
        return priced(units.collect(), navs, valuation_date)

    def value(path: Path) -> tuple[int, int]:
        policies = with_measures(read_parts([path]), assumptions.products, valuation_date)
        assumptions.check_columns(columns, assumptions.plans if policies.height else ())
        holdings = holdings_of(policies)
        valuation = valuer.value(policies, holdings)
        write_part(valuation.reserves, out, "reserves", path.stem)
        write_part(holdings, out, "holdings", path.stem)
        write_part(valuation.findings, out, "findings", path.stem)
        return valuation.reserves["reserve"].count(), int(policies["product"].is_in(with_units).sum())

    valued, linked = (sum(each) for each in zip(*spread(value, batches), strict=True))
    outcomes = unless(None, "no_assumption", "blank_condition", "short_table") + unless(
        None if linked else "no policy is linked", "no_unit_value", "earlier_nav"
    )
    write_outcomes(outcomes, out)
    # A provision is never less than the units.
    held_out = (
        scan_part(path).filter(~pl.col("is_duplicate")).select(*KEY, "product") for path in parts(validated, "held_out")
    )
    write_part(holdings_of(pl.concat(held_out).collect()), out, "holdings", "held_out")
    write_part(_earlier_navs(navs if linked else navs.clear(), valuation_date), out, "findings", "navs")
    write_part(_short_tables(assumptions), out, "findings", "tables")
    return f"{counted(valued, 'reserve')} on {assumptions.basis_file}"


def _earlier_navs(navs: pl.DataFrame, valuation_date: date) -> pl.DataFrame:
    earlier = prices(navs, valuation_date).filter(pl.col("date") < valuation_date).sort("fund")
    message = pl.format(
        "fund '{}' is priced at its NAV of {}. Send the valuation date's, if there is one.", "fund", "date"
    )
    return as_findings(earlier, check_id=pl.lit("earlier_nav"), message=message)


def _short_tables(assumptions: Assumptions) -> pl.DataFrame:
    names = {rule.table for plan in assumptions.plans.values() for rule in plan.assumptions["mortality"].rules}
    messages = [
        f"table {name} ends at age {table.last_age} with a rate of {rate:g}, "
        "and every older life is taken to die at once. Check that it is whole."
        for name, table in assumptions.tables.items()
        if name in names and (rate := table.ultimate[table.last_age]) < _LOWEST_LAST_RATE
    ]
    return pl.DataFrame([{"check_id": "short_table", "message": each} for each in messages], schema=FINDINGS)
