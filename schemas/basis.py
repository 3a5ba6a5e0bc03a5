"""`bases/DATE.toml`: the valuation assumptions, margins included."""

from typing import Annotated

from inforce.schemas.model import Model
from inforce.schemas.products import AgeBasis
from inforce.schemas.rules import Rules, rate, rupees


class Section(Model):
    interest: Annotated[Rules | None, rate(-0.1, 0.3)] = None
    """Required: the yearly valuation rate."""
    inflation: Annotated[Rules | None, rate(-0.1, 0.3)] = None
    """Required: the yearly growth of rupee expenses."""
    mortality: Annotated[Rules | None, rate(tables=True)] = None
    """Required: a `table` with `factor` and `age_shift`, or a flat yearly rate."""
    policy_expense: Annotated[Rules | None, rupees()] = None
    """Required: rupees a year for each policy."""
    premium_expense: Annotated[Rules | None, rate()] = None
    """Share of each premium, on top of commission."""
    death_expense: Annotated[Rules | None, rupees()] = None
    """Rupees for each death claim."""
    maturity_expense: Annotated[Rules | None, rupees()] = None
    """Rupees for each endowment that matures."""
    bonus_rate: Annotated[Rules | None, rate(high=0.3)] = None
    """Future reversionary bonus a year."""
    tax: Annotated[Rules | None, rate(high=0.9)] = None
    """Tax on the surplus that pays future bonus."""
    shareholder_share: Annotated[Rules | None, rate(high=0.9)] = None
    """Shareholders' share of that surplus: 0.1 is the one-ninth transfer."""
    revival_rate: Annotated[Rules | None, rate()] = None
    """Share of lapsed and paid-up policies that will be revived."""
    age_basis: AgeBasis | None = None
    """`nearest_birthday` (default) or `last_birthday`, for entry ages worked out from `birth_date`."""


class Basis(Model):
    default: Section = Section()
    segment: dict[str, Section] = {}
    product: dict[str, Section] = {}


REQUIRED = ("interest", "inflation", "mortality", "policy_expense")
RATES_OF_BASIS = tuple(key for key in Section.model_fields if key != "age_basis")
