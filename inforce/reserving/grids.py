"""Rule lists compiled to the arrays that the kernel reads: a grid of rates by entry age and policy year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product as combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inforce.reserving import kernel
from inforce.reserving.kernel import Floats, Rates
from inforce.schemas.policies import OLDEST_ENTRY_AGE, STATUS_NUMBERS
from inforce.schemas.rate_table import RateTable
from inforce.schemas.rules import Between, Rule, Rules
from inforce.settings.assumptions import Assumption, Assumptions, Plan

# No one reaches this age, so that a whole life policy ends even on a flat rate of mortality.
LIMITING_AGE = 150

_ENTRY_AGE, _YEAR = np.indices((OLDEST_ENTRY_AGE + 1, LIMITING_AGE + 1))
GRID_FACTS = {"entry_age": _ENTRY_AGE, "age": _ENTRY_AGE + _YEAR, "policy_year": _YEAR + 1}
TIME_FACTS = (*GRID_FACTS, "projection_year", "paying")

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


@dataclass(frozen=True)
class Compiled:
    rates: Rates
    grids: Sequence[Grid]

    def each_gap_alone(self) -> dict[str, Rates]:
        """For each reason that a rate can be missing, rates that lack only those. Valuing on them finds the cause."""
        filled = np.nan_to_num(self.rates.grids, nan=0.5, posinf=np.inf)
        alone = {}
        for reason in sorted({reason for grid in self.grids for reason in grid.gaps}):
            values = filled.copy()
            for place, grid in enumerate(self.grids):
                if reason in grid.gaps:
                    values[place][grid.gaps[reason]] = np.nan
            alone[reason] = self.rates._replace(grids=values)
        return alone


def no_rule(assumption: Assumption) -> str:
    return f"no rule of {assumption.place} covers this policy in every month. Add a rule that does."


def below_table(assumption: Assumption, name: str, table: RateTable) -> str:
    return (
        f"its age, with any shift, is below {table.first_age}, the first age of table {name}. "
        f"Correct the age, or add a rule for it to {assumption.place}."
    )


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


class Compiler:
    """Compiles the profiles of one basis, building each distinct grid once."""

    def __init__(self, assumptions: Assumptions) -> None:
        self._assumptions = assumptions
        self._first_years = _first_years_of_bands(assumptions)
        self._grids: dict[tuple[str, Assumption, bool], Grid] = {}

    def compile(self, profiles: Sequence[Facts]) -> Compiled:
        """`profiles` holds the columns of one policy from each profile."""
        bands = len(self._first_years)
        sheets = np.zeros((len(profiles), 2, 2, bands, len(kernel.KEYS)), np.int32)
        places: dict[tuple[str, Assumption, bool], int] = {}
        for number, policy in enumerate(profiles):
            plan = self._assumptions.plans[policy["product"]]
            for as_if_in_force, paying, band in combinations((0, 1), (0, 1), range(bands)):
                facts = {**policy, "paying": bool(paying), "projection_year": self._first_years[band]}
                facts["status"] = "in_force" if as_if_in_force else policy["status"]
                for place, key in enumerate(kernel.KEYS[:-1]):
                    narrowed = (key, *_narrow(plan.assumptions["mortality" if key == "survival" else key], facts))
                    sheets[number, as_if_in_force, paying, band, place] = places.setdefault(narrowed, len(places))
        for narrowed in places.keys() - self._grids.keys():
            self._grids[narrowed] = self._grid(*narrowed)
        grids = [self._grids[narrowed] for narrowed in places]
        steady, uses = np.unique(
            sheets[..., kernel.STEADY].reshape(-1, len(kernel.STEADY)), axis=0, return_inverse=True
        )
        changing = [tuple(place for place in each if grids[place].changes.any()) for each in steady]
        distinct = list(dict.fromkeys(changing))
        places_of_steady = np.array([len(grids) + distinct.index(each) for each in changing])
        sheets[..., kernel.STEADY_UNTIL] = places_of_steady[uses].reshape(sheets.shape[:-1])
        grids += [_steady_until([grids[place] for place in each]) for each in distinct]
        features = [_features(self._assumptions.plans[policy["product"]], policy["status"]) for policy in profiles]
        band_ends = [*(12 * (year - 1) for year in self._first_years[1:]), 12 * kernel.FOR_LIFE]
        rates = Rates(
            profiles=np.array(features, kernel.PROFILE),
            sheets=sheets,
            grids=np.stack([grid.values for grid in grids]),
            band_ends=np.array(band_ends, np.int32),
        )
        return Compiled(rates, grids)

    def _grid(self, key: str, assumption: Assumption, needs_sex: bool) -> Grid:
        values = np.full(_YEAR.shape, np.nan)
        unmatched = np.ones(_YEAR.shape, bool)
        gaps: dict[str, NDArray[np.bool_]] = {}
        for rule in assumption.rules:
            applies = unmatched.copy()
            for condition in rule.conditions:
                assert isinstance(condition, Between)
                applies &= (condition.low <= GRID_FACTS[condition.fact]) & (
                    GRID_FACTS[condition.fact] <= condition.high
                )
            unmatched &= ~applies
            if rule.table is None:
                values[applies] = rule.value
                continue
            table = self._assumptions.tables[rule.table]
            values[applies] = _table_rates(table, rule)[applies]
            reason = below_table(assumption, rule.table, table)
            gaps[reason] = gaps.get(reason, False) | (applies & np.isnan(values))
        gaps[no_sex(assumption) if needs_sex else no_rule(assumption)] = unmatched
        if assumption.name == "mortality":
            values[GRID_FACTS["age"] >= LIMITING_AGE] = np.inf
        gaps = {reason: where & np.isnan(values) for reason, where in gaps.items()}
        return Grid(_monthly(key, values), {reason: where for reason, where in gaps.items() if where.any()})


def _narrow(assumption: Assumption, facts: Facts) -> tuple[Assumption, bool]:
    """The rules that can still apply, less their settled conditions; and whether a missing sex cut them short."""
    rules: list[Rule] = []
    for rule in assumption.rules:
        if not rule.conditions:
            return replace(assumption, rules=(*rules, rule)), False
        if tests_missing_sex(rule, facts):
            return replace(assumption, rules=tuple(rules)), True
        open_conditions = tuple(condition for condition in rule.conditions if condition.fact in GRID_FACTS)
        settled = (condition for condition in rule.conditions if condition.fact not in GRID_FACTS)
        if all(condition.holds(facts[condition.fact]) for condition in settled):
            rules.append(replace(rule, conditions=open_conditions))
            if not open_conditions:
                break
    return replace(assumption, rules=tuple(rules)), False


def _table_rates(table: RateTable, rule: Rule) -> Floats:
    """NaN below the table's first age. Infinite past its last, so that no factor or loading brings q below 1."""
    ages = GRID_FACTS["age"] + rule.age_shift
    by_age = np.array([table.ultimate[age] for age in range(table.first_age, table.last_age + 1)])
    rates: Floats = by_age[np.clip(ages - table.first_age, 0, len(by_age) - 1)] * rule.factor
    rates[ages < table.first_age] = np.nan
    rates[ages > table.last_age] = np.inf
    for (entry_age, year), rate in table.select.items() if rule.select else ():
        if 0 <= entry_age - rule.age_shift <= OLDEST_ENTRY_AGE:
            rates[entry_age - rule.age_shift, year] = rate * rule.factor
    return rates


def _steady_until(grids: Sequence[Grid]) -> Grid:
    next_change = np.full(_YEAR.shape, float(kernel.FOR_LIFE))
    for grid in grids:
        next_change[:, :-1][grid.changes] = _YEAR[:, 1:][grid.changes]
    return Grid(np.minimum.accumulate(next_change[:, ::-1], axis=1)[:, ::-1], {})


def _monthly(key: str, yearly: Floats) -> Floats:
    if key == "survival":
        return np.asarray((1 - yearly.clip(max=1)) ** (1 / 12))
    if key == "interest":
        return (1 + yearly) ** (-1 / 12)
    if key == "inflation":
        return (1 + yearly) ** (1 / 12)
    return yearly


def _first_years_of_bands(assumptions: Assumptions) -> list[int]:
    """The projection years in which any rule starts or stops applying."""
    rules: Rules = tuple(
        rule for plan in assumptions.plans.values() for each in plan.assumptions.values() for rule in each.rules
    )
    conditions = {each for rule in rules for each in rule.conditions if each.fact == "projection_year"}
    years = range(2, LIMITING_AGE + 2)
    return [1, *(year for year in years if any(each.holds(year) != each.holds(year - 1) for each in conditions))]


def _features(plan: Plan, status: str) -> tuple[object, ...]:
    product = plan.product
    annuity = product.kind == "immediate_annuity"
    features = {
        "status": STATUS_NUMBERS[status],
        "pays_on_death": not annuity,
        "pays_at_maturity": product.kind == "endowment",
        "pays_annuity": annuity,
        "earns_bonus": product.bonus is not None,
        "compound_bonus": product.bonus == "compound",
        "takes_extra_mortality": not annuity or product.impaired_life_annuity,
        "surrender_after_months": 12 * product.surrender_after_years,
        "revival_months": 12 * product.revival_years,
    }
    return tuple(features[name] for name in kernel.PROFILE.names or ())
