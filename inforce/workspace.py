"""An insurer's folder of settings, extracts and results."""

import os
from datetime import date
from pathlib import Path

import polars as pl

from inforce.errors import DataError, SettingsError
from inforce.intake.frames import cannot_be_valued, checked_policies
from inforce.reserving.valuer import Valuer
from inforce.settings.load import load_assumptions, month_end


class Workspace:
    """A folder with `inforce.toml`, `products.toml` and `bases/`. Settings are read afresh on each call."""

    def __init__(self, root: str | os.PathLike[str]) -> None:
        self.root = Path(root).expanduser().resolve()
        if not self.root.is_dir():
            raise SettingsError(f"{self.root} is not a folder. Name the workspace, or start one with: inforce init DIR")

    def value(self, policies: pl.DataFrame, valuation_date: date) -> pl.DataFrame:
        """The rows of the `reserves` table for these policies, in their order. Exited policies have none.

        Raises DataError if a row cannot be valued, and SettingsError if the settings are wrong.
        """
        if not isinstance(policies, pl.DataFrame | pl.LazyFrame):
            raise TypeError(f"policies must be a polars frame, not {type(policies).__name__}.")
        valuation_date = month_end(valuation_date)
        assumptions = load_assumptions(self.root, valuation_date)
        rows = checked_policies(policies.lazy().collect(), assumptions.products, valuation_date)
        codes = list(assumptions.plans)
        assumptions.check_columns(rows.columns, (codes[place] for place in rows["_product"].unique()))
        valuation = Valuer(assumptions).value(rows)
        failed = valuation.findings.filter(check_id="no_assumption")
        if failed.height:
            reasons = [f"policy {number}: {why}" for number, why in failed.select("policy_no", "message").head().rows()]
            raise DataError(cannot_be_valued(valuation.reserves["reserve"].null_count(), reasons))
        return valuation.reserves
