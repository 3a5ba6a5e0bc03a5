"""Sums over the months of a policy year, and monthly rates."""

from itertools import accumulate

from inforce.reserving.kernel.jit import inlined

# Of (1 − q)^(1/12), highest power first. Below q = 1/16, the terms left out are beyond a float's last digit.
_BINOMIAL = tuple(accumulate(range(12), lambda term, n: term * (n - 1 / 12) / (n + 1), initial=1.0))[::-1]


@inlined
def monthly_survival(q: float) -> float:
    """From a yearly rate, which counts as 1 if it is more."""
    if q >= 1 / 16:
        root: float = (1 - min(1.0, q)) ** (1 / 12)
        return root
    total = 0.0
    for coefficient in _BINOMIAL:
        total = total * q + coefficient
    return total


@inlined
def series(x: float, months: int) -> tuple[float, float]:
    """1 + x + … over this many months, at most 12; and x to that power. Nothing cancels when x is near 1."""
    x2 = x * x
    x4 = x2 * x2
    two = 1 + x
    four = two * (1 + x2)
    if months == 12:
        return four * (1 + x4 + x4 * x4), x4 * x4 * x4
    total, power = (1.0, x) if months & 1 else (0.0, 1.0)
    total, power = (total + power * two, power * x2) if months & 2 else (total, power)
    total, power = (total + power * four, power * x4) if months & 4 else (total, power)
    return (total + power * four * (1 + x4), power * x4 * x4) if months & 8 else (total, power)


@inlined
def due_dates(x: float, months_apart: int, month: int, first: int, end: int) -> float:
    """The sum of x^(m − month) over the months m of a policy year, from `first` to before `end`, with a payment due."""
    if first >= end:
        return 0.0
    if months_apart == 12:
        return 1.0 if first == 0 else 0.0
    if months_apart == 1:
        return series(x, first - month)[1] * series(x, end - first)[0]
    x3 = x * x * x
    if months_apart == 3:
        before, by_end, step = (first + 2) // 3, (end + 2) // 3, x3
    else:
        before, by_end, step = (first + 5) // 6, (end + 5) // 6, x3 * x3
    return series(x, before * months_apart - month)[1] * series(step, by_end - before)[0]
