"""A row that has lost its number or component is still one liability, and only one."""

import pytest
from support import OPENING, PUNE, as_csv, policy

pytestmark = pytest.mark.usefixtures("no_pack")

ZONAL = "zonal/west/policies.csv"
ROWS = [policy("A", sum_assured=700_000), policy("A", component="R1"), policy("B"), policy("C")]


def with_a_stray_comma(line):
    lines = as_csv(ROWS).splitlines()
    lines[line - 1] += ",stray"
    return "\n".join(lines)


def without_numbers(*lines):
    return [row | {"policy_no": ""} if line in lines else row for line, row in enumerate(ROWS, start=2)]


@pytest.mark.parametrize(
    ("branch", "zone", "provided_for"),
    [
        (with_a_stray_comma(2), ROWS, [("A", "base")]),
        (with_a_stray_comma(3), ROWS, [("A", "R1")]),
        (ROWS, with_a_stray_comma(3), []),
        (with_a_stray_comma(2), with_a_stray_comma(2), [("A", "base")]),
        (without_numbers(2), without_numbers(2), [(None, "base")]),
        (without_numbers(4), ROWS, [(None, "base")]),
        (ROWS, without_numbers(4, 5), []),
    ],
    ids=["base", "rider", "zone's rider", "both", "both blank", "branch's blank", "zone's twins blank"],
)
def test_a_damaged_row_and_its_zones_copy_are_counted_once(insurer, branch, zone, provided_for):
    insurer.send(branch)
    insurer.send(zone, ZONAL)
    assert insurer.run().rows("select policy_no, component from provisions") == provided_for
    assert insurer.one("select count(reserve) from reserves") == len(ROWS) - len(provided_for)
    assert insurer.findings("severity = 'error'")
    assert not insurer.findings("message like '%in no branch%'")


def test_an_unnumbered_row_that_only_the_zone_sent_is_provided_for(insurer):
    insurer.send(ROWS)
    insurer.send([*ROWS, policy("")], ZONAL)  # B and C are its twins, and have copies of their own.
    assert insurer.run().rows("select file, line from provisions") == [(ZONAL, 6)]


def test_a_misshapen_row_is_not_said_to_be_absent(insurer):
    insurer.send(ROWS, day=OPENING)
    insurer.send(with_a_stray_comma(2))
    insurer.send("policy_no,movement,date\n", "corporate/movements.csv")
    assert not insurer.run().findings("check_id in ('vanished', 'absent_policies')")
    assert insurer.rows("select policy_no, movement from policy_changes where moved <> 0") == [("A", "not_valued")]
    insurer.send(without_numbers(4), PUNE)
    assert "which have a provision" in insurer.run().findings("check_id = 'absent_policies'")[0]["message"]


def test_a_misshapen_rider_does_not_take_the_place_of_its_base(insurer):
    insurer.send(with_a_stray_comma(3))
    assert insurer.run().rows("select policy_no, component, is_duplicate from held_out") == [("A", None, False)]
