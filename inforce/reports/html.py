"""`report.html`: one file that works offline."""

import json
from collections import defaultdict
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from inforce import sql
from inforce.reports import figures
from inforce.reports.office_tree import LEVELS, office_tree
from inforce.reports.summary import Row, read_summary
from inforce.schemas.words import counted
from inforce.store.database import Database

FINDINGS_SHOWN = 10
_FILES_NAMED = 20


def write_report(database: Database, path: Path) -> None:
    environment = Environment(
        loader=PackageLoader("inforce.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    shown = ("grouped", "paisa", "signed", "rupees", "in_units_of", "percent", "long_date", "where")
    environment.filters |= {name: getattr(figures, name) for name in shown}
    environment.filters |= {"counted": counted, "words": lambda name: str(name).replace("_", " ")}
    summary = read_summary(database, FINDINGS_SHOWN)
    offices, every_branch = office_tree(database, summary.company)
    persistency = database.rows("from persistency")
    page = environment.get_template("report.html.j2").render(
        summary=summary,
        run=database.rows("from run")[0],
        assumptions=database.rows("from assumptions"),
        checks=database.rows("from checks"),
        offices=offices,
        every_branch=every_branch,
        levels=list(LEVELS.values()),
        movement_lines=database.rows(sql.query("summaries/movement_lines")),
        roll_forward=database.rows(sql.query("summaries/roll_forward")),
        build_up=database.rows(sql.query("summaries/build_up")),
        product_names={row["product"]: row["name"] for row in database.rows("from products")},
        persistency={(row["business"], row["month"], row["period"], row["measure"]): row for row in persistency},
        months=sorted({row["month"] for row in persistency}),
        readings=_readings(database.rows("from files")),
        files_named=_FILES_NAMED,
    )
    path.write_text(page, encoding="utf-8")


def _readings(files: list[Row]) -> list[Row]:
    """Files that were read in the same way, together. Which cell proved a guess is in the `files` table."""
    groups: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    for file in files:
        how = {
            name: value.split(", proved by")[0] + (", proved by the file" if "proved" in value else "")
            for name, value in json.loads(file["read_as"]).items()
            if name != "NUMLINES"
        }
        how |= {"serial dates": "days since 1899-12-30"} if "serial dates" in how else {}
        renamed = {ours: theirs for ours, theirs in json.loads(file["columns"]).items() if ours != theirs}
        groups[file["role"] or "", json.dumps(how), json.dumps(renamed), str(file["readable"])].append(file)
    return [
        {"role": role, "how": json.loads(how), "columns": json.loads(columns), "files": members}
        for (role, how, columns, _), members in groups.items()
    ]
