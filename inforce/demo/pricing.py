"""The demo's products: who buys them, and premiums that fit their benefits."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from inforce import data

Floats = NDArray[np.float64]
AGES = 121


@dataclass(frozen=True)
class Offer:
    code: str
    share: float
    ages: tuple[int, int]
    terms: tuple[int, ...]
    """0 is for life."""
    typical_amount: float
    """The median sum assured, or the price of an annuity."""
    amounts: tuple[float, float]
    single_share: float = 0.0
    bonus_rate: float = 0.0
    compound: bool = False
    has_value: bool = True
    """Whether it can be surrendered or made paid-up, and pays at maturity."""


OFFERS = (
    Offer("TERM", 0.24, (21, 52), (10, 15, 20, 25, 30), 4e6, (1e6, 3e7), 0.03, has_value=False),
    Offer("ENDOW", 0.22, (19, 50), (10, 15, 20, 25), 5e5, (1.5e5, 7e6), 0.08),
    Offer("ENDOW_PAR", 0.38, (19, 52), (10, 15, 20, 25), 4e5, (1.5e5, 7e6), 0.05, bonus_rate=0.04),
    Offer("WHOLE_PAR", 0.10, (19, 52), (0,), 6e5, (1.5e5, 7e6), bonus_rate=0.0225, compound=True),
    Offer("ANNUITY", 0.06, (50, 78), (0,), 1e6, (2e5, 1e7), 1.0, has_value=False),
)
ANNUITY = len(OFFERS) - 1

_INTEREST, _LOADING, _POLICY_FEE = 0.06, 0.12, 600


@cache
def yearly_q(annuitant: bool) -> Floats:
    """The mortality that the demo's lives really have, by age."""
    table = pl.read_csv(data.FOLDER / "tables" / f"{'lic-a-1996-98' if annuitant else 'ialm-2006-08'}.csv")
    return 0.75 * np.interp(np.arange(2 * AGES), table["age"], table["qx"], right=1 / 0.75)


@cache
def premium_rate(offer: Offer, age: int, term: int, premium_term: int, extra_mortality: float) -> tuple[float, float]:
    """The yearly premium for each rupee of sum assured, and the fee for each policy."""
    q = np.minimum(1, 1.25 * (1 + extra_mortality) * yearly_q(False)[age : age + (term or AGES)])
    years = np.arange(len(q) + 1)
    alive = np.concatenate([[1], np.cumprod(1 - q)]) / (1 + _INTEREST) ** years
    bonus = (1 + offer.bonus_rate) ** years - 1 if offer.compound else offer.bonus_rate * years
    benefits = (alive[:-1] * q / (1 + _INTEREST) ** 0.5 * (1 + bonus[:-1])).sum()
    benefits += alive[-1] * (1 + bonus[-1]) * offer.has_value
    income = alive[:premium_term].sum() * (1 - _LOADING)
    return benefits / income, _POLICY_FEE * alive[:-1].sum() / income


@cache
def annuity_rate(age: int) -> float:
    """The annuity a year that one rupee buys."""
    alive = np.concatenate([[1], np.cumprod(1 - 0.8 * yearly_q(True)[age : age + 60])])
    return float(0.96 / ((alive / 1.065 ** np.arange(len(alive))).sum() - 0.25))
