"""A participating fund's asset share, and the bonus rate that it supports."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np
import polars as pl

from inforce.errors import DataError
from inforce.reserving.company.lines import rounded
from inforce.reserving.holdings import KEY
from inforce.reserving.kernel.asset_share import asset_shares
from inforce.reserving.plain.asset_share import monthly_growth
from inforce.reserving.plain.policy import add_months
from inforce.reserving.valuer import Valuer
from inforce.schemas.basis import ParFund
from inforce.schemas.policies import of_kind, status_is, with_measures
from inforce.schemas.rules import Rule
from inforce.settings.assumptions import Assumption, Assumptions
from inforce.store.parts import scan_part

HIGHEST_BONUS_RATE = 0.3


class Fund:
    """The valued policies that a `[par_fund]` covers and that share in its profits, read a batch at a time."""

    def __init__(
        self, batches: Sequence[Path], unvalued: pl.DataFrame, settings: ParFund, assumptions: Assumptions, day: date
    ) -> None:
        self.batches, self.unvalued, self.settings = batches, unvalued, settings
        self.assumptions, self.day = assumptions, day
        self.products = [code for code in assumptions.covered_by(settings) if assumptions.products[code].bonus]

    def asset_shares(self) -> Iterator[pl.DataFrame]:
        """Of each policy in force or paid-up. Raises DataError if a past rate is missing."""
        valuer = Valuer(self.assumptions, self.day)
        for policies in self._policies():
            prepared = valuer.prepare(policies.filter(status_is("in_force", "paid_up")))
            if not prepared.profiles:
                continue
            months_back = range(int(prepared.book.elapsed.max()))
            growth = np.array([monthly_growth(self.settings, add_months(self.day, -back)) for back in months_back])
            shares, rates = np.empty(prepared.policies.height), valuer.compiler.compile(prepared.profiles).rates
            asset_shares(
                prepared.book, rates, growth, self.settings.mortality_factor, self.settings.cost_of_bonus, shares
            )
            if np.isnan(shares).any():
                number = prepared.policies["policy_no"].filter(np.isnan(shares))[0]
                raise DataError(
                    f"a rate is missing for a past month of policy {number}, and perhaps others. See: inforce explain"
                )
            yield prepared.policies.select(
                "policy_no", "component", asset_share=pl.Series(shares).cast(pl.Decimal(18, 2))
            )

    def reserve(self, bonus_rate: float | None = None) -> Decimal:
        """On the basis, or with this one rate of future bonus in place of its own."""
        assumptions = self.assumptions
        if bonus_rate is not None:
            flat = {"bonus_rate": Assumption("bonus_rate", (Rule(value=bonus_rate),), "the trial")}
            plans = {
                code: replace(plan, assumptions={**plan.assumptions, **flat})
                for code, plan in assumptions.plans.items()
            }
            assumptions = replace(assumptions, plans=plans)
        valuer = Valuer(assumptions, self.day)
        reserves = (valuer.value(policies).reserves["reserve"] for policies in self._policies())
        return rounded(Decimal(sum(int((each * 100).round().cast(pl.Int64).sum()) for each in reserves)) / 100)

    def supportable_rate(self, asset_share: Decimal) -> float | None:
        """None if even no bonus, or the highest, leaves the reserve on the wrong side of the asset share."""
        return _root(lambda rate: float(self.reserve(rate) - asset_share), 0.0, HIGHEST_BONUS_RATE)

    def _policies(self) -> Iterator[pl.DataFrame]:
        for path in self.batches:
            rows = scan_part(path).filter(pl.col("product").is_in(self.products)).collect()
            products = self.assumptions.products
            vested = of_kind(products, lambda kind: kind.annuity) & (pl.col("_elapsed") > 12 * pl.col("term"))
            valued = rows.join(self.unvalued, on=KEY, how="anti", maintain_order="left")
            yield with_measures(valued, products, self.day).filter(~vested)


def _root(excess: Callable[[float], float], low: float, high: float) -> float | None:
    """Where a rising function is zero, to eight places. Each trial values the whole fund, so secants come first."""
    before, at_before = low, excess(low)
    if at_before >= 0:
        return low if at_before == 0 else None
    guess, ceiling = high / 8, high
    for _ in range(60):
        at_guess = excess(guess)
        low, high = (guess, high) if at_guess < 0 else (low, guess)
        slope = (at_guess - at_before) / (guess - before)
        better = guess - at_guess / slope if slope > 0 else ceiling + 1
        before, at_before, guess = guess, at_guess, better if low <= better <= high else (low + high) / 2
        if abs(guess - before) < 5e-9:
            break
    return round(guess, 8) if guess < ceiling - 1e-7 else None
