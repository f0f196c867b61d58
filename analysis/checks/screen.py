"""The verdict of a screen."""

from collections.abc import Sequence
from typing import Literal

from burstgen.analysis.checks.check import Check, all_passed

Conclusion = Literal["explained", "diffuse", "partly_explained", "unexplained", "no_variation"]
NULL_MODELS = frozenset({"noise", "protocol"})
"""If one of these passes, the measurement or the experiment accounts for the cells' differences."""
RESEMBLANCE = frozenset({"distance", "features", "waveform"})
"""A source has to pass all of these. Each is made only once the one before has passed."""


def conclusion_of(checks: Sequence[Check]) -> Conclusion:
    if any(check.passed for check in checks if check.name in NULL_MODELS):
        return "no_variation"
    sound = all_passed(check for check in checks if check.name not in NULL_MODELS)
    return "explained" if sound and resembled(checks) else "unexplained"


def resembled(checks: Sequence[Check]) -> bool:
    """Whether a source makes cells differ as the measured ones do, whatever their average does."""
    return {check.name for check in checks if check.passed} >= RESEMBLANCE
