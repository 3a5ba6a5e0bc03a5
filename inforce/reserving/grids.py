"""Rule lists as grids of rates by entry age and policy year, and the reasons that a rate can be missing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inforce.reserving.kernel.layout import FOR_LIFE, Floats
from inforce.schemas.policies import OLDEST_ENTRY_AGE
from inforce.schemas.rate_table import RateTable
from inforce.schemas.rules import Between, Rule
from inforce.settings.assumptions import Assumption

# No one reaches this age, so that a whole life policy ends even on a flat rate of mortality.
LIMITING_AGE = 150

# Past the last age of their table these rates are 1. Any other is then missing.
ENDS_WITH_CERTAINTY = ("mortality", "mortality_charge")
GROWTHS = ("inflation", "medical_inflation", "fund_growth")

_ENTRY_AGE, _YEAR = np.indices((OLDEST_ENTRY_AGE + 1, LIMITING_AGE + 1))
GRID_FACTS = {"entry_age": _ENTRY_AGE, "age": _ENTRY_AGE + _YEAR, "policy_year": _YEAR + 1}
TIME_FACTS = (*GRID_FACTS, "projection_year", "paying", "vested", "fund")

Facts = Mapping[str, Any]


@dataclass(frozen=True)
class Grid:
    values: Floats
    gaps: Mapping[str, NDArray[np.bool_]]
    """Where `values` is NaN, by the reason."""

    @cached_property
    def changes(self) -> NDArray[np.bool_]:
        """Where next year's rate is not this year's."""
        return np.asarray(self.values[:, :-1] != self.values[:, 1:])

    @cached_property
    def varies(self) -> bool:
        return bool(self.changes.any())


def no_rule(assumption: Assumption) -> str:
    if not assumption.source:
        return f"the basis has no {assumption.name} for this product. Add it."
    return f"no rule of {assumption.place} covers this policy in every month. Add a rule that does."


def outside_table(assumption: Assumption, name: str, table: RateTable) -> str:
    where = (
        f"below {table.first_age}, the first age"
        if assumption.name in ENDS_WITH_CERTAINTY
        else f"outside {table.first_age} to {table.last_age}, the ages"
    )
    return f"its age, with any shift, is {where} of table {name}. Correct it, or add a rule to {assumption.place}."


def no_sex(assumption: Assumption) -> str:
    return f"sex is not given, and {assumption.place} depends on it. Add the column, with M, F or T."


def tests_missing_sex(rule: Rule, facts: Facts) -> bool:
    """True if only the policy's sex, which is not known, could tell whether this rule applies."""
    sex = [condition for condition in rule.conditions if condition.fact == "sex"]
    others = (condition for condition in rule.conditions if condition.fact in facts and condition.fact != "sex")
    return (
        facts["sex"] is None
        and any(not condition.holds(None) for condition in sex)
        and all(condition.holds(facts[condition.fact]) for condition in others)
    )


def make_grid(key: str, assumption: Assumption, needs_sex: bool, tables: Mapping[str, RateTable]) -> Grid:
    values = np.full(_YEAR.shape, np.nan)
    unmatched = np.ones(_YEAR.shape, bool)
    gaps: dict[str, NDArray[np.bool_]] = {}
    for rule in assumption.rules:
        applies = unmatched.copy()
        for condition in rule.conditions:
            assert isinstance(condition, Between)
            applies &= (condition.low <= GRID_FACTS[condition.fact]) & (GRID_FACTS[condition.fact] <= condition.high)
        unmatched &= ~applies
        if rule.table is None:
            values[applies] = rule.value
            continue
        table = tables[rule.table]
        values[applies] = _table_rates(table, rule, np.inf if assumption.name in ENDS_WITH_CERTAINTY else np.nan)[
            applies
        ]
        reason = outside_table(assumption, rule.table, table)
        gaps[reason] = gaps.get(reason, False) | (applies & np.isnan(values))
    gaps[no_sex(assumption) if needs_sex else no_rule(assumption)] = unmatched
    if assumption.name == "mortality":
        values[GRID_FACTS["age"] >= LIMITING_AGE] = np.inf
    gaps = {reason: where & np.isnan(values) for reason, where in gaps.items()}
    return Grid(_monthly(key, values), {reason: where for reason, where in gaps.items() if where.any()})


def _table_rates(table: RateTable, rule: Rule, past_the_end: float) -> Floats:
    """NaN below the table's first age. Past its last, infinity keeps any factor or loading from bringing q below 1."""
    ages = GRID_FACTS["age"] + rule.age_shift
    by_age = np.array([table.ultimate[age] for age in range(table.first_age, table.last_age + 1)])
    rates: Floats = by_age[np.clip(ages - table.first_age, 0, len(by_age) - 1)] * rule.factor
    rates[ages < table.first_age] = np.nan
    rates[ages > table.last_age] = past_the_end
    for (entry_age, year), rate in table.select.items() if rule.select else ():
        if 0 <= entry_age - rule.age_shift <= OLDEST_ENTRY_AGE:
            rates[entry_age - rule.age_shift, year] = rate * rule.factor
    return rates


def steady_until(grids: Sequence[Grid]) -> Grid:
    next_change = np.full(_YEAR.shape, float(FOR_LIFE))
    for grid in grids:
        next_change[:, :-1][grid.changes] = _YEAR[:, 1:][grid.changes]
    return Grid(np.minimum.accumulate(next_change[:, ::-1], axis=1)[:, ::-1], {})


def _monthly(key: str, yearly: Floats) -> Floats:
    if key == "survival":
        return np.asarray((1 - yearly.clip(max=1)) ** (1 / 12))
    if key == "interest":
        return (1 + yearly) ** (-1 / 12)
    if key in GROWTHS:
        return (1 + yearly) ** (1 / 12)
    return yearly
