"""A stage's tables on disk: a folder of Parquet parts for each."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from inforce.schemas.checks import OUTCOMES, Outcome

_ROWS_A_GROUP = 122_880  # As in DuckDB, which then loads the groups side by side.


def part_path(folder: Path, table: str, name: object = 0) -> Path:
    (folder / table).mkdir(parents=True, exist_ok=True)
    return folder / table / (f"{name:06}.parquet" if isinstance(name, int) else f"{name}.parquet")


def write_part(rows: pl.DataFrame, folder: Path, table: str, name: object = 0) -> Path:
    path = part_path(folder, table, name)
    rows.write_parquet(path, compression="lz4", statistics=False, row_group_size=_ROWS_A_GROUP)
    return path


def write_outcomes(outcomes: Iterable[Outcome], folder: Path) -> None:
    write_part(pl.DataFrame(list(outcomes), schema=OUTCOMES, orient="row"), folder, "outcomes")


def parts(folder: Path, table: str) -> list[Path]:
    return sorted((folder / table).glob("*.parquet"))


def scan_part(path: Path) -> pl.LazyFrame:
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)


def scan_parts(paths: Iterable[Path]) -> pl.LazyFrame:
    return pl.concat(map(scan_part, paths), how="diagonal")


def read_parts(paths: Iterable[Path]) -> pl.DataFrame:
    return scan_parts(paths).collect()
