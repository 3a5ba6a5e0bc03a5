"""The arrays and records that the kernel reads and writes."""

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inforce.reserving.kernel.jit import constant

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Flags = NDArray[np.bool_]

IN_FORCE, PAID_UP, LAPSED, DISCONTINUED = range(4)
FOR_LIFE = 1000  # years: the term of a policy that has none

# The ways in which a policy is projected. The last is for its special surrender value, and at that interest.
VIEWS = range(3)
AS_IT_IS, AS_IF_IN_FORCE, AS_IF_PAID_UP = map(constant, VIEWS)

# What the `rich` argument of many functions takes. Compiled with PLAIN, they lose all that plain business lacks.
PLAIN, RICH = constant(False), constant(True)

FIGURES = (
    "pv_benefits",
    "pv_bonus",
    "pv_expenses",
    "pv_premiums",
    "gross_reserve",
    "surrender_value",
    "revival_reserve",
    "reserve",
    "unit_reserve",
    "unearned_premium",
    "risk_charge",
    "extra_mortality_reserve",
)
RESERVE = FIGURES.index("reserve")

# What the basis expects of a policy that stays on the book for some months. Each is an effect on its reserve, up to
# `bonus`. `growth` is the factor on its unit prices.
EXPECTED = ("premiums", "interest", "benefits", "expenses", "bonus", "additions", "fund", "growth", "cost_of_bonus")


class Key(IntEnum):
    """What a sheet holds. Each is named as in the settings; rates of interest and growth are monthly factors."""

    # Read each year, or once.
    mortality = 0
    survival = auto()  # for a month, at standard mortality
    incidence = auto()
    mortality_charge = auto()
    morbidity_charge = auto()
    survival_benefit = auto()
    guaranteed_addition = auto()
    maturity_benefit = auto()
    maturity_expense = auto()
    surrender_factor = auto()
    bonus_surrender_factor = auto()
    special_surrender_factor = auto()
    guaranteed_years = auto()
    loan_interest = auto()
    revival_rate = auto()
    expected_claim_ratio = auto()
    unexpired_expense = auto()
    initial_expense = auto()
    expected_lapse_rate = auto()
    expected_surrender_rate = auto()
    steady_until = auto()  # the completed policy years at which one of the following next changes
    # Read once for a stretch.
    interest = auto()
    inflation = auto()
    policy_expense = auto()
    policy_expense_of_premium = auto()
    policy_expense_of_annuity = auto()
    policy_expense_cap = auto()
    death_expense = auto()
    death_expense_of_benefit = auto()
    death_expense_cap = auto()
    premium_expense = auto()
    commission = auto()
    bonus_rate = auto()
    terminal_bonus = auto()
    tax = auto()
    shareholder_share = auto()
    mortality_improvement = auto()
    improvement_years = auto()
    withdrawal_rate = auto()
    surrender_expense = auto()
    claim_share = auto()
    medical_inflation = auto()
    claim_expense = auto()
    screening_expense = auto()
    quarterly_screening_expense = auto()
    return_of_purchase_price = auto()
    annuity_payment_expense = auto()
    allocation_charge = auto()
    policy_charge = auto()
    fund_charge = auto()
    fund_expense = auto()
    fund_growth = auto()  # of the first fund; the others follow


class Profile:
    """What the policies of one product and status, matching the same rules, have in common."""

    status: int
    is_plain: bool  # It has none of the features from `is_deferred` on, nor any rate that only they would read.
    pays_on_death: bool
    pays_at_maturity: bool
    pays_annuity: bool
    earns_bonus: bool
    compound_bonus: bool
    impaired_life_annuity: bool
    surrender_after_months: float
    revival_months: float
    is_deferred: bool
    is_projected: bool
    is_linked: bool
    has_incidence: bool
    incidence_ends_cover: bool
    pays_income: bool
    has_reducing_cover: bool
    has_survival_benefits: bool
    has_withdrawals: bool
    prudent_withdrawals: bool
    has_special_present_value: bool
    special_surrender_after_months: float
    unearned_premium_is_floor: bool
    unearned_premium_net: bool
    cover_above_fund: bool
    adds_unearned_charges: bool
    morbidity_charged_yearly: bool
    holds_units_when_lapsed: bool
    non_unit_revival: bool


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
    unexpired_premium: Floats
    fund: Floats  # the value of its units, or its `fund_value`
    discontinuance_charge: Floats
    fund_shares: Floats  # [policy, fund]


class Rates(NamedTuple):
    """Products and basis as arrays. A rate that no rule gives is NaN, and so is any reserve that needs it."""

    profiles: NDArray[np.void]  # [profile] of Profile
    sheets: Ints  # [profile, view, paying + 2 × vested, band, key] -> grid
    grids: Floats  # [grid, entry age, completed policy years]
    band_ends: Ints  # [band] -> the projection month at which the next band of projection years starts


class State:
    """One policy, as far as it has been projected."""

    # The policy, in the view taken of it
    profile: int
    as_if: int
    age: int
    elapsed: int
    months_paid: int
    months_apart: int
    annuity_months_apart: int
    premiums_end: int
    vesting: int
    guarantee_end: int
    end: int
    in_force: bool
    withdraws: bool
    premium: float
    sum_assured: float
    premium_term: int
    cover: float
    vested_bonus: float
    annuity: float
    extra_mortality: float
    loan_discount: float
    # The clock
    k: int
    year: int
    month: int
    band: int
    phase: int
    # The present value of a rupee paid now to each survivor; of a rupee of expense; and of one to each beneficiary
    value: float
    inflated: float
    beneficiaries: float
    medical_prices: float
    # What each survivor has
    future_bonus: float
    additions: float
    survival_benefits_paid: float
    fund: float
    # The rates of this stretch
    stretch_start: int
    discount: float
    inflation: float
    monthly_expense: float
    premium_costs: float
    death_expense: float
    cost_of_bonus: float
    improvement: float
    improved: float  # what is left of mortality in this projection year
    monthly_withdrawals: float
    fund_growth: float
    # The rates of this year
    rates_until: int  # the month in which they must be read again
    survival: float
    incidence: float
    # Present values so far, and the most that outgo has exceeded income by
    pv_benefits: float
    pv_bonus: float
    pv_expenses: float
    pv_premiums: float
    greatest_strain: float
