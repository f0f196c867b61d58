"""One reporter's samples as they were measured: each cell at its own times, with gaps left as gaps."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from burstgen.analysis.features.moments import moments
from burstgen.analysis.features.noise import roughness, third_differences
from burstgen.analysis.trajectories import MAX_GAP, interval, is_even

_LONGEST_VISIT = 1 / 16
"""Of the recording."""


@dataclass(frozen=True, eq=False)
class Signal:
    observable: str
    """What it shows of the model."""
    times: np.ndarray
    """Rising, on the data's clock: all at which any cell was measured."""
    values: np.ndarray
    """(cell, time), NaN where a cell was not measured."""
    control: np.ndarray | None = None
    """(track, time): the fluctuations of unstimulated cells about their own means."""
    max_gap: int = MAX_GAP
    """So many missing samples in a row may be interpolated by what needs an even grid."""
    repeated: np.ndarray | None = None
    """(cell, time): the samples that another track holds too, if `same_cells` has been asked."""
    gridded: bool = False
    """Whether the times count as an even grid, however few of them each track has."""

    @classmethod
    def planned(cls, observable: str, times: np.ndarray) -> Self:
        """Of a recording that is only simulated."""
        return cls(observable, times, np.empty((0, len(times))))

    @cached_property
    def seen(self) -> np.ndarray:
        return np.isfinite(self.values)

    @cached_property
    def even(self) -> bool:
        return self.gridded or evenly_sampled(self.times, self.seen)

    @cached_property
    def every(self) -> float:
        """The sampling interval. Of uneven times, the lower quartile of the intervals within tracks."""
        if self.even:
            return interval(self.times)
        steps = _steps(self.times, self.seen)
        return float(np.quantile(steps if len(steps) else np.diff(self.times), 0.25, method="lower"))

    @cached_property
    def _visits(self) -> np.ndarray:
        """Where each begins. Cells that have times of their own can only be compared at times that are close.

        So a visit is a short run of times in which no cell occurs twice. Elsewhere each time is one.
        """
        if self.even:
            return np.arange(len(self.times))
        starts, met, longest = [0], np.zeros(len(self.values), bool), _LONGEST_VISIT * np.ptp(self.times)
        for k, present in enumerate(self.seen.T):
            if (met & present).any() or self.times[k] - self.times[starts[-1]] > longest:
                starts.append(k)
                met[:] = False
            met |= present
        return np.array(starts)

    @property
    def own_times(self) -> bool:
        """Whether the cells were measured at different times."""
        return len(self._visits) < len(self.times)

    @property
    def visit_of_time(self) -> np.ndarray:
        return np.searchsorted(self._visits, np.arange(len(self.times)), side="right") - 1

    def by_visit(self, values: np.ndarray) -> np.ndarray:
        """(cell, visit), of (cell, time) values with this signal's gaps."""
        if not self.own_times:
            return values
        return np.fmax.reduceat(values, self._visits, axis=1)

    def mean_by_visit(self, curves: np.ndarray) -> np.ndarray:
        """What the mean of each visit's samples would be if all cells followed these curves over `times`."""
        if not self.own_times:
            return curves
        counts = np.maximum(self.seen.sum(axis=0), 1e-9)
        return np.add.reduceat(curves * counts, self._visits, axis=-1) / np.add.reduceat(counts, self._visits)

    def with_gaps(self, values: np.ndarray) -> np.ndarray:
        """Each of these (cell, time) values with the late start, early end and gaps of one measured track."""
        if self.seen.all():
            return values
        return np.where(self.seen[matched_tracks(self.seen, len(values))], values, np.nan)

    def differences(self, values: np.ndarray) -> np.ndarray:
        """`third_differences` of the measured values, or of complete ones as if they had been measured."""
        if not self.own_times:
            return third_differences(values, None if self.even else self.times)
        values = self.with_gaps(values) if np.isfinite(values).all() else values
        times = np.where(np.isfinite(values), self.times, np.nan)
        return third_differences(self.by_visit(values), self.by_visit(times))

    @cached_property
    def noise_variance(self) -> float:
        """The squared `roughness` that the controls do not account for. It can be negative."""
        controls = 0.0 if self.control is None else roughness(self.differences(self.control))
        return roughness(self.differences(self.values)) ** 2 - controls**2

    @cached_property
    def resolution(self) -> float:
        """The finest detail in the data, as a share of their size: the noise, or the standard error of the mean."""
        if not self.seen.any():
            return 0.0
        count, _, spread = moments(self.by_visit(self.values))
        error = math.sqrt(np.mean(spread**2 / np.maximum(count, 1)))
        return min(error, roughness(self.differences(self.values))) / (np.nanmax(np.abs(self.values)) or 1.0)


def _steps(times: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """From each sample to the same cell's next."""
    cells, columns = np.nonzero(seen)
    return np.diff(times[columns])[np.diff(cells) == 0]


def evenly_sampled(times: np.ndarray, seen: np.ndarray) -> bool:
    """Uneven times that were rounded to minutes lie on an even grid too, but then tracks mostly skip its points."""
    if not is_even(times) or seen.all():
        return is_even(times)
    skipping = _steps(np.arange(len(times)), seen) > 1
    return 2 * skipping.sum() <= len(skipping)


def occupied(seen: np.ndarray) -> tuple[Any, Any]:
    """The index of the cells that have any sample, from the first time that has one to the last."""
    first, last = np.flatnonzero(seen.any(axis=0))[[0, -1]]
    return seen.any(axis=1), slice(first, last + 1)


def spread_over(tracks: int, cells: int) -> np.ndarray:
    """For each of `cells`, one of `tracks`. Each is used equally often, and any left over are spread evenly."""
    whole, rest = divmod(cells, tracks)
    return np.concatenate(
        [np.tile(np.arange(tracks), whole), (np.arange(rest) * 2 + 1) * tracks // (2 * max(rest, 1))]
    )


def matched_tracks(present: np.ndarray, cells: int) -> np.ndarray:
    """For each simulated cell, the measured track whose gaps it gets."""
    rows = spread_over(len(present), cells)
    # Those left over are spread by length, since a file's own order may have a period.
    if rest := cells % len(present):
        rows[-rest:] = np.lexsort((present.argmax(axis=1), present.sum(axis=1)))[rows[-rest:]]
    return rows
