"""Putting observations on common times: an even grid where they lie on one, and else the union of their own."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import Advice, ReadingError
from burstgen.analysis.data.limits import check_size
from burstgen.analysis.data.tracks import Tracks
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
    """The usual interval."""
    uneven: np.ndarray | None = None
    """The times, if they lie on no even grid."""

    @property
    def times(self) -> np.ndarray:
        even = self.start + self.every * np.arange(self.values.shape[1])
        return even if self.uneven is None else self.uneven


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


def _matrix(path: str, tracks: Tracks, index: np.ndarray) -> np.ndarray:
    """`index` is the column of each time."""
    check_size(path, tracks.count * (index.max() + 1), what="cells × time points")
    if tracks.value.ndim == 2 and np.array_equal(index, np.arange(len(index))):
        return tracks.value
    values = np.full((tracks.count, int(index.max()) + 1), np.nan)
    values[tracks.cell, index.astype(int)] = tracks.value
    return values


def snapped(path: str, tracks: Tracks, even: bool) -> Gridded:
    """On the grid that the times lie on, up to rounding and the jitter of an acquisition.

    Where there is none, they are refused if they must be `even`, and else left as they are.
    """
    steps = _steps(tracks)
    rough, times = _usual_step(path, steps), np.sort(pd.unique(tracks.time))
    check_size(path, np.ptp(times) / rough + 1, what="time points")
    # Counting interval by interval keeps a small error in `rough` from adding up.
    counted = np.r_[0, np.cumsum(np.round(np.diff(times) / rough))]
    every, start = np.polyfit(counted, times - times[0], 1) if counted[-1] else (rough, 0.0)
    jitter = np.abs(times[0] + start + every * counted - times).max()
    slack = jitter + 1e-12 * np.abs(times).max()
    every = _simplest(every, slack / max(counted[-1], 1))
    start = _simplest(times[0] + start, slack)
    place = np.searchsorted(times, tracks.time)
    fits = counted[-1] and jitter <= _MAX_JITTER * every and steps.min() >= every / 2
    if even and not fits:
        raise ReadingError(
            f"{path}: the times are not evenly spaced (mostly {rough:.4g} apart).",
            Advice("Interpolate onto an even grid with", "resample", (float(f"{rough:.2g}"),)),
        )
    # A clock that jitters still visits most points of its grid. A few chosen times fit some grid by chance.
    moved, visited = jitter > 0.02 * every, len(np.unique(counted)) / (counted[-1] + 1)
    if not fits or (moved and visited < 0.75 and not even):
        return Gridded(path, _matrix(path, tracks, place), times[0], rough, times)
    if moved:
        warn(f"{path}: times were moved by up to {jitter:.2g}, onto a grid with an interval of {every:g}.")
    return Gridded(path, _matrix(path, tracks, counted[place]), start, every)


def resampled(path: str, tracks: Tracks, every: float, max_gap: int) -> Gridded:
    """Interpolated linearly at the multiples of `every`, but not across more than `max_gap` samples."""
    seen = np.isfinite(tracks.value)
    cell, time, value = (part[seen] for part in np.broadcast_arrays(tracks.cell, tracks.time, tracks.value))
    order = np.lexsort((time, cell))
    # On the union of uneven times, each cell has samples at only some of them.
    own = np.diff(time[order])[np.diff(cell[order]) == 0]
    bridged = (max_gap + 1.5) * max(_usual_step(path, _steps(tracks)), _usual_step(path, own))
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
    values = np.full((cells, len(grid)), np.nan)
    breaks = np.flatnonzero((np.diff(cell[order]) != 0) | (np.diff(time[order]) > bridged)) + 1
    for stretch in np.split(order, breaks):
        inside = slice(*np.searchsorted(grid, [time[stretch[0]] - slack, time[stretch[-1]] + slack]))
        values[cell[stretch[0]], inside] = np.interp(grid[inside], time[stretch], value[stretch])
    return Gridded(path, values, float(grid[0]), every)


def _offset(grid: Gridded, first: Gridded) -> int | None:
    """The point of the first grid at which this one starts, if they are the same grid."""
    offset = round((grid.start - first.start) / first.every)
    drift = abs(grid.every - first.every) * grid.values.shape[1]
    apart = max(drift, abs(first.start + offset * first.every - grid.start))
    return offset if grid.uneven is None and apart <= 0.1 * first.every else None


def on_common_times(grids: list[Gridded], even: bool) -> tuple[np.ndarray, np.ndarray]:
    """The times that span all files, and every cell's values at them. Only one `even` grid may be demanded."""
    first = min(grids, key=lambda grid: grid.start)
    if not (others := [grid for grid in grids if _offset(grid, first) is None]):
        places = [(_offset(grid, first) or 0) + np.arange(grid.values.shape[1]) for grid in grids]
        check_size("The pooled files", samples := max(place[-1] for place in places) + 1)
        times = first.start + first.every * np.arange(samples)
    elif even:
        raise ReadingError(
            f"{first.path} is sampled every {first.every:g} from {first.start:g}, {others[0].path} every "
            f"{others[0].every:g} from {others[0].start:g}.",
            Advice("Check their units, or give", "resample", (max(one.every for one in grids),)),
        )
    else:
        times = np.unique(np.concatenate([grid.times for grid in grids]))
        times = times[np.diff(times, prepend=-np.inf) > 1e-12 * np.abs(times)]  # a change of unit rounds
        places = [np.searchsorted(times, grid.times, "right") - 1 for grid in grids]
    ends = np.cumsum([len(grid.values) for grid in grids])
    check_size("The pooled files", len(times) * ends[-1])
    values = np.full((ends[-1], len(times)), np.nan)
    for grid, place, end in zip(grids, places, ends, strict=True):
        values[end - len(grid.values) : end, place] = grid.values
    values[np.isinf(values)] = np.nan
    return times, values
