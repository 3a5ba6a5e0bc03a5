"""A linked policy's fund, and the company's own cash flows from it."""

import numpy as np

from inforce.reserving.kernel.jit import inlined
from inforce.reserving.kernel.layout import Key, Rates, State
from inforce.reserving.kernel.policy import PAYING, death_expense, profile_of, rate


@inlined
def charge_rates(rates: Rates, s: State) -> tuple[float, float]:
    """A month's charge for death, on each rupee at risk; and that for illness."""
    loading = 1 + s.extra_mortality
    mortality = np.minimum(1.0, rate(rates, s, Key.mortality_charge) * loading) / 12
    return mortality, np.minimum(1.0, rate(rates, s, Key.morbidity_charge) * loading) * s.cover / 12


@inlined
def sum_at_risk(rates: Rates, s: State) -> float:
    return s.cover if profile_of(rates, s).cover_above_fund else max(0.0, s.cover - s.fund)


@inlined
def run_the_fund(s: State, rates: Rates, months: int) -> None:
    """These months, one at a time. The company's income is its charges, which cannot exceed the fund."""
    has_incidence = profile_of(rates, s).has_incidence
    for_death, for_illness = charge_rates(rates, s)
    fixed_charges = rate(rates, s, Key.policy_charge) / 12 + for_illness
    fund_charge, fund_expense = rate(rates, s, Key.fund_charge) / 12, rate(rates, s, Key.fund_expense) / 12
    # For each policy that starts a month, discounted to then.
    deaths, survivors = s.discount * (1 - s.survival), s.discount * s.survival
    claim_expenses = deaths * death_expense(rates, s, s.cover + s.vested_bonus + s.additions)
    if s.monthly_withdrawals != 0:
        claim_expenses += survivors * s.monthly_withdrawals * rate(rates, s, Key.surrender_expense)
    if has_incidence:
        claim_expenses += survivors * s.incidence * rate(rates, s, Key.claim_expense)
    expenses, staying = s.monthly_expense + claim_expenses * s.inflation, survivors * (1 - s.monthly_withdrawals)
    due = max(s.k, s.months_paid)
    due = due + -due % s.months_apart if s.phase & PAYING else -1
    for k in range(s.k, s.k + months):
        kept = 0.0
        if k == due:
            kept, due = s.premium * rate(rates, s, Key.allocation_charge), due + s.months_apart
            s.fund += s.premium - kept
            s.pv_expenses += s.value * s.premium * s.premium_costs
        charges = fixed_charges + for_death * sum_at_risk(rates, s)
        taken = s.fund if charges > s.fund else charges
        s.pv_expenses += s.value * (s.fund - taken) * fund_expense + s.inflated * expenses
        grown = (s.fund - taken) * s.fund_growth
        s.fund = grown * (1 - fund_charge)
        s.pv_premiums += s.value * (kept + taken + grown * (fund_charge * s.discount))
        s.pv_benefits += s.value * deaths * sum_at_risk(rates, s)
        if has_incidence:
            _pay_claims(s, rates, k, s.value * survivors * s.incidence)
        note_strain(s)
        s.value, s.inflated = s.value * staying, s.inflated * (staying * s.inflation)
        if s.value == 0:
            break


@inlined
def _pay_claims(s: State, rates: Rates, k: int, claims: float) -> None:
    s.medical_prices *= rate(rates, s, Key.medical_inflation)
    s.pv_benefits += claims * s.cover * rate(rates, s, Key.claim_share) * s.medical_prices
    screening = rate(rates, s, Key.screening_expense) * (k % 12 == 0)
    s.pv_expenses += s.inflated * (screening + rate(rates, s, Key.quarterly_screening_expense) * (k % 3 == 0))


@inlined
def note_strain(s: State) -> None:
    """Working backwards and never below zero comes to the same as the worst that the running total ever gets."""
    s.greatest_strain = max(s.greatest_strain, s.pv_benefits + s.pv_expenses - s.pv_premiums)
