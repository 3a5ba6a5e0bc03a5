"""The projection: from the valuation date until no one is left, adding up present values."""

import numpy as np

from inforce.reserving.kernel.jit import inlined
from inforce.reserving.kernel.layout import RICH, Book, Key, Rates, State
from inforce.reserving.kernel.linked import note_strain, run_the_fund
from inforce.reserving.kernel.policy import (
    PAYING,
    VESTED,
    accrue,
    cost_of_bonus,
    death_expense,
    go_to,
    premium_costs,
    profile_of,
    rate,
    rate_at,
    set_phase,
    surrender_value,
    survival_benefit,
    yearly_expense,
)
from inforce.reserving.kernel.series import due_dates, monthly_survival, series


@inlined
def project(s: State, book: Book, i: int, rates: Rates, rich: bool) -> None:
    """`s` comes from `policy.start`. A missing rate leaves one of its present values NaN."""
    begin(s, rates, rich)
    while s.k < s.end and s.value + s.beneficiaries > 0:
        stop = begin_stretch(s, book, i, rates, rich)
        while s.k < stop and s.value + s.beneficiaries > 0:
            advance(s, rates, _months_in_step(s, rates, stop, rich), rich)
        end_stretch(s, rates)
    s.pv_expenses += 0 * s.inflated
    if s.value > 0:
        _end_of_term(s, rates, rich)


@inlined
def begin(s: State, rates: Rates, rich: bool) -> None:
    profile = profile_of(rates, s)
    s.value = s.inflated = s.medical_prices = 1.0
    if rich and profile.pays_annuity:
        years = rate(rates, s, Key.guaranteed_years)
        s.guarantee_end, s.pv_benefits = s.vesting + 12 * int(np.fmax(years, 0.0)), 0 * years
    if rich and profile.has_reducing_cover:
        s.loan_discount = 1 / (1 + rate(rates, s, Key.loan_interest) / 12)
    go_to(s, s.elapsed)


@inlined
def advance(s: State, rates: Rates, months: int, rich: bool) -> None:
    """These months, all in one policy year and one stretch."""
    if s.month == 0:
        _anniversary(s, rates, rich)
    if not rich or s.k >= s.rates_until:
        _read_decrements(s, rates, rich)
    if rich and profile_of(rates, s).is_linked:
        run_the_fund(s, rates, months)
    else:
        _step(s, rates, months, rich)
    s.k += months
    s.year, s.month = (s.year + 1, 0) if s.month + months == 12 else (s.year, s.month + months)


@inlined
def end_stretch(s: State, rates: Rates) -> None:
    s.band += s.k - s.elapsed == rates.band_ends[s.band]
    set_phase(s)


@inlined
def begin_stretch(s: State, book: Book, i: int, rates: Rates, rich: bool) -> int:
    """Reads the rates that hold from now on, and returns the month at which one of them, or the phase, changes."""
    profile = profile_of(rates, s)
    s.discount, s.inflation = rate(rates, s, Key.interest), rate(rates, s, Key.inflation)
    s.monthly_expense, s.premium_costs = yearly_expense(rates, s, rich) * (1 / 12), premium_costs(rates, s)
    s.death_expense = rate(rates, s, Key.death_expense)
    s.cost_of_bonus = cost_of_bonus(rates, s) if s.in_force and profile.earns_bonus and s.k <= s.vesting else 0.0
    if rich:
        s.stretch_start = s.rates_until = s.k
        s.improvement, s.improved = rate(rates, s, Key.mortality_improvement), 1.0
        if s.improvement != 0:
            s.improved = (1 - s.improvement) ** ((s.k - s.elapsed) // 12 + rate(rates, s, Key.improvement_years))
        withdraws = s.withdraws and not s.phase & VESTED
        s.monthly_withdrawals = 1 - monthly_survival(rate(rates, s, Key.withdrawal_rate)) if withdraws else 0.0
        s.fund_growth = 0.0
        for fund in range(book.fund_shares.shape[1] if profile.is_linked else 0):
            if book.fund_shares[i, fund] > 0:
                s.fund_growth += book.fund_shares[i, fund] * rate_at(rates, s, Key.fund_growth.value + fund, s.year)
    stop = min(s.end, s.elapsed + int(rates.band_ends[s.band]), 12 * int(rate(rates, s, Key.steady_until)))
    stop = min(stop, s.premiums_end) if s.phase & PAYING else stop
    return min(stop, s.vesting + (s.k == s.vesting)) if rich and s.k <= s.vesting else stop


@inlined
def _months_in_step(s: State, rates: Rates, stop: int, rich: bool) -> int:
    months = min(12 - s.month, stop - s.k)
    if rich:
        profile = profile_of(rates, s)
        recurring_claims = profile.has_incidence and not profile.incidence_ends_cover
        varies = profile.has_reducing_cover or profile.pays_income or recurring_claims or s.monthly_withdrawals != 0
        if varies and not profile.is_linked:
            return 1
        if s.improvement != 0:
            return min(months, 12 - (s.k - s.elapsed) % 12)
    return months


@inlined
def _anniversary(s: State, rates: Rates, rich: bool) -> None:
    accrue(s, rates, rich)
    if rich and profile_of(rates, s).has_survival_benefits:
        paid = s.cover * survival_benefit(rates, s)
        s.pv_benefits += s.value * paid
        s.survival_benefits_paid += paid
    if rich and s.k == s.vesting:
        s.pv_benefits += s.value * (s.vested_bonus + s.additions)
        s.pv_bonus += s.value * s.future_bonus * s.cost_of_bonus


@inlined
def _end_of_term(s: State, rates: Rates, rich: bool) -> None:
    profile = profile_of(rates, s)
    if not profile.pays_at_maturity:
        if rich and profile.has_survival_benefits and s.k == s.end:
            s.pv_benefits += s.value * s.cover * survival_benefit(rates, s)
        return
    s.pv_expenses += s.inflated * rate(rates, s, Key.maturity_expense)
    if rich and profile.is_linked:
        note_strain(s)
        return
    if s.month == 0:
        accrue(s, rates, rich)
    share = rate(rates, s, Key.maturity_benefit) if rich else 1.0
    if rich and profile.has_survival_benefits and s.k == s.end:
        share += survival_benefit(rates, s)
    s.pv_benefits += s.value * (share * s.cover + s.vested_bonus + s.additions)
    if s.in_force and profile.earns_bonus:
        s.pv_bonus += s.value * _bonus_on_claim(s, rates, rich) * cost_of_bonus(rates, s)


@inlined
def _step(s: State, rates: Rates, months: int, rich: bool) -> None:
    """Deaths come first at a month's end, then other claims, then withdrawals."""
    profile = profile_of(rates, s)
    staying = s.survival
    if rich:
        staying *= (1 - s.incidence if profile.incidence_ends_cover else 1.0) * (1 - s.monthly_withdrawals)
    x = staying * s.discount
    y = x * s.inflation
    (lives, power), (inflated_lives, inflated_power) = series(x, months), series(y, months)
    lives, inflated_lives, end = lives * s.value, inflated_lives * s.inflated, s.month + months

    if s.phase & PAYING:
        due = due_dates(x, s.months_apart, s.month, s.month + max(0, s.months_paid - s.k), end)
        if due > 0:
            s.pv_premiums += s.value * due * s.premium
            s.pv_expenses += s.value * due * s.premium * s.premium_costs
    s.pv_expenses += inflated_lives * s.monthly_expense
    if s.phase & VESTED:
        _pay_annuity(s, rates, x, y, end, rich)
    if rich and profile.pays_income:
        s.pv_benefits += s.beneficiaries * s.cover / 12

    # From here on, the present value of a rupee to each of them at the month's end.
    lives, inflated_lives = lives * s.discount, inflated_lives * s.discount * s.inflation
    if rich:
        if s.vesting <= s.k < s.guarantee_end:
            s.beneficiaries = (s.value + s.beneficiaries) * series(s.discount, months)[1] - s.value * power
        else:
            s.beneficiaries *= s.discount
    _pay_deaths(s, rates, lives * (1 - s.survival), inflated_lives * (1 - s.survival), rich)
    if rich:
        lives, inflated_lives = lives * s.survival, inflated_lives * s.survival
        if profile.has_incidence:
            _pay_claims(s, rates, lives * s.incidence, inflated_lives * s.incidence, y, end)
        if s.monthly_withdrawals != 0:
            leaving = s.monthly_withdrawals * (1 - s.incidence if profile.incidence_ends_cover else 1.0)
            _pay_withdrawals(s, rates, lives * leaving, inflated_lives * leaving)
        if s.k + months == s.guarantee_end:
            s.beneficiaries = 0.0

    s.value, s.inflated = s.value * power, s.inflated * inflated_power


@inlined
def _read_decrements(s: State, rates: Rates, rich: bool) -> None:
    profile = profile_of(rates, s)
    scale = 1.0 if s.phase & VESTED and not profile.impaired_life_annuity else 1 + s.extra_mortality
    if rich:
        left = 12 - s.month
        if s.improvement != 0:
            into_year = (s.k - s.elapsed) % 12
            if into_year == 0 and s.k > s.stretch_start:
                s.improved *= 1 - s.improvement
            left = min(left, 12 - into_year)
        scale, s.rates_until = scale * s.improved, s.k + left
    s.survival = rate(rates, s, Key.survival) if scale == 1 else monthly_survival(rate(rates, s, Key.mortality) * scale)
    if rich and profile.has_incidence:
        yearly = rate(rates, s, Key.incidence) * (1 + s.extra_mortality)
        s.incidence = 1 - monthly_survival(yearly) if profile.incidence_ends_cover else yearly / 12


@inlined
def _pay_annuity(s: State, rates: Rates, x: float, y: float, end: int, rich: bool) -> None:
    due = due_dates(x, s.annuity_months_apart, s.month, s.month, end)
    payees = s.value * due
    if rich and s.k < s.guarantee_end:  # Those who die leave the instalments to others, so none is lost.
        payees = (s.value + s.beneficiaries) * due_dates(s.discount, s.annuity_months_apart, s.month, s.month, end)
    s.pv_benefits += payees * s.annuity * s.annuity_months_apart * (1 / 12)
    if rich:
        inflated_due = due_dates(y, s.annuity_months_apart, s.month, s.month, end)
        s.pv_expenses += s.inflated * inflated_due * rate(rates, s, Key.annuity_payment_expense)


@inlined
def _bonus_on_claim(s: State, rates: Rates, rich: bool) -> float:
    return s.future_bonus + s.cover * rate(rates, s, Key.terminal_bonus) if rich else s.future_bonus


@inlined
def _pay_deaths(s: State, rates: Rates, deaths: float, inflated_deaths: float, rich: bool) -> None:
    profile = profile_of(rates, s)
    if s.phase & VESTED:
        if not rich:
            return
        benefit = rate(rates, s, Key.return_of_purchase_price) * (s.cover if s.months_apart > 0 else s.premium)
        if benefit == 0:
            return
        s.pv_benefits += deaths * benefit
    elif not profile.pays_on_death:
        return
    else:
        benefit = (
            (_loan_outstanding(s) if rich and profile.has_reducing_cover else s.cover) + s.vested_bonus + s.additions
        )
        if rich and profile.pays_income:
            s.beneficiaries += deaths
        else:
            s.pv_benefits += deaths * benefit
        if s.cost_of_bonus != 0:
            s.pv_bonus += deaths * _bonus_on_claim(s, rates, rich) * s.cost_of_bonus
    s.pv_expenses += inflated_deaths * (death_expense(rates, s, benefit) if rich else s.death_expense)


@inlined
def _loan_outstanding(s: State) -> float:
    if s.loan_discount == 1:
        return s.cover * (s.end - s.k) / s.end
    return s.cover * (1 - s.loan_discount ** (s.end - s.k)) / (1 - s.loan_discount**s.end)


@inlined
def _pay_claims(s: State, rates: Rates, claims: float, inflated_claims: float, y: float, end: int) -> None:
    profile = profile_of(rates, s)
    if profile.pays_income:
        s.beneficiaries += claims
    elif profile.incidence_ends_cover:
        s.pv_benefits += claims * s.cover
    else:
        s.medical_prices *= rate(rates, s, Key.medical_inflation)
        s.pv_benefits += claims * s.cover * rate(rates, s, Key.claim_share) * s.medical_prices
    screening = rate(rates, s, Key.screening_expense) * (s.month == 0)
    screening += rate(rates, s, Key.quarterly_screening_expense) * due_dates(y, 3, s.month, s.month, end)
    s.pv_expenses += inflated_claims * rate(rates, s, Key.claim_expense) + s.inflated * screening


@inlined
def _pay_withdrawals(s: State, rates: Rates, leavers: float, inflated_leavers: float) -> None:
    s.pv_expenses += inflated_leavers * rate(rates, s, Key.surrender_expense)
    paid = s.months_paid
    if s.premiums_end > 0:
        paid = max(paid, min(s.premiums_end, (s.k // s.months_apart + 1) * s.months_apart))
    guaranteed = surrender_value(rates, s, paid, s.vested_bonus + s.additions, RICH)
    s.pv_benefits += leavers * guaranteed
    if s.cost_of_bonus != 0:
        with_bonus = surrender_value(rates, s, paid, s.vested_bonus + s.additions + s.future_bonus, RICH)
        s.pv_bonus += leavers * (with_bonus - guaranteed) * s.cost_of_bonus
