"""The example workspace against its expected results, on which two independent programs agree."""

import csv
from decimal import Decimal

import duckdb
import polars as pl
import pytest
from support import CLOSING, EXAMPLE

import inforce


def expected(name):
    with (EXAMPLE / "expected" / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def test_reserves_match_to_the_paisa(valued):
    rows = expected("reserves")
    figures = list(rows[0])[1:]
    ours = {number: rest for number, *rest in valued.rows(f"select policy_no, {', '.join(figures)} from reserves")}
    assert ours.keys() == {row["policy_no"] for row in rows}
    for row in rows:
        for name, figure in zip(figures, ours[row["policy_no"]], strict=True):
            assert abs(figure - Decimal(row[name])) <= Decimal("0.01"), (row["policy_no"], name)


def test_persistency_matches(valued):
    ours = valued.rows("from persistency where business = 'regular'")
    assert [(*map(str, row[:6]), f"{row[6]:.6f}") for row in ours] == [
        tuple(row.values()) for row in expected("persistency")
    ]


def test_roll_forward_matches(valued):
    (row,) = expected("roll_forward")
    sums = ", ".join(f"sum({name})" for name in list(row)[1:])
    assert valued.one(f"select {sums} from roll_forward where measure = 'policies'") == tuple(
        map(int, list(row.values())[1:])
    )
    assert valued.one("select max(abs(unexplained)) from roll_forward") == 0


def test_clean_data_has_no_findings_and_absent_inputs_are_not_run(valued):
    assert valued.findings() == []
    assert valued.outcome("zonal_total") == "passed"
    assert {valued.outcome(check) for check in ("corporate_total", "mis_in_force", "maturity_age_limit")} == {"not_run"}


def test_the_opening_is_valued_without_gaining_results_of_its_own(valued):
    assert valued.one("select sum(valued) from opening_reserves") == 135
    assert [path.name for path in (valued.root / "results").iterdir()] == ["2026-09-30"]


def test_any_duckdb_client_can_read_every_table(valued):
    with duckdb.connect(valued.results("valuation.duckdb"), read_only=True) as client:
        tables = {name for (name,) in client.sql("show tables").fetchall()}
        assert tables >= {"policies", "checks", "findings", "roll_forward", "reserves", "persistency"}
        assert client.sql("select tags['storage_version'] from duckdb_databases() where path is not null").fetchall()[
            0
        ] == ("v1.4.0+",)
        assert client.sql(
            "select file, line, zone, branch, channel from policies where policy_no = '400000014'"
        ).fetchall()[0] == ("branch/west/pune/952.csv", 8, "west", "952", "bank")


@pytest.mark.parametrize("typed", [True, False])
def test_workspace_value_gives_the_rows_of_the_reserve_stage(valued, typed):
    with duckdb.connect(valued.results("valuation.duckdb"), read_only=True) as client:
        policies, stored = (
            pl.DataFrame(client.sql(f"from {table}").to_arrow_table()) for table in ("policies", "reserves")
        )
    reserves = inforce.Workspace(valued.root).value(policies if typed else policies.cast(pl.String), CLOSING)
    assert reserves.rows() == stored.cast({pl.Decimal: pl.Float64}).rows()
