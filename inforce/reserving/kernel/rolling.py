"""The first months of the projection, as what they do to the reserve of a policy that stays on the book."""

from collections.abc import Callable

from inforce.reserving.kernel.jit import SOURCES, blank, entry_point, inlined
from inforce.reserving.kernel.layout import AS_IT_IS, IN_FORCE, PAID_UP, RICH, Book, Flags, Floats, Key, Rates, State
from inforce.reserving.kernel.policy import (
    PAYING,
    accrue,
    cost_of_bonus,
    new_state,
    profile_of,
    rate,
    start,
    survival_benefit,
)
from inforce.reserving.kernel.stepping import advance, begin, begin_stretch, end_stretch


class Expected:
    """The figures of `layout.EXPECTED`, and the gross reserve as they roll it forward."""

    premiums: float
    interest: float
    benefits: float
    expenses: float
    bonus: float
    additions: float
    fund: float
    growth: float
    cost_of_bonus: float
    reserve: float


new_expected = blank(Expected)


@inlined
def _roll(e: Expected, s: State, book: Book, i: int, rates: Rates, months: int) -> None:
    is_linked, horizon, staying = profile_of(rates, s).is_linked, s.elapsed + months, 1.0
    begin(s, rates, RICH)
    while s.k < s.end and s.value + s.beneficiaries > 0:
        stop = begin_stretch(s, book, i, rates, RICH)
        while s.k < stop and s.value + s.beneficiaries > 0:
            s.pv_benefits = s.pv_bonus = s.pv_expenses = s.pv_premiums = 0.0
            value, fund, within = s.value, s.fund, s.k < horizon
            due = s.phase & PAYING and s.k >= s.months_paid and s.k % s.months_apart == 0
            net_growth = s.fund_growth * (1 - rate(rates, s, Key.fund_charge) / 12) if is_linked else 1.0
            advance(s, rates, 1, RICH)
            if not within or s.value == 0:
                # What is still owed to the beneficiaries of those who were expected to claim.
                e.benefits -= s.pv_benefits / staying
                continue
            e.premiums += s.premium * due
            if is_linked:
                _note_fund(e, s, fund + s.premium * due, net_growth)
            else:
                _note_month(e, s, value)
            staying, e.bonus, e.additions = s.value, s.future_bonus, s.additions
            if s.k == horizon:
                s.value = s.inflated = 0.0
        end_stretch(s, rates)
    if s.k == s.end < horizon:
        _note_last_anniversary(e, s, rates, horizon)


@inlined
def _note_last_anniversary(e: Expected, s: State, rates: Rates, horizon: int) -> None:
    """The maturity benefit stays in the reserve, for the policy's maturity to release."""
    if profile_of(rates, s).has_survival_benefits:
        e.benefits -= s.cover * survival_benefit(rates, s)
    # A valuation just before an anniversary adds that bonus itself.
    if profile_of(rates, s).pays_at_maturity and horizon % 12 != 0:
        accrue(s, rates, RICH)
        e.bonus, e.additions = s.future_bonus, s.additions


@inlined
def _note_month(e: Expected, s: State, value: float) -> None:
    """`value` is what `s.value` was as the month began. Those who leave release their reserves to those who stay."""
    benefits, expenses = (s.pv_benefits + s.pv_bonus) / value, s.pv_expenses / value
    invested = e.reserve + s.pv_premiums / value - benefits - expenses
    e.reserve = invested * value / s.value
    e.expenses -= expenses
    e.interest += invested / s.discount - invested
    e.benefits += e.reserve - invested / s.discount - benefits


@inlined
def _note_fund(e: Expected, s: State, before_charges: float, net_growth: float) -> None:
    invested = s.fund / net_growth
    growth = invested * (s.fund_growth - 1)
    e.interest += growth
    e.expenses += s.fund - before_charges - growth
    e.fund, e.growth = s.fund, e.growth * net_growth


def _entry_point(sources: str) -> Callable[[Book, Rates, Floats, Flags, int, Floats], None]:
    def roll_forward(book: Book, rates: Rates, gross: Floats, withdraws: Flags, months: int, figures: Floats) -> None:
        """Fills `figures` with the EXPECTED of each policy. `withdraws` is false where `gross` has none."""
        _ = sources
        for i in range(len(gross)):
            s, e = new_state(), new_expected()
            start(s, book, i, rates, AS_IT_IS, book.extra_mortality[i], RICH)
            profile = profile_of(rates, s)
            e.reserve, e.fund, e.growth = gross[i], s.fund, 1.0
            if profile.is_projected and (profile.status == IN_FORCE or profile.status == PAID_UP):
                s.withdraws = profile.has_withdrawals and withdraws[i]
                e.cost_of_bonus = cost_of_bonus(rates, s)
                _roll(e, s, book, i, rates, months)
            flows = (e.premiums, e.interest, e.benefits, e.expenses, e.bonus, e.additions, e.fund, e.growth)
            for place, figure in enumerate(flows + (e.cost_of_bonus,)):  # noqa: RUF005  numba cannot unpack a tuple.
                figures[place, i] = figure

    return entry_point(roll_forward)


roll_forward = _entry_point(SOURCES)
