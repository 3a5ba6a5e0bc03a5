import re
from decimal import Decimal

import pytest
from support import CLOSING, policy

from inforce import figures
from inforce.reports.explain import explain
from inforce.store.results import open_results


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (figures.grouped(12345678), "1,23,45,678"),
        (figures.grouped(999.5), "1,000"),
        (figures.grouped(Decimal("0.30")), "0.30"),
        (figures.paisa(Decimal("-123456.785")), "-1,23,456.79"),
        (figures.paisa(None), "–"),
        (figures.rupees(Decimal(123_456_789)), "Rs 12.35 crore"),
        (figures.in_units_of(100, 100_000), "<0.01"),
        (figures.percent(0.00001), "<0.01%"),
        (figures.percent(0.99999), ">99.99%"),
        (figures.percent(-0.00001), ">-0.01%"),
        (figures.percent(1), "100.00%"),
    ],
)
def test_figures(shown, expected):
    assert shown == expected


def explained(insurer, number):
    with open_results(insurer.root, CLOSING) as database:
        return "\n".join(explain(database, number))


def test_explain_goes_from_the_source_row_to_the_reserve(valued):
    text = explained(valued, "010000139")
    for shown in (
        "branch/west/pune/952.csv line 48",
        "6.8%",
        "[segment.life_par]",
        "ialm-1994-96 at age +2",
        "2,89,316.48",
        "94,412.85",
    ):
        assert shown in text
    assert re.search(r"= Reserve +6,13,168.41", text)
    months = [line.split() for line in text.splitlines() if re.match(r"  \d{4}-\d\d ", line)]
    assert (months[0][0], months[-1][0], len(months)) == ("2026-10", "2034-04", 91)
    premiums = [
        (line, re.search(r"Premium", text.split("Cash flows\n")[1]).end())
        for line in text.splitlines()
        if re.match(r"  \d{4}-04 ", line)
    ]
    worth = sum(float(line[:end].split()[-1].replace(",", "")) * float(line.split()[5]) for line, end in premiums[:-1])
    assert worth == pytest.approx(471_359.26, abs=0.04)


def test_explain_agrees_with_the_stored_reserve_of_every_kind_of_policy(valued):
    kinds = (
        "select min(policy_no), arg_min(reserve, policy_no) from reserves group by product, status, revival_reserve > 0"
    )
    for number, reserve in valued.rows(kinds):
        assert f"stored as {reserve}" in explained(valued, number)
    assert re.search(r"\+ Revival reserve +17,132.68", explained(valued, "040000087"))
    assert "has exited" in explained(valued, "990000003")


def test_explain_keeps_to_the_settings_of_the_run_and_covers_rows_not_valued(insurer):
    insurer.send([policy("A"), policy("B", premium="")])
    before = explained(insurer.run(), "A")
    insurer.edit("bases/2026-03-31.toml", "0.06", "0.07")
    assert explained(insurer, "A") == before
    for shown in ("held out", "premium is blank", "provision is an estimate"):
        assert shown in explained(insurer, "B")
