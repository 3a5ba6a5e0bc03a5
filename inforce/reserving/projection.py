"""The gross premium reserve of one policy, month by month, written to be read.

`inforce explain` shows this working, and the tests hold the kernel equal to it. `k` is the policy month, counted
from 0 at commencement, and `t` is the projection month, counted from 0 at the valuation date.
"""

import calendar
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import count
from typing import Any

from inforce.errors import DataError
from inforce.reserving.grids import LIMITING_AGE, Facts, below_table, no_rule, no_sex, tests_missing_sex
from inforce.reserving.profiles import facts_of
from inforce.schemas.clock import month_number
from inforce.schemas.codes import MONTHS_APART
from inforce.schemas.rules import Rule
from inforce.settings.assumptions import Assumptions


@dataclass(frozen=True)
class Month:
    """One month's cash flows, expected for each policy in force at the valuation date."""

    t: int
    policy_year: int
    age: int
    survivors: float
    discount: float
    q: float = 0.0
    discount_at_end: float = 0.0
    # At the start of the month
    premium: float = 0.0
    expenses: float = 0.0
    benefit: float = 0.0
    bonus: float = 0.0
    # At its end
    death_benefit: float = 0.0
    death_bonus: float = 0.0
    death_expense: float = 0.0


def add_months(day: date, months: int) -> date:
    year, month = divmod(month_number(day) - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


class Projection:
    def __init__(self, policy: Facts, assumptions: Assumptions, valuation_date: date, *, revived: bool = False) -> None:
        self.policy = policy
        self.assumptions = assumptions
        self.valuation_date = valuation_date
        self.plan = assumptions.plans[policy["product"]]
        self.product = self.plan.product
        self.revived = revived
        self.status: str = "in_force" if revived else policy["status"]
        self.premium = float(policy["premium"])
        self.sum_assured = float(policy["sum_assured"] or 0)
        self.months_apart = MONTHS_APART[policy["mode"]]
        self.single = policy["mode"] == "single"
        self.is_annuity = self.product.kind == "immediate_annuity"
        self.rules_used: dict[str, dict[Rule, None]] = {}
        self._facts = {**facts_of(policy, self.plan), "status": self.status}

    # The clock

    @cached_property
    def elapsed(self) -> int:
        return month_number(self.valuation_date) - month_number(self.policy["start_date"]) + 1

    @cached_property
    def months_paid(self) -> int:
        return 0 if self.single else month_number(self.policy["paid_to"]) - month_number(self.policy["start_date"])

    @cached_property
    def entry_age(self) -> int:
        if self.policy["entry_age"] is not None:
            return int(self.policy["entry_age"])
        born, started = self.policy["birth_date"], self.policy["start_date"]
        months = month_number(started) - month_number(born)
        if add_months(born, months) > started:
            months -= 1
        return months // 12 if self.plan.last_birthday else (months + 6) // 12

    def age(self, k: int) -> int:
        return self.entry_age + k // 12

    def paying(self, k: int) -> bool:
        return self.status == "in_force" and not self.single and k < 12 * self.policy["premium_term"]

    def premium_is_due(self, k: int) -> bool:
        return self.paying(k) and k % self.months_apart == 0 and k >= self.months_paid

    # Assumptions

    def rule(self, name: str, k: int) -> Rule:
        """The first rule that matches in policy month k. Months already past count as projection year 1."""
        assumption = self.plan.assumptions[name]
        facts: dict[str, Any] = {**self._facts, "paying": self.paying(k)}
        facts["projection_year"] = max(0, k - self.elapsed) // 12 + 1
        in_this_month = {**facts, "entry_age": self.entry_age, "age": self.age(k), "policy_year": k // 12 + 1}
        for rule in assumption.rules:
            if tests_missing_sex(rule, facts):
                raise DataError(no_sex(assumption))
            if rule.matches(in_this_month):
                self.rules_used.setdefault(name, {})[rule] = None
                return rule
        raise DataError(f"in policy year {k // 12 + 1}, at age {self.age(k)}: {no_rule(assumption)}")

    def rate(self, name: str, k: int) -> float:
        return self.rule(name, k).value

    def yearly_q(self, k: int) -> float:
        if self.age(k) >= LIMITING_AGE:
            return 1.0
        rule = self.rule("mortality", k)
        standard = rule.value
        if rule.table is not None:
            table, age = self.assumptions.tables[rule.table], self.age(k) + rule.age_shift
            since_entry = (self.entry_age + rule.age_shift, k // 12)
            if rule.select and since_entry in table.select:
                standard = table.select[since_entry] * rule.factor
            elif age > table.last_age:
                return 1.0
            elif age < table.first_age:
                raise DataError(below_table(self.plan.assumptions["mortality"], rule.table, table))
            else:
                standard = table.ultimate[age] * rule.factor
        return min(1.0, standard * (1 + self.extra_mortality))

    @property
    def extra_mortality(self) -> float:
        applies = not self.is_annuity or self.product.impaired_life_annuity
        return float(self.policy["extra_mortality"] or 0) if applies else 0.0

    # Benefits

    @cached_property
    def cover(self) -> float:
        """The sum assured, reduced in proportion to the premiums paid if the policy is paid-up."""
        if self.status == "paid_up" and not self.single:
            return self.sum_assured * self.months_paid / (12 * int(self.policy["premium_term"]))
        return self.sum_assured

    @cached_property
    def vested_bonus(self) -> float:
        """On revival, the bonus of each missed anniversary is restored."""
        bonus = float(self.policy["bonus"] or 0)
        for k in range(self.months_paid + 1, self.elapsed) if self.revived else ():
            bonus += self.bonus_earned(k, bonus)
        return bonus

    def bonus_earned(self, k: int, bonus_so_far: float) -> float:
        if k % 12 or not self.earns_bonus:
            return 0.0
        return self.rate("bonus_rate", k) * (self.cover + (bonus_so_far if self.product.bonus == "compound" else 0))

    @property
    def earns_bonus(self) -> bool:
        return self.status == "in_force" and self.product.bonus is not None

    def cost_of_bonus(self, k: int, bonus: float) -> float:
        """Future bonus with the tax and the shareholders' transfer that go with it."""
        return (
            bonus / ((1 - self.rate("tax", k)) * (1 - self.rate("shareholder_share", k))) if self.earns_bonus else 0.0
        )

    def annuity_payment(self, k: int) -> float:
        apart = MONTHS_APART[self.policy["annuity_mode"]] if self.is_annuity else 0
        return float(self.policy["annuity"]) * apart / 12 if apart and k % apart == 0 else 0.0

    def premium_costs(self, k: int) -> float:
        return self.premium * (self.rate("premium_expense", k) + self.rate("commission", k))

    # The projection

    @cached_property
    def months(self) -> list[Month]:
        return [] if self.status == "lapsed" else list(self._project())

    def _project(self) -> Iterator[Month]:
        survivors = discount = prices = 1.0
        future_bonus = 0.0
        for t in count():
            k = self.elapsed + t
            clock = (t, k // 12 + 1, self.age(k), survivors, discount)
            ends = self.policy["term"] is not None and k >= 12 * self.policy["term"]
            if ends and self.product.kind != "endowment":
                return
            future_bonus += self.bonus_earned(k, self.vested_bonus + future_bonus)
            guaranteed, bonus = self.cover + self.vested_bonus, self.cost_of_bonus(k, future_bonus)
            if ends:
                expense = survivors * prices * self.rate("maturity_expense", k)
                yield Month(*clock, expenses=expense, benefit=survivors * guaranteed, bonus=survivors * bonus)
                return

            q = 1 - (1 - self.yearly_q(k)) ** (1 / 12)
            discount_at_end = discount * (1 + self.rate("interest", k)) ** (-1 / 12)
            prices_at_end = prices * (1 + self.rate("inflation", k)) ** (1 / 12)
            due = self.premium_is_due(k)
            expenses = prices * self.rate("policy_expense", k) / 12 + (self.premium_costs(k) if due else 0)
            claims = 0 if self.is_annuity else survivors * q
            yield Month(
                *clock,
                q=q,
                discount_at_end=discount_at_end,
                premium=survivors * self.premium if due else 0.0,
                expenses=survivors * expenses,
                benefit=survivors * self.annuity_payment(k),
                death_benefit=claims * guaranteed,
                death_bonus=claims * bonus,
                death_expense=0.0 if self.is_annuity else claims * prices_at_end * self.rate("death_expense", k),
            )
            survivors, discount, prices = survivors * (1 - q), discount_at_end, prices_at_end
            if survivors == 0:
                return

    # The reserve

    @cached_property
    def pv_benefits(self) -> float:
        return sum(m.benefit * m.discount + m.death_benefit * m.discount_at_end for m in self.months)

    @cached_property
    def pv_bonus(self) -> float:
        return sum(m.bonus * m.discount + m.death_bonus * m.discount_at_end for m in self.months)

    @cached_property
    def pv_expenses(self) -> float:
        return sum(m.expenses * m.discount + m.death_expense * m.discount_at_end for m in self.months)

    @cached_property
    def pv_premiums(self) -> float:
        return sum(m.premium * m.discount for m in self.months)

    @property
    def gross_reserve(self) -> float:
        return self.pv_benefits + self.pv_bonus + self.pv_expenses - self.pv_premiums

    @property
    def premiums_paid(self) -> float:
        return self.premium if self.single else self.premium * self.months_paid / self.months_apart

    @property
    def can_surrender(self) -> bool:
        return self.status != "lapsed" and (self.single or self.months_paid >= 12 * self.product.surrender_after_years)

    @cached_property
    def guaranteed_surrender_value(self) -> float:
        if not self.can_surrender:
            return 0.0
        now = self.elapsed - 1
        of_premiums = self.rate("surrender_factor", now) * self.premiums_paid
        return of_premiums + self.rate("bonus_surrender_factor", now) * self.vested_bonus

    @property
    def surrender_value(self) -> float:
        return max(self.guaranteed_surrender_value, float(self.policy["surrender_value"] or 0))

    @property
    def floored_reserve(self) -> float:
        return max(self.gross_reserve, self.surrender_value, 0.0)

    @cached_property
    def as_if_in_force(self) -> "Projection | None":
        """The same policy revived, while that is still possible."""
        months_unpaid = self.elapsed - 1 - self.months_paid
        if self.status == "in_force" or self.single or months_unpaid >= 12 * self.product.revival_years:
            return None
        return Projection(self.policy, self.assumptions, self.valuation_date, revived=True)

    @property
    def arrears(self) -> float:
        """The instalments missed by the valuation date, less their commission and expenses."""
        missed = (k for k in range(self.months_paid, self.elapsed) if self.premium_is_due(k))
        return sum(self.premium - self.premium_costs(k) for k in missed)

    @cached_property
    def revival_reserve(self) -> float:
        if self.as_if_in_force is None:
            return 0.0
        strain = self.as_if_in_force.gross_reserve - self.as_if_in_force.arrears - self.floored_reserve
        return self.rate("revival_rate", self.elapsed - 1) * max(0.0, strain)

    @property
    def reserve(self) -> float:
        return self.floored_reserve + self.revival_reserve
