"""The size of the measured signal, and the gain and offset that bring a simulated population to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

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
    sign: float = 1.0
    """Of the gain."""
    misfit: float = 0.0
    """What the fit of the average left over beyond sampling error, as a root mean square."""

    @property
    def misfit_share(self) -> float:
        """Of the response, or of the spread where the mean hardly moves."""
        return self.misfit / max(self.response, self.spread)

    def reporter_for(self, population: Sequence[Moments]) -> tuple[float, float]:
        """The gain and offset that give a simulated population the data's spread and level."""
        return self._with_offset(population, self.spread / (spread_of(population, self.samples) or 1.0))

    def overall_reporter(self, population: Sequence[Moments]) -> tuple[float, float]:
        """Likewise, but for the response and the spread together, so that a spread that is off stays off."""
        response = response_of(population, self.samples, None if self.offset is None else 0.0)
        size = math.hypot(response, spread_of(population, self.samples)) or 1.0
        return self._with_offset(population, math.hypot(self.response, self.spread) / size)

    def _with_offset(self, population: Sequence[Moments], magnitude: float) -> tuple[float, float]:
        gain = self.gain or self.sign * magnitude
        if self.offset is not None:
            return gain, self.offset
        return gain, self.level - gain * level_of(population, self.samples)

    def excess(self, population: Sequence[Moments]) -> float:
        """The logarithm of how much more these cells differ than the measured ones.

        With the gain unknown, only the spread relative to the mean's response can be compared.
        """
        spread = max(spread_of(population, self.samples), 1e-150)
        if self.gain is not None:
            return math.log(abs(self.gain) * spread / self.spread)
        response = response_of(population, self.samples, None if self.offset is None else 0.0)
        return math.log(math.hypot(self.response / self.spread, _FLAT) / math.hypot(response / spread, _FLAT))
