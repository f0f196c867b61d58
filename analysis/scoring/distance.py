"""The distance between a simulated and a measured population, after Kolbe et al. 2022.

With rel(a, b) = Σ|a − b| / (Σ|a| + Σ|b|), and r the share of simulated cells without an i-th burst less that
share in the data (at least 0), a statistic of the i-th burst contributes r + (1 − r) · rel, or 1 if either
side has no such burst. The total is the sum of the squares of 21 weighted components.
"""

import functools
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from burstgen.analysis.bursts.detection import burst_numbers, detect_complete, detect_measured
from burstgen.analysis.bursts.tables import DetectorLike, as_detector, check_suitability
from burstgen.analysis.scoring.control import LARGEST, Control, observe
from burstgen.analysis.trajectories import (
    GRID_TOLERANCE,
    as_cells,
    at_times,
    interval,
    mended,
    times_of,
    unit_of,
    warn,
)
from burstgen.base.errors import DataError
from burstgen.base.spec import NonNegative, Record
from burstgen.base.time_units import conversion
from burstgen.base.yaml_files import to_record

BURSTS = 4
MIN_COVERAGE = 0.9
"""A measured track counts towards burst statistics if it was observed at this share of the times."""

_BURST_PARTS = ("height_median", "height_std", "duration_median", "duration_std")
_OTHER_PARTS = ("count_mean", "count_std", "population_mean", "population_std", "failed")
COMPONENTS = (*(f"{part}_{i + 1}" for part in _BURST_PARTS for i in range(BURSTS)), *_OTHER_PARTS)
TABLE_COLUMNS = (
    *(f"{feature}_{i + 1}" for feature in ("height", "duration") for i in range(BURSTS)),
    *("count", "mean", "std", "total"),
)

_PerBurst = NonNegative | Annotated[tuple[NonNegative, ...], Field(min_length=BURSTS, max_length=BURSTS)]


class Weights(Record):
    """The weights of the score's components. The first four take one number, or one for each burst 1 to 4."""

    height_median: _PerBurst = 1.0
    height_std: _PerBurst = 0.5
    duration_median: _PerBurst = 1.0
    duration_std: _PerBurst = 0.5
    count_mean: NonNegative = 4.0
    count_std: NonNegative = 2.0
    population_mean: NonNegative = 40.0
    population_std: NonNegative = 4.0
    failed: NonNegative = 80.0

    def vector(self) -> np.ndarray:
        """One weight a component."""
        per_burst = [np.broadcast_to(getattr(self, part), BURSTS) for part in _BURST_PARTS]
        return np.concatenate([*per_burst, [getattr(self, part) for part in _OTHER_PARTS]])


@dataclass(frozen=True)
class Score:
    """How far a simulation is from the data."""

    values: tuple[float, ...]
    """The weighted components, in the order of `components`."""

    @property
    def total(self) -> float:
        return float(np.square(self.values).sum())

    @functools.cached_property
    def components(self) -> pd.Series:
        """The 21 weighted components. Their squares add up to `total`."""
        return pd.Series(self.values, index=list(COMPONENTS), name="component")

    @property
    def table(self) -> pd.Series:
        """The twelve columns of the paper's Table 1: squared components, median and std added."""
        squares = np.square(self.values)
        bursts = squares[: 4 * BURSTS].reshape(2, 2, BURSTS).sum(axis=1).ravel()
        count_mean, count_std, mean, std, _ = squares[4 * BURSTS :]
        return pd.Series([*bursts, count_mean + count_std, mean, std, self.total], index=list(TABLE_COLUMNS))

    def __repr__(self) -> str:
        return f"Score(total={self.total:.4g})"


class _Statistics(NamedTuple):
    lacking: np.ndarray
    """The share of cells without an i-th burst."""
    bursts: np.ndarray
    """(part, i), in the order of the components."""
    per_cell: np.ndarray
    mean: np.ndarray
    std: np.ndarray


def _statistics(found: np.ndarray, cells: int, mean: np.ndarray, std: np.ndarray) -> _Statistics:
    """Durations stay in samples, since only their ratios count. One value has a standard deviation of 0."""
    counts, number = np.bincount(found["cell"], minlength=cells), burst_numbers(found)
    features = np.array([found["height"], found["end"] - found["start"]])
    parts, having = np.zeros((2, 2, BURSTS)), np.zeros(BURSTS)
    for i in range(BURSTS):
        ordered = np.sort(features.compress(number == i, axis=1))
        if n := ordered.shape[1]:
            having[i] = n
            parts[:, 0, i] = (ordered[:, (n - 1) // 2] + ordered[:, n // 2]) / 2
            parts[:, 1, i] = _spread(ordered)
    count = np.array([counts.mean(), _spread(counts)])
    return _Statistics(1 - having / cells, parts.reshape(4, BURSTS), count, mean, std)


def _spread(values: np.ndarray) -> np.ndarray:
    """The standard deviation along the last axis; exactly 0 for equal values, where rel is discontinuous."""
    shifted, n = values - values[..., :1], values.shape[-1]
    deviations = shifted - shifted.sum(axis=-1, keepdims=True) / n
    return np.sqrt((deviations * deviations).sum(axis=-1) / max(n - 1, 1))


def _relative(a: np.ndarray, b: np.ndarray, *, summed: bool = False) -> np.ndarray:
    difference, size = np.abs(a - b), np.abs(a) + np.abs(b)
    if summed:
        difference, size = difference.sum(keepdims=True), size.sum(keepdims=True)
    return difference / np.where(size > 0, size, 1)


class Target:
    """Measured cells, reduced once to the statistics that any number of simulations are scored against.

    `time_unit` is the simulations' unit: `times`, at which to simulate, are in it. A target pickles.
    """

    def __init__(
        self,
        data: xr.DataArray,
        *,
        control: xr.DataArray | None = None,
        detector: DetectorLike = None,
        weights: Weights | dict[str, Any] | None = None,
        time_unit: str | None = None,
    ) -> None:
        cells = mended(data)
        self.time_unit = time_unit or unit_of(cells)
        self.detector = as_detector(detector, cells)
        self.weights = to_record(weights or {}, Weights, "weights")
        self._weights = self.weights.vector()
        present = np.isfinite(cells.values)
        if not present.any():
            raise DataError("The data hold no values. Check the file, and the variable that was chosen.")
        if (np.abs(cells.values) >= LARGEST).any():
            raise DataError("The data hold values too large to be measurements. Write missing ones as NaN.")
        first, last = np.flatnonzero(present.any(axis=0))[[0, -1]]
        values = cells.values[present.any(axis=1), first : last + 1]
        self.times = times_of(cells)[first : last + 1] * conversion(unit_of(cells), time_unit)
        self._every = interval(self.times)
        check_suitability(self.detector, values, self.times, self.time_unit)
        self._control = None if control is None else Control.of(control, self.times, self.time_unit)
        self._measured = self._measure(values)

    def _measure(self, values: np.ndarray) -> _Statistics:
        present = np.isfinite(values)
        covered = present.mean(axis=1) >= MIN_COVERAGE
        if not covered.any():
            raise DataError(
                f"No measured track covers {MIN_COVERAGE:.0%} of the times {self.times[0]:g} to "
                f"{self.times[-1]:g}. Score a span that the tracks cover: data.sel(time=slice(A, B)), or "
                "--until."
            )
        if not covered.all():
            warn(
                f"{np.sum(~covered)} of {len(values)} measured tracks cover less than {MIN_COVERAGE:.0%} "
                "of the times. They count towards the population's mean and std, but not its burst "
                "statistics."
            )
        seen = present.sum(axis=0)
        # A time at which a population shows a single cell says nothing about its spread.
        self._compared = seen >= min(2, seen.max())
        if present.all():
            _, mean, std = observe(values, None)
        else:
            columns = (column[np.isfinite(column)] for column in values.T[self._compared])
            mean, std = np.array([(column.mean(), _spread(column)) for column in columns]).T
            values = values[covered]
        found = detect_measured(values, self._every, self.time_unit, self.detector)
        return _statistics(found, len(values), mean, std)

    def score(self, simulated: xr.DataArray | np.ndarray) -> Score:
        """Score (cell, time) values; a plain array must be at `times`. A cell with a NaN has failed."""
        if isinstance(simulated, xr.DataArray):
            cells = as_cells(simulated, "The simulated cells")
            own_times = times_of(cells) * conversion(unit_of(cells), self.time_unit)
            simulated = at_times(cells.values, own_times, self.times)
        if simulated.shape[1:] != self.times.shape or not len(simulated):
            raise DataError(f"The simulation needs at least one cell, at the data's {len(self.times)} times.")
        values, mean, std = observe(simulated, self._control)
        distances = np.ones(len(COMPONENTS))
        if len(values):
            found = detect_complete(values, self._every, self.time_unit, self.detector)
            ours = _statistics(found, len(values), mean[self._compared], std[self._compared])
            distances[:-1] = _distances(ours, self._measured)
        distances[-1] = 1 - len(values) / len(simulated)
        return Score(tuple((distances * self._weights).tolist()))


def _distances(simulated: _Statistics, measured: _Statistics) -> np.ndarray:
    excess = np.maximum(simulated.lacking - measured.lacking, 0)
    bursts = excess + (1 - excess) * _relative(simulated.bursts, measured.bursts)
    bursts[:, (simulated.lacking == 1) | (measured.lacking == 1)] = 1
    return np.concatenate(
        [
            bursts.ravel(),
            _relative(simulated.per_cell, measured.per_cell),
            _relative(simulated.mean, measured.mean, summed=True),
            _relative(simulated.std, measured.std, summed=True),
        ]
    )


def score(
    simulated: xr.DataArray,
    data: xr.DataArray,
    *,
    control: xr.DataArray | None = None,
    detector: DetectorLike = None,
    weights: Weights | dict[str, Any] | None = None,
) -> Score:
    """The distance of simulated from measured cells, at the data's times. Both are (cell, time).

    `control` holds unstimulated cells, whose fluctuations are added to the simulation as measurement noise.
    A simulated cell with a missing value counts as failed.
    """
    cells, data = as_cells(simulated, "The simulated cells"), as_cells(data)
    unit = unit_of(data) or unit_of(cells)
    own_times, times = times_of(cells) * conversion(unit_of(cells), unit), times_of(data)
    every = interval(times)
    if len(own_times) < 2 or not (np.diff(own_times) > 0).all():
        raise DataError("The simulated cells need at least two time points, in rising order.")
    slack = GRID_TOLERANCE * every
    shared = (times >= own_times[0] - slack) & (times <= own_times[-1] + slack)
    if not shared.all():
        spans = (
            f"The simulation covers the times {own_times[0]:g} to {own_times[-1]:g}, "
            f"the data {times[0]:g} to {times[-1]:g}."
        )
        if shared.sum() < 2:
            raise DataError(f"{spans} Simulate at the data's times, and check the units of both.")
        warn(f"{spans} Only the common span is scored.")
        data = data[:, shared]
    if (coarse := np.median(np.diff(own_times))) > 1.01 * every:
        warn(
            f"The simulation is sampled every {coarse:g} and was interpolated. Simulate with every={every:g}."
        )
    target = Target(data, control=control, detector=detector, weights=weights, time_unit=unit)
    values = at_times(cells.values, own_times, target.times)
    if failed := int(np.sum(~np.isfinite(values).all(axis=1))):
        warn(f"{failed} of {len(values)} simulated cells have missing values and count as failed.")
    return target.score(values)
