"""CSV for people, who will open it in a spreadsheet."""

import codecs
import re
from pathlib import Path

import polars as pl

_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def as_csv(rows: pl.DataFrame, *, with_header: bool) -> str:
    """Text that a spreadsheet would take for a formula gains an apostrophe."""
    names = [re.sub(_FORMULA, r"'\1", name) for name in rows.columns]
    plain = rows.with_columns(pl.col(pl.String).str.replace(_FORMULA, "'${1}"))
    return plain.rename(dict(zip(rows.columns, names, strict=True))).write_csv(include_header=with_header)


def append_csv(rows: pl.DataFrame, path: Path) -> None:
    is_new = not path.exists()
    with path.open("ab") as file:
        file.write(codecs.BOM_UTF8 if is_new else b"")  # Without it, Excel takes UTF-8 for Windows-1252.
        file.write(as_csv(rows, with_header=is_new).encode())
