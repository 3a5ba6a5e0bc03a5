"""One CSV file of findings for each branch, to be sent back for correction."""

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from inforce.reports.csv_text import append_csv
from inforce.schemas.columns import OFFICES


def write_exceptions(findings: Iterable[pl.DataFrame], folder: Path) -> None:
    folder.mkdir()
    for batch in findings:
        for office, rows in batch.partition_by(OFFICES, as_dict=True, include_key=False).items():
            *parents, name = (file_name(str(each)) for each in office if each is not None)
            path = folder.joinpath(*parents, f"{name}.csv")
            path.parent.mkdir(parents=True, exist_ok=True)
            append_csv(rows, path)


def file_name(name: str) -> str:
    """A user's text as one safe part of a path. A name that had to change gains a hash, so that no two collide."""
    safe = re.sub(r"[^\w -]", "_", name).strip()[:50]
    return safe if safe == name and safe else f"{safe}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
