"""`demo` and `init`: commands that write a workspace."""

import shlex
from pathlib import Path

from inforce.cli.terminal import say, show, show_table, spinner
from inforce.settings.starter import SAMPLE, write_starter


def init(folder: Path, basis: str | None) -> int:
    write_starter(folder, basis)
    show(f"Wrote a starter workspace in {folder}.")
    show("1. Edit inforce.toml, products.toml and the basis in bases/. Their comments say how.")
    sample = f"FILE -w {shlex.quote(str(folder))}" if basis else shlex.quote(str(folder / SAMPLE))
    show(f"2. Try a policy file: inforce check {sample} --date 2026-09-30")
    show(f"3. Put each branch's file at {folder / 'extracts/DATE/branch/ZONE/DIVISION/BRANCH.csv'}")
    show(f"4. Value them: inforce run DATE -w {shlex.quote(str(folder))}")
    return 0


def demo(folder: Path, policies: int, quarters: int, seed: int, faults: bool, no_run: bool, basis: str | None) -> int:
    from inforce.cli import running
    from inforce.demo.insurer import write_demo

    with spinner("Simulating an insurer"):
        written = write_demo(folder, policies, quarters, seed, faults, basis)
    last, where = written.dates[-1], shlex.quote(str(folder))
    say(f"Wrote a made-up insurer in {folder}, with extracts from {written.dates[0]} to {last}.")
    if written.faults:
        rows = [(fault.check_id, fault.office, fault.policy_no or "", fault.what) for fault in written.faults]
        show_table(("Check", "Office", "Policy", "Fault planted"), rows)
    if no_run:
        say(f"Next: inforce run {last} -w {where}")
        return 0
    status = running.run(folder, [str(day) for day in written.dates])
    say(f"Next: inforce explain {last} {written.a_policy} -w {where}")
    return status
