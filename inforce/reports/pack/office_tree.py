"""The company as a tree of offices, each with its totals and the lowest level at which they break."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from inforce import sql
from inforce.schemas.columns import OFFICES
from inforce.store.database import Database

# Whose summary each check compares with, lowest first.
LEVELS = {"divisional_total": "division", "zonal_total": "zone", "corporate_total": "corporate"}
_MOST_OFFICES = 300


@dataclass
class Office:
    name: str
    level: str
    records: int = 0
    sum_assured: Decimal = Decimal(0)
    premium: Decimal = Decimal(0)
    sent_nothing: bool = False
    agrees: dict[str, bool] = field(default_factory=dict)
    """For each level whose summary covers this office or one below it."""
    below: dict[str, "Office"] = field(default_factory=dict)

    @property
    def lowest_break(self) -> str | None:
        return next((level for level in LEVELS.values() if self.agrees.get(level) is False), None)

    def path_to(self, row: dict[str, str | None]) -> Iterator["Office"]:
        office = self
        yield office
        for level in OFFICES:
            if name := row[level]:
                office = office.below.setdefault(name.casefold(), Office(name, level))
                yield office

    def rows(self, every_branch: bool) -> Iterator["Office"]:
        yield self
        for _, office in sorted(self.below.items()):
            if every_branch or office.level != "branch" or office.lowest_break or office.sent_nothing:
                yield from office.rows(every_branch)


def office_tree(database: Database, company: str) -> tuple[list[Office], bool]:
    """The offices in reading order; and whether that is all of them, or leaves out the branches that agree."""
    root = Office(company, "company")
    offices = database.rows("from offices")
    for row in offices:
        for office in root.path_to(row):
            office.records += row["records"]
            office.sum_assured += row["sum_assured"]
            office.premium += row["premium"]
    breaks = database.rows(sql.query("summaries/office_breaks"))
    broken = {(LEVELS.get(row["check_id"]), *(row[level] for level in OFFICES)) for row in breaks}
    for row in database.rows("from control_totals where records > 0 or stated_records is not null"):
        absent = row["records"] is None and bool(row["stated_records"])
        agrees = not absent and (row["level"], *(row[level] for level in OFFICES)) not in broken
        for office in root.path_to(row):
            office.agrees[row["level"]] = office.agrees.get(row["level"], True) and agrees
    unread = database.rows("from files where role = 'policies' and branch is not null and not readable")
    for row in [*unread, *(row for row in breaks if row["check_id"] == "missing_branch" and row["branch"])]:
        *_, branch = root.path_to(row)
        branch.sent_nothing = not branch.records
    complete = len(offices) <= _MOST_OFFICES
    return list(root.rows(complete)), complete
