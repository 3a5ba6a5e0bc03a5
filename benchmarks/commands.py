"""Whole commands as a user runs them, with their peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DATE = "2026-09-30"


def measure(name, *arguments, expected=0, repeats=1):
    results = []
    for _ in range(repeats):
        started = time.perf_counter()
        line = [sys.executable, "-m", "inforce", *map(str, arguments)]
        process = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode != expected:
            raise SystemExit(f"{name} ended with exit status {process.returncode}.")
        results.append((time.perf_counter() - started, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)))
    seconds, gigabytes = min(results)
    print(f"{name:52} {seconds:6.2f} s  {gigabytes:4.1f} GB", flush=True)


def main():
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small"), Path(folder, "large")
        measure("--help", "--help", repeats=5)
        measure("demo: five quarters of 20,000 policies", "demo", small)
        measure("check of one branch file", "check", next(small.glob(f"extracts/{DATE}/branch/*/*/*")), repeats=3)
        measure(
            "demo --no-run: two quarters of a million",
            "demo",
            large,
            "--policies",
            1_000_001,
            "--quarters",
            2,
            "--no-run",
        )
        measure("run of the first", "run", "2026-06-30", "-w", large)
        measure("run of the second", "run", DATE, "-w", large)
        measure("run with nothing changed", "run", DATE, "-w", large)
        for path in large.glob(f"extracts/{DATE}/branch/*/*/*"):
            header, _, rows = path.read_text().partition("\n")
            path.write_text(f"{header}\n{rows.replace(',M,', ',?,').replace(',F,', ',?,')}")
        measure("run in which every branch's row is held out", "run", DATE, "-w", large, expected=3)
        print(f"Its report is {(large / 'results' / DATE / 'report.html').stat().st_size:,} bytes.")


if __name__ == "__main__":
    main()
