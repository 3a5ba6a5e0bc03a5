"""Values a frame of accepted policies. The reserve stage and `Workspace.value` both come through here."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from inforce.parallel import spread
from inforce.reserving.compiler import Compiled, Compiler
from inforce.reserving.features import method
from inforce.reserving.grids import Facts
from inforce.reserving.holdings import NO_NAVS, NO_UNITS, priced, with_unit_values
from inforce.reserving.kernel.layout import FIGURES, FOR_LIFE, RESERVE, Book, Floats, Rates
from inforce.reserving.kernel.reserve import value_policies
from inforce.reserving.profiles import blanks_that_decide, facts_of, find_profiles
from inforce.schemas import clock
from inforce.schemas.checks import FINDINGS, as_findings
from inforce.schemas.policies import of_kind, of_product, status_is
from inforce.settings.assumptions import Assumptions

_POLICIES_A_JOB = 16_384


@dataclass(frozen=True)
class Valuation:
    reserves: pl.DataFrame
    """A row for each policy that has not exited. The figures are null where a rate or a unit value is missing."""
    findings: pl.DataFrame


@dataclass(frozen=True)
class Prepared:
    """Policies that have not exited, as the kernel needs them."""

    policies: pl.DataFrame
    profiles: list[Facts]
    funds: list[str]
    book: Book


class Valuer:
    def __init__(self, assumptions: Assumptions, valuation_date: date) -> None:
        self.assumptions, self.valuation_date = assumptions, valuation_date
        self.compiler = Compiler(assumptions)

    def value(self, policies: pl.DataFrame, holdings: pl.DataFrame | None = None) -> Valuation:
        """`policies` have passed the checks that hold a row out, and carry the columns of `with_measures`."""
        prepared, plans = self.prepare(policies, holdings), self.assumptions.plans
        policies, figures = prepared.policies, np.zeros((len(FIGURES), 0))
        findings = [pl.DataFrame(schema=FINDINGS)]
        if policies.height:
            compiled = self.compiler.compile(prepared.profiles, prepared.funds)
            figures = run(prepared.book, compiled.rates)
            findings += _missing_rates(prepared, np.isnan(figures[RESERVE]), compiled)
        if "_unit_problem" in policies.columns:
            unpriced = pl.col("_unit_problem").is_not_null()
            figures[:, policies.select(unpriced).to_series().to_numpy()] = np.nan
            findings.append(
                as_findings(
                    policies.filter(unpriced), check_id=pl.lit("no_unit_value"), message=pl.col("_unit_problem")
                )
            )
        for number, each in enumerate(prepared.profiles):
            for column, place in dict.fromkeys(blanks_that_decide(plans[each["product"]], each)):
                findings.append(_blank_condition(policies.filter(pl.col("_profile") == number), column, place))
        methods = pl.Series(
            [method(plans[each["product"]], each["status"]) for each in prepared.profiles], dtype=pl.String
        )
        complete = not np.isnan(figures[RESERVE]).any()
        reserves = policies.select(
            "policy_no",
            "component",
            "product",
            of_product(self.assumptions.products, lambda product: product.segment, pl.String).alias("segment"),
            pl.lit(methods).gather(pl.col("_profile")).alias("method"),
            *(pl.Series(name, row, nan_to_null=not complete) for name, row in zip(FIGURES, figures, strict=True)),
            "status",
            "entry_age",
        )
        return Valuation(reserves, pl.concat(findings))

    def prepare(self, policies: pl.DataFrame, holdings: pl.DataFrame | None = None) -> Prepared:
        plans, products = self.assumptions.plans, self.assumptions.products
        policies = policies.filter(status_is("in_force", "paid_up", "lapsed", "discontinued"))
        last_birthday = pl.lit(pl.Series([plan.last_birthday for plan in plans.values()])).gather(pl.col("_product"))
        policies = policies.with_columns(entry_age=clock.entry_age(pl.col("_months_old"), last_birthday))
        profile, examples = find_profiles(policies, plans.values())
        policies = policies.with_columns(_profile=profile)
        natures = [products[code].nature for code in examples["product"].unique()]
        funds: list[str] = []
        if any(nature.unearned_premium != "none" for nature in natures):
            applies = status_is("in_force") & of_kind(products, lambda kind: kind.unearned_premium != "none")
            policies = policies.with_columns(
                _unexpired_premium=pl.when(applies).then(clock.unexpired_premium(self.valuation_date))
            )
        if any(nature.fund for nature in natures):
            needs_units = of_kind(products, lambda kind: kind.fund == "units") & ~status_is("discontinued")
            holdings = priced(NO_UNITS, NO_NAVS, self.valuation_date) if holdings is None else holdings
            policies, funds = with_unit_values(policies, needs_units, holdings)
            given = pl.when(of_kind(products, lambda kind: kind.fund)).then("fund_value")
            policies = policies.with_columns(_fund=pl.coalesce("_unit_value", given))
        profiles: list[Facts] = [facts_of(row, plans[row["product"]]) for row in examples.iter_rows(named=True)]
        return Prepared(policies, profiles, funds, _book(policies, len(funds)))


def run(book: Book, rates: Rates) -> Floats:
    count = len(book.profile)
    figures = np.zeros((len(FIGURES), count))
    spread(
        lambda first: value_policies(book, rates, first, min(first + _POLICIES_A_JOB, count), figures),
        range(0, count, _POLICIES_A_JOB),
    )
    return figures


def _book(policies: pl.DataFrame, funds: int) -> Book:
    # The blanks filled here are in columns that the policy does not need; the checks have seen to the rest.
    arrays: list[np.ndarray] = []
    for name in Book._fields[:-1]:
        column = policies.get_column(f"_{name}", default=None)
        column = policies.get_column(name, default=None) if column is None and name != "fund" else column
        if column is None or (column.null_count() == policies.height and column.dtype.is_float()):
            arrays.append(np.zeros(policies.height))
        else:
            arrays.append(column.fill_null(FOR_LIFE if name in ("term", "premium_term") else 0).to_numpy())
    shares = policies.select(f"_share_{place}" for place in range(funds)).to_numpy(order="c")
    arrays.append(np.ascontiguousarray(shares) if funds else np.zeros((policies.height, 0)))
    for array in arrays:
        array.flags.writeable = False  # One signature, so that numba compiles the kernel once.
    return Book(*arrays)


def _missing_rates(prepared: Prepared, failed: np.ndarray, compiled: Compiled) -> list[pl.DataFrame]:
    if not failed.any():
        return []
    policies = prepared.policies.filter(failed)
    book = _book(policies, len(prepared.funds))
    age, year = pl.col("entry_age").cast(pl.String).fill_null("not given"), (pl.col("_elapsed") + 11) // 12
    details = pl.format("{}, {}, entry age {}, policy year {}: ", "product", "status", age, year)
    return [
        as_findings(
            policies.filter(np.isnan(run(book, rates)[RESERVE])),
            check_id=pl.lit("no_assumption"),
            message=details + pl.lit(reason),
        )
        for reason, rates in compiled.each_gap_alone().items()
    ]


def _blank_condition(policies: pl.DataFrame, column: str, place: str) -> pl.DataFrame:
    message = (
        f"{column} is blank or unreadable, so a rule of {place} was passed over. "
        f'Fill it in, or put a rule with {column} = "" first.'
    )
    return as_findings(
        policies, check_id=pl.lit("blank_condition"), column_name=pl.lit(column), message=pl.lit(message)
    )
