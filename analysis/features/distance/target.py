"""Measured cells, reduced once to the statistics that any number of simulations are scored against."""

import functools
from collections.abc import Sequence

import numpy as np

from burstgen.analysis.data.same_cells import same_cells
from burstgen.analysis.features.bursts.detection import detect_complete
from burstgen.analysis.features.bursts.detector import Detector
from burstgen.analysis.features.bursts.stretches import TrackDetector
from burstgen.analysis.features.bursts.tables import check_suitability
from burstgen.analysis.features.distance.components import COMPONENTS, Score, Weights
from burstgen.analysis.features.distance.grid import EvenGrid
from burstgen.analysis.features.distance.summary import (
    Damping,
    PerCell,
    Summary,
    distances,
    lags_for,
    per_cell,
    ratios,
    summarize,
)
from burstgen.analysis.features.moments import LARGEST, complete_cells, moments
from burstgen.analysis.features.signal import Signal
from burstgen.analysis.trajectories import interval
from burstgen.base.errors import DataError

_FAILED = COMPONENTS.index("failed")
_MOST_REMEMBERED_BYTES = 2**24


class Target:
    """The signal's times are in `unit`, and `replicates` has a label for each cell. A target pickles."""

    def __init__(
        self,
        signal: Signal,
        detector: Detector,
        weights: Weights,
        unit: str | None = None,
        replicates: np.ndarray | None = None,
    ) -> None:
        if (signal.values >= LARGEST).any() or (signal.values <= -LARGEST).any():
            raise DataError("The data hold values too large to be measurements. Write missing ones as NaN.")
        self.signal, self.detector, self.weights, self.unit = signal, detector, weights, unit
        self.replicates, self.vector, self.grid = replicates, weights.vector(), EvenGrid(signal)
        self.values, self.present = self.grid(signal.values), self.grid.present
        self.every = interval(self.grid.times)
        self.coverage = self.present.sum(axis=1)
        """The length of each cell's track, by which cells are resampled."""
        check_suitability(detector, self.values, self.grid.times, unit)
        self._lags = lags_for(np.median(self.present.sum(axis=1))) if weights.increments else np.empty(0, int)
        self._tracks = None
        if self.present.all():
            _, mean, std = complete_cells(self.values)
            remember = self.values.nbytes <= _MOST_REMEMBERED_BYTES
            content = self.values.tobytes(), len(self.values), self.every, unit, detector
            found = (_remembered if remember else _remembered.__wrapped__)(*content)
            compared = np.array([mean, std])
        else:
            count, mean, std = moments(self.values)
            self._tracks = TrackDetector(self.present, self.every, unit, detector)
            found = self._tracks(self.values)
            # A time at which a population shows a single cell says nothing about its spread.
            compared = np.where(count >= min(2, count.max()), [mean, std], np.nan)
        self.cells: PerCell = per_cell(found, self.values, mean, self._lags)
        self.summary = summarize(self.cells, *compared)
        self.damping = Damping.of(self.summary, len(self.values)) if weights.damped else Damping()

    @functools.cached_property
    def unrepeated(self) -> np.ndarray:
        """For each track, the share of its samples that no other track stands for. A score never asks."""
        signal = self.signal
        repeated = same_cells(signal.values).repeated if signal.repeated is None else signal.repeated
        return 1 - repeated.sum(axis=1) / np.maximum(signal.seen.sum(axis=1), 1)

    @property
    def distinct_cells(self) -> int:
        """How many independent cells the tracks are worth."""
        return round(self.unrepeated.sum())

    def summarize(self, simulated: np.ndarray) -> tuple[Summary | None, float]:
        """Of (cell, time) values at the signal's times, and the share of cells that failed with a NaN."""
        if simulated.shape[1:] != self.signal.times.shape or not len(simulated):
            raise DataError(
                f"The simulation needs at least one cell, at the data's {len(self.signal.times)} times."
            )
        values, mean, std = complete_cells(simulated)
        if not len(values):
            return None, 1.0
        if not self.grid.exact:
            values, columns = self.grid(values), self.grid.columns
            count, *cut = moments(values)
            # Fewer cells than tracks can leave a time bare.
            mean, std = np.where(count >= 2, cut, [mean[columns], std[columns]])
        if self._tracks is None:
            found = detect_complete(np.ascontiguousarray(values), self.every, self.unit, self.detector)
        else:
            found = self._tracks(values)
        failed = 1 - len(values) / len(simulated)
        return summarize(per_cell(found, values, mean, self._lags), mean, std), failed

    def score_summary(
        self, simulated: Summary | None, failed: float, measured: Summary | None = None
    ) -> Score:
        """`measured` stands in for the whole data, as a sample of them does."""
        parts = (
            np.ones(len(self.vector))
            if simulated is None
            else distances(simulated, measured or self.summary, self.damping)
        )
        parts[_FAILED] = failed
        return Score(tuple((parts * self.vector).tolist()))

    def compare(self, simulated: np.ndarray) -> tuple[Score, dict[str, float]]:
        """The score, and the size of each feature relative to the data's."""
        summary, failed = self.summarize(simulated)
        return self.score_summary(summary, failed), {} if summary is None else ratios(summary, self.summary)

    def score(self, simulated: np.ndarray) -> Score:
        return self.score_summary(*self.summarize(simulated))


def resample_together(targets: Sequence[Target]) -> None:
    """For observables of the same cells: from now on, the same random numbers draw the same cells from each."""
    if len(targets) > 1:
        coverage = np.sum([one.coverage / len(one.grid.times) for one in targets], axis=0)
        unrepeated = np.min([one.unrepeated for one in targets], axis=0)
        for one in targets:
            one.coverage, one.unrepeated = coverage, unrepeated


@functools.lru_cache(maxsize=4)
def _remembered(content: bytes, cells: int, every: float, unit: str | None, detector: Detector) -> np.ndarray:
    """A loop that calls `score` passes the same data every time."""
    return detect_complete(np.frombuffer(content).reshape(cells, -1), every, unit, detector)
