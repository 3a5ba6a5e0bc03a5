"""Persistency from a stored result: by any column, and the policies behind any figure."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from inforce.errors import SettingsError
from inforce.experience.persistency import column_named, in_view, ratios_by, value_of
from inforce.store.database import Database, literal

RATIOS = ("by_premium", "by_count", "last_year_by_premium", "last_year_by_count")
_LISTED = (
    "policy_no, month, business, persists, weight, product, status, status_date, start_date, mode, paid_to, "
    "zone, division, branch, file, line, _last_seen as last_seen"
)


@dataclass(frozen=True)
class Selection:
    month: int | None
    period: str
    business: str
    where: Sequence[str]
    """Each is COLUMN=VALUE."""

    def condition(self, database: Database) -> str:
        if not database.rows("from duckdb_views() where view_name = 'persistency_policies'"):
            raise SettingsError("This result is from an earlier release, and has no cohorts. Run the quarter again.")
        terms = [f"business = {literal(self.business)}", *([f"month = {self.month:d}"] if self.month else [])]
        for each in self.where:
            name, is_pair, value = each.partition("=")
            if not is_pair:
                raise SettingsError(f"--where {each}: write it as COLUMN=VALUE, such as channel=bank.")
            column = column_named(database, name, "--where")
            texts = [f"lower(coalesce({each}, ''))" for each in (in_view(column), value_of(column))]
            terms.append(
                f"lower({literal(value.strip())}) in ({', '.join(texts)}, regexp_replace({texts[0]}, '[.]00$', ''))"
            )
        return " and ".join([*terms, *["in_quarter"] * (self.period == "quarter")])


def ratios(database: Database, selection: Selection, by: str | None) -> pl.DataFrame:
    """Last year's are as today's data shows them."""
    column = column_named(database, by, "--by") if by else None
    rows = database.frame(ratios_by(column, selection.condition(database))).filter(period=selection.period)
    premium, count = (rows.filter(measure=measure) for measure in ("premium", "count"))
    return pl.DataFrame(
        {
            **(
                {column if column not in ("month", "policies", "premium", *RATIOS) else "value": premium["value"]}
                if column
                else {}
            ),
            "month": premium["month"],
            "policies": count["exposure"].cast(pl.Int64),
            "premium": premium["exposure"],
            "by_premium": premium["ratio"],
            "by_count": count["ratio"],
            "last_year_by_premium": premium["last_year_ratio"],
            "last_year_by_count": count["last_year_ratio"],
        }
    )


def policies_behind(database: Database, selection: Selection) -> Iterator[pl.DataFrame]:
    """Those that did not persist come first."""
    return database.listing(
        f"select {_LISTED} from persistency_policies where years_back = 0 and {selection.condition(database)} "
        "order by month, persists, weight desc, policy_no"
    )
