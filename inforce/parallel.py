"""Spreads independent jobs over the machine's cores."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import polars as pl

Job = TypeVar("Job")
Result = TypeVar("Result")


def threads() -> int:
    """Every core, unless POLARS_MAX_THREADS says fewer."""
    return pl.thread_pool_size()


def spread(work: Callable[[Job], Result], jobs: Iterable[Job]) -> list[Result]:
    """The results in the order of the jobs. Threads suffice, as polars, DuckDB and the kernel release the GIL."""
    with ThreadPoolExecutor(threads()) as pool:
        return list(pool.map(work, jobs))
