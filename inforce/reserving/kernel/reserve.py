"""From present values to the reserve, by each method; and the kernel's entry point."""

from collections.abc import Callable

import numpy as np

from inforce.reserving.kernel.jit import SOURCES, blank, called, constant, entry_point, inlined
from inforce.reserving.kernel.layout import (
    AS_IF_IN_FORCE,
    AS_IF_PAID_UP,
    AS_IT_IS,
    DISCONTINUED,
    FIGURES,
    IN_FORCE,
    LAPSED,
    PLAIN,
    RICH,
    Book,
    Floats,
    Key,
    Profile,
    Rates,
    State,
)
from inforce.reserving.kernel.linked import charge_rates, sum_at_risk
from inforce.reserving.kernel.policy import (
    PAYING,
    VESTED,
    accrue,
    go_to,
    new_state,
    premium_costs,
    profile_of,
    rate,
    start,
    surrender_value,
)
from inforce.reserving.kernel.stepping import project

_COUNT = len(FIGURES)
_NO_WITHDRAWALS = constant(False)


class Parts:
    """The figures of one policy, before rounding."""

    pv_benefits: float
    pv_bonus: float
    pv_expenses: float
    pv_premiums: float
    greatest_strain: float
    arrears: float
    surrender_value: float
    revival_reserve: float
    unit_reserve: float
    unearned_premium: float
    risk_charge: float
    reserve: float


new_parts = blank(Parts)


@inlined
def _gross(parts: Parts) -> float:
    return parts.pv_benefits + parts.pv_bonus + parts.pv_expenses - parts.pv_premiums


@inlined
def _project_into(
    parts: Parts, book: Book, i: int, rates: Rates, view: int, extra: float, withdraws: bool, rich: bool
) -> None:
    s = new_state()
    start(s, book, i, rates, view, extra, rich)
    s.withdraws = withdraws
    if view == AS_IF_IN_FORCE:
        parts.arrears = _revive(s, rates, rich)
    project(s, book, i, rates, rich)
    parts.pv_benefits, parts.pv_bonus, parts.pv_expenses, parts.pv_premiums = (
        s.pv_benefits,
        s.pv_bonus,
        s.pv_expenses,
        s.pv_premiums,
    )
    parts.greatest_strain = s.greatest_strain


@called
def _project_plain(parts: Parts, book: Book, i: int, rates: Rates, view: int, extra: float) -> None:
    _project_into(parts, book, i, rates, view, extra, _NO_WITHDRAWALS, PLAIN)


@called
def _project_rich(parts: Parts, book: Book, i: int, rates: Rates, view: int, extra: float, withdraws: bool) -> None:
    _project_into(parts, book, i, rates, view, extra, withdraws, RICH)


@inlined
def _present_values(parts: Parts, book: Book, i: int, rates: Rates, view: int, extra: float) -> None:
    profile: Profile = rates.profiles[book.profile[i]]
    if profile.is_plain:
        _project_plain(parts, book, i, rates, view, extra)
        return
    withdraws = profile.has_withdrawals and view != AS_IF_PAID_UP
    _project_rich(parts, book, i, rates, view, extra, withdraws)
    if withdraws and profile.prudent_withdrawals:
        without = new_parts()
        _project_rich(without, book, i, rates, view, extra, _NO_WITHDRAWALS)
        more = without.greatest_strain > parts.greatest_strain if profile.is_linked else _gross(without) > _gross(parts)
        if (more and not np.isnan(_gross(parts))) or np.isnan(_gross(without)):
            parts.pv_benefits, parts.pv_bonus = without.pv_benefits, without.pv_bonus
            parts.pv_expenses, parts.pv_premiums = without.pv_expenses, without.pv_premiums
            parts.greatest_strain = without.greatest_strain


@inlined
def _revive(s: State, rates: Rates, rich: bool) -> float:
    """Restores the bonus and additions of the anniversaries missed, and returns the net premiums missed."""
    arrears = 0.0
    for k in range(s.months_paid, s.elapsed):
        go_to(s, k)
        if s.month == 0 and k > s.months_paid:
            accrue(s, rates, rich)
        if s.phase & PAYING and k % s.months_apart == 0:
            arrears += s.premium * (1 - premium_costs(rates, s))
    s.vested_bonus, s.future_bonus, s.additions = s.vested_bonus + s.future_bonus + s.additions, 0.0, 0.0
    go_to(s, s.elapsed - 1)
    return arrears + 0 * s.vested_bonus


@inlined
def _can_revive(s: State, profile: Profile) -> bool:
    return profile.status != IN_FORCE and s.months_apart > 0 and s.elapsed - 1 - s.months_paid < profile.revival_months


@inlined
def _unearned_premium(s: State, book: Book, i: int, rates: Rates) -> float:
    unexpired: float = book.unexpired_premium[i]
    if unexpired > 0 and profile_of(rates, s).unearned_premium_net:
        return unexpired * (1 - premium_costs(rates, s))
    return unexpired


@inlined
def _by_gross_premium(parts: Parts, s: State, book: Book, i: int, rates: Rates) -> None:
    profile = profile_of(rates, s)
    if profile.status != LAPSED:
        _present_values(parts, book, i, rates, s.as_if, s.extra_mortality)
        computed = surrender_value(rates, s, s.months_paid, s.vested_bonus, not profile.is_plain)
        enough_paid = s.months_apart == 0 or s.months_paid >= profile.special_surrender_after_months
        if profile.has_special_present_value and enough_paid and not (profile.is_deferred and s.phase & VESTED):
            paid_up = new_parts()
            _present_values(paid_up, book, i, rates, AS_IF_PAID_UP, s.extra_mortality)
            computed = np.maximum(computed, paid_up.pv_benefits + 0 * _gross(paid_up))
        parts.surrender_value = np.maximum(parts.surrender_value, computed)
    parts.unearned_premium = _unearned_premium(s, book, i, rates)
    floor = np.maximum(parts.surrender_value, parts.unearned_premium * profile.unearned_premium_is_floor)
    parts.reserve = np.maximum(_gross(parts), floor)
    if _can_revive(s, profile):
        revived = new_parts()
        _present_values(revived, book, i, rates, AS_IF_IN_FORCE, s.extra_mortality)
        strain = _gross(revived) - revived.arrears - parts.reserve
        parts.revival_reserve = rate(rates, s, Key.revival_rate) * np.maximum(0.0, strain)


@inlined
def _by_unearned_premium(parts: Parts, s: State, book: Book, i: int, rates: Rates) -> None:
    parts.unit_reserve, parts.unearned_premium = s.fund, _unearned_premium(s, book, i, rates)
    if book.unexpired_premium[i] > 0:
        parts.pv_benefits = book.unexpired_premium[i] * rate(rates, s, Key.expected_claim_ratio)
        parts.pv_expenses = book.unexpired_premium[i] * rate(rates, s, Key.unexpired_expense)
    held = s.fund + np.maximum(parts.unearned_premium, parts.pv_benefits) + parts.pv_expenses
    parts.reserve = np.maximum(held, parts.surrender_value)


@inlined
def _by_units(parts: Parts, s: State, book: Book, i: int, rates: Rates) -> None:
    profile, non_unit, cost_of_revival = profile_of(rates, s), 0.0, 0.0
    stopped = profile.status == LAPSED or profile.status == DISCONTINUED
    if stopped:
        at_surrender = profile.status == LAPSED and not profile.holds_units_when_lapsed
        parts.unit_reserve = parts.surrender_value if at_surrender else s.fund
        parts.reserve = np.maximum(parts.unit_reserve, parts.surrender_value)
        returned = book.discontinuance_charge[i] if profile.status == DISCONTINUED else s.fund - parts.reserve
        cost_of_revival = max(0.0, returned)
    else:
        _present_values(parts, book, i, rates, s.as_if, s.extra_mortality)
        for_death, morbidity = charge_rates(rates, s)
        mortality = for_death * sum_at_risk(rates, s)
        parts.unit_reserve, parts.risk_charge = s.fund, mortality + morbidity
        parts.unearned_premium = mortality + morbidity * (-s.elapsed % 12 if profile.morbidity_charged_yearly else 1)
        strain, unearned = parts.greatest_strain, parts.unearned_premium
        non_unit = strain + unearned if profile.adds_unearned_charges else np.maximum(strain, unearned)
        parts.reserve = np.maximum(s.fund + non_unit, parts.surrender_value)
    if not (_can_revive(s, profile) and (stopped or profile.non_unit_revival)):
        return
    if profile.non_unit_revival and profile.status != DISCONTINUED:
        revived = new_parts()
        _present_values(revived, book, i, rates, AS_IF_IN_FORCE, s.extra_mortality)
        cost_of_revival += np.maximum(0.0, revived.greatest_strain - revived.arrears - non_unit + 0 * _gross(revived))
    parts.revival_reserve = rate(rates, s, Key.revival_rate) * cost_of_revival


@inlined
def _value(parts: Parts, book: Book, i: int, rates: Rates, extra_mortality: float) -> None:
    profile: Profile = rates.profiles[book.profile[i]]
    s = new_state()
    start(s, book, i, rates, AS_IT_IS, extra_mortality, not profile.is_plain)
    parts.surrender_value = book.surrender_value[i]
    if profile.is_linked:
        _by_units(parts, s, book, i, rates)
    elif profile.is_projected:
        _by_gross_premium(parts, s, book, i, rates)
    else:
        _by_unearned_premium(parts, s, book, i, rates)
    parts.reserve += parts.revival_reserve + 0 * (_gross(parts) + s.survival_benefits_paid)


@called
def _standard_reserve(book: Book, i: int, rates: Rates) -> float:
    parts = new_parts()
    _value(parts, book, i, rates, 0.0)
    return parts.reserve


def to_paisa(rupees: float) -> float:
    """Rounds half away from zero. The nudge keeps an exact half, such as 30% of 0.05, from reading as just below."""
    paise: float = np.floor(abs(rupees) * 100 + min(abs(rupees) * 2e-13, 0.01) + 0.5)
    return (paise if rupees >= 0 else -paise) / 100 + 0.0


_to_paisa = inlined(to_paisa)


def _entry_point(sources: str) -> Callable[[Book, Rates, int, int, Floats], None]:
    def value_policies(book: Book, rates: Rates, first: int, stop: int, figures: Floats) -> None:
        """Fills `figures[:, first:stop]`, which holds zeros, with the FIGURES of those policies, to the paisa."""
        _ = sources
        for i in range(first, stop):
            p = new_parts()
            _value(p, book, i, rates, book.extra_mortality[i])
            for_extra = (
                np.maximum(0.0, p.reserve - _standard_reserve(book, i, rates)) if book.extra_mortality[i] > 0 else 0.0
            )
            if np.isnan(p.reserve + for_extra):
                for place in range(_COUNT):
                    figures[place, i] = np.nan
                continue
            present_values = (p.pv_benefits, p.pv_bonus, p.pv_expenses, p.pv_premiums, _gross(p))
            others = (
                p.surrender_value,
                p.revival_reserve,
                p.reserve,
                p.unit_reserve,
                p.unearned_premium,
                p.risk_charge,
                for_extra,
            )
            for place, figure in enumerate(present_values + others):
                if figure != 0:  # Memory that is never written costs nothing.
                    figures[place, i] = _to_paisa(figure)

    return entry_point(value_policies)


value_policies = _entry_point(SOURCES)
