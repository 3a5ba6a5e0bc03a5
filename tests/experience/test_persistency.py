from datetime import date

import pytest
from support import ANNUITY, policy

# The regulator's Annexure A, in lakhs: premium written in each month from December 2005, and in force at 13 and 25.
WRITTEN = [50, 75, 100, 125, 150, 175, 200, 225, 250, 275, 300, 325]
AT_13 = [47.5, 60, 85, 102.5, 118.5, 154, 172, 184.5, 195, 206.25, 210, 227.5]
AT_25 = [38, 45, 61.2, 71.75, 77.03, 110.88, 129, 129.15, 126.75, 136.13, 134.4, 141.05]


def ratio(insurer, month=13, period="year", business="regular", measure="count", **where):
    key = f"month = {month} and period = '{period}' and business = '{business}' and measure = '{measure}'"
    return insurer.one(f"select exposure, persisting, ratio from persistency where {key}", **where)


@pytest.mark.parametrize(("year", "month", "published"), [(2007, 13, "78.34%"), (2008, 25, "53.35%")])
def test_annexure_a(insurer, year, month, published):
    """The annexure prints 1762.75 / 2250 as 77.80%, which is a slip."""
    day, rows = date(year, 12, 31), []
    for place, (written, at_13, at_25) in enumerate(zip(WRITTEN, AT_13, AT_25, strict=True)):
        start = date(2005 + (place > 0), place or 12, 15)
        for premiums, lakhs in enumerate((written - at_13, at_13 - at_25, at_25), start=1):
            paid_to = start.replace(year=start.year + min(premiums, year - 2005))
            rows.append(
                policy(
                    f"{place}-{premiums}",
                    start_date=start,
                    status_date=start,
                    paid_to=paid_to,
                    premium=round(lakhs * 1e5),
                )
            )
    (insurer.root / "bases/2026-03-31.toml").rename(insurer.root / "bases/2007-03-31.toml")
    insurer.send(rows, day=day)
    exposure, _, share = ratio(insurer.run(day), month, measure="premium", day=day)
    assert (exposure, f"{share:.2%}") == (2250e5, published)


def sold(number, start="2025-03-10", **changes):
    return policy(number, **{"start_date": start, "status_date": start, "paid_to": "2027-03-10"} | changes)


def test_the_cohort_is_twelve_months_and_the_quarter_its_last_three(insurer):
    starts = ["2024-08-31", "2024-09-01", "2025-05-31", "2025-06-01", "2025-08-31", "2025-09-01"]
    insurer.send([sold(start, start) for start in starts])
    insurer.run()
    assert [ratio(insurer)[0], ratio(insurer, period="quarter")[0], ratio(insurer, 25)[0]] == [4, 2, 1]
    assert ratio(insurer, 37) == (0, 0, None)
    insurer.configure("[persistency]\ngrace_months = 0")
    assert ratio(insurer.run(), period="quarter")[0] == 2
    assert ratio(insurer, 25)[0] == 2


def test_each_mode_must_pay_the_first_instalment_of_the_second_year(insurer):
    paid = {"yearly": "2027-03-10", "half_yearly": "2026-09-10", "quarterly": "2026-06-10", "monthly": "2026-04-10"}
    rows = [sold(mode, mode=mode, paid_to=day, premium=100, status="lapsed") for mode, day in paid.items()]
    rows += [sold(f"{mode}-not", mode=mode, paid_to="2026-03-10", premium=300) for mode in paid]
    insurer.send([*rows, sold("free look", status="cancelled"), sold("yearly", component="rider")])
    assert ratio(insurer.run()) == (8, 4, 0.5)
    assert ratio(insurer, measure="premium") == (7600, 1900, 0.25)


@pytest.mark.parametrize(("excluded", "exposure"), [("true", 2), ("false", 3)])
def test_only_a_death_with_premiums_up_to_date_can_leave_the_ratio(insurer, excluded, exposure):
    insurer.configure(f"[persistency]\nexclude_deaths_and_maturities = {excluded}")
    unpaid = {"status": "died", "paid_to": "2026-03-10"}
    insurer.send(
        [
            sold("in grace", status_date="2026-04-30", **unpaid),
            sold("late", status_date="2026-05-01", **unpaid),
            sold("paid", status="died"),
        ]
    )
    assert ratio(insurer.run())[:2] == (exposure, 1)


def test_single_and_fully_paid_business_persists_unless_it_had_left(insurer):
    single = {"mode": "single", "paid_to": "", "premium": 1000}
    insurer.send(
        [
            sold("annuity", **ANNUITY),
            sold("fully paid", premium_term=1, paid_to="2026-03-10", premium=10),
            sold("left before", status="surrendered", status_date="2026-03-10", **single),
            sold("left after", status="surrendered", status_date="2026-03-11", **single),
        ]
    )
    assert ratio(insurer.run(), business="single", measure="premium")[:2] == (1_002_010, 1_001_010)
    assert ratio(insurer) == (0, 0, None)
