"""A mortality table."""

from collections.abc import Mapping
from dataclasses import dataclass, field

OLDEST_TABLE_AGE = 130


@dataclass(frozen=True)
class RateTable:
    """Ultimate rates by attained age, with no gaps; and select rates by entry age and years since entry."""

    ultimate: Mapping[int, float]
    select: Mapping[tuple[int, int], float] = field(default_factory=dict)

    @property
    def first_age(self) -> int:
        return min(self.ultimate)

    @property
    def last_age(self) -> int:
        return max(self.ultimate)
