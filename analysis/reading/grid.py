"""Putting one file's observations on an even grid of times."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from burstgen.analysis.reading.advice import Advice, ReadingError
from burstgen.analysis.reading.tracks import Tracks, check_size
from burstgen.analysis.trajectories import GRID_TOLERANCE, warn
from burstgen.base.errors import DataError

_MAX_JITTER = 0.25
"""A time within this share of the interval from a grid point is moved onto it."""


@dataclass(frozen=True)
class Gridded:
    path: str
    values: np.ndarray
    start: float
    every: float


def _steps(tracks: Tracks) -> np.ndarray:
    """The intervals between consecutive observations of the same cell."""
    if tracks.value.ndim == 2:
        return np.diff(np.sort(tracks.time))
    return np.diff(tracks.time)[tracks.cell[1:] == tracks.cell[:-1]]


def _simplest(value: float, slack: float) -> float:
    """The number with the fewest digits within `slack` of `value`."""
    if abs(value) <= slack:
        return 0.0
    return next(
        short for digits in range(17) if abs((short := float(f"{value:.{digits}e}")) - value) <= slack
    )


def _usual_step(path: str, steps: np.ndarray) -> float:
    if not len(steps):
        raise DataError(f"{path}: no cell has more than one time point. A time course is needed.")
    if steps.min() <= 0:
        raise DataError(f"{path}: a time occurs twice. Remove one of its samples.")
    typical = np.quantile(steps, 0.5, method="lower")
    single = steps[np.abs(steps / typical - 1) < 0.5]
    return float(single.mean())


def snapped(path: str, tracks: Tracks) -> Gridded:
    """On the grid that the times lie on, up to rounding and the jitter of an acquisition."""
    steps = _steps(tracks)
    rough, times = _usual_step(path, steps), np.sort(pd.unique(tracks.time))
    cells = tracks.count
    check_size(path, cells * (np.ptp(times) / rough + 1), what="cells × time points")
    # Counting interval by interval keeps a small error in `rough` from adding up.
    counted = np.r_[0, np.cumsum(np.round(np.diff(times) / rough))]
    every, start = np.polyfit(counted, times - times[0], 1) if counted[-1] else (rough, 0.0)
    jitter = np.abs(times[0] + start + every * counted - times).max()
    slack = jitter + 1e-12 * np.abs(times).max()
    every = _simplest(every, slack / max(counted[-1], 1))
    start = _simplest(times[0] + start, slack)
    index = counted[np.searchsorted(times, tracks.time)].astype(int)
    if not counted[-1] or jitter > _MAX_JITTER * every or steps.min() < every / 2:
        raise ReadingError(
            f"{path}: the times are not evenly spaced (mostly {rough:.4g} apart).",
            Advice("Interpolate onto an even grid with", "resample", (float(f"{rough:.2g}"),)),
        )
    if jitter > 0.02 * every:
        warn(f"{path}: times were moved by up to {jitter:.2g}, onto a grid with an interval of {every:g}.")
    if tracks.value.ndim == 2 and np.array_equal(index, np.arange(len(index))):
        return Gridded(path, tracks.value, start, every)
    values = np.full((cells, index.max() + 1), np.nan)
    values[tracks.cell, index] = tracks.value
    return Gridded(path, values, start, every)


def resampled(path: str, tracks: Tracks, every: float, max_gap: int) -> Gridded:
    """Interpolated linearly at the multiples of `every`, but not across more than `max_gap` samples."""
    bridged = (max_gap + 1.5) * _usual_step(path, _steps(tracks))
    first = np.ceil(tracks.time.min() / every - GRID_TOLERANCE)
    count = np.floor(tracks.time.max() / every + GRID_TOLERANCE) - first + 1
    cells = tracks.count
    check_size(path, cells * count, what="cells × time points")
    if count < 2:
        raise ReadingError(
            f"{path}: the recording is too short to resample every {every:g}.",
            Advice("Choose less, such as", "resample", (float(f"{np.ptp(tracks.time) / 4:.1g}"),)),
        )
    grid, slack = every * (first + np.arange(count)), GRID_TOLERANCE * every
    seen = np.isfinite(tracks.value)
    cell, time, value = (part[seen] for part in np.broadcast_arrays(tracks.cell, tracks.time, tracks.value))
    order = np.lexsort((time, cell))
    values = np.full((cells, len(grid)), np.nan)
    breaks = np.flatnonzero((np.diff(cell[order]) != 0) | (np.diff(time[order]) > bridged)) + 1
    for stretch in np.split(order, breaks) if len(order) else ():
        inside = slice(*np.searchsorted(grid, [time[stretch[0]] - slack, time[stretch[-1]] + slack]))
        values[cell[stretch[0]], inside] = np.interp(grid[inside], time[stretch], value[stretch])
    return Gridded(path, values, float(grid[0]), every)
