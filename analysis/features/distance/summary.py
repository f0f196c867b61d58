"""What the score sees of a population, and the distance between two, after Kolbe et al. 2022.

With rel(a, b) = Σ|a − b| / (Σ|a| + Σ|b|), and r the share of simulated cells without an i-th burst less that
share in the data (at least 0), a statistic of the i-th burst contributes r + (1 − r) · rel, or 1 if either
side has no such burst. The total is the sum of the squares of the weighted components.
"""

from typing import NamedTuple

import numpy as np

from burstgen.analysis.features.bursts.detection import burst_numbers
from burstgen.analysis.features.distance.components import BURSTS, INCREMENTS

_LAGS = 6
_COMMON_SHARE, _COMMON_CELLS = 0.1, 5


class PerCell(NamedTuple):
    """The last axis of each is the cell, so that a sample of the cells needs no new detection."""

    counts: np.ndarray
    bursts: np.ndarray
    """(height or duration, i, cell), NaN where a cell has no i-th burst. Durations are in samples."""
    changes: np.ndarray
    """(sum of squares or their number, lag, cell): the changes of a cell's distance from the mean."""

    def of(self, rows: np.ndarray) -> "PerCell":
        return PerCell(*(part[..., rows] for part in self))


class Summary(NamedTuple):
    """Several can be stacked along a first axis."""

    lacking: np.ndarray
    """The share of cells without an i-th burst."""
    bursts: np.ndarray
    """(part, i), in the order of the components."""
    counts: np.ndarray
    mean: np.ndarray
    std: np.ndarray
    increments: np.ndarray
    """The root mean square change at each lag."""


class Damping(NamedTuple):
    """rel(0, b) is 1 however small b is, so one stray burst can outweigh all else. These temper that."""

    counted: np.ndarray | float = 1.0
    """By i: 0 where too few measured cells have an i-th burst to say what it is like."""
    bursts: np.ndarray | float = 0.0
    counts: float = 0.0
    """What is added to the denominators of rel."""

    @classmethod
    def of(cls, measured: Summary, cells: int) -> "Damping":
        """A tenth of the median height, one sample of duration, and half a burst a cell."""
        counted = 1 - measured.lacking >= max(_COMMON_SHARE, min(_COMMON_CELLS / cells, 0.5))
        return cls(
            counted.astype(float), np.vstack([0.1 * measured.bursts[[0, 0]], np.ones((2, BURSTS))]), 0.5
        )


def lags_for(length: float) -> np.ndarray:
    """In samples, evenly on a log scale from one to half a typical track."""
    return np.unique(np.geomspace(1, max(length / 2, 1), _LAGS).astype(int))


def per_cell(found: np.ndarray, values: np.ndarray, mean: np.ndarray, lags: np.ndarray) -> PerCell:
    cells, number = len(values), burst_numbers(found)
    bursts, first = np.full((2, BURSTS, cells), np.nan), found[number < BURSTS]
    bursts[:, number[number < BURSTS], first["cell"]] = first["height"], first["end"] - first["start"]
    changes = np.zeros((2, len(lags), cells))
    if len(lags):
        deviations = values - mean
        for k, lag in enumerate(lags):
            change = deviations[:, lag:] - deviations[:, :-lag]
            missing = np.isnan(change)
            change[missing] = 0
            changes[:, k] = np.einsum("ct,ct->c", change, change), change.shape[1] - missing.sum(axis=1)
    return PerCell(np.bincount(found["cell"], minlength=cells), bursts, changes)


def summarize(cells: PerCell, mean: np.ndarray, std: np.ndarray) -> Summary:
    """One value has a standard deviation of 0."""
    parts, having, count = np.zeros((2, 2, BURSTS)), np.zeros(BURSTS), len(cells.counts)
    for i in range(BURSTS):
        ordered = np.sort(cells.bursts[:, i].compress(cells.counts > i, axis=1))
        if n := ordered.shape[1]:
            having[i] = n
            parts[:, 0, i] = (ordered[:, (n - 1) // 2] + ordered[:, n // 2]) / 2
            parts[:, 1, i] = _spread(ordered)
    squares, number = cells.changes.sum(axis=-1)
    increments = np.sqrt(squares / np.maximum(number, 1) * count / max(count - 1, 1))
    counts = np.array([cells.counts.mean(), _spread(cells.counts)])
    return Summary(1 - having / count, parts.reshape(4, BURSTS), counts, mean, std, increments)


def _spread(values: np.ndarray) -> np.ndarray:
    """The standard deviation along the last axis; exactly 0 for equal values, where rel is discontinuous."""
    shifted, n = values - values[..., :1], values.shape[-1]
    deviations = shifted - shifted.sum(axis=-1, keepdims=True) / n
    return np.sqrt((deviations * deviations).sum(axis=-1) / max(n - 1, 1))


def _relative(
    a: np.ndarray, b: np.ndarray, floor: np.ndarray | float = 0.0, *, summed: bool = False
) -> np.ndarray:
    difference, size = np.abs(a - b), np.abs(a) + np.abs(b) + floor
    if summed:  # over the times that both populations show
        difference, size = (np.nansum(part, axis=-1, keepdims=True) for part in (difference, size))
    return difference / np.where(size > 0, size, 1)


def distances(simulated: Summary, measured: Summary, damping: Damping) -> np.ndarray:
    """The components without their weights. That of the failed cells is left at 0."""
    excess = np.maximum(simulated.lacking - measured.lacking, 0)[..., None, :]
    bursts = excess + (1 - excess) * _relative(simulated.bursts, measured.bursts, damping.bursts)
    bursts = np.where(((simulated.lacking == 1) | (measured.lacking == 1))[..., None, :], 1.0, bursts)
    mean = _relative(simulated.mean, measured.mean, summed=True)
    parts = [
        (bursts * damping.counted).reshape(*bursts.shape[:-2], -1),
        _relative(simulated.counts, measured.counts, damping.counts),
        mean,
        _relative(simulated.std, measured.std, summed=True),
        np.zeros_like(mean),
    ]
    if measured.increments.shape[-1]:
        by_lag = _relative(simulated.increments, measured.increments)
        parts.append(np.sqrt(np.mean(by_lag**2, axis=-1, keepdims=True)))
    return np.concatenate(parts, axis=-1)


def ratios(simulated: Summary, measured: Summary) -> dict[str, float]:
    """Simulated over measured, for the features that have a size. NaN where the data have none."""
    both = (simulated.lacking < 1) & (measured.lacking < 1)
    sizes = [
        {
            "population_std": np.nansum(one.std),
            "count": one.counts[0],
            "height": one.bursts[0, both].sum(),
            "duration": one.bursts[2, both].sum(),
            INCREMENTS: one.increments.sum(),
        }
        for one in (simulated, measured)
    ]
    return {name: float(sizes[0][name] / size) if size else np.nan for name, size in sizes[1].items()}
