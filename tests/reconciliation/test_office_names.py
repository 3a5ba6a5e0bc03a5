"""An office is one office, however each file and each quarter spells it."""

import pytest
from support import CHENNAI, OPENING, policy

pytestmark = pytest.mark.usefixtures("no_pack")

RECENT = {"start_date": "2025-03-10", "status_date": "2025-03-10", "paid_to": "2027-03-10"}


def exceptions(insurer):
    folder = insurer.results("exceptions")
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*.csv"))


def test_a_zones_own_spelling_gives_way_to_its_branches(insurer):
    insurer.configure('[layout.zones]\nfiles = "zonal/*/policies.csv"\ncolumns.division = "div"\ncolumns.branch = "br"')
    insurer.send([policy("A", **RECENT), policy("B", sex="?")], CHENNAI)
    theirs = [
        policy("C", div="CHENNAI", br="71", **RECENT),
        policy("D", div="", br="71.0", **RECENT),
        policy("E", div="chennai", br="7-1", **RECENT),
    ]
    insurer.send(theirs, "zonal/South/policies.csv")
    insurer.send([policy("F", sex="?")], "branch/पश्चिम/पुणे/माल.csv")
    offices = insurer.run().rows("select concat_ws('/', zone, division, branch) from policies order by policy_no")
    assert offices == [("south/chennai/071",)] * 3 + [("south/chennai/7-1",)]
    assert exceptions(insurer) == ["south/chennai/071.csv", "south/chennai/7-1.csv", "पश्चिम/पुणे/माल.csv"]


def test_a_folder_that_is_spelt_anew_is_the_same_office(insurer):
    insurer.send([policy(number, **RECENT) for number in "ABC"], "branch/west/pune/067.csv", OPENING)
    insurer.send([policy("A", **RECENT), policy("C", **RECENT, sex="?")], "branch/West/Pune/67.csv")
    insurer.send("policy_no,movement,date\n", "corporate/movements.csv")
    rolled = insurer.run().rows(
        "select zone, opening, alterations, closing from roll_forward where measure = 'policies'"
    )
    assert rolled == [("West", 3, 0, 2)]
    assert insurer.rows("select distinct value from persistency_by where dimension = 'branch'") == [("West/Pune/67",)]
    assert exceptions(insurer) == ["West.csv", "West/Pune/67.csv"]
    assert "vanished" in insurer.results("exceptions/West/Pune/67.csv").read_text()
