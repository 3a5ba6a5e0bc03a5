"""Months and ages, as polars expressions over the policy columns. Months are numbered 12 × year + month."""

from datetime import date, timedelta

import polars as pl


def month_number(day: date) -> int:
    return 12 * day.year + day.month


def last_day(day: date, months_later: int = 0) -> date:
    """Of that day's month, or of one so many months on."""
    year, month = divmod(month_number(day) + months_later, 12)
    return date(year, month + 1, 1) - timedelta(1)


def month_of(column: str) -> pl.Expr:
    return 12 * pl.col(column).dt.year() + pl.col(column).dt.month()


def elapsed(valuation_date: date) -> pl.Expr:
    """Policy months begun by the valuation date."""
    return month_number(valuation_date) - month_of("start_date") + 1


def months_paid() -> pl.Expr:
    return month_of("paid_to") - month_of("start_date")


def months_old_at_entry() -> pl.Expr:
    """Whole months from birth to commencement. A birthday on the 31st falls on a shorter month's last day."""
    start = pl.col("start_date")
    day_is_to_come = (start.dt.day() < pl.col("birth_date").dt.day()) & (start.dt.day() < start.dt.days_in_month())
    return month_of("start_date") - month_of("birth_date") - day_is_to_come.cast(pl.Int32)


def entry_age(months_old: pl.Expr, last_birthday: pl.Expr) -> pl.Expr:
    """The extract's own entry age if it has one; otherwise age nearest or last birthday."""
    return pl.coalesce("entry_age", (months_old + pl.when(last_birthday).then(0).otherwise(6)) // 12)


def unexpired_premium(valuation_date: date) -> pl.Expr:
    """The part of the premiums paid that is for days after the valuation date. It needs `with_measures`."""

    def day_of(months: pl.Expr) -> pl.Expr:
        return pl.col("start_date").dt.offset_by(pl.format("{}mo", months))

    single = pl.col("_months_apart") == 0
    length = pl.when(single).then(12 * pl.col("term")).otherwise("_months_apart")
    paid = pl.when(single).then(length).otherwise("_months_paid")
    # The instalment in whose period the valuation date falls, and any wholly after it.
    ahead = ((paid - pl.col("_elapsed")) // length).clip(0)
    begins, ends = day_of(paid - (ahead + 1) * length), day_of(paid - ahead * length)
    days_left = ((ends - valuation_date).dt.total_days() - 1).clip(0)
    return pl.col("premium") * (ahead + days_left / (ends - begins).dt.total_days())
