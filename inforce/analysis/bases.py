"""The bases that lead from the opening's to the closing's, one group of assumptions at a time."""

from dataclasses import dataclass, replace

from inforce.schemas.basis import EXPENSES, OUTSIDE_THE_RESERVE
from inforce.schemas.rate_table import RateTable
from inforce.settings.assumptions import Assumption, Assumptions, Plan

_GROUPS = {
    "basis_interest": ("interest",),
    "basis_mortality": ("mortality", "mortality_improvement", "improvement_years", "incidence"),
    "basis_expenses": (*EXPENSES, "inflation", "commission"),
}
_NOT_VALUED_ON = {"name", "segment", "category", "group", "limits", "illustrative"}


@dataclass(frozen=True)
class BasisStep:
    name: str
    before: Assumptions
    products: list[str]
    """Those whose reserves the step can change."""


def basis_steps(opening: Assumptions, closing: Assumptions) -> list[BasisStep]:
    """A product that only one of the two has keeps its terms throughout."""
    tables = {**closing.tables, **{f"opening {name}": table for name, table in opening.tables.items()}}
    plans = {**closing.plans, **{code: _on_opening_tables(plan) for code, plan in opening.plans.items()}}
    steps = []
    for name in (*_GROUPS, "basis_other"):
        after = {code: _taking(name, plan, closing.plans.get(code, plan)) for code, plan in plans.items()}
        changed = [code for code in plans if _terms(plans[code], tables) != _terms(after[code], tables)]
        steps.append(BasisStep(name, replace(closing, plans=plans, tables=tables), changed))
        plans = after
    return steps


def _taking(step: str, plan: Plan, closing: Plan) -> Plan:
    if step not in _GROUPS:
        return closing
    plan = replace(plan, assumptions={**plan.assumptions, **{key: closing.assumptions[key] for key in _GROUPS[step]}})
    return replace(plan, last_birthday=closing.last_birthday) if step == "basis_mortality" else plan


def _on_opening_tables(plan: Plan) -> Plan:
    """A table may have changed and kept its name."""

    def renamed(each: Assumption) -> Assumption:
        rules = (replace(rule, table=rule.table and f"opening {rule.table}") for rule in each.rules)
        return replace(each, rules=tuple(rules))

    return replace(plan, assumptions={key: renamed(each) for key, each in plan.assumptions.items()})


def _terms(plan: Plan, tables: dict[str, RateTable]) -> object:
    rules = {
        key: [
            (rule.conditions, rule.figure, rule.table and tables[rule.table], rule.age_shift, rule.select)
            for rule in each.rules
        ]
        for key, each in plan.assumptions.items()
        if key not in OUTSIDE_THE_RESERVE
    }
    given = plan.product.model_fields_set & plan.assumptions.keys()
    product = plan.product.model_dump(exclude=_NOT_VALUED_ON | plan.assumptions.keys())
    return rules, given, product, plan.last_birthday, plan.prudent_withdrawals
