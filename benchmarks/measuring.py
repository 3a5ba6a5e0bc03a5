"""What the benchmarks share."""

import os
import subprocess
import sys
import time
from typing import NamedTuple

OPENING, CLOSING = "2026-06-30", "2026-09-30"


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    """The peak of the largest single process."""

    def __str__(self):
        return f"{self.seconds:7.2f} s  {self.gigabytes:4.1f} GB"


def python(*arguments, expected=0, **environment):
    started = time.perf_counter()
    line = [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(line, env=os.environ | environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != expected:
        raise SystemExit(f"{' '.join(line)} ended with exit status {process.returncode}.")
    return Cost(time.perf_counter() - started, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6))


def inforce(*arguments, expected=0):
    """A command, started as a user would start it."""
    return python("-m", "inforce", *arguments, expected=expected)


def best_time(work, repeats):
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def report(name, *figures):
    print(f"{name:56}", *figures, flush=True)
