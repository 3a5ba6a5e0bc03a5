"""Text to typed values. A cell that cannot be read becomes null, and its text is kept beside it for the finding."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from inforce.intake import dates
from inforce.intake.dates import DateReader
from inforce.intake.numbers import NumberReader
from inforce.schemas.codes import MONTHS_APART
from inforce.schemas.columns import LARGEST_AMOUNT, Column, Table
from inforce.schemas.layout import Layout
from inforce.schemas.words import squash

_BLANKS = ["", "null", "none", "nan", "nat", "na", "n/a", "n.a.", "\\n", "<na>", "(blank)"]
_PADDING = " \t\r\n\u00a0\u200b\u200e\u200f\u202f\u3000"
_SCALES = {"paise": 0.01, "thousands": 1e3, "lakhs": 1e5, "crores": 1e7, "percent": 0.01}


@dataclass(frozen=True)
class CellReader:
    table: Table
    layout: Layout
    dates: DateReader
    numbers: NumberReader

    def read(self, texts: pl.DataFrame) -> pl.DataFrame:
        """Every column of the table, typed but in the file's own units. Other columns are only trimmed."""
        texts = texts.with_columns(_recoded(name, codes) for name, codes in self.layout.codes.items() if name in texts)
        typed = {name for name, column in self.table.by_name.items() if column.kind != "text"}
        rows = texts.with_columns(
            _trimmed(pl.col(name)) for name, dtype in texts.schema.items() if dtype == pl.String and name not in typed
        )
        columns: list[pl.Series | pl.Expr] = []
        for column in self.table.columns:
            if column.name not in texts.columns:
                columns.append(pl.lit(None, column.dtype).alias(column.name))
            elif column.name in typed:
                columns += self._column(column, texts[column.name], texts["line"])
        rows = rows.with_columns(columns)
        if "paid_to" in texts.columns and texts["paid_to"].str.len_bytes().ne(10).any():
            month_alone = texts.select(dates.is_month_alone(_trimmed(pl.col("paid_to")))).to_series()
            due = dates.on_day_of(pl.col("paid_to"), pl.col("start_date"))
            rows = rows.with_columns(paid_to=pl.when(month_alone).then(due).otherwise("paid_to"))
        if "component" in self.table.by_name:
            component = pl.col("component")
            is_base = component.is_null() | (component.str.to_lowercase() == "base")
            rows = rows.with_columns(component=pl.when(is_base).then(pl.lit("base")).otherwise(component))
        return rows

    def in_our_units(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Rupees to the paisa, one instalment, and years."""
        for column in (column for column in self.table.columns if column.is_number):
            value, units = pl.col(column.name), self.layout.units.get(column.name, [])
            for unit in units:
                if unit in _SCALES:
                    value = (value * _SCALES[unit]).round_sig_figs(15)
                elif unit == "annualised" and "mode" in rows.columns:
                    value = value * pl.col("mode").replace_strict({**MONTHS_APART, "single": 12}, default=12) / 12
            if column.kind == "amount":
                value = (value * (1 + 2e-15)).round(2, mode="half_away_from_zero") + 0.0
            if "months" in units:
                part_year = pl.when(value % 12 != 0).then(pl.format("{} months", value))
                earlier = [column.unread] if column.unread in rows.columns else []
                rows = rows.with_columns(pl.coalesce(*earlier, part_year).alias(column.unread))
                value = pl.when(value % 12 == 0).then(value // 12)
            if units or column.kind == "amount":
                rows = rows.with_columns(value.alias(column.name))
        return rows

    def _column(self, column: Column, texts: pl.Series, lines: pl.Series) -> list[pl.Series]:
        values = self._plainly(column, texts)
        if values is None:
            texts = texts.str.strip_chars(_PADDING)
            blanks = _BLANKS if column.kind in ("amount", "fraction") else [*_BLANKS, "-", "–", "—", "--"]
            texts = texts.set(texts.str.to_lowercase().is_in(blanks), None)
            if column.kind == "date":
                values, placeholders = self.dates.read(texts, lines)
                texts = texts.set(placeholders, None)
            elif column.kind == "code":
                values = _coded(column, texts)
            else:
                values = self.numbers.read(texts, column.kind, lines)
        if column.is_number:
            values = self._within_range(column, values)
        if values.null_count() == texts.null_count():
            return [values]
        return [values, texts.set(values.is_not_null(), None).alias(column.unread)]

    def _plainly(self, column: Column, texts: pl.Series) -> pl.Series | None:
        """The quick way, for a column that is written exactly as the docs ask."""
        if column.kind == "code":
            return texts if set(texts.unique().drop_nulls()) <= column.codes.keys() else None
        if column.kind != "date":
            return self.numbers.plainly(texts, column.kind)
        if texts.str.len_bytes().ne(10).any():
            return None
        values = texts.str.to_date("%Y-%m-%d", strict=False, cache=False)
        if (
            values.null_count() > texts.null_count()
            or not values.dt.year().is_between(dates.FIRST_YEAR, dates.LAST_YEAR).all()
        ):
            return None
        self.dates.saw_year_first(values)
        return values

    def _within_range(self, column: Column, values: pl.Series) -> pl.Series:
        if column.kind == "whole":
            return values.set(values != values.floor(), None).cast(pl.Int32, strict=False)
        scale = max((_SCALES.get(unit, 1) for unit in self.layout.units.get(column.name, [])), default=1)
        # Control totals are sums, and a large insurer's pass any single policy's limit.
        limit = LARGEST_AMOUNT * (100 if self.table.holds_sums else 1)
        too_large = values.abs() * scale >= limit
        return values.set(too_large, None) if too_large.any() else values


def _trimmed(text: pl.Expr) -> pl.Expr:
    trimmed = text.str.strip_chars(_PADDING)
    return pl.when(trimmed != "").then(trimmed)


def _coded(column: Column, texts: pl.Series) -> pl.Series:
    known = {squash(spelling): code for code, spellings in column.codes.items() for spelling in (code, *spellings)}
    found = {text: known[squash(text)] for text in texts.unique().drop_nulls() if squash(text) in known}
    return texts.replace_strict(found, default=None, return_dtype=pl.String)


def _recoded(name: str, codes: Mapping[str, str]) -> pl.Expr:
    """Applies a layout's code map, whatever the case and whether or not a spreadsheet dropped leading zeros."""

    def comparable(text: pl.Expr) -> pl.Expr:
        return text.fill_null("").str.strip_chars(_PADDING).str.to_lowercase().str.replace(r"^0+([0-9]+)$", "${1}")

    theirs = pl.select(comparable(pl.lit(pl.Series(list(codes), dtype=pl.String)))).to_series()
    mapping = dict(zip(theirs, codes.values(), strict=True))
    recoded = comparable(pl.col(name)).replace_strict(mapping, default=pl.col(name), return_dtype=pl.String)
    return recoded.replace("", None).alias(name)
