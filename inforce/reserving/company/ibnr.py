"""Claims incurred but not reported."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import accumulate

from inforce import sql
from inforce.errors import DataError
from inforce.figures import paisa
from inforce.reserving.company.chain_ladder import develop
from inforce.reserving.company.lines import Line, apportioned, exact, rounded
from inforce.schemas.basis import Ibnr
from inforce.store.database import Database

_MONTHS = {"month": 1, "quarter": 3, "year": 12}


def ibnr(database: Database, name: str, settings: Ibnr, products: Sequence[str], day: date) -> Iterator[Line]:
    """Raises DataError if the claims do not allow it."""
    if settings.method == "risk_charges":
        for row in database.rows(sql.query("company/by_product"), products=products):
            if row["risk_charge"]:
                working = f"{settings.multiple:g} × a month's risk charges of {paisa(row['risk_charge'])}"
                yield Line(
                    name,
                    settings.method,
                    row["product"],
                    rounded(exact(settings.multiple or 0) * row["risk_charge"]),
                    working,
                )
        return
    if not database.rows("from files where role = 'claims' and readable"):
        raise DataError("there is no readable corporate/claims file. Send it.")
    if not database.rows("from claims limit 1"):
        raise DataError("corporate/claims has no claims in it. Send the whole file.")
    values = {"products": products, "valuation_date": day, "months": settings.months, "size": _MONTHS[settings.period]}
    if settings.method == "chain_ladder":
        yield from _by_chain_ladder(database, name, settings, values)
        return
    for row in database.rows(sql.query("company/recent_claims"), **values):
        working = (
            f"{settings.multiple:g} × {paisa(row['net'])} reported, net of reinsurance, / {settings.months} months"
        )
        yield Line(
            name,
            settings.method,
            row["product"],
            rounded(exact(settings.multiple or 0) * row["net"] / settings.months),
            working,
        )


def _by_chain_ladder(database: Database, name: str, settings: Ibnr, values: dict[str, object]) -> Iterator[Line]:
    cells = database.rows(sql.query("company/triangle"), **values)
    if not cells:
        return
    periods = 1 + max(cell["periods_back"] for cell in cells)
    if periods == 1:
        raise DataError(f"all its claims are of the last {settings.period}. Send earlier ones, or shorten period.")
    increments = [[Decimal(0)] * (periods - origin) for origin in range(periods)]
    paid: dict[str, Decimal] = {}
    for cell in cells:
        increments[periods - 1 - cell["periods_back"]][cell["delay"]] += cell["amount"]
        paid[cell["product"]] = paid.get(cell["product"], Decimal(0)) + cell["amount"]
    triangle = [list(map(float, accumulate(row))) for row in increments]
    result = develop(triangle)
    working = [f"Development factors by {settings.period}: {', '.join(f'{factor:.6f}' for factor in result.factors)}"]
    working += [
        f"Events {len(row) - 1} {settings.period}s back: {paisa(row[-1])} reported, {paisa(ultimate)} expected in all"
        for row, ultimate in zip(triangle, result.ultimates, strict=True)
        if ultimate != row[-1]
    ]
    error = "too few ratios to measure" if result.standard_error is None else paisa(result.standard_error)
    left_out = f", leaving out {result.ratios_left_out} ratios with a base of zero" if result.ratios_left_out else ""
    working.append(f"IBNR {paisa(result.ibnr)}; Mack's standard error {error}{left_out}")
    errors = {} if result.standard_error is None else dict(apportioned(result.standard_error, paid))
    for product, amount in apportioned(result.ibnr, paid):
        share = f"{product} has {paisa(paid[product])} of the {paisa(sum(paid.values()))} of claims"
        yield Line(name, settings.method, product, amount, "\n".join([*working, share]), errors.get(product))
