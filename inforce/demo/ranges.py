"""Dresses the simulated book as a published basis's products: each takes the lives of the offer most like it."""

from collections import defaultdict

import polars as pl

from inforce.demo.pricing import OFFERS
from inforce.schemas.products import Product
from inforce.schemas.rules import BUILT_IN_FACTS, OneOf
from inforce.settings.assumptions import Assumptions

_OFFER_OF_KIND = {
    "term": "TERM",
    "whole_life": "WHOLE_PAR",
    "immediate_annuity": "ANNUITY",
    "deferred_annuity": "PENSION",
    "critical_illness": "HEALTH",
    "health": "HEALTH",
    "waiver_of_premium": "WOP",
    "income_benefit": "INCOME",
    "accident": "ADB",
    "unit_linked": "ULIP",
    "credit_life": "CREDIT_LIFE",
    "group_term": "GROUP_TERM",
    "group_fund": "GRATUITY",
    "group_linked": "GROUP_ULIP",
}


def _offer_like(product: Product) -> str:
    if product.kind == "endowment":
        return "MONEY_BACK" if product.survival_benefit and product.bonus else "ENDOW_PAR" if product.bonus else "ENDOW"
    offer = _OFFER_OF_KIND[product.kind]
    return "CI" if product.segment == "riders" and offer in ("TERM", "HEALTH") else offer


class ProductRange:
    def __init__(self, assumptions: Assumptions) -> None:
        self._codes: dict[str, list[str]] = defaultdict(list)
        for code, product in assumptions.products.items():
            self._codes[_offer_like(product)].append(code)
        self._columns: dict[str, set[str]] = defaultdict(set)
        rules = (
            rule for plan in assumptions.plans.values() for each in plan.assumptions.values() for rule in each.rules
        )
        for condition in (condition for rule in rules for condition in rule.conditions):
            if isinstance(condition, OneOf) and condition.fact not in BUILT_IN_FACTS:
                self._columns[condition.fact] |= set(condition.texts)

    @property
    def shares(self) -> list[float]:
        """Of each of OFFERS."""
        weights = [offer.share * (offer.code in self._codes) for offer in OFFERS]
        return [weight / sum(weights) for weight in weights]

    def dress(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Rows keep their product from quarter to quarter, as it follows from their `_draw`."""

        def one_of(values: list[str], turn: int) -> pl.Expr:
            return pl.lit(pl.Series(values)).gather(pl.col("_draw") // 97**turn % len(values))

        product = pl.coalesce(pl.when(product=offer).then(one_of(codes, 0)) for offer, codes in self._codes.items())
        own = {
            name: one_of(sorted(values), turn) for turn, (name, values) in enumerate(sorted(self._columns.items()), 1)
        }
        return rows.with_columns(product=product, **own if "status" in rows.columns else {}).drop_nulls("product")
