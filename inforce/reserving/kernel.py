"""The compiled projection of a book of policies. `projection.py` is the same model, written to be read.

A policy's future falls into a few stretches, in each of which only mortality changes, and that once a year. Within
a policy year the monthly cash flows form a geometric series, so the kernel steps by years. Nothing is approximated.

numba's cache does not notice changes in other modules, so everything that the kernel uses is defined here.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]


def _constant(value: int) -> int:
    """Not a literal, for each of which numba would compile its callees again."""
    return cast(int, np.int64(value))


# What a sheet holds, in order. `survival`, `interest` and `inflation` are monthly factors, and
# `steady_until` is the number of completed policy years at which one of the STEADY rates next changes.
KEYS = (
    "mortality",
    "survival",
    "interest",
    "inflation",
    "policy_expense",
    "death_expense",
    "premium_expense",
    "commission",
    "bonus_rate",
    "tax",
    "shareholder_share",
    "maturity_expense",
    "surrender_factor",
    "bonus_surrender_factor",
    "revival_rate",
    "steady_until",
)
(
    MORTALITY,
    SURVIVAL,
    DISCOUNT,
    INFLATION,
    POLICY_EXPENSE,
    DEATH_EXPENSE,
    PREMIUM_EXPENSE,
    COMMISSION,
    BONUS_RATE,
    TAX,
    SHAREHOLDER_SHARE,
    MATURITY_EXPENSE,
    SURRENDER_FACTOR,
    BONUS_SURRENDER_FACTOR,
    REVIVAL_RATE,
    STEADY_UNTIL,
) = map(_constant, range(len(KEYS)))
STEADY = range(DISCOUNT, SHAREHOLDER_SHARE + 1)

FIGURES = (
    "pv_benefits",
    "pv_bonus",
    "pv_expenses",
    "pv_premiums",
    "gross_reserve",
    "surrender_value",
    "revival_reserve",
    "reserve",
)
IN_FORCE, PAID_UP, LAPSED = range(3)
_NO, _YES = _constant(0), _constant(1)
FOR_LIFE = 1000  # years: the term of a policy that has none

PROFILE = np.dtype(
    [
        ("status", np.int32),
        ("pays_on_death", np.bool_),
        ("pays_at_maturity", np.bool_),
        ("pays_annuity", np.bool_),
        ("earns_bonus", np.bool_),
        ("compound_bonus", np.bool_),
        ("takes_extra_mortality", np.bool_),
        ("surrender_after_months", np.float64),
        ("revival_months", np.float64),
    ],
    align=True,
)


class Book(NamedTuple):
    """One array for each column of the policies. `months_apart` is 0 for a single premium."""

    profile: Ints
    entry_age: Ints
    elapsed: Ints
    months_paid: Ints
    term: Ints
    premium_term: Ints
    months_apart: Ints
    annuity_months_apart: Ints
    premium: Floats
    sum_assured: Floats
    bonus: Floats
    annuity: Floats
    extra_mortality: Floats
    surrender_value: Floats


class Rates(NamedTuple):
    """Products and basis as arrays. A profile is the policies of one product and status that match the same rules.

    A rate that no rule gives is NaN, and so is the reserve of any policy that needs it.
    """

    profiles: NDArray[np.void]  # [profile] of PROFILE
    sheets: Ints  # [profile, as if in force, paying, band, key] -> grid
    grids: Floats  # [grid, entry age, completed policy years]
    band_ends: Ints  # [band] -> the projection month at which the next band starts


Function = TypeVar("Function", bound=Callable[..., object])


def _compiled(**options: Any) -> Callable[[Function], Function]:
    # The kernel allocates nothing, so reference counting is switched off: it would cost more than the arithmetic.
    settings: dict[str, Any] = {"error_model": "numpy", "_nrt": False, **options}
    return cast(Callable[[Function], Function], njit(**settings))


def _inline(function: Function) -> Function:
    return _compiled(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)


Sheet = tuple[int, int, int, int]  # profile, as if in force, paying, band


@_inline
def _rate(rates: Rates, sheet: Sheet, key: int, age: int, year: int) -> float:
    # Unsigned indices, so that numba leaves out its test for negative ones.
    grid = rates.sheets[np.uintp(sheet[0]), np.uintp(sheet[1]), np.uintp(sheet[2]), np.uintp(sheet[3]), np.uintp(key)]
    rate: float = rates.grids[np.uintp(grid), np.uintp(age), np.uintp(min(year, rates.grids.shape[2] - 1))]
    return rate


@_inline
def _premium_costs(rates: Rates, sheet: Sheet, age: int, year: int) -> float:
    return _rate(rates, sheet, PREMIUM_EXPENSE, age, year) + _rate(rates, sheet, COMMISSION, age, year)


@_inline
def _series(x: float, months: int) -> tuple[float, float]:
    """1 + x + … over this many months, at most 12; and x to that power. Nothing cancels when x is near 1."""
    x2 = x * x
    x4 = x2 * x2
    two = 1 + x
    four = two * (1 + x2)
    if months == 12:
        return four * (1 + x4 + x4 * x4), x4 * x4 * x4
    total, power = (1.0, x) if months & 1 else (0.0, 1.0)
    total, power = (total + power * two, power * x2) if months & 2 else (total, power)
    total, power = (total + power * four, power * x4) if months & 4 else (total, power)
    return (total + power * four * (1 + x4), power * x4 * x4) if months & 8 else (total, power)


@_inline
def _due_dates(x: float, months_apart: int, month: int, first: int, end: int) -> float:
    """The sum of x^(m − month) over the months m of a policy year, from `first` to before `end`, with a payment due."""
    if first >= end:
        return 0.0
    if months_apart == 12:
        return 1.0 if first == 0 else 0.0
    if months_apart == 1:
        return _series(x, first - month)[1] * _series(x, end - first)[0]
    x3 = x * x * x
    if months_apart == 3:
        before, by_end, step = (first + 2) // 3, (end + 2) // 3, x3
    else:
        before, by_end, step = (first + 5) // 6, (end + 5) // 6, x3 * x3
    return _series(x, before * months_apart - month)[1] * _series(step, by_end - before)[0]


@_inline
def _bonus_earned(rate: float, compound: bool, cover: float, bonus_so_far: float) -> float:
    return rate * (cover + bonus_so_far if compound else cover)


@_inline
def _cost_of_bonus(rates: Rates, sheet: Sheet, age: int, year: int) -> float:
    """What a rupee of future bonus costs, with tax and the shareholders' transfer."""
    return 1 / ((1 - _rate(rates, sheet, TAX, age, year)) * (1 - _rate(rates, sheet, SHAREHOLDER_SHARE, age, year)))


@_inline
def _present_values(
    book: Book, i: int, rates: Rates, as_if_in_force: int, cover: float, vested: float
) -> tuple[float, float, float, float]:
    """The present values of benefits, future bonus, expenses and premiums."""
    number = int(book.profile[i])
    profile = rates.profiles[number]
    in_force = as_if_in_force == 1 or profile["status"] == IN_FORCE
    age, elapsed, paid = book.entry_age[i], int(book.elapsed[i]), book.months_paid[i]
    apart, annuity_apart = book.months_apart[i], book.annuity_months_apart[i] if profile["pays_annuity"] else 0
    maturity, premiums_end = 12 * book.term[i], 12 * book.premium_term[i] if in_force and apart > 0 else 0
    extra = book.extra_mortality[i] if profile["takes_extra_mortality"] else 0.0
    earns_bonus, compound = in_force and profile["earns_bonus"], profile["compound_bonus"]

    claims = annuities = premiums = pv_bonus = pv_expenses = future_bonus = 0.0
    value = inflated = 1.0  # of a rupee paid now to each survivor, and of a rupee of expense
    k, band = elapsed, _NO
    year, month = k // 12, k % 12
    while k < maturity and value > 0:
        paying = k < premiums_end
        sheet = (number, as_if_in_force, int(paying), band)
        stop = min(maturity, elapsed + rates.band_ends[band], 12 * int(_rate(rates, sheet, STEADY_UNTIL, age, year)))
        stop, first_year = min(stop, premiums_end) if paying else stop, year
        discount, inflation = _rate(rates, sheet, DISCOUNT, age, year), _rate(rates, sheet, INFLATION, age, year)
        bonus_rate = _rate(rates, sheet, BONUS_RATE, age, year)

        # Over this stretch, the value of a rupee at each instalment, each month's expense and each death.
        instalments = running = deaths = inflated_deaths = bonus_at_death = 0.0
        while k < stop and value > 0:
            if earns_bonus and month == 0:
                future_bonus += _bonus_earned(bonus_rate, compound, cover, vested + future_bonus)
            survival = _rate(rates, sheet, SURVIVAL, age, year)
            if extra != 0 and not np.isnan(survival):
                survival = (1 - min(1.0, _rate(rates, sheet, MORTALITY, age, year) * (1 + extra))) ** (1 / 12)
            x, months = survival * discount, min(12 - month, stop - k)
            series, power = _series(x, months)
            inflated_series, inflated_power = _series(x * inflation, months)
            if paying:
                instalments += value * _due_dates(x, apart, month, month + max(0, paid - k), month + months)
            if annuity_apart:
                annuities += value * _due_dates(x, annuity_apart, month, month, month + months)
            running += inflated * inflated_series
            inflated_deaths += inflated * inflated_series * (1 - survival)
            deaths += value * series * (1 - survival)
            bonus_at_death += value * series * (1 - survival) * future_bonus
            value, inflated, k = value * power, inflated * inflated_power, k + months
            year, month = (year + 1, 0) if month + months == 12 else (year, month + months)
        if np.isnan(inflated):
            return np.nan, np.nan, np.nan, np.nan

        pv_expenses += running * _rate(rates, sheet, POLICY_EXPENSE, age, first_year) * (1 / 12)
        if instalments > 0:
            premiums += instalments
            pv_expenses += instalments * book.premium[i] * _premium_costs(rates, sheet, age, first_year)
        if profile["pays_on_death"]:
            claims += deaths * discount
            pv_expenses += inflated_deaths * discount * inflation * _rate(rates, sheet, DEATH_EXPENSE, age, first_year)
        if earns_bonus:
            cost = _cost_of_bonus(rates, sheet, age, first_year)
            pv_bonus += bonus_at_death * discount * cost * profile["pays_on_death"]
        band += k - elapsed == rates.band_ends[band]

    if value > 0 and profile["pays_at_maturity"]:
        sheet = (number, as_if_in_force, int(k < premiums_end), band)
        claims += value
        pv_expenses += inflated * _rate(rates, sheet, MATURITY_EXPENSE, age, year)
        if earns_bonus:
            if month == 0:
                bonus_rate = _rate(rates, sheet, BONUS_RATE, age, year)
                future_bonus += _bonus_earned(bonus_rate, compound, cover, vested + future_bonus)
            pv_bonus += value * future_bonus * _cost_of_bonus(rates, sheet, age, year)
    pv_benefits = claims * (cover + vested) + annuities * book.annuity[i] * annuity_apart * (1 / 12)
    return pv_benefits, pv_bonus, pv_expenses, premiums * book.premium[i]


@_inline
def _surrender_value(book: Book, i: int, rates: Rates) -> float:
    profile = rates.profiles[book.profile[i]]
    apart, paid = book.months_apart[i], book.months_paid[i]
    if profile["status"] == LAPSED or (apart > 0 and paid < profile["surrender_after_months"]):
        return 0.0
    k = book.elapsed[i] - 1
    paying = profile["status"] == IN_FORCE and apart > 0 and k < 12 * book.premium_term[i]
    sheet, age = (int(book.profile[i]), _NO, int(paying), _NO), book.entry_age[i]
    premiums_paid = book.premium[i] * paid / apart if apart > 0 else book.premium[i]
    value: float = premiums_paid * _rate(rates, sheet, SURRENDER_FACTOR, age, k // 12)
    value += book.bonus[i] * _rate(rates, sheet, BONUS_SURRENDER_FACTOR, age, k // 12)
    return float(value)


@_inline
def _bonus_and_arrears(book: Book, i: int, rates: Rates) -> tuple[float, float]:
    """The bonus that the policy would have now had it stayed in force, and the net premiums that it has missed."""
    profile = rates.profiles[book.profile[i]]
    age, vested, arrears = book.entry_age[i], book.bonus[i], 0.0
    for k in range(book.months_paid[i], book.elapsed[i]):
        paying = k < 12 * book.premium_term[i]
        sheet, year = (int(book.profile[i]), _YES, int(paying), _NO), k // 12
        if profile["earns_bonus"] and k % 12 == 0 and k > book.months_paid[i]:
            rate = _rate(rates, sheet, BONUS_RATE, age, year)
            vested += _bonus_earned(rate, profile["compound_bonus"], book.sum_assured[i], vested)
        if paying and k % book.months_apart[i] == 0:
            arrears += book.premium[i] * (1 - _premium_costs(rates, sheet, age, year))
    return vested, arrears


@_compiled(nogil=True, cache=True)
def to_paisa(rupees: float) -> float:
    """Rounds half away from zero. The nudge keeps an exact half, such as 30% of 0.05, from reading as just below."""
    paise: float = np.floor(abs(rupees) * 100 * (1 + 2e-15) + 0.5)
    return (paise if rupees >= 0 else -paise) / 100 + 0.0


@_compiled(nogil=True, cache=True)
def value_policies(book: Book, rates: Rates, start: int, stop: int, figures: Floats) -> None:
    """Fills `figures[:, start:stop]` with the FIGURES of those policies, to the paisa."""
    for i in range(start, stop):
        profile = rates.profiles[book.profile[i]]
        status, regular = profile["status"], book.months_apart[i] > 0

        benefits = bonus = expenses = premiums = 0.0
        if status != LAPSED:
            cover = book.sum_assured[i]
            if status == PAID_UP and regular:
                cover = cover * book.months_paid[i] / (12 * book.premium_term[i])
            benefits, bonus, expenses, premiums = _present_values(book, i, rates, _NO, cover, book.bonus[i])
        gross = benefits + bonus + expenses - premiums
        computed = _surrender_value(book, i, rates)
        surrender = max(computed, book.surrender_value[i])
        floored = max(gross, surrender, 0.0)

        revival = gain = 0.0
        if status != IN_FORCE and regular and book.elapsed[i] - 1 - book.months_paid[i] < profile["revival_months"]:
            vested, arrears = _bonus_and_arrears(book, i, rates)
            parts = _present_values(book, i, rates, _YES, book.sum_assured[i], vested)
            gain = parts[0] + parts[1] + parts[2] - parts[3] - arrears - floored
            sheet = (int(book.profile[i]), _NO, _NO, _NO)
            revival = _rate(rates, sheet, REVIVAL_RATE, book.entry_age[i], (book.elapsed[i] - 1) // 12) * max(0.0, gain)

        if np.isnan(gross + computed + gain + revival):
            benefits = bonus = expenses = premiums = gross = surrender = revival = np.nan
        for place, figure in enumerate(
            (benefits, bonus, expenses, premiums, gross, surrender, revival, floored + revival)
        ):
            figures[place, i] = to_paisa(figure)
