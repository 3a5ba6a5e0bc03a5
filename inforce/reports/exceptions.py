"""One CSV file of findings for each branch, to be sent back for correction."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from inforce.reports.csv_text import append_csv
from inforce.schemas.columns import OFFICES
from inforce.store.files import file_name


def write_exceptions(findings: Iterable[pl.DataFrame], folder: Path) -> None:
    folder.mkdir()
    for batch in findings:
        for office, rows in batch.partition_by(OFFICES, as_dict=True, include_key=False).items():
            *parents, name = (file_name(str(each)) for each in office if each is not None)
            path = folder.joinpath(*parents, f"{name}.csv")
            path.parent.mkdir(parents=True, exist_ok=True)
            append_csv(rows, path)
