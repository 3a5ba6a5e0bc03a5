"""Rule lists compiled to the arrays that the kernel reads: a grid of rates by entry age and policy year."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product as combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inforce.reserving.features import features
from inforce.reserving.kernel.jit import dtype_of
from inforce.reserving.kernel.layout import AS_IF_PAID_UP, FOR_LIFE, VIEWS, Floats, Key, Profile, Rates
from inforce.schemas.policies import OLDEST_ENTRY_AGE
from inforce.schemas.rate_table import RateTable
from inforce.schemas.rules import Between, Rule, Rules
from inforce.settings.assumptions import Assumption, Assumptions

# No one reaches this age, so that a whole life policy ends even on a flat rate of mortality.
LIMITING_AGE = 150

# Past the last age of their table these rates are 1. Any other is then missing.
ENDS_WITH_CERTAINTY = ("mortality", "mortality_charge")
_GROWTHS = ("inflation", "medical_inflation", "fund_growth")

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
    if not assumption.source:
        return f"the basis has no {assumption.name} for this product. Add it."
    return f"no rule of {assumption.place} covers this policy in every month. Add a rule that does."


def outside_table(assumption: Assumption, name: str, table: RateTable) -> str:
    where = (
        f"below {table.first_age}, the first age"
        if assumption.name in ENDS_WITH_CERTAINTY
        else f"outside {table.first_age} to {table.last_age}, the ages"
    )
    return f"its age, with any shift, is {where} of table {name}. Correct the age, or add a rule for it to {assumption.place}."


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


Recipe = tuple[str, Assumption, bool]


class Compiler:
    """Compiles the profiles of one basis, building each distinct grid once."""

    def __init__(self, assumptions: Assumptions) -> None:
        self._assumptions = assumptions
        self._first_years = _first_years_of_bands(assumptions)
        self._grids: dict[Recipe, Grid] = {}
        self._recipes: dict[tuple[object, ...], Recipe] = {}

    def compile(self, profiles: Sequence[Facts], funds: Sequence[str] = ()) -> Compiled:
        """`profiles` holds the columns of one policy from each profile."""
        keys = [(key, None) for key in Key if key not in (Key.steady_until, Key.fund_growth)]
        keys_and_funds = [*keys, *((Key.fund_growth, fund) for fund in funds)]
        sheets = np.zeros(
            (len(profiles), len(VIEWS), 4, len(self._first_years), Key.fund_growth + len(funds)), np.int32
        )
        places: dict[Recipe, int] = {}
        for sheet, policy in zip(sheets, profiles, strict=True):
            for key, fund in keys_and_funds:
                column = sheet[..., key + (funds.index(fund) if fund else 0)]
                for where, recipe in self._recipes_of(key, {**policy, "fund": fund}):
                    column[where] = places.setdefault(recipe, len(places))
        for recipe in places.keys() - self._grids.keys():
            self._grids[recipe] = self._grid(*recipe)
        grids = [self._grids[recipe] for recipe in places]
        changes = np.array([grid.changes.any() for grid in grids])
        steady = sheets[..., Key.interest :]
        changing, uses = np.unique(
            np.where(changes[steady], steady, -1).reshape(-1, steady.shape[-1]), axis=0, return_inverse=True
        )
        sheets[..., Key.steady_until] = len(grids) + uses.reshape(sheets.shape[:-1])
        grids += [_steady_until([grids[place] for place in each if place >= 0]) for each in changing]
        plans = self._assumptions.plans
        rates = Rates(
            profiles=np.array(
                [features(plans[policy["product"]], policy["status"]) for policy in profiles], dtype_of(Profile)
            ),
            sheets=sheets,
            grids=np.stack([grid.values for grid in grids]),
            band_ends=np.array([*(12 * (year - 1) for year in self._first_years[1:]), 12 * FOR_LIFE], np.int32),
        )
        return Compiled(rates, grids)

    def _recipes_of(self, key: Key, policy: Facts) -> Iterator[tuple[tuple[int | slice, ...], Recipe]]:
        """Each part of a sheet [view, phase, band] in which this key has one grid, and how to make that."""
        plan = self._assumptions.plans[policy["product"]]
        name = "mortality" if key is Key.survival else key.name
        special = key is Key.interest and plan.has("special_surrender_interest")
        for views in [(slice(None),), (int(AS_IF_PAID_UP),)] if special else [(slice(None),)]:
            assumption = plan.assumptions["special_surrender_interest" if views[0] == AS_IF_PAID_UP else name]
            tested = sorted(
                {condition.fact for rule in assumption.rules for condition in rule.conditions} - GRID_FACTS.keys()
            )
            for view, phase, band in combinations(
                VIEWS if "status" in tested and isinstance(views[0], slice) else views,
                range(4) if "paying" in tested or "vested" in tested else [slice(None)],
                range(len(self._first_years)) if "projection_year" in tested else [slice(None)],
            ):
                facts = dict(policy)
                if isinstance(view, int):
                    facts["status"] = (policy["status"], "in_force", "paid_up")[view]
                if isinstance(phase, int):
                    facts |= {"paying": bool(phase & 1), "vested": bool(phase & 2)}
                if isinstance(band, int):
                    facts["projection_year"] = self._first_years[band]
                seen = (key, id(assumption), *(facts[fact] for fact in tested))
                if seen not in self._recipes:
                    self._recipes[seen] = _recipe(key.name, *_narrow(assumption, facts))
                yield (view, phase, band), self._recipes[seen]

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


def _recipe(key: str, narrowed: Assumption, needs_sex: bool) -> Recipe:
    """Most keys are one number throughout, and most of those are nil. They share their grids."""
    match narrowed.rules:
        case [Rule(conditions=(), table=None, value=value)] if key not in (
            "mortality",
            "survival",
            "interest",
            *_GROWTHS,
        ):
            return "", Assumption("", (Rule(value=value),), None), False
    return key, narrowed, needs_sex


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


def _steady_until(grids: Sequence[Grid]) -> Grid:
    next_change = np.full(_YEAR.shape, float(FOR_LIFE))
    for grid in grids:
        next_change[:, :-1][grid.changes] = _YEAR[:, 1:][grid.changes]
    return Grid(np.minimum.accumulate(next_change[:, ::-1], axis=1)[:, ::-1], {})


def _monthly(key: str, yearly: Floats) -> Floats:
    if key == "survival":
        return np.asarray((1 - yearly.clip(max=1)) ** (1 / 12))
    if key == "interest":
        return (1 + yearly) ** (-1 / 12)
    if key in _GROWTHS:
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
