"""Measured cells, reduced once to the statistics that any number of simulations are scored against."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from burstgen.analysis.data.same_cells import same_cells
from burstgen.analysis.features.bursts.auto import AUTO
from burstgen.analysis.features.bursts.detection import detect_complete
from burstgen.analysis.features.bursts.detector import Detector
from burstgen.analysis.features.bursts.stretches import TrackDetector
from burstgen.analysis.features.bursts.tables import DetectorLike, as_detector, check_suitability
from burstgen.analysis.features.control import LARGEST, Control, observe
from burstgen.analysis.features.distance.components import COMPONENTS, Score, Weights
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
from burstgen.analysis.features.noise import moments, with_gaps
from burstgen.analysis.trajectories import as_cells, at_times, interval, mended, times_of, unit_of
from burstgen.base.errors import DataError
from burstgen.base.time_units import conversion
from burstgen.base.yaml_files import to_record

_FAILED = COMPONENTS.index("failed")
_MOST_REMEMBERED_BYTES = 2**24


class Target:
    """`time_unit` is the simulations' unit: `times`, at which to simulate, are in it. A target pickles.

    `seen` marks the values of `data` that were not interpolated, and `replicates` has a label for each cell.
    `repeated` marks those that another track holds too, where `same_cells` has been asked already.
    """

    _repeated: np.ndarray | None = None

    def __init__(
        self,
        data: xr.DataArray,
        *,
        control: xr.DataArray | Control | None = None,
        detector: DetectorLike = None,
        weights: Weights | dict[str, Any] | None = None,
        time_unit: str | None = None,
        seen: np.ndarray | None = None,
        replicates: np.ndarray | None = None,
        repeated: np.ndarray | None = None,
    ) -> None:
        cells = mended(data)
        self.time_unit = time_unit or unit_of(cells)
        self.weights = to_record(weights or {}, Weights, "weights")
        if detector == AUTO and self.weights.damped is None:
            self.weights = self.weights.model_copy(update={"damped": True})
        self.vector = self.weights.vector()
        present = np.isfinite(cells.values)
        if not present.any():
            raise DataError("The data hold no values. Check the file, and the variable that was chosen.")
        if (np.abs(cells.values) >= LARGEST).any():
            raise DataError("The data hold values too large to be measurements. Write missing ones as NaN.")
        first, last = np.flatnonzero(present.any(axis=0))[[0, -1]]
        kept = present.any(axis=1), slice(first, last + 1)
        self.values, self.present = cells.values[kept], present[kept]
        self.seen = (np.isfinite(as_cells(data).values) if seen is None else seen)[kept]
        if replicates is None and "file" in cells.coords and cells["file"].dims == ("cell",):
            replicates = cells["file"].values
        self.replicates = None if replicates is None else replicates[kept[0]]
        self._repeated = None if repeated is None else repeated[kept]
        self.times = times_of(cells)[kept[1]] * conversion(unit_of(cells), time_unit)
        self._every, self.detector = interval(self.times), as_detector(detector, cells)
        check_suitability(self.detector, self.values, self.times, self.time_unit)
        if isinstance(control, xr.DataArray | xr.Dataset):
            control = Control.of(control, self.times, self.time_unit)
        self.control = control
        self._measure()

    @property
    def unrepeated(self) -> np.ndarray:
        """For each track, the share of its samples that no other track stands for. A score never asks."""
        if self._repeated is None:
            self._repeated = same_cells(np.where(self.seen, self.values, np.nan)).repeated
        return 1 - self._repeated.sum(axis=1) / np.maximum(self.seen.sum(axis=1), 1)

    @property
    def distinct_cells(self) -> int:
        """How many independent cells the tracks are worth."""
        return round(self.unrepeated.sum())

    def _measure(self) -> None:
        self._whole, self._tracks = bool(self.seen.all()), None
        self._lags = (
            lags_for(np.median(self.present.sum(axis=1))) if self.weights.increments else np.empty(0, int)
        )
        if self.present.all():
            _, mean, std = observe(self.values, None)
            self._compared = np.ones(len(mean), bool)
            remember = self.values.nbytes <= _MOST_REMEMBERED_BYTES
            content = self.values.tobytes(), len(self.values), self._every, self.time_unit, self.detector
            found = (_remembered if remember else _remembered.__wrapped__)(*content)
        else:
            count, mean, std = moments(self.values)
            # A time at which a population shows a single cell says nothing about its spread.
            self._compared = count >= min(2, count.max())
            self._tracks = TrackDetector(self.present, self._every, self.time_unit, self.detector)
            found = self._tracks(self.values)
        self.cells: PerCell = per_cell(found, self.values, mean, self._lags)
        self.summary = summarize(self.cells, *np.where(self._compared, [mean, std], np.nan))
        self.damping = Damping.of(self.summary, len(self.values)) if self.weights.damped else Damping()

    def summarize(self, simulated: np.ndarray) -> tuple[Summary | None, float]:
        """Of (cell, time) values at `times`, seen as the data were; and the share of cells that failed."""
        if simulated.shape[1:] != self.times.shape or not len(simulated):
            raise DataError(f"The simulation needs at least one cell, at the data's {len(self.times)} times.")
        values, mean, std = observe(simulated, self.control)
        if not len(values):
            return None, 1.0
        if not self._whole:
            values = with_gaps(values, self.present, self.seen)
            count, *cut = moments(values)
            mean, std = np.where(
                count >= 2, cut, [mean, std]
            )  # Fewer cells than tracks can leave a time bare.
        if self._tracks is None:
            found = detect_complete(values, self._every, self.time_unit, self.detector)
        else:
            found = self._tracks(values)
        return summarize(per_cell(found, values, mean, self._lags), mean, std), 1 - len(values) / len(
            simulated
        )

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

    def score(self, simulated: xr.DataArray | np.ndarray) -> Score:
        """Score (cell, time) values; a plain array must be at `times`. A cell with a NaN has failed."""
        if isinstance(simulated, xr.DataArray):
            cells = as_cells(simulated, "The simulated cells")
            own_times = times_of(cells) * conversion(unit_of(cells), self.time_unit)
            simulated = at_times(cells.values, own_times, self.times)
        return self.score_summary(*self.summarize(simulated))

    def compare(self, simulated: np.ndarray) -> tuple[Score, dict[str, float]]:
        """The score, and the size of each feature relative to the data's."""
        summary, failed = self.summarize(simulated)
        return self.score_summary(summary, failed), {} if summary is None else ratios(summary, self.summary)


@functools.lru_cache(maxsize=4)
def _remembered(content: bytes, cells: int, every: float, unit: str | None, detector: Detector) -> np.ndarray:
    """A loop that calls `score` passes the same data every time."""
    return detect_complete(np.frombuffer(content).reshape(cells, -1), every, unit, detector)
