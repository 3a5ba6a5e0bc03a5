"""`persistency`: the ratios, and the policies behind them."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from inforce.cli.querying import results
from inforce.cli.terminal import say, show_csv, show_table
from inforce.experience.queries import RATIOS, Selection, policies_behind, ratios
from inforce.figures import grouped, paisa, percent

_ROWS_SHOWN = 200


def show_persistency(
    workspace: Path, date: str, selection: Selection, by: str | None, listing: bool, as_csv: bool
) -> int:
    with results(workspace, date) as database:
        batches = policies_behind(database, selection) if listing else iter([ratios(database, selection, by)])
        if as_csv:
            show_csv(batches)
            return 0
        rows = next(batches)
    if rows.is_empty():
        say("No policy is in those cohorts.")
        return 0
    shown: Mapping[str, Callable[[Any], str]] = (
        {"weight": paisa} if listing else {"premium": paisa, "policies": grouped, **dict.fromkeys(RATIOS, percent)}
    )
    cells = (
        [shown[name](value) if name in shown else "" if value is None else value for name, value in row.items()]
        for row in rows.head(_ROWS_SHOWN).iter_rows(named=True)
    )
    show_table(rows.columns, cells, [place for place, name in enumerate(rows.columns) if name in shown])
    if rows.height > _ROWS_SHOWN:
        say(f"Only the first {_ROWS_SHOWN} rows are shown. --csv prints them all.")
    return 0
