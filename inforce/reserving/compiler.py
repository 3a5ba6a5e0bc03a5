"""Products and basis compiled to the arrays that the kernel reads."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product as combinations

import numpy as np

from inforce.reserving.features import features
from inforce.reserving.grids import (
    GRID_FACTS,
    GROWTHS,
    LIMITING_AGE,
    Facts,
    Grid,
    make_grid,
    steady_until,
    tests_missing_sex,
)
from inforce.reserving.kernel.jit import dtype_of
from inforce.reserving.kernel.layout import AS_IF_PAID_UP, FOR_LIFE, VIEWS, Ints, Key, Profile, Rates
from inforce.reserving.profiles import fixed_conditions
from inforce.schemas.rules import Rule, Rules
from inforce.settings.assumptions import Assumption, Assumptions

Recipe = tuple[str, Assumption, bool]
Index = int | slice
Axis = Sequence[tuple[Index, Facts]]

_KEYS = [key for key in Key if key not in (Key.steady_until, Key.fund_growth)]
_WHOLE: Axis = [(slice(None), {})]
_PHASES: Axis = [(phase, {"paying": bool(phase & 1), "vested": bool(phase & 2)}) for phase in range(4)]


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


class Compiler:
    """Compiles the profiles of one basis, each once. Threads may share it."""

    def __init__(self, assumptions: Assumptions) -> None:
        self._assumptions = assumptions
        self._first_years = _first_years_of_bands(assumptions)
        self._conditions = {code: fixed_conditions([plan]) for code, plan in assumptions.plans.items()}
        self._lock = threading.Lock()
        self._grids: list[Grid] = []
        self._stacked = np.zeros((0, 0, 0))
        self._places: dict[Recipe | tuple[int, ...], int] = {}
        self._narrowed: dict[tuple[object, ...], int] = {}
        self._profiles: dict[tuple[object, ...], tuple[tuple[object, ...], Ints]] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return Compiler, (self._assumptions,)

    def compile(self, profiles: Sequence[Facts], funds: Sequence[str] = ()) -> Compiled:
        """`profiles` holds the columns of one policy from each profile."""
        with self._lock:
            compiled = [self._profile(policy, funds) for policy in profiles]
            if len(self._stacked) < len(self._grids):
                self._stacked = np.stack([grid.values for grid in self._grids])
            rates = Rates(
                profiles=np.array([profile for profile, _ in compiled], dtype_of(Profile)),
                sheets=np.stack([sheet for _, sheet in compiled]),
                grids=self._stacked,
                band_ends=np.array([*(12 * (year - 1) for year in self._first_years[1:]), 12 * FOR_LIFE], np.int32),
            )
            return Compiled(rates, tuple(self._grids))

    def _profile(self, policy: Facts, funds: Sequence[str]) -> tuple[tuple[object, ...], Ints]:
        code, status = policy["product"], policy["status"]
        outcomes = (each.holds(policy[each.fact]) for each in self._conditions[code])
        seen = (code, status, policy["sex"] is None, tuple(funds), *outcomes)
        if seen not in self._profiles:
            self._profiles[seen] = features(self._assumptions.plans[code], status), self._sheet(policy, funds)
        return self._profiles[seen]

    def _sheet(self, policy: Facts, funds: Sequence[str]) -> Ints:
        sheet = np.zeros((len(VIEWS), 4, len(self._first_years), Key.fund_growth + len(funds)), np.int32)
        for key in _KEYS:
            for where, place in self._places_of(key, {**policy, "fund": None}):
                sheet[..., key][where] = place
        for number, fund in enumerate(funds):
            for where, place in self._places_of(Key.fund_growth, {**policy, "fund": fund}):
                sheet[..., Key.fund_growth + number][where] = place
        for row in sheet.reshape(-1, sheet.shape[-1]):
            changing = tuple(place for place in sorted(set(row[Key.interest :].tolist())) if self._grids[place].varies)
            if changing not in self._places:
                self._add(changing, steady_until([self._grids[place] for place in changing]))
            row[Key.steady_until] = self._places[changing]
        return sheet

    def _add(self, recipe: Recipe | tuple[int, ...], grid: Grid) -> None:
        self._places[recipe] = len(self._grids)
        self._grids.append(grid)

    def _places_of(self, key: Key, policy: Facts) -> Iterator[tuple[tuple[Index, ...], int]]:
        """Each part of a sheet [view, phase, band] in which this key has one grid, and which that is."""
        plan = self._assumptions.plans[policy["product"]]
        yield from self._parts(key, plan.assumptions["mortality" if key is Key.survival else key.name], policy, VIEWS)
        if key is Key.interest and plan.has("special_surrender_interest"):
            yield from self._parts(key, plan.assumptions["special_surrender_interest"], policy, [AS_IF_PAID_UP])

    def _parts(
        self, key: Key, assumption: Assumption, policy: Facts, views: Sequence[int]
    ) -> Iterator[tuple[tuple[Index, ...], int]]:
        tested = sorted(
            {condition.fact for rule in assumption.rules for condition in rule.conditions} - GRID_FACTS.keys()
        )
        statuses = (policy["status"], "in_force", "paid_up")
        # An axis that no rule tests is taken whole.
        by_view: Axis = (
            [(view, {"status": statuses[view]}) for view in views] if "status" in tested or views != VIEWS else _WHOLE
        )
        by_phase = _PHASES if "paying" in tested or "vested" in tested else _WHOLE
        by_band: Axis = (
            [(band, {"projection_year": year}) for band, year in enumerate(self._first_years)]
            if "projection_year" in tested
            else _WHOLE
        )
        for (view, status), (phase, stage), (band, year) in combinations(by_view, by_phase, by_band):
            facts = {**policy, **status, **stage, **year}
            seen = (key, id(assumption), *(facts[fact] for fact in tested))
            if seen not in self._narrowed:
                recipe = _recipe(key.name, *_narrow(assumption, facts))
                if recipe not in self._places:
                    self._add(recipe, make_grid(*recipe, self._assumptions.tables))
                self._narrowed[seen] = self._places[recipe]
            yield (view, phase, band), self._narrowed[seen]


def _recipe(key: str, narrowed: Assumption, needs_sex: bool) -> Recipe:
    """Most keys are one number throughout, and most of those are nil. They share their grids."""
    match narrowed.rules:
        case [Rule(conditions=(), table=None, value=value)] if key not in (
            "mortality",
            "survival",
            "interest",
            *GROWTHS,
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


def _first_years_of_bands(assumptions: Assumptions) -> list[int]:
    """The projection years in which any rule starts or stops applying."""
    rules: Rules = tuple(
        rule for plan in assumptions.plans.values() for each in plan.assumptions.values() for rule in each.rules
    )
    conditions = {each for rule in rules for each in rule.conditions if each.fact == "projection_year"}
    years = range(2, LIMITING_AGE + 2)
    return [1, *(year for year in years if any(each.holds(year) != each.holds(year - 1) for each in conditions))]
