"""The limits of a screen's checks, and the verdict that follows from them."""

import math
from collections.abc import Sequence
from typing import Literal

from burstgen.analysis.checks.check import Check, all_passed

Conclusion = Literal["explained", "diffuse", "partly_explained", "unexplained", "no_variation"]
REFUSING = {"response": 0.25, "constants": 1.3, "accounted": 0.5, "moments": 6.0}
"""Beyond any of these, nothing that the model says of the cells is believed."""
_LIMITS = {"noise": 8.0, "average": 0.04, "remainder": 0.15, "distance": 2.0} | REFUSING


def limited(name: str, value: float) -> Check:
    return Check.of(name, value, _LIMITS[name])


def classifier_check(accuracy: float, cells: int) -> Check:
    """Of so many cells a side. By chance, the accuracy has a standard deviation of about 0.4 / sqrt(cells)."""
    return Check.of("classifier", accuracy, max(0.7, 0.5 + 1.2 / math.sqrt(cells)))


def _identical(checks: Sequence[Check]) -> bool:
    return any(check.passed for check in checks if check.name == "noise")


def may_name(checks: Sequence[Check]) -> bool:
    return not _identical(checks) and all_passed(check for check in checks if check.name in REFUSING)


def conclusion_of(checks: Sequence[Check], *, named: bool) -> Conclusion:
    if not may_name(checks):
        return "no_variation" if _identical(checks) else "unexplained"
    if not all_passed(check for check in checks if check.name != "noise"):
        return "partly_explained"
    return "explained" if named else "diffuse"
