"""Values a frame of accepted policies. The reserve stage and `Workspace.value` both come through here."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from inforce.parallel import spread
from inforce.reserving import kernel
from inforce.reserving.grids import Compiled, Compiler
from inforce.reserving.kernel import FIGURES, Book, Floats, Rates
from inforce.reserving.profiles import blanks_that_decide, facts_of, find_profiles
from inforce.schemas import clock
from inforce.schemas.checks import FINDINGS, as_findings
from inforce.schemas.policies import of_product, status_is
from inforce.settings.assumptions import Assumptions

METHOD = "gross_premium"
_POLICIES_A_JOB = 16_384


@dataclass(frozen=True)
class Valuation:
    reserves: pl.DataFrame
    """A row for each policy that has not exited. The figures are null where a rate is missing."""
    findings: pl.DataFrame


class Valuer:
    def __init__(self, assumptions: Assumptions) -> None:
        self._assumptions = assumptions
        self._compiler = Compiler(assumptions)

    def value(self, policies: pl.DataFrame) -> Valuation:
        """`policies` have passed the checks that hold a row out, and carry the columns of `with_measures`."""
        plans = self._assumptions.plans
        policies = policies.filter(status_is("in_force", "paid_up", "lapsed"))
        last_birthday = pl.lit(pl.Series([plan.last_birthday for plan in plans.values()])).gather(pl.col("_product"))
        policies = policies.with_columns(entry_age=clock.entry_age(pl.col("_months_old"), last_birthday))
        figures = np.empty((len(FIGURES), policies.height))
        findings = [pl.DataFrame(schema=FINDINGS)]
        if policies.height:
            profile, examples = find_profiles(policies, plans.values())
            policies = policies.with_columns(_profile=profile)
            facts = [facts_of(row, plans[row["product"]]) for row in examples.iter_rows(named=True)]
            compiled = self._compiler.compile(facts)
            figures = _run(_book(policies), compiled.rates)
            findings += _missing_rates(policies, np.isnan(figures[-1]), compiled)
            for number, each in enumerate(facts):
                for column, place in dict.fromkeys(blanks_that_decide(plans[each["product"]], each)):
                    findings.append(_blank_condition(policies.filter(pl.col("_profile") == number), column, place))
        complete = not np.isnan(figures[-1]).any()
        reserves = policies.select(
            "policy_no",
            "component",
            "product",
            of_product(self._assumptions.products, lambda product: product.segment, pl.String).alias("segment"),
            pl.repeat(METHOD, pl.len()).alias("method"),
            *(pl.Series(name, row, nan_to_null=not complete) for name, row in zip(FIGURES, figures, strict=True)),
            "status",
            "entry_age",
        )
        return Valuation(reserves, pl.concat(findings))


def _book(policies: pl.DataFrame) -> Book:
    # The blanks filled here are in columns that the policy does not need; the checks have seen to the rest.
    columns = {name: f"_{name}" if f"_{name}" in policies.columns else name for name in Book._fields}
    filled = policies.select(
        pl.col(column).fill_null(kernel.FOR_LIFE if name == "term" else 0) for name, column in columns.items()
    )
    arrays = [series.to_numpy() for series in filled]
    for array in arrays:
        array.flags.writeable = False  # One signature, so that numba compiles the kernel once.
    return Book(*arrays)


def _run(book: Book, rates: Rates) -> Floats:
    count = len(book.profile)
    figures = np.empty((len(FIGURES), count))
    spread(
        lambda start: kernel.value_policies(book, rates, start, min(start + _POLICIES_A_JOB, count), figures),
        range(0, count, _POLICIES_A_JOB),
    )
    return figures


def _missing_rates(policies: pl.DataFrame, failed: np.ndarray, compiled: Compiled) -> list[pl.DataFrame]:
    if not failed.any():
        return []
    policies = policies.filter(failed)
    book = _book(policies)
    details = pl.format(
        "{}, {}, entry age {}, policy year {}: ", "product", "status", "entry_age", (pl.col("_elapsed") + 11) // 12
    )
    return [
        as_findings(
            policies.filter(np.isnan(_run(book, rates)[-1])),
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
