"""The everyday commands, and what a run of the example adds to a flow that does nothing."""

import shutil
import statistics
import tempfile
from pathlib import Path

from measuring import CLOSING, inforce, python, report

from inforce.pipeline.stages import STAGES

EXAMPLE = Path(__file__).parents[1] / "tests" / "example"
PAIRS = 5

# As many tasks as a run has, on Prefect's own temporary server.
BARE_FLOW = f"""
import inforce.flows
from prefect import flow, task

@task
def nothing(): ...

@flow
def bare():
    for _ in range({len(STAGES)}):
        nothing()

bare()
"""


def beside_a_bare_flow(folder):
    """In turns, since the machine's speed drifts. The first pair makes Prefect's databases, and is not counted."""
    settings = {"PREFECT_HOME": str(folder / "prefect"), "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120"}
    bare, ours = [], []
    for number in range(PAIRS + 1):
        bare.append(python("-c", BARE_FLOW, **settings).seconds)
        ours.append(inforce("run", CLOSING, "-w", shutil.copytree(EXAMPLE, folder / str(number))).seconds)
    bare, ours = statistics.median(bare[1:]), statistics.median(ours[1:])
    report("a bare Prefect flow", f"{bare:7.2f} s")
    report("run of the example", f"{ours:7.2f} s, which is {ours - bare:+.1f} s")


def main():
    with tempfile.TemporaryDirectory() as folder:
        demo = Path(folder, "demo")
        report("--help", min(inforce("--help") for _ in range(5)))
        report("demo: five quarters of 20,000 policies", inforce("demo", demo))
        branch = min(demo.glob(f"extracts/{CLOSING}/branch/*/*/*"))
        report("check of one branch file", min(inforce("check", branch) for _ in range(3)))
        beside_a_bare_flow(Path(folder))


if __name__ == "__main__":
    main()
