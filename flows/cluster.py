"""Runs a quarter's per-file and per-batch jobs as Prefect tasks on a Dask cluster."""

import asyncio
import logging
import math
import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import distributed
import httpx
from prefect import runtime, task
from prefect.cache_policies import NO_CACHE
from prefect_dask.task_runners import DaskTaskRunner

from inforce import parallel
from inforce.errors import InforceError
from inforce.flows import history
from inforce.pipeline.quarter import code_version
from inforce.pipeline.run import Run

_WAIT_SECONDS = 60
_MOST_TASKS_A_WORKER = 8


class _Quiet(distributed.WorkerPlugin):
    """Loading it imports `inforce.flows`, which switches Prefect's telemetry off, in every worker to come."""

    name = "inforce"


@task(name="batch", cache_policy=NO_CACHE, persist_result=False)
def run_jobs(work: bytes, jobs: bytes) -> bytes:
    """All is pickled, so that Prefect does not search it for futures."""
    return pickle.dumps(list(map(_unpickled(work), pickle.loads(jobs))))


@lru_cache(maxsize=1)
def _unpickled(work: bytes) -> Any:
    """A worker keeps a stage's work, and so the rates that it has compiled."""
    return pickle.loads(work)


@contextmanager
def on_cluster(address: str, run: Run) -> Iterator[None]:
    """Within a flow. Dask gives the jobs of a worker that dies to another, and each job is fit to run twice."""
    with ExitStack() as stack:
        if address == "local":
            address = stack.enter_context(_local_cluster()).scheduler_address
        runner = stack.enter_context(DaskTaskRunner(address=address, client_kwargs={"timeout": 10}))
        client = _connect(runner, address, run)
        stack.callback(_leave, client)

        def elsewhere(work: Callable[[Any], Any], jobs: Sequence[Any]) -> list[Any]:
            size = max(1, math.ceil(len(jobs) / (_MOST_TASKS_A_WORKER * max(1, len(client.nthreads())))))
            named, pickled = run_jobs.with_options(task_run_name=f"{runtime.task_run.name} batch"), pickle.dumps(work)
            futures = [
                runner.submit(named, {"work": pickled, "jobs": pickle.dumps(jobs[first : first + size])})
                for first in range(0, len(jobs), size)
            ]
            for future in futures:
                future.wait()  # A failure must not clear the folder away from under the others.
            return [result for future in futures for result in pickle.loads(future.result())]

        stack.callback(parallel.cluster.reset, parallel.cluster.set(elsewhere))
        yield


def _local_cluster() -> Any:
    loopback = "127.0.0.1"
    cluster: Any = distributed.LocalCluster
    return cluster(
        n_workers=parallel.threads(),
        threads_per_worker=1,
        processes=True,
        host=loopback,
        dashboard_address=f"{loopback}:0",
        worker_dashboard_address=f"{loopback}:0",
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )


def _connect(runner: DaskTaskRunner, address: str, run: Run) -> Any:
    try:
        client: Any = runner.client
        client.wait_for_workers(1, timeout=_WAIT_SECONDS)
    except (OSError, ValueError) as error:
        raise InforceError(
            f"--dask {address}: there is no scheduler there with a worker ({error}). Start them."
        ) from None
    holder = run.quarter.stage_folder("holder.txt")
    try:
        client.register_plugin(_Quiet())
        problems = client.run(_problem, code_version(), holder, holder.read_bytes(), os.environ["PREFECT_API_URL"])
    except ImportError as error:
        raise InforceError(
            f"The cluster at {address} lacks {error.name}. Install inforce[dask] on every machine."
        ) from None
    for worker, problem in problems.items():
        if problem:
            raise InforceError(f"The Dask worker at {worker} {problem}")
    return client


def _problem(version: str, holder: Path, content: bytes, api_url: str) -> str | None:
    if code_version() != version:
        return "has another version of inforce or of its libraries. Install the same on every machine."
    if not holder.is_file() or holder.read_bytes() != content:
        return f"cannot see {holder.parents[3]}. Share the workspace, at the same path on every machine."
    try:
        httpx.get(f"{api_url}/health", timeout=10, trust_env=False)
    except httpx.TransportError:
        return f"cannot reach Prefect at {api_url}. Set PREFECT_API_URL to a server that every machine can reach."
    return None


async def _send_the_rest() -> None:
    await asyncio.to_thread(history.send_the_rest)


def _leave(client: Any) -> None:
    with suppress(OSError):
        client.run(_send_the_rest, on_error="ignore")
        client.unregister_worker_plugin(_Quiet.name)
