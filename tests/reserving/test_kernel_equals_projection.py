"""The compiled kernel against the plain projection, on random policies and bases."""

import calendar
from contextlib import suppress
from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inforce.errors import DataError
from inforce.reserving.holdings import priced
from inforce.reserving.kernel.asset_share import asset_shares
from inforce.reserving.kernel.layout import FIGURES
from inforce.reserving.plain.asset_share import monthly_growth, past_months
from inforce.reserving.plain.policy import Policy, add_months
from inforce.reserving.plain.reserve import Reserve
from inforce.reserving.valuer import Valuer
from inforce.schemas.basis import ParFund, Section
from inforce.schemas.codes import MONTHS_APART
from inforce.schemas.columns import NAVS, POLICIES, UNITS
from inforce.schemas.policies import with_measures
from inforce.schemas.products import KINDS, Product
from inforce.schemas.rate_table import RateTable
from inforce.settings.assumptions import resolve

EXAMPLES = 15
TABLES = {
    "short": RateTable({age: 0.001 * 1.11 ** (age - 15) for age in range(15, 76)}),
    "select": RateTable(
        {age: 0.0005 * 1.08**age for age in range(96)},
        {(age, year): 0.0003 * (1 + year) for age in range(20, 60) for year in range(3)},
    ),
}
PLAIN_KINDS = ["term", "endowment", "whole_life", "immediate_annuity"]
NAV = {"equity": 21.5, "debt": 10.25}

conditions = st.lists(
    st.sampled_from(
        [
            ("sex", "F"),
            ("status", "paid_up"),
            ("status", ["in_force", "lapsed"]),
            ("paying", True),
            ("paying", False),
            ("vested", True),
            ("policy_year", 1),
            ("policy_year", [3, 11]),
            ("projection_year", [1, 5]),
            ("projection_year", 2),
            ("age", [0, 44]),
            ("entry_age", [30, 50]),
            ("mode", "single"),
            ("sum_assured", [0, 500_000]),
            ("term", [1, 12]),
            ("channel", "Bank"),
            ("score", [2, 5]),
            ("start_date", [date(1900, 1, 1), date(2019, 12, 31)]),
        ]
    ),
    min_size=1,
    max_size=2,
).map(dict)


@st.composite
def rules(draw, answers, gaps):
    listed = []
    for tests in draw(st.lists(conditions, max_size=3)):
        with suppress(ValueError):  # An earlier rule covers it.
            Section(interest=[each | {"value": 0} for each in (*listed, tests)])
            listed.append(tests)
    listed = [tests | draw(answers) for tests in listed]
    return listed if listed and gaps and draw(st.integers(0, 9)) == 0 else [*listed, draw(answers)]


def fitting(kind, keys):
    product = {"kind": kind, "segment": "s"}
    for key, value in keys.items():
        with suppress(ValueError):
            Product.model_validate(product | {key: value})
            product[key] = value
    return product


@st.composite
def assumptions(draw, kind, gaps, plain):
    def rate(*values):
        return rules(st.sampled_from(values).map(lambda value: {"value": value}), gaps)

    def some(options):
        return {} if plain else {key: draw(each) for key, each in options.items() if draw(st.integers(0, 2)) == 0}

    shifts = st.integers(-20, 3) if gaps else st.integers(-3, 3)
    table = {"table": st.sampled_from(list(TABLES)), "factor": st.sampled_from([0.6, 1, 2.5]), "age_shift": shifts}
    tabled = rules(st.fixed_dictionaries(table) | st.just({"value": 0.02}), gaps)
    usual = {
        "commission": rate(0, 0.05, 0.3),
        "revival_years": st.sampled_from([0, 5, 40]),
        "surrender_after_years": st.just(2),
        "surrender_factor": rate(0.3, 0.9),
        "bonus_surrender_factor": rate(0, 0.2),
        "impaired_life_annuity": st.booleans(),
        "non_unit_revival": st.booleans(),
        "bonus": st.sampled_from([None, "simple", "compound"]),
        "mortality_charge": tabled,
        "fund_charge": rate(0, 0.0135),
    }
    flags = ("pays_on_death", "unearned_premium_net", "morbidity_charged_yearly", "cover_above_fund")
    further = {
        "unearned_premium": st.sampled_from(["floor", "product_floor", "only"]),
        **dict.fromkeys(flags, st.just(True)),
        **{key: rate(0, 0.05) for key in ("guaranteed_addition", "allocation_charge", "morbidity_charge")},
        **{key: rate(0, 0.09) for key in ("loan_interest", "special_surrender_interest", "survival_benefit")},
        **{
            key: rate(0, 0.4, 1) for key in ("maturity_benefit", "special_surrender_factor", "return_of_purchase_price")
        },
        "guaranteed_years": rate(0, 5, 40),
        "policy_charge": rate(0, 720, 90_000),
        "unearned_charges": st.just("addition"),
        "lapsed_reserve": st.just("unit_value"),
    }
    product = fitting(kind, some(further) | {key: draw(each) for key, each in usual.items()})
    basis = {
        "interest": rate(0, 0.04, 0.068, -0.01),
        "inflation": rate(0, 0.04),
        "mortality": tabled,
        "incidence": tabled if gaps else rate(0.004, 0.3),
        "policy_expense": rate(260, 520),
        "premium_expense": rate(0, 0.015),
        "death_expense": rate(0, 1500),
        "maturity_expense": rate(0, 250),
        "bonus_rate": rate(0.01, 0.04),
        "tax": rate(0, 0.14),
        "shareholder_share": rate(0, 0.1),
        "revival_rate": rate(0.1, 0.5),
        "fund_growth": rate(0, 0.05).map(lambda listed: [{"fund": "Equity", "value": 0.08}, *listed]),
        "age_basis": st.sampled_from(["nearest_birthday", "last_birthday"]),
    }
    shares = ("policy_expense_of_premium", "policy_expense_of_annuity", "death_expense_of_benefit", "fund_expense")
    amounts = ("claim_expense", "screening_expense", "quarterly_screening_expense", "annuity_payment_expense")
    further = {
        **{key: rate(0, 0.012) for key in (*shares, "mortality_improvement")},
        **{key: rate(0, 315) for key in (*amounts, "surrender_expense", "initial_expense")},
        **{
            key: rate(0, 0.1) for key in ("terminal_bonus", "withdrawal_rate", "medical_inflation", "unexpired_expense")
        },
        **{key: rate(480, 10_000) for key in ("policy_expense_cap", "death_expense_cap")},
        "improvement_years": rate(0, 1.5),
        "claim_share": rate(0.2, 1),
        "expected_claim_ratio": rate(0.7, 1.3),
        "prudent_withdrawals": st.just(True),
    }
    basis = {key: draw(each) for key, each in basis.items()} | some(further)
    return resolve({"P": product}, "basis", {"default": basis}, TABLES.__getitem__)


def on_day(month, day):
    return month.replace(day=min(day, calendar.monthrange(month.year, month.month)[1]))


@st.composite
def policies(draw, kind, valuation_date):
    term = draw(st.integers(1, 35))
    # New, in its last month, due to mature now, overdue, or anywhere in its term.
    elapsed = draw(st.sampled_from([1, 12 * term - 1, 12 * term, 12 * term + 12]) | st.integers(1, 12 * term))
    awkward_days = st.sampled_from([1, 28, 29, 30, 31])
    start = on_day(add_months(valuation_date, 1 - elapsed), draw(awkward_days))
    months_old = draw(st.integers(18 * 12, 85 * 12))
    born = draw(st.just(on_day(add_months(start, -months_old), draw(awkward_days))) | st.just(date(1964, 2, 29)))
    mode, premium_term = draw(st.sampled_from(list(MONTHS_APART))), draw(st.integers(1, term))
    status = draw(
        st.sampled_from(["in_force", "in_force", "paid_up", "lapsed", *["discontinued"] * (kind == "unit_linked")])
    )
    paid = min(12 * premium_term, max(0, elapsed + draw(st.integers(-70, 26))))
    return dict.fromkeys(POLICIES.by_name) | {
        "policy_no": "1",
        "product": "P",
        "status": status,
        "sex": draw(st.sampled_from("MFT")),
        "birth_date": born,
        "start_date": start,
        "term": term if KINDS[kind].needs_term or mode == "single" or draw(st.integers(0, 3)) == 0 else None,
        "premium_term": premium_term,
        "mode": mode,
        "premium": draw(st.sampled_from([161.7, 24_000.0])),
        "sum_assured": draw(st.sampled_from([100_000.0, 5_000_000.0])),
        "paid_to": None if mode == "single" else add_months(start, paid),
        "bonus": draw(st.sampled_from([0.0, 64_000.0])),
        "annuity": 60_000.0,
        "annuity_mode": draw(st.sampled_from(["yearly", "half_yearly", "quarterly", "monthly"])),
        "extra_mortality": draw(st.sampled_from([None, 0.0, -0.25, 0.5, 9.0])),
        "surrender_value": draw(st.sampled_from([None, 40_000.0])),
        "fund_value": 250_000.0,
        "discontinuance_charge": 3000.0,
        "units": draw(
            st.sampled_from([{"equity": 4000.5}, {"debt": 10.0, "equity": 30.0}, {"debt": 0.0}, {"debt": 9e5}])
        ),
        "channel": draw(st.sampled_from([None, "bank", "agency"])),
        "score": draw(st.sampled_from([None, "3", "7.5", "high"])),
    }


def book(data, kind, gaps=False, plain=False):
    """A valuer, its input, and the same policies for the plain model."""
    day = data.draw(st.sampled_from([date(2026, 9, 30), date(2024, 2, 29), date(2027, 3, 31)]))
    basis = data.draw(assumptions(kind, gaps, plain))
    rows = data.draw(st.lists(policies(kind, day), min_size=5, max_size=8))
    rows = [row | {"policy_no": str(place), "component": "base"} for place, row in enumerate(rows)]
    frame = pl.DataFrame(rows, schema={**POLICIES.dtypes, "channel": pl.String, "score": pl.String})
    units = [(row["policy_no"], "base", *holding) for row in rows for holding in row["units"].items()]
    navs = pl.DataFrame([(fund, day, nav) for fund, nav in NAV.items()], schema=NAVS.dtypes, orient="row")
    holdings = priced(pl.DataFrame(units, schema=UNITS.dtypes, orient="row"), navs, day)
    plain = [Policy(row, basis, day, {fund: held * NAV[fund] for fund, held in row["units"].items()}) for row in rows]
    return Valuer(basis, day), with_measures(frame, basis.products, day), holdings, plain


@pytest.mark.parametrize(
    ("kind", "plain"), [*((kind, True) for kind in PLAIN_KINDS), *((kind, False) for kind in KINDS)]
)
@settings(max_examples=EXAMPLES)
@given(data=st.data())
def test_kernel_equals_projection(kind, plain, data):
    valuer, frame, holdings, policies = book(data, kind, data.draw(st.booleans()), plain)
    valuation = valuer.value(frame, holdings)
    unvalued = set(valuation.findings.filter(check_id="no_assumption")["policy_no"])
    for policy, ours in zip(policies, valuation.reserves.iter_rows(named=True), strict=True):
        try:
            reserve = Reserve(policy)
            expected = {name: getattr(reserve, name) for name in FIGURES}
        except DataError:
            assert ours["reserve"] is None
            assert ours["policy_no"] in unvalued
            continue
        assert ours["entry_age"] == policy.entry_age
        assert {name: ours[name] for name in FIGURES} == pytest.approx(expected, abs=0.00501, rel=1e-12)


@settings(max_examples=EXAMPLES)
@given(data=st.data(), kind=st.sampled_from(["endowment", "whole_life"]))
def test_asset_shares_equal_the_plain_accumulation(data, kind):
    valuer, frame, _, policies = book(data, kind)
    fund = ParFund(earned_return={"2005": 0.09, "2020": 0.065}, cost_of_bonus=0.4, mortality_factor=0.8)
    prepared, shares = valuer.prepare(frame), np.empty(len(policies))
    growth = np.array([monthly_growth(fund, add_months(valuer.valuation_date, -back)) for back in range(500)])
    asset_shares(prepared.book, valuer.compiler.compile(prepared.profiles).rates, growth, 0.8, 0.4, shares)
    for ours, policy in zip(shares, policies, strict=True):
        try:
            expected = list(past_months(policy, fund))[-1].asset_share
        except DataError:
            expected = np.nan
        assert ours == pytest.approx(expected, abs=1e-4, rel=1e-9, nan_ok=True)
