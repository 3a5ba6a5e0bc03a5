"""Rows that are not data: blanks, page headers, footers and totals. Totals are checked against the rows."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import polars as pl

from inforce.intake.grid import Grid, Note, cell
from inforce.intake.header import Field, key
from inforce.schemas.columns import Table
from inforce.schemas.row_checks import MISSHAPEN

TOTAL = "_total"

_TOTAL_LABEL = r"(?i)^\W*((grand|sub|page|branch|division|zone|zonal)\W*)?totals?\b|^[^|]*\stotals?\W*(\||$)"
_FOOTER = (
    r"(?i)^[\W_]*$|^\W*(page\W*\d|end\b|eof\b|(report )?(generated|printed|exported|prepared|extracted)\b"
    r"|run (date|on|at)\b|source\b|notes?\b|confidential\b|\d+ (rows?|records?)\b)"
)
_COUNT = re.compile(r"(\d[\d,]*)\s*(?:records|policies|rows)|(?:records|policies|rows|count)\W*(\d[\d,]*)", re.I)


@dataclass
class Furniture:
    """Sorts the rows of one grid."""

    grid: Grid
    fields: Mapping[str, Field]
    table: Table
    skipped: Counter[str] = field(default_factory=Counter)
    _since_start: Counter[str] = field(default_factory=Counter)
    _at_totals: list[Counter[str]] = field(default_factory=list)

    def remove(self, block: pl.DataFrame) -> pl.DataFrame:
        """The block without its furniture. Totals rows stay, with their text in TOTAL, until they have been parsed."""
        suspects = block.filter(self._is_suspect(block))
        if suspects.is_empty():
            return block
        cells = [pl.col(cell(place)).str.strip_chars().replace("", None) for place in range(len(self.grid.names))]
        suspects = suspects.with_columns(
            _text=pl.concat_str(cells, separator="|", ignore_nulls=True),
            _filled=pl.sum_horizontal(each.is_not_null() for each in cells),
        )
        kinds = suspects.select("line", "_text", _kind=self._kind()).drop_nulls("_kind")
        self.skipped.update(kinds["_kind"].filter(kinds["_kind"] != "blank"))
        is_total = pl.col("_kind") == "totals"
        block = block.join(kinds.filter(~is_total), on="line", how="anti", maintain_order="left")
        totals = kinds.filter(is_total).select("line", pl.col("_text").alias(TOTAL))
        return block.join(totals, on="line", how="left", maintain_order="left") if totals.height else block

    def check_totals(self, rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Note]]:
        """The rows without the totals rows, and a note for each figure in those that the rows do not add up to."""
        if TOTAL not in rows.columns:
            self._add(rows)
            return rows, []
        notes: list[Note] = []
        start = 0
        for place in rows[TOTAL].is_not_null().arg_true():
            self._add(rows[start:place])
            notes += self._differences(rows.row(place, named=True))
            self._at_totals.append(self._since_start.copy())
            start = place + 1
        self._add(rows[start:])
        return rows.filter(pl.col(TOTAL).is_null()).drop(TOTAL), notes

    @property
    def _summed(self) -> list[str]:
        columns = (column for column in self.table.columns if column.name in self.fields)
        return [column.name for column in columns if column.kind == "amount" or column.name in ("records", "policies")]

    def _add(self, rows: pl.DataFrame) -> None:
        self._since_start.update(
            {"rows": rows.height, **{name: rows[name].cast(pl.Float64).sum() for name in self._summed}}
        )

    def _differences(self, total: Mapping[str, object]) -> Iterator[Note]:
        stated = {name: total[name] for name in self._summed}
        stated |= {name: total.get(self.table.by_name[name].unread) for name, value in stated.items() if value is None}
        if count := _COUNT.search(str(total[TOTAL])):
            stated["rows"] = int((count[1] or count[2]).replace(",", ""))
        for name, value in stated.items():
            # A grand total covers the whole sheet, and a subtotal the rows since some earlier total.
            sums = [self._since_start[name] - earlier[name] for earlier in (Counter[str](), *self._at_totals[-200:])]
            if isinstance(value, int | float) and all(abs(value - each) > 0.0051 + 1e-14 * abs(value) for each in sums):
                message = (
                    f"the totals row gives {name} as {value:.2f}, but the rows above come to {sums[0]:.2f}. "
                    "Look for a missing or changed row."
                )
                yield Note("file_total", message.replace(".00", ""), int(str(total["line"])))

    def _text_of(self, *kinds: str) -> list[pl.Expr]:
        columns = (column for column in self.table.columns if column.kind in kinds and column.name in self.fields)
        return [self.fields[column.name].text for column in columns if self.fields[column.name].places]

    def _is_suspect(self, block: pl.DataFrame) -> pl.Expr:
        """A quick first sieve: a true row has a date or a number that starts with a digit, and its key."""
        required = [self.fields[name] for name in self.table.required if self.fields[name].places]
        dated = [self.fields[name].text for name in ("start_date", "date", "event_date") if name in self.fields]
        if not dated or not required:
            return pl.lit(True)
        signs = [*(each.text.is_null() for each in required), ~dated[0].is_between(pl.lit("0"), pl.lit(":"))]
        if MISSHAPEN in block.columns:
            signs.append(pl.col(MISSHAPEN).is_not_null())
        return pl.any_horizontal(signs)

    def _kind(self) -> pl.Expr:
        text, filled = pl.col("_text"), pl.col("_filled")
        same_as_header = pl.sum_horizontal(
            pl.col(cell(place)).str.to_lowercase().str.replace_all(r"[\W_]", "") == key(name)
            for place, name in enumerate(self.grid.names)
            if name
        )
        titles = ["|".join(filter(None, (each.strip() for each in row if each))) for _, row in self.grid.titles]
        is_title = text.str.replace_all(r"\d+", "0").is_in([re.sub(r"\d+", "0", title) for title in titles])

        def blank(*kinds: str) -> pl.Expr:
            return pl.all_horizontal(
                True, *(each.str.strip_chars().fill_null("") == "" for each in self._text_of(*kinds))
            )

        undated = pl.all_horizontal(
            True, *(~each.fill_null("").str.contains(r"\d.*\d.*\d.*\d") for each in self._text_of("date"))
        )
        labelled = text.str.contains(_TOTAL_LABEL) & (undated | (filled <= 4))
        unlabelled = blank("text", "code", "date") & ~blank("amount")
        # Prose has few cells, and no separators of another kind in them.
        is_prose = (filled <= 3) & (text.str.count_matches(r"[,;\t|]") < 5) & undated
        return (
            pl.when(filled == 0)
            .then(pl.lit("blank"))
            .when((same_as_header >= 2) & (2 * same_as_header > filled))
            .then(pl.lit("page header"))
            .when(labelled | unlabelled)
            .then(pl.lit("totals"))
            .when(is_title | text.str.contains(r"^[-=_*+| ]{3,}$") | (is_prose & text.str.contains(_FOOTER)))
            .then(pl.lit("title or footer"))
        )
