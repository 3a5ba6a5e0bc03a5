"""The compiled kernel against the plain projection, on random policies and bases."""

import calendar
from datetime import date

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inforce.errors import DataError
from inforce.reserving.kernel import FIGURES
from inforce.reserving.projection import Projection, add_months
from inforce.reserving.valuer import Valuer
from inforce.schemas.codes import MONTHS_APART
from inforce.schemas.columns import POLICIES
from inforce.schemas.policies import with_measures
from inforce.schemas.rate_table import RateTable
from inforce.settings.assumptions import resolve

TABLES = {
    "short": RateTable({age: 0.001 * 1.11 ** (age - 15) for age in range(15, 76)}),
    "select": RateTable(
        {age: 0.0005 * 1.08**age for age in range(96)},
        {(age, year): 0.0003 * (1 + year) for age in range(20, 60) for year in range(3)},
    ),
}
KINDS = {"T": "term", "E": "endowment", "W": "whole_life", "A": "immediate_annuity"}

conditions = st.lists(
    st.sampled_from(
        [
            ("sex", "F"),
            ("status", "paid_up"),
            ("status", ["in_force", "lapsed"]),
            ("paying", True),
            ("paying", False),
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
    listed = [draw(conditions) | draw(answers) for _ in range(draw(st.integers(0, 3)))]
    return listed if listed and gaps and draw(st.integers(0, 9)) == 0 else [*listed, draw(answers)]


@st.composite
def assumptions(draw, gaps):
    def rate(*values):
        return draw(rules(st.sampled_from(values).map(lambda value: {"value": value}), gaps))

    shifts = st.integers(-20, 3) if gaps else st.integers(-3, 3)
    tables = st.fixed_dictionaries(
        {"table": st.sampled_from(list(TABLES)), "factor": st.sampled_from([0.6, 1, 2.5]), "age_shift": shifts}
    )
    products = {
        code: {
            "kind": kind,
            "segment": "s",
            "commission": rate(0, 0.05, 0.3),
            "revival_years": draw(st.sampled_from([0, 5, 40])),
            "surrender_after_years": 2,
            "surrender_factor": rate(0.3, 0.9),
            "bonus_surrender_factor": rate(0, 0.2),
            "impaired_life_annuity": draw(st.booleans()),
            **draw(st.sampled_from([{}, {"bonus": "simple"}, {"bonus": "compound"}])),
        }
        for code, kind in KINDS.items()
    }
    basis = {
        "interest": rate(0, 0.04, 0.068, -0.01),
        "inflation": rate(0, 0.04),
        "mortality": draw(rules(tables | st.just({"value": 0.02}), gaps)),
        "policy_expense": rate(260, 520),
        "premium_expense": rate(0, 0.015),
        "death_expense": rate(0, 1500),
        "maturity_expense": rate(0, 250),
        "bonus_rate": rate(0.01, 0.04),
        "tax": rate(0, 0.14),
        "shareholder_share": rate(0, 0.1),
        "revival_rate": rate(0.1, 0.5),
        "age_basis": draw(st.sampled_from(["nearest_birthday", "last_birthday"])),
    }
    return resolve(products, "basis", {"default": basis}, TABLES.__getitem__)


def on_day(month, day):
    return month.replace(day=min(day, calendar.monthrange(month.year, month.month)[1]))


@st.composite
def policies(draw, valuation_date):
    product, term = draw(st.sampled_from("TEEWA")), draw(st.integers(1, 35))
    # New, in its last month, due to mature now, overdue, or anywhere in its term.
    elapsed = draw(st.sampled_from([1, 12 * term - 1, 12 * term, 12 * term + 12]) | st.integers(1, 12 * term))
    awkward_days = st.sampled_from([1, 28, 29, 30, 31])
    start = on_day(add_months(valuation_date, 1 - elapsed), draw(awkward_days))
    months_old = draw(st.integers(18 * 12, 85 * 12))
    born = draw(st.just(on_day(add_months(start, -months_old), draw(awkward_days))) | st.just(date(1964, 2, 29)))
    mode, premium_term = draw(st.sampled_from(list(MONTHS_APART))), draw(st.integers(1, term))
    status = draw(st.sampled_from(["in_force", "in_force", "paid_up", "lapsed"]))
    paid = min(12 * premium_term, max(0, elapsed + draw(st.integers(-70, 26))))
    return dict.fromkeys(POLICIES.by_name) | {
        "policy_no": "1",
        "product": product,
        "status": status,
        "sex": draw(st.sampled_from("MFT")),
        "birth_date": born,
        "start_date": start,
        "term": term if product in "TE" or draw(st.integers(0, 5)) == 0 else None,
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
        "channel": draw(st.sampled_from([None, "bank", "agency"])),
        "score": draw(st.sampled_from([None, "3", "7.5", "high"])),
    }


@pytest.mark.parametrize("gaps", [False, True])
@settings(max_examples=70)
@given(data=st.data(), valuation_date=st.sampled_from([date(2026, 9, 30), date(2024, 2, 29), date(2027, 3, 31)]))
def test_kernel_equals_projection(gaps, data, valuation_date):
    basis = data.draw(assumptions(gaps))
    rows = data.draw(st.lists(policies(valuation_date), min_size=8, max_size=12))
    rows = [row | {"policy_no": str(place)} for place, row in enumerate(rows)]
    frame = pl.DataFrame(rows, schema={**POLICIES.dtypes, "channel": pl.String, "score": pl.String})
    valuation = Valuer(basis).value(with_measures(frame, basis.products, valuation_date))
    unvalued = set(valuation.findings.filter(check_id="no_assumption")["policy_no"])
    for row, ours in zip(rows, valuation.reserves.iter_rows(named=True), strict=True):
        try:
            plain = Projection(row, basis, valuation_date)
            expected = [getattr(plain, name) for name in FIGURES]
        except DataError:
            assert ours["reserve"] is None
            assert row["policy_no"] in unvalued
            continue
        assert ours["entry_age"] == plain.entry_age
        assert [ours[name] for name in FIGURES] == pytest.approx(expected, abs=0.00501, rel=1e-12)
