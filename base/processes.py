"""The random processes that a parameter can follow, and all that code outside the generator knows of them.

Each returns to its mean at the rate theta. Its stationary spread depends on sigma and theta only through
sigma² / (2 theta), which is what links those two to a coefficient of variation.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np


@dataclass(frozen=True)
class ProcessTraits:
    non_negative: bool
    variance_for: Callable[[Any, Any], Any]
    """sigma² / (2 theta), given the stationary coefficient of variation and the mean."""
    cv_for: Callable[[Any, Any], Any]
    """The inverse: the coefficient of variation, given sigma² / (2 theta) and the mean."""
    reaches_zero: bool = False
    """Whether it keeps returning to 0 once its coefficient of variation exceeds 1 (Feller's condition)."""
    exact: bool = False
    """Whether its true transition is drawn, instead of taking a step along a Brownian path."""


_CIR = ProcessTraits(
    non_negative=True,
    variance_for=lambda cv, mean: cv**2 * mean,
    cv_for=lambda variance, mean: np.sqrt(variance / mean),
    reaches_zero=True,
)

PROCESSES = {
    "cir": _CIR,
    "cir_exact": replace(_CIR, exact=True),
    "ou": ProcessTraits(
        non_negative=False,
        variance_for=lambda cv, mean: (cv * mean) ** 2,
        cv_for=lambda variance, mean: np.sqrt(variance) / abs(mean),
    ),
    "lognormal": ProcessTraits(
        non_negative=True,
        variance_for=lambda cv, mean: np.log1p(cv**2),
        cv_for=lambda variance, mean: np.sqrt(np.expm1(variance)),
    ),
}
