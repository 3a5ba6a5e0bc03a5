"""A participating policy's past, accumulated month by month to the valuation date."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

from inforce.reserving.plain.policy import Policy, add_months, monthly
from inforce.schemas.basis import ParFund


@dataclass
class PastMonth:
    day: date
    premium: float = 0.0
    expenses: float = 0.0
    benefits: float = 0.0
    transfers_and_tax: float = 0.0
    earned: float = 0.0
    cost_of_cover: float = 0.0
    asset_share: float = 0.0


def monthly_growth(fund: ParFund, day: date) -> float:
    """The return of that month, as a factor. The earliest rate also serves for the years before it."""
    rate = fund.earned_return
    if isinstance(rate, dict):
        financial_year = str(day.year + (day.month > 3))
        rate = rate[max((year for year in rate if year <= financial_year), default=min(rate))]
    return float((1 + rate) ** (1 / 12))


def past_months(policy: Policy, fund: ParFund) -> Iterator[PastMonth]:
    """The vested bonus is taken to have been declared evenly, on the anniversaries while premiums were paid."""
    in_force = replace(policy, as_if="in_force")
    stopped = policy.elapsed if policy.status == "in_force" or policy.single else policy.months_paid
    declarations = (min(stopped, policy.elapsed) - 1) // 12
    share = bonus = 0.0
    for k in range(policy.elapsed):
        then = in_force if k < stopped else policy
        month = PastMonth(add_months(policy.row["start_date"], k))
        prices = (1 + policy.rate("inflation", policy.now)) ** ((k - policy.elapsed) / 12)
        month.expenses = prices * (then.yearly_expense(k) / 12 + (then.rate("initial_expense", k) if k == 0 else 0))
        if k == 0 if policy.single else then.paying(k) and k % policy.months_apart == 0:
            month.premium = policy.amount("premium")
            month.expenses += month.premium * then.premium_costs(k)
        month.benefits = then.survival_share(k) * (
            policy.amount("sum_assured") if k <= policy.months_paid else policy.cover
        )
        if k % 12 == 0 and 0 < k < stopped:
            declared = policy.amount("bonus") / declarations
            bonus += declared
            month.transfers_and_tax = declared * fund.cost_of_bonus * (then.cost_of_bonus(k) - 1)
        share += month.premium - month.expenses - month.benefits - month.transfers_and_tax
        month.earned = share * (monthly_growth(fund, month.day) - 1)
        q = monthly(min(1.0, then.rate("mortality", k) * policy.loading) * fund.mortality_factor)
        month.cost_of_cover = q * (then.cover + bonus - share - month.earned)
        month.asset_share = share = share + month.earned - month.cost_of_cover
        yield month
