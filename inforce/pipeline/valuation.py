"""The tables of a result that hold its liability, and what that was valued on."""

from pathlib import Path

import polars as pl

from inforce.settings.assumptions import Assumptions
from inforce.settings.snapshot import products_table, snapshot
from inforce.store.database import Database
from inforce.store.parts import parts

LIABILITY_LINES = {**dict.fromkeys(("line", "segment", "product"), pl.String()), "amount": pl.Decimal(38, 2)}


def create_valuation(database: Database, assumptions: Assumptions, reserve: Path, company_reserve: Path) -> None:
    """From the outputs of those two stages. The database has `policies` and `held_out` already."""
    for table, rows in {"products": products_table(assumptions.products), **snapshot(assumptions)}.items():
        database.keep(table, rows)
    database.keep("holdings", parts(reserve, "holdings"))
    database.keep("company_reserves", parts(company_reserve, "company_reserves"))
    database.view("kernel_reserves", parts(reserve, "reserves"))
    database.create("reserves", "results/reserves")
    # Told that there is nothing to estimate, DuckDB skips two joins of the whole book.
    unvalued = database.rows("select 1 from held_out union all select 1 from reserves where reserve is null limit 1")
    database.create("provisions", "results/provisions", is_needed=bool(unvalued))
