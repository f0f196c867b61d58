"""A verdict is a pure function of checks, and a check is a value beside its limit."""

import math
from collections.abc import Iterable
from typing import Self

from burstgen.base.spec import Record


class Check(Record):
    name: str
    value: float | None
    """None if it could not be computed, which fails."""
    limit: float

    @classmethod
    def of(cls, name: str, value: float, limit: float) -> Self:
        return cls(name=name, value=value if math.isfinite(value) else None, limit=limit)

    @property
    def passed(self) -> bool:
        """A value that is beyond the limit only by rounding passes."""
        return self.value is not None and self.value <= self.limit * (1 + 1e-9) + 1e-12


def all_passed(checks: Iterable[Check]) -> bool:
    return all(check.passed for check in checks)
