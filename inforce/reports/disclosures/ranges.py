"""The classes of business that the disclosures use, and the range of each assumption within a class."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import polars as pl

from inforce.schemas.rules import Rule
from inforce.schemas.words import counted
from inforce.settings.assumptions import Assumptions, Plan

CLASS = ("business", "type", "category")
RANGES = {
    **dict.fromkeys((*CLASS, "parameter", "unit"), pl.String()),
    **dict.fromkeys(("lowest", "highest"), pl.Float64()),
}
PARAMETERS = {
    "interest": "Interest",
    "mortality": "Mortality",
    "incidence": "Morbidity",
    "policy_expense": "Fixed expenses",
    "premium_expense": "Variable expenses",
    "inflation": "Inflation",
    "withdrawal_rate": "Withdrawals",
    "bonus_rate": "Future bonus",
}


def basis_ranges(assumptions: Assumptions, in_use: Collection[str]) -> pl.DataFrame:
    """Over the rules that can apply to these products. A table's figure is its factor, and the table is the unit."""
    figures = defaultdict(list)
    for plan in (plan for code, plan in assumptions.plans.items() if code in in_use):
        for key in (key for key in PARAMETERS if _is_read(plan, key)):
            for rule in rules_of(plan, key):
                figures[(*plan.product.business_class, key, unit_of(rule))].append(rule.figure)
    rows = [(*place, min(each), max(each)) for place, each in sorted(figures.items())]
    return pl.DataFrame(rows, schema=RANGES, orient="row")


def unit_of(rule: Rule) -> str:
    if rule.table:
        return f"of {rule.table}" + (
            f" rated {'up' if rule.age_shift > 0 else 'down'} {counted(abs(rule.age_shift), 'year')}"
            if rule.age_shift
            else ""
        )
    return "Rs a year" if rule.unit == "Rs" else "%"


def rules_of(plan: Plan, key: str) -> Iterator[Rule]:
    """Less those that name other products, and those that a rule for this product shuts out."""
    for rule in plan.assumptions[key].rules:
        named = [each for each in rule.conditions if each.fact == "product"]
        if all(each.holds(plan.code) for each in named):
            yield rule
            if len(named) == len(rule.conditions):
                return


def _is_read(plan: Plan, key: str) -> bool:
    nature = plan.product.nature
    needs = {"incidence": nature.incidence, "bonus_rate": plan.product.bonus}
    return (
        nature.projected and bool(needs.get(key, True)) and (plan.has(key) or key in ("premium_expense", "bonus_rate"))
    )
