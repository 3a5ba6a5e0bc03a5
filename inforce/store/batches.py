"""Work that is done a batch at a time, anywhere, and not again while the batch is the same."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from inforce import sql
from inforce.parallel import distribute, spread
from inforce.store.database import Database
from inforce.store.files import digest_of, digest_of_own_file, link, read_json, write_json
from inforce.store.parts import part_path, read_parts, scan_part, write_part

_RECORD = ".batches.json"


@dataclass(frozen=True)
class Batch:
    name: str
    """The name of every part that it writes."""
    files: Sequence[Path]
    terms: tuple[Any, ...] = ()
    """With the files, all that it depends on beyond the stage's settings."""


@dataclass(frozen=True)
class Output:
    """Where a stage writes."""

    folder: Path
    earlier: Path | None = None
    """Its last output, if that is whole and was made with the same settings."""

    def each(self, work: Callable[[Batch], list[int]], batches: Sequence[Batch]) -> list[int]:
        """Runs the batches, or links their earlier parts. Each returns some counts, and this returns their sums.

        `work` must be fit to pickle, and to run twice.
        """
        files = list({file for batch in batches for file in batch.files})
        digests = dict(zip(files, spread(digest_of_own_file, files), strict=True))
        keys = [digest_of(batch.name, [digests[file] for file in batch.files], batch.terms) for batch in batches]
        known = (read_json(self.earlier / _RECORD) if self.earlier else None) or {}
        self.folder.mkdir(parents=True, exist_ok=True)
        fresh = {key: batch for key, batch in zip(keys, batches, strict=True) if key not in known}
        counts = known | dict(zip(fresh, distribute(work, list(fresh.values())), strict=True))
        kept = {batch.name for key, batch in zip(keys, batches, strict=True) if key in known}
        for part in self.earlier.glob("*/*.parquet") if self.earlier and kept else ():
            if part.stem in kept:
                (self.folder / part.parent.name).mkdir(exist_ok=True)
                link(part, self.folder / part.parent.name / part.name)
        recorded = read_json(self.folder / _RECORD) or {}
        write_json(self.folder / _RECORD, recorded | {key: counts[key] for key in keys})
        return [sum(column) for column in zip(*(counts[key] for key in keys), strict=True)]


def share_out(rows: Sequence[Path], columns: Sequence[str], batches: Sequence[Path], folder: Path) -> list[Path]:
    """For each batch of policies, a file that has all the `rows` with its policy numbers, so that none reads all."""
    if not batches[1:]:
        return [write_part(read_parts(rows).select(columns), folder, "")]
    together = part_path(folder, "", "all")
    with Database(folder) as database:
        database.view("shared", rows, ", ".join(columns))
        database.view("batches", batches, "policy_no, file_index as _place")
        database.export(sql.query("load/shares"), together)

    def share(place: int) -> Path:
        return write_part(scan_part(together).filter(_place=place).drop("_place").collect(), folder, "", place)

    return spread(share, range(len(batches)))
