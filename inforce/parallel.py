"""Spreads independent jobs over the machine's cores."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import Any, TypeVar

import polars as pl

Job = TypeVar("Job")
Result = TypeVar("Result")

_POOL = "inforce-spread"
cluster: ContextVar[Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]] = ContextVar("cluster")


def threads() -> int:
    """Every core, unless POLARS_MAX_THREADS says fewer."""
    return pl.thread_pool_size()


def spread(work: Callable[[Job], Result], jobs: Iterable[Job], per_core: int = 1) -> list[Result]:
    """The results in the order of the jobs. Threads suffice, as polars, DuckDB and the kernel release the GIL.

    Small jobs spend much of their time waiting, so more than one `per_core` pays.
    """
    if threading.current_thread().name.startswith(_POOL):  # The cores are taken already.
        return list(map(work, jobs))
    with ThreadPoolExecutor(per_core * threads(), _POOL) as pool:
        return list(pool.map(work, jobs))


def distribute(work: Callable[[Job], Result], jobs: Sequence[Job], per_core: int = 1) -> list[Result]:
    """The same, for jobs that go from files to files, and so can run on the cluster if there is one."""
    if elsewhere := cluster.get(None):
        return elsewhere(work, jobs)
    return spread(work, jobs, per_core) if jobs[1:] else list(map(work, jobs))


def ahead(results: Iterator[Result]) -> Iterator[Result]:
    """The same results, each being made on another thread while the caller works on the one before."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, results, None)
        while (result := coming.result()) is not None:
            coming = pool.submit(next, results, None)
            yield result
