"""Products and basis compiled to the arrays that the kernel reads."""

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
from inforce.reserving.kernel.layout import AS_IF_PAID_UP, FOR_LIFE, VIEWS, Key, Profile, Rates
from inforce.schemas.rules import Rule, Rules
from inforce.settings.assumptions import Assumption, Assumptions

Recipe = tuple[str, Assumption, bool]
Index = int | slice
Axis = Sequence[tuple[Index, Facts]]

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
            self._grids[recipe] = make_grid(*recipe, self._assumptions.tables)
        grids = [self._grids[recipe] for recipe in places]
        changes = np.array([grid.changes.any() for grid in grids])
        steady = sheets[..., Key.interest :]
        changing, uses = np.unique(
            np.where(changes[steady], steady, -1).reshape(-1, steady.shape[-1]), axis=0, return_inverse=True
        )
        sheets[..., Key.steady_until] = len(grids) + uses.reshape(sheets.shape[:-1])
        grids += [steady_until([grids[place] for place in each if place >= 0]) for each in changing]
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

    def _recipes_of(self, key: Key, policy: Facts) -> Iterator[tuple[tuple[Index, ...], Recipe]]:
        """Each part of a sheet [view, phase, band] in which this key has one grid, and how to make that."""
        plan = self._assumptions.plans[policy["product"]]
        yield from self._parts(key, plan.assumptions["mortality" if key is Key.survival else key.name], policy, VIEWS)
        if key is Key.interest and plan.has("special_surrender_interest"):
            yield from self._parts(key, plan.assumptions["special_surrender_interest"], policy, [AS_IF_PAID_UP])

    def _parts(
        self, key: Key, assumption: Assumption, policy: Facts, views: Sequence[int]
    ) -> Iterator[tuple[tuple[Index, ...], Recipe]]:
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
            if seen not in self._recipes:
                self._recipes[seen] = _recipe(key.name, *_narrow(assumption, facts))
            yield (view, phase, band), self._recipes[seen]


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
