"""One CSV file of findings for each branch, to be sent back for correction."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from inforce.reports.csv_text import append_csv, without_formulas
from inforce.schemas.columns import OFFICES
from inforce.store.files import file_name


def write_exceptions(findings: Iterable[pl.DataFrame], folder: Path) -> None:
    """`findings` are in the order of their offices."""
    folder.mkdir()
    for batch in findings:
        rows, first = without_formulas(batch.drop(OFFICES)).rechunk(), 0
        for *office, count in batch.group_by(OFFICES, maintain_order=True).len().rows():
            *parents, name = (file_name(str(each)) for each in office if each is not None)
            path = folder.joinpath(*parents, f"{name}.csv")
            path.parent.mkdir(parents=True, exist_ok=True)
            append_csv(rows.slice(first, count), path)
            first += count
