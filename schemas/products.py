"""`products.toml`: the benefits and limits of each product."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from inforce.schemas.model import Model
from inforce.schemas.rules import Rules, rate

AgeBasis = Literal["nearest_birthday", "last_birthday"]
Mode = Literal["yearly", "half_yearly", "quarterly", "monthly", "single"]


def _range(given: Any) -> tuple[float, float]:
    match given:
        case [int() | float() as low, int() | float() as high] if low <= high:
            return low, high
    raise ValueError(f"{given!r} is not a range. Write [lowest, highest], with inf for no upper limit.")


Range = Annotated[tuple[float, float] | None, PlainValidator(_range)]


class Limits(Model):
    entry_age: Range = None
    """Lowest and highest age at commencement."""
    maturity_age: Range = None
    """Lowest and highest entry age plus term."""
    term: Range = None
    """Shortest and longest term, in years."""
    premium_term: Range = None
    """Shortest and longest premium term, in years. Single premiums are not tested."""
    premium: Range = None
    """Lowest and highest instalment."""
    annualised_premium: Range = None
    """Lowest and highest instalment times instalments a year. Single premiums are not tested."""
    sum_assured: Range = None
    """Lowest and highest sum assured."""
    modes: list[Mode] | None = None
    """The premium modes allowed."""
    age_basis: AgeBasis = "nearest_birthday"
    """How the age limits count age: `nearest_birthday` (default) or `last_birthday`."""


class Product(Model):
    name: str | None = None
    """The name shown in reports."""
    kind: Literal["term", "endowment", "whole_life", "immediate_annuity"]
    """Required: `term`, `endowment`, `whole_life` or `immediate_annuity`."""
    segment: str = Field(min_length=1)
    """Required: the line of business, for the basis and for reporting."""
    bonus: Literal["simple", "compound"] | None = None
    """`simple` or `compound` reversionary bonus. Absent for a product without profits."""
    limits: Limits = Limits()
    """The product's limits. Both ends of a range are allowed."""
    commission: Annotated[Rules | None, rate()] = None
    """Share of each premium. Takes rules."""
    revival_years: float = Field(default=0, ge=0, le=100)
    """Years from the first unpaid premium in which the policy can be revived."""
    surrender_after_years: float = Field(default=0, ge=0, le=100)
    """Years of premiums after which there is a surrender value."""
    surrender_factor: Annotated[Rules | None, rate(high=5)] = None
    """Share of premiums paid that a surrender returns. Takes rules."""
    bonus_surrender_factor: Annotated[Rules | None, rate()] = None
    """Share of vested bonus that a surrender returns. Takes rules."""
    impaired_life_annuity: bool = False
    """If true, `extra_mortality` applies to this annuity."""


Products = Mapping[str, Product]

RATES_OF_PRODUCT = ("commission", "surrender_factor", "bonus_surrender_factor")
