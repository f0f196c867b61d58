"""The form of each cell's track in numbers: how its levels, rises and falls are distributed, and what follows what.

Cells that are out of step hide their form from the mean and the covariance, since those keep only its spectrum.
These features are averages along a track, and so do not depend on its phase. All are bounded, so that no single cell
can decide a comparison.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

_MOST_BINS, _STRETCHES, _DEGREE = 80, 4, 4
_LAGS, _STEPS = (1, 2, 4, 8, 16), (1, 2, 4)
"""In bins: between two levels that are multiplied, and between two that are subtracted."""
_WIDTH = 1.5
"""In standard deviations of the measured values: those far beyond it count alike."""


class Waveforms(NamedTuple):
    """A population's features."""

    mean: np.ndarray
    covariance: np.ndarray
    """Between cells. A feature that some cells lack varies more, as its mean then does."""


def waveforms_of(cells: np.ndarray, measured: np.ndarray, moved: bool = False) -> Waveforms:
    """Both are (cell, time). Cells that are `moved` take the measured mean, so that only their differences count."""
    own, reference = _averaged(cells, _MOST_BINS), _averaged(measured, _MOST_BINS)
    mean = _mean(reference)
    departures = own - (_mean(own) if moved else mean)
    series = zip(_series(departures, mean), _series(reference - mean, mean), strict=True)
    features = []
    for number, (values, like) in enumerate(series):
        centre = _mean(like.ravel())
        width = _WIDTH * np.sqrt(_mean((like.ravel() - centre) ** 2))
        powers = chebvander(np.tanh((values - centre) / (width or 1.0)), _DEGREE)[..., 1:].swapaxes(1, 2)
        is_level = number < 2
        features.append(_averaged(powers, _STRETCHES if is_level else 1))
        for lag in _within(_LAGS, len(mean)) if is_level else ():
            features.append(_averaged(powers[:, :2, None, lag:] * powers[:, None, :2, :-lag], 1))
    table = np.hstack([part.reshape(len(cells), -1) for part in features])
    seen, centre = np.isfinite(table), _mean(table)
    centred = np.where(seen, table - centre, 0.0) / np.maximum(seen.mean(axis=0), 1 / len(table))
    return Waveforms(centre, centred.T @ centred / len(table))


def _series(departures: np.ndarray, mean: np.ndarray) -> list[np.ndarray]:
    """The levels and the departures from the mean, and then the changes in each."""
    levels = [mean + departures, departures]
    return levels + [one[:, step:] - one[:, :-step] for one in levels for step in _within(_STEPS, len(mean))]


def _within(lags: tuple[int, ...], bins: int) -> list[int]:
    return [lag for lag in lags if 3 * lag <= bins]


def _mean(values: np.ndarray) -> np.ndarray:
    """Along the first axis, of what is not missing. 0 where all is."""
    return np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)


def _averaged(values: np.ndarray, count: int) -> np.ndarray:
    """Over so many stretches of the last axis. NaN for a stretch without a sample."""
    starts, seen = np.unique(np.arange(count) * values.shape[-1] // count), np.isfinite(values)
    sums = np.add.reduceat(np.where(seen, values, 0.0), starts, axis=-1)
    with np.errstate(invalid="ignore"):
        return sums / np.add.reduceat(seen, starts, axis=-1, dtype=int)
