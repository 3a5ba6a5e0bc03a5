"""The working of one policy's reserve, by each method, as plain text."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from inforce.errors import InforceError
from inforce.figures import paisa, percent
from inforce.reserving.kernel.layout import FIGURES
from inforce.reserving.plain.asset_share import past_months
from inforce.reserving.plain.policy import Policy, add_months
from inforce.reserving.plain.projection import Projection
from inforce.reserving.plain.reserve import Reserve
from inforce.schemas.basis import ParFund
from inforce.schemas.words import counted

Row = dict[str, Any]
Lines = list[Sequence[str]]

_FLOWS = {
    "premium": "Premium",
    "expenses": "Expenses",
    "benefit": "Benefit",
    "bonus": "Bonus",
    "fund_charge": "Fund charge*",
    "death_benefit": "Death benefit*",
    "other_claims": "Other claims*",
    "surrenders": "Surrenders*",
    "claim_bonus": "Bonus*",
    "claim_expenses": "Claim expenses*",
    "fund": "Each one's fund*",
}


def working(policy: Policy, stored: Row) -> Iterator[str]:
    reserve = Reserve(policy)
    figures = {name: Decimal(getattr(reserve, name)) for name in FIGURES}
    if any(stored[name] is None or abs(figures[name] - stored[name]) > Decimal("0.0051") for name in FIGURES):
        raise InforceError(
            f"The working gives a reserve of {figures['reserve']:.2f}, but {stored['reserve']} is stored. "
            "The result was changed, or made by a release whose method differs. Run the quarter again."
        )
    yield from section("Clock", _clock(policy))
    yield from section("Assumptions that applied", _assumptions(policy))
    if reserve.projection:
        prudent = (
            " without withdrawals, which gives more"
            if policy.plan.has("withdrawal_rate") and not reserve.projection.withdrawals
            else ""
        )
        yield from _cash_flows(reserve.projection, f"Cash flows{prudent}")
    if reserve.as_if_paid_up:
        yield from _cash_flows(reserve.as_if_paid_up, "Cash flows as if paid-up, for the special surrender value")
    if reserve.as_if_in_force and reserve.as_if_in_force.projection:
        yield from _cash_flows(reserve.as_if_in_force.projection, "Cash flows as if in force, for the revival reserve")
    method = _linked if policy.product.is_linked else _gross_premium if policy.nature.projected else _unearned_premium
    yield from section(
        f"The reserve, by {stored['method']}", [*method(reserve, stored), *_last_steps(reserve, stored)], right={1}
    )
    yield "\nEach figure is rounded by itself, so a sum may differ from its parts by a paisa or two."


def _clock(policy: Policy) -> Lines:
    counted_as = "last birthday" if policy.plan.last_birthday else "nearest birthday"
    lines: Lines = [
        ("Product", ", ".join(filter(None, (policy.product.name, policy.product.kind, policy.product.segment))))
    ]
    if policy.row["entry_age"] is not None or policy.row["birth_date"]:
        lines.append(
            ("Entry age", f"{policy.entry_age}, {counted_as if policy.row['entry_age'] is None else 'as given'}")
        )
    lines.append(("Elapsed", f"{counted(policy.elapsed, 'month')}, so it is in policy year {policy.now // 12 + 1}"))
    months = "" if policy.single else f", for {counted(policy.months_paid, 'month')}"
    lines.append(("Premiums paid", paisa(policy.premiums_paid(policy.months_paid)) + months))
    if policy.cover != policy.amount("sum_assured"):
        share = f"{policy.months_paid} / {12 * policy.row['premium_term']}"
        lines.append(("Paid-up cover", f"{paisa(policy.cover)} = {paisa(policy.amount('sum_assured'))} × {share}"))
    return lines


def _assumptions(policy: Policy) -> Lines:
    lines: Lines = []
    for name, assumption in policy.plan.assumptions.items():
        used = {rule: view for (each, rule), view in policy.rules_used.items() if each == name}
        for rule, view in used.items() if assumption.source else ():
            lines.append(
                (
                    name,
                    str(rule) + (f" (as if {view.replace('_', ' ')})" if view else ""),
                    f"{assumption.source}{', illustrative' * assumption.illustrative}",
                )
            )
    if policy.loading != 1:
        lines.append(("extra_mortality", f"{percent(policy.loading - 1)} above standard", "the source row"))
    return lines


def _cash_flows(projection: Projection, title: str) -> Iterator[str]:
    policy, months = projection.policy, projection.months
    if not months:
        yield f"\n{title}\n  None: the policy is at the end of its term."
        return
    flows = {name: heading for name, heading in _FLOWS.items() if any(getattr(month, name) for month in months)}
    linked = policy.product.is_linked
    headings = ["Charges" if linked and name == "premium" else heading for name, heading in flows.items()]
    table: Lines = [
        ("Month", "Year", "Age", "Survivors", "q", "Discount", "Discount*", *headings, *["PV needed"] * linked)
    ]
    table += [
        (
            f"{add_months(policy.valuation_date, month.t + 1):%Y-%m}",
            str(month.policy_year),
            str(month.age),
            *(f"{factor:.10f}" for factor in (month.survivors, month.q, month.discount)),
            f"{month.discount_at_end:.10f}" if month.discount_at_end else "",
            *(paisa(getattr(month, name)) if getattr(month, name) else "" for name in flows),
            *[paisa(needed)] * linked,
        )
        for month, needed in zip(months, projection.zeroised, strict=False)
    ]
    yield from section(title, table, right=set(range(1, len(table[0]))))
    yield "  Amounts allow for survival. Those marked * fall at the month's end, and the others at its start."
    if "bonus" in flows or "claim_bonus" in flows:
        yield "  Bonus is future bonus, with its tax and shareholders' transfer. Vested bonus is in the benefits."
    if linked:
        yield "  Benefits are what claims cost above the fund. PV needed works back from the end, never below zero."


def _gross_premium(reserve: Reserve, stored: Row) -> Lines:
    policy = reserve.policy
    lines: Lines = [
        ("  Benefits and vested bonus", paisa(stored["pv_benefits"]), "pv_benefits"),
        ("+ Future bonus", paisa(stored["pv_bonus"]), "pv_bonus"),
        ("+ Expenses and commission", paisa(stored["pv_expenses"]), "pv_expenses"),
        ("− Premiums", paisa(stored["pv_premiums"]), "pv_premiums"),
        ("= Gross premium reserve", paisa(stored["gross_reserve"]), "gross_reserve"),
    ]
    if reserve.surrender_values["guaranteed"]:
        factors = (percent(policy.rate(name, policy.now)) for name in ("surrender_factor", "bonus_surrender_factor"))
        less = (
            f" − {paisa(policy.survival_benefits_paid)} of survival benefits" if policy.survival_benefits_paid else ""
        )
        how = "{} of premiums paid + {} of vested bonus".format(*factors) + less
        lines.append(("  Guaranteed surrender value", paisa(reserve.surrender_values["guaranteed"]), how))
    if reserve.surrender_values["special"]:
        lines.append(
            ("  Special surrender value", paisa(reserve.surrender_values["special"]), "from the paid-up benefits")
        )
    if reserve.unexpired:
        floor = "a floor" if policy.nature.unearned_premium == "floor" else "a floor for the product, not the policy"
        lines.append(("  Unearned premium", paisa(stored["unearned_premium"]), f"{_unexpired(reserve)}; {floor}"))
    return lines


def _unexpired(reserve: Reserve) -> str:
    if not (period := reserve.unexpired):
        return "no premium is unexpired"
    policy, days = (
        reserve.policy,
        f"{period.days_left} / {(period.ends - period.begins).days} days from {period.begins}",
    )
    ahead = f" + {period.ahead} paid ahead" if period.ahead else ""
    net = (
        f", less {percent(policy.premium_costs(policy.now))}"
        if reserve.unearned_premium != reserve.unexpired_premium
        else ""
    )
    return f"{paisa(policy.amount('premium'))} × ({days}{ahead}){net}"


def _unearned_premium(reserve: Reserve, stored: Row) -> Lines:
    return [
        ("  Unearned premium", paisa(stored["unearned_premium"]), _unexpired(reserve)),
        (
            "+ Premium deficiency",
            paisa(max(0, reserve.pv_benefits - reserve.unearned_premium)),
            f"expected claims are {paisa(stored['pv_benefits'])}",
        ),
        ("+ Expenses", paisa(stored["pv_expenses"]), "of the unexpired premium"),
        *[("+ Fund", paisa(stored["unit_reserve"]), "unit_reserve")] * bool(reserve.policy.nature.fund),
    ]


def _linked(reserve: Reserve, stored: Row) -> Lines:
    if not reserve.projection:
        held_at = "its surrender value" if reserve.unit_reserve != reserve.policy.fund else "its fund"
        return [("  Unit reserve", paisa(stored["unit_reserve"]), held_at)]
    combined = "the sum" if reserve.policy.product.unearned_charges == "addition" else "the higher"
    return [
        ("  Future strain", paisa(reserve.future_strain), "the first month's PV needed"),
        ("  Unearned risk charges", paisa(stored["unearned_premium"]), f"a month's are {paisa(stored['risk_charge'])}"),
        ("  Non-unit reserve", paisa(reserve.non_unit_reserve), f"{combined} of those"),
        ("+ Unit reserve", paisa(stored["unit_reserve"]), "units × NAV"),
    ]


def _last_steps(reserve: Reserve, stored: Row) -> Lines:
    policy = reserve.policy
    lines: Lines = [("  The extract's surrender value", paisa(policy.row["surrender_value"]), "")] * bool(
        policy.row["surrender_value"]
    )
    lines.append(
        (
            "  After the floors",
            paisa(reserve.before_revival),
            "never below 0, any surrender value, or another floor above",
        )
    )
    cost = "the charges taken" if policy.status == "discontinued" else "the units' full value, less what is held"
    if revived := reserve.as_if_in_force:
        strain = "as if in force − arrears − what is held, if above zero"
        if policy.product.is_linked:
            cost = f"{cost}; plus the non-unit strain {strain}"
            lines.append(("  Strain as if in force", paisa(revived.future_strain), "on today's units"))
        else:
            cost, bonus = strain, paisa(revived.policy.vested_bonus)
            lines.append(("  Reserve as if in force", paisa(revived.gross_reserve), f"with vested bonus of {bonus}"))
        lines.append(("  Arrears", paisa(revived.arrears), "missed premiums, less commission and expenses"))
    if reserve.can_revive:
        how = f"{percent(policy.rate('revival_rate', policy.now))} of {paisa(reserve.cost_of_revival)}: {cost}"
        lines.append(("+ Revival reserve", paisa(stored["revival_reserve"]), how))
    lines.append(("= Reserve", paisa(stored["reserve"]), f"stored as {stored['reserve']}"))
    if standard := reserve.at_standard_rates:
        lines.append(
            (
                "  Of which for extra mortality",
                paisa(stored["extra_mortality_reserve"]),
                f"at standard rates it is {paisa(standard.reserve)}",
            )
        )
    return lines


def asset_share(policy: Policy, name: str, fund: ParFund) -> Iterator[str]:
    flows = ("premium", "expenses", "benefits", "transfers_and_tax", "earned", "cost_of_cover", "asset_share")
    table: Lines = [("Month", *(flow.replace("_", " ").capitalize() for flow in flows))]
    table += [
        (f"{month.day:%Y-%m}", *(paisa(getattr(month, flow)) if getattr(month, flow) else "" for flow in flows))
        for month in past_months(policy, fund)
    ]
    return section(f"Asset share, in [{name}]", table, right=set(range(1, len(flows) + 1)))


def section(title: str, table: Sequence[Sequence[str]], right: set[int] | None = None) -> Iterator[str]:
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
