"""What can make cells differ: one constant or initial amount that fluctuates, or that is stable in each cell."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from burstgen.analysis.results.screen import Kind
from burstgen.base.spec import Block

CV_RATIO, TAU_RATIO = 1.5, 3.0
"""Between neighbours in the lattice of strengths and correlation times that is simulated."""
CVS = 0.4 * CV_RATIO ** np.arange(-9, 5)
"""From 0.01 to 2."""
_TYPICAL_CV, _CV_LOG_WIDTH = 0.4, 1.2
_LONGEST_TAU, _MOST_TAUS = 0.6, 5
_BURN_IN_TAUS = 3.0


class Candidate(NamedTuple):
    parameter: str
    kind: Kind


class Source(NamedTuple):
    """A candidate with its coefficient of variation and, if it fluctuates, its correlation time."""

    parameter: str
    cv: float
    tau: float | None = None

    @property
    def candidate(self) -> Candidate:
        return Candidate(self.parameter, "stable" if self.tau is None else "fluctuating")


def correlation_times(duration: float, interval: float) -> tuple[float, ...]:
    """The lattice's values of tau, rising. Slower noise looks stable, and faster noise is not resolved."""
    taus = _LONGEST_TAU * duration / TAU_RATIO ** np.arange(_MOST_TAUS)
    return tuple(float(f"{tau:.3g}") for tau in taus[: max(2, int((taus >= interval).sum()))][::-1])


def log_prior(cv: float) -> float:
    """Of a strength, up to a constant: log-normal, with two thirds of its weight between 0.12 and 1.3."""
    return -0.5 * (math.log(cv / _TYPICAL_CV) / _CV_LOG_WIDTH) ** 2


def as_block(sources: Iterable[Source], *, stationary: bool = True, process: str = "lognormal") -> Block:
    """The sources together, each about the value that its constant has anyway."""
    content: dict[str, Any] = {"noise": {}, "vary": {}, "burn_in": 0.0}
    for parameter, cv, tau in sources:
        if tau is None:
            content["vary"][parameter] = {"cv": cv}
        else:
            content["noise"][parameter] = {"process": process, "cv": cv, "tau": tau}
            content["burn_in"] = max(content["burn_in"], round(stationary * _BURN_IN_TAUS * tau, 9))
    return Block.model_validate(content)
