"""The even grid that burst detection needs. Simulated cells are interpolated onto it just as the measured ones are."""

import math

import numpy as np

from burstgen.analysis.features.signal import Signal, matched_tracks
from burstgen.analysis.trajectories import GRID_TOLERANCE

_MOST_TIMES = 2000
"""Of a grid for uneven times, unless a track has more samples."""


class EvenGrid:
    """The signal's own times if they are even, or else a grid at its usual interval."""

    def __init__(self, signal: Signal) -> None:
        times, seen = signal.times, signal.seen
        self.times, self.present, self.exact = times, seen, signal.even and bool(seen.all())
        if self.exact:
            return
        if not signal.even:
            count = min(
                math.ceil(np.ptp(times) / signal.every - GRID_TOLERANCE) + 1,
                max(_MOST_TIMES, seen.sum(axis=1).max()),
            )
            self.times = np.linspace(times[0], times[-1], count)
        slack, index = GRID_TOLERANCE * signal.every, np.arange(len(times))
        self.columns = np.searchsorted(times, self.times + slack) - 1
        """For each of the grid's times, the last of the signal's up to it."""
        # For each track and time of the grid, the samples on either side.
        before = np.maximum.accumulate(np.where(seen, index, -1), axis=1)[:, self.columns]
        following = np.minimum.accumulate(np.where(seen, index, len(times))[:, ::-1], axis=1)[:, ::-1]
        after = following[:, np.searchsorted(times, self.times - slack)]
        self.present = (before >= 0) & (after < len(times))
        if not signal.own_times:
            self.present &= after - before - 1 <= signal.max_gap
        self.interpolated = self.present & (before < after)
        self._before, self._after, self._own_times = before, after, times

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """(cell, the grid's time), from only those of a cell's `values` at which one measured track was sampled."""
        if self.exact:
            return values
        tracks = matched_tracks(self.present, len(values))
        result = np.where(self.present[tracks], values[:, self.columns], np.nan)
        cells, places = np.nonzero(self.interpolated[tracks])
        before, after = self._before[tracks[cells], places], self._after[tracks[cells], places]
        share = (self.times[places] - self._own_times[before]) / (
            self._own_times[after] - self._own_times[before]
        )
        result[cells, places] = (1 - share) * values[cells, before] + share * values[cells, after]
        return result
