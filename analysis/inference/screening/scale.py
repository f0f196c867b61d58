"""The size of the measured signal, and the gain and offset that bring a simulated population to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from burstgen.analysis.inference.reporter import Pairs, gain_and_offset
from burstgen.analysis.inference.screening.moments import Moments

_FLAT = 0.3
"""A response below this share of the spread is lost in the sampling error of a small population."""


def level_of(population: Sequence[Moments], samples: Sequence[int]) -> float:
    """The mean over all cells, times and experiments."""
    return sum(part.mean[0] * count**0.5 for part, count in zip(population, samples, strict=True)) / sum(
        samples
    )


def spread_of(population: Sequence[Moments], samples: Sequence[int]) -> float:
    """The standard deviation between cells, as the root mean square over times and experiments."""
    return math.sqrt(max(sum(np.trace(part.covariance) for part in population), 0.0) / sum(samples))


def response_of(population: Sequence[Moments], samples: Sequence[int], zero: float | None) -> float:
    """How far the mean strays from `zero`, or else from its own level, as a root mean square."""
    zero = level_of(population, samples) if zero is None else zero
    squares = sum(
        (part.mean[0] - zero * count**0.5) ** 2 + part.mean[1:] @ part.mean[1:]
        for part, count in zip(population, samples, strict=True)
    )
    return math.sqrt(squares / sum(samples))


@dataclass(frozen=True)
class Scale:
    """In the data's units. Tuples have one entry for each experiment."""

    samples: tuple[int, ...]
    cells: tuple[float, ...]
    """How many complete tracks the measured ones are worth."""
    noise: tuple[np.ndarray, ...]
    """The covariance of the measurement noise along the basis."""
    spread: float
    """Without the measurement noise."""
    level: float
    response: float
    gain: float | None
    offset: float | None
    """Each is None unless the study gives it."""
    misfit: float = 0.0
    """What the fit of the average left over beyond sampling error, as a root mean square."""

    @property
    def misfit_share(self) -> float:
        """Of the response, or of the spread where the mean hardly moves."""
        return self.misfit / max(self.response, self.spread)

    def reporter_for(self, population: Sequence[Moments]) -> tuple[float, float]:
        """The gain and offset that give a simulated population the data's spread and level."""
        return self._matching(population, spread_of(population, self.samples), self.spread)

    def overall_reporter(self, population: Sequence[Moments]) -> tuple[float, float]:
        """Likewise, but for the response and the spread together, so that a spread that is off stays off."""
        response = response_of(population, self.samples, None if self.offset is None else 0.0)
        size = math.hypot(response, spread_of(population, self.samples))
        return self._matching(population, size, math.hypot(self.response, self.spread))

    def _matching(
        self, population: Sequence[Moments], simulated: float, measured: float
    ) -> tuple[float, float]:
        """The gain follows from these two sizes alone, so the levels only count for a free offset."""
        levels = Pairs(*np.array([[level_of(population, self.samples)], [self.level], [self.offset is None]]))
        gain, offset, _ = gain_and_offset(
            self.gain, self.offset, levels, Pairs(*np.array([[simulated], [measured], [1]]))
        )
        return float(gain), float(offset)

    def excess(self, population: Sequence[Moments]) -> float:
        """The logarithm of how much more these cells differ than the measured ones.

        With the gain unknown, only the spread relative to the mean's response can be compared.
        """
        spread = max(spread_of(population, self.samples), 1e-150)
        if self.gain is not None:
            return math.log(abs(self.gain) * spread / self.spread)
        response = response_of(population, self.samples, None if self.offset is None else 0.0)
        return math.log(math.hypot(self.response / self.spread, _FLAT) / math.hypot(response / spread, _FLAT))
