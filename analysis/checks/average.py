"""Whether a fit of the average can be built on."""

import math
from collections.abc import Iterable

from burstgen.analysis.checks.check import Check

_LEVEL = 0.99
_MOST_MISFIT = 0.08
"""Of the response: an average that is further off than this explains nothing."""
_MOST_STRAIN = 1.2
"""Constants that were moved further than this make another model, of which planted sources say nothing.

Errors of 20 % in every constant come to between 0.3 and 0.9, and more only in oscillators.
"""


def means_check(squares: float, independent: float, observable: str | None = None) -> Check:
    """Of the sum of the squared misfits in standard errors, which is `independent` on average for a true model."""
    from scipy.stats import chi2

    return Check.of(
        f"means of {observable}" if observable else "means", squares, chi2.ppf(_LEVEL, independent)
    )


def misfit_check(share: float, adequate: bool) -> Check:
    """Of the share of the response that the fitted mean misses. Within sampling error, none of it counts."""
    return Check.of("average", 0.0 if adequate else share, _MOST_MISFIT)


def strain_check(factors: Iterable[float]) -> Check:
    """Of the root sum of squares of the logarithms of the factors that the fit put on the constants."""
    return Check.of("constants", math.hypot(*map(math.log, factors)), _MOST_STRAIN)
