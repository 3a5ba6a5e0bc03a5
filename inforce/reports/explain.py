"""One policy from its source row to its reserve, as plain text."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from inforce.errors import DataError, InforceError, SettingsError
from inforce.reports.figures import paisa, percent, where
from inforce.reserving.kernel import FIGURES, to_paisa
from inforce.reserving.projection import Projection, add_months
from inforce.schemas.words import counted
from inforce.settings.assumptions import Assumptions
from inforce.settings.snapshot import restore
from inforce.store.database import Database

Row = dict[str, Any]

_FLOWS = {
    "premium": "Premium",
    "expenses": "Expenses",
    "benefit": "Benefit",
    "bonus": "Bonus",
    "death_benefit": "Death benefit",
    "death_bonus": "Death bonus",
    "death_expense": "Death expense",
}


def explain(database: Database, policy_no: str) -> Iterator[str]:
    """Uses the settings stored with the result, so later edits do not change the working."""
    (run,) = database.rows("from run")
    rows = database.rows(
        "from (from policies union all by name from held_out) where policy_no = $number "
        "order by is_duplicate nulls first, component <> 'base', component, file, line",
        number=policy_no,
    )
    if not rows:
        raise SettingsError(_not_found(database, policy_no, run["valuation_date"]))
    assumptions = restore(database.frame("from settings"), database.frame("from rate_tables"))
    yield f"{run['company']}, valuation at {run['valuation_date']}. Amounts are in rupees."
    for row in rows:
        yield from _source(row)
        yield from _outcome(database, row, assumptions, run["valuation_date"])
    if findings := database.rows("from findings where policy_no = $number", number=policy_no):
        yield from _section("Findings", [(each["severity"], each["check_id"], each["message"]) for each in findings])


def _not_found(database: Database, policy_no: str, day: date) -> str:
    similar = database.rows(
        "select policy_no from policies where ltrim(lower(policy_no), '0') = ltrim(lower(trim($number)), '0') limit 1",
        number=policy_no,
    )
    hint = (
        f"Did you mean {similar[0]['policy_no']}?"
        if similar
        else "Give it as the extract does, with any leading zeros."
    )
    for finding in database.rows("from findings where policy_no = $number limit 1", number=policy_no):
        hint = f"It has a finding: {finding['message']}"
    return f"Policy {policy_no} is not in the extract of {day}. {hint}"


def _source(row: Row) -> Iterator[str]:
    shown = (
        (name, value)
        for name, value in row.items()
        if value is not None and name not in ("file", "sheet", "line", "is_duplicate")
    )
    yield from _section(f"Source row: {where(row)}", [(name, str(value)) for name, value in shown])


def _outcome(database: Database, row: Row, assumptions: Assumptions, day: date) -> Iterator[str]:
    key = {name: row[name] for name in ("policy_no", "component", "file", "sheet", "line")}
    stored = database.rows("from reserves where policy_no = $policy_no and component = $component", **key)
    if row["is_duplicate"] is not None:
        yield f"\nIt was held out, as it {'repeats an earlier row' if row['is_duplicate'] else 'cannot be valued'}."
    elif not stored:
        yield f"\nIts status is {row['status']}, so it has exited and has no reserve."
    else:
        try:
            yield from _working(Projection(row, assumptions, day), stored[0])
        except DataError as error:
            yield f"\nIt could not be valued: {error}"
    query = "from provisions where file = $file and sheet is not distinct from $sheet and line = $line"
    for each in database.rows(query, **key):
        yield f"Its provision is an estimate: {paisa(each['provision'])}, from {each['estimated_from']}."


def _working(policy: Projection, stored: Row) -> Iterator[str]:
    figures = {name: Decimal(f"{to_paisa(getattr(policy, name)):.2f}") for name in FIGURES}
    # The two models add in different orders, so a figure within a hair of half a paisa may round either way.
    if any(stored[name] is None or abs(figures[name] - stored[name]) > Decimal("0.01") for name in FIGURES):
        raise InforceError(
            f"The working gives a reserve of {figures['reserve']}, but {stored['reserve']} is stored. "
            "The result was changed, or made by a release whose method differs. Run the quarter again."
        )
    yield from _section("Clock", _clock(policy))
    yield from _section("Assumptions that applied", _assumptions(policy))
    yield from _cash_flows(policy, "Cash flows")
    if policy.as_if_in_force:
        yield from _cash_flows(policy.as_if_in_force, "Cash flows as if in force, for the revival reserve")
    yield from _section("The reserve", _build_up(policy, stored), right={1})
    yield "\nEach figure is rounded by itself, so a sum may differ from its parts by a paisa or two."


def _clock(policy: Projection) -> list[Sequence[str]]:
    counted_as = "last birthday" if policy.plan.last_birthday else "nearest birthday"
    lines = [
        ("Product", ", ".join(filter(None, (policy.product.name, policy.product.kind, policy.product.segment)))),
        ("Entry age", f"{policy.entry_age}, {counted_as if policy.policy['entry_age'] is None else 'as given'}"),
        ("Elapsed", f"{counted(policy.elapsed, 'month')}, so it is in policy year {(policy.elapsed + 11) // 12}"),
        (
            "Premiums paid",
            paisa(policy.premiums_paid) + ("" if policy.single else f", for {counted(policy.months_paid, 'month')}"),
        ),
    ]
    if policy.cover != policy.sum_assured:
        share = f"{policy.months_paid} / {12 * policy.policy['premium_term']}"
        lines.append(("Paid-up cover", f"{paisa(policy.cover)} = {paisa(policy.sum_assured)} × {share}"))
    return list(lines)


def _assumptions(policy: Projection) -> list[Sequence[str]]:
    revived = policy.as_if_in_force.rules_used if policy.as_if_in_force else {}
    lines: list[Sequence[str]] = []
    for name, assumption in policy.plan.assumptions.items():
        own = policy.rules_used.get(name, {})
        for rule in {**own, **revived.get(name, {})}:
            words = str(rule) + ("" if rule in own else " (as if in force)")
            lines.append((name, words, assumption.source) if assumption.source else (name, "nil", "not set"))
    if policy.extra_mortality:
        lines.append(("extra_mortality", f"{percent(policy.extra_mortality)} above standard", "the source row"))
    return lines


def _cash_flows(policy: Projection, title: str) -> Iterator[str]:
    if not policy.months:
        yield f"\n{title}\n  None: the policy is {'lapsed' if policy.status == 'lapsed' else 'at the end of its term'}."
        return
    flows = {name: heading for name, heading in _FLOWS.items() if any(getattr(month, name) for month in policy.months)}
    table: list[Sequence[str]] = [("Month", "Year", "Age", "Survivors", "q", "Discount", "At end", *flows.values())]
    table += [
        (
            f"{add_months(policy.valuation_date, month.t + 1):%Y-%m}",
            str(month.policy_year),
            str(month.age),
            *(f"{factor:.10f}" for factor in (month.survivors, month.q, month.discount)),
            f"{month.discount_at_end:.10f}" if month.discount_at_end else "",
            *(paisa(getattr(month, name)) if getattr(month, name) else "" for name in flows),
        )
        for month in policy.months
    ]
    yield from _section(title, table, right=set(range(1, len(table[0]))))
    yield "  Amounts allow for survival. Those on death fall at the month's end, and the others at its start."
    if "bonus" in flows or "death_bonus" in flows:
        yield "  Bonus is future bonus, with its tax and shareholders' transfer. Vested bonus is in the benefits."


def _build_up(policy: Projection, stored: Row) -> list[Sequence[str]]:
    surrender = "none: the policy is lapsed" if policy.status == "lapsed" else "none: too few premiums are paid"
    if policy.can_surrender:
        factors = (
            percent(policy.rate(name, policy.elapsed - 1)) for name in ("surrender_factor", "bonus_surrender_factor")
        )
        surrender = "{} of premiums paid + {} of vested bonus".format(*factors)
    if not (policy.product.surrender_factor or policy.product.bonus_surrender_factor):
        surrender = "the product has none"
    if policy.surrender_value > policy.guaranteed_surrender_value:
        surrender = f"the extract's own figure, above the guaranteed {paisa(policy.guaranteed_surrender_value)}"
    floored = stored["gross_reserve"], stored["surrender_value"], 0
    lines: list[Sequence[str]] = [
        ("  Benefits and vested bonus", paisa(stored["pv_benefits"]), "pv_benefits"),
        ("+ Future bonus", paisa(stored["pv_bonus"]), "pv_bonus"),
        ("+ Expenses and commission", paisa(stored["pv_expenses"]), "pv_expenses"),
        ("− Premiums", paisa(stored["pv_premiums"]), "pv_premiums"),
        ("= Gross premium reserve", paisa(stored["gross_reserve"]), "gross_reserve"),
        ("  Surrender value", paisa(stored["surrender_value"]), surrender),
        ("  The higher of those and 0", paisa(max(floored)), ""),
    ]
    if revived := policy.as_if_in_force:
        rate = percent(policy.rate("revival_rate", policy.elapsed - 1))
        lines += [
            (
                "  Reserve as if in force",
                paisa(revived.gross_reserve),
                f"with vested bonus of {paisa(revived.vested_bonus)}",
            ),
            ("  Arrears", paisa(revived.arrears), "missed premiums, less commission and expenses"),
            (
                "+ Revival reserve",
                paisa(stored["revival_reserve"]),
                f"{rate} of max(0, as if in force − arrears − the higher)",
            ),
        ]
    return [*lines, ("= Reserve", paisa(stored["reserve"]), f"stored as {stored['reserve']}")]


def _section(title: str, table: Sequence[Sequence[str]], right: set[int] | None = None) -> Iterator[str]:
    yield f"\n{title}"
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        cells = (
            text.rjust(width) if place in (right or ()) else text.ljust(width)
            for place, (text, width) in enumerate(zip(row, widths, strict=True))
        )
        yield ("  " + "  ".join(cells)).rstrip()
    if not table:
        yield "  None."
