"""The gain, the offset and the measurement noise that bring simulated cells closest to the measured ones.

They follow from a simulation in closed form, so they cost a search no dimension.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from burstgen.analysis.features.moments import LARGEST, moments
from burstgen.analysis.features.noise import median_roughness, roughness
from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.population import Reporter
from burstgen.analysis.study.keys import ReporterSettings

_SPREAD_WEIGHT = 0.1
"""Beside the means. So the spreads decide the gain only where the means are flat."""


class Pairs(NamedTuple):
    """Simulated and measured numbers that should agree. `simulated` may have a row for each of several models."""

    simulated: np.ndarray
    measured: np.ndarray
    weights: np.ndarray


NO_PAIRS = Pairs(np.empty(0), np.empty(0), np.empty(0))


class Regression(NamedTuple):
    gain: np.ndarray
    offset: np.ndarray
    from_means: np.ndarray
    """The share of the evidence on the gain that is in the means, and not in the spreads."""


def gain_and_offset(
    gain: float | None, offset: float | None, means: Pairs, spreads: Pairs = NO_PAIRS, least: Any = 0.0
) -> Regression:
    """Those that are None minimise  Σ w (offset + gain · mean − measured)² + Σ w (gain · spread − measured)².

    A fitted gain is at `least` so much: an upside-down model explains nothing. Neither does rounding error under a
    huge gain, so a model that does not move gets the gain 1.
    """
    ones, weights = np.ones(means.simulated.shape[:-1]), means.weights
    ours, theirs = 0 * ones, offset
    if theirs is None:
        ours, theirs = (values @ weights / weights.sum() for values in means[:2])
    if gain is not None:
        return Regression(gain * ones, theirs - gain * ours, ones)
    centred = means.simulated - np.expand_dims(ours, -1)
    in_means = centred**2 @ weights
    size = in_means + spreads.simulated**2 @ spreads.weights
    overlap = centred @ (weights * (means.measured - theirs)) + spreads.simulated @ (
        spreads.weights * spreads.measured
    )
    moves = size > 1e-16 * (means.simulated**2 @ weights)
    found = np.where(moves, np.maximum(overlap / np.where(moves, size, 1), least), 1.0)
    return Regression(
        found, theirs - found * ours, np.where(size > 0, in_means / np.where(size > 0, size, 1), 1.0)
    )


def measurement_noise(signals: Sequence[Signal], variances: Iterable[float]) -> float:
    """The standard deviation that all signals share, from a variance for each such as `Signal.noise_variance`."""
    return math.sqrt(max(np.average(list(variances), weights=[one.seen.sum() for one in signals]), 0))


def least_noise_variance(signal: Signal, limit: float) -> float:
    """Fast changes in the cells look like noise, so each estimate is an upper limit, and the least is taken.

    `limit` is one that the caller has. With controls, only what they leave of the roughness counts.
    """
    if signal.control is not None:
        return max(signal.noise_variance, 0.0)
    differences = signal.differences(signal.values - np.nanmean(signal.values, axis=0))
    if np.isfinite(differences).sum() <= 100:
        return limit
    return min(limit, signal.noise_variance, (1.02 * median_roughness(differences)) ** 2)


class ReporterFit:
    """Matches the means and the spreads at all times. The noise is the roughness that the simulated cells lack."""

    def __init__(self, given: ReporterSettings, signals: Sequence[Signal]) -> None:
        self.given, self.signals, parts = given, signals, []
        for one in signals:
            count, mean, std = moments(one.by_visit(one.values))
            level, variance = (0, 0) if one.control is None else _moments_by_visit(one, one.control)
            weights = count * (count > 1) / (np.average(std**2, weights=count) or 1.0)
            parts.append([weights, count > 0, np.nan_to_num(mean) - level, std**2 - variance])
        weights, seen, self.mean, self.variance = np.hstack(parts)
        self.weights = weights if weights.any() else seen

    def match(self, simulated: Sequence[np.ndarray]) -> tuple[Reporter, float]:
        """For each signal's observable, as (cell, time). Also returns `Regression.from_means`."""
        gain, offset, noise = self.given.known
        cells = [values[(np.abs(values) < LARGEST**0.25).all(axis=1)] for values in simulated]
        if None not in (gain, offset, noise) or not all(map(len, cells)):
            return Reporter(gain=gain or 1.0, offset=offset or 0.0, noise=noise or 0.0), 1.0
        both = list(zip(self.signals, cells, strict=True))
        mean, variance = np.hstack([_moments_by_visit(one, values) for one, values in both])
        own = [roughness(one.differences(values[:128])) ** 2 if noise is None else 0 for one, values in both]
        found, left = gain or 0.0, noise
        # The noise hides part of the spread, which bears on the gain, which bears on the noise.
        for _ in range(3):
            if noise is None:
                excess = (
                    one.noise_variance - found**2 * part for one, part in zip(self.signals, own, strict=True)
                )
                left = measurement_noise(self.signals, excess)
            spreads = Pairs(
                np.sqrt(variance),
                np.sqrt(np.maximum(self.variance - left**2, 0)),
                _SPREAD_WEIGHT * self.weights,
            )
            found, level, from_means = map(
                float, gain_and_offset(gain, offset, Pairs(mean, self.mean, self.weights), spreads)
            )
        return Reporter(gain=found, offset=level, noise=left), from_means


def _moments_by_visit(signal: Signal, values: np.ndarray) -> np.ndarray:
    """The mean and the variance that complete cells would show in each visit."""
    mean = values.mean(axis=0)
    level = signal.mean_by_visit(mean)
    between = signal.mean_by_visit(mean**2) - level**2
    return np.array([level, signal.mean_by_visit(values.var(axis=0)) + np.maximum(between, 0)])
