"""A participating policy's past, accumulated to the valuation date."""

from collections.abc import Callable

import numpy as np

from inforce.reserving.kernel.jit import SOURCES, entry_point
from inforce.reserving.kernel.layout import AS_IF_IN_FORCE, AS_IT_IS, IN_FORCE, RICH, Book, Floats, Key, Rates
from inforce.reserving.kernel.policy import (
    cost_of_bonus,
    go_to,
    new_state,
    premium_costs,
    profile_of,
    rate,
    start,
    survival_benefit,
    yearly_expense,
)
from inforce.reserving.kernel.series import monthly_survival


def _entry_point(sources: str) -> Callable[[Book, Rates, Floats, float, float, Floats], None]:
    def asset_shares(
        book: Book, rates: Rates, growth: Floats, mortality_factor: float, bonus_cost: float, shares: Floats
    ) -> None:
        """`growth[n]` is the return of the month n months before the valuation month, as a factor."""
        _ = sources
        for i in range(len(shares)):
            then, now = new_state(), new_state()
            start(then, book, i, rates, AS_IF_IN_FORCE, book.extra_mortality[i], RICH)
            start(now, book, i, rates, AS_IT_IS, book.extra_mortality[i], RICH)
            profile, inflation = profile_of(rates, now), rate(rates, now, Key.inflation)
            stopped = now.elapsed if profile.status == IN_FORCE or now.months_apart == 0 else now.months_paid
            declarations = (min(stopped, now.elapsed) - 1) // 12
            share = bonus = expense = dying = 0.0
            prices, due = inflation**-now.elapsed, 0
            for k in range(now.elapsed):
                s = then if k < stopped else now
                month = k % 12
                if month == 0 or k == stopped:
                    go_to(s, k)
                    expense = yearly_expense(rates, s, RICH) / 12
                    yearly = np.minimum(1.0, rate(rates, s, Key.mortality) * (1 + s.extra_mortality))
                    dying = 1 - monthly_survival(yearly * mortality_factor)
                if k == 0:
                    share -= prices * rate(rates, s, Key.initial_expense)
                elif month == 0:
                    if profile.has_survival_benefits:
                        share -= survival_benefit(rates, s) * (s.sum_assured if k <= s.months_paid else now.cover)
                    if k < stopped:
                        bonus += s.vested_bonus / declarations
                        share -= s.vested_bonus / declarations * bonus_cost * (cost_of_bonus(rates, s) - 1)
                if k == 0 if s.months_apart == 0 else k < s.premiums_end and k == due:
                    share, due = share + s.premium * (1 - premium_costs(rates, s)), due + s.months_apart
                share = (share - prices * expense) * growth[s.elapsed - 1 - k]
                share -= dying * (s.cover + bonus - share)
                prices *= inflation
            shares[i] = share

    return entry_point(asset_shares)


asset_shares = _entry_point(SOURCES)
