"""`score` and `judge`: simulated cells against measured ones. `summary` defines the distance."""

from typing import Any

import numpy as np
import xarray as xr

from burstgen.analysis.checks.sampling_error import Verdict, verdict_on
from burstgen.analysis.features.bursts.tables import DetectorLike
from burstgen.analysis.features.distance.components import Score, Weights
from burstgen.analysis.features.distance.target import Target
from burstgen.analysis.features.distance.yardstick import chance_of
from burstgen.analysis.trajectories import (
    GRID_TOLERANCE,
    as_cells,
    at_times,
    interval,
    times_of,
    unit_of,
    warn,
)
from burstgen.base.errors import DataError
from burstgen.base.time_units import conversion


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
    A simulated cell with a missing value counts as failed. The others are seen with the late starts, early
    ends and gaps of the measured ones. `detector` is settings, a file of them, or "auto".
    """
    target, values = _paired(simulated, data, control=control, detector=detector, weights=weights)
    return target.score(values)


def judge(
    simulated: xr.DataArray,
    data: xr.DataArray,
    *,
    control: xr.DataArray | None = None,
    detector: DetectorLike = None,
    weights: Weights | dict[str, Any] | None = None,
) -> Verdict:
    """Whether the `score` is within the sampling error of the data, and if not, which features are off.

    Data that were pooled from several files are also scored against each other, as replicates.
    Cells that the data hold twice count once in both.
    """
    target, values = _paired(simulated, data, control=control, detector=detector, weights=weights)
    found, ratios = target.compare(values)
    return verdict_on([chance_of(target, len(values), 1)], [np.square(found.values)], [ratios])


def _paired(simulated: xr.DataArray, data: xr.DataArray, **settings: Any) -> tuple[Target, np.ndarray]:
    """The data within the simulation's span, and the simulated values at their times."""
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
    target = Target(data, time_unit=unit, **settings)
    values = at_times(cells.values, own_times, target.times)
    if failed := int(np.sum(~np.isfinite(values).all(axis=1))):
        warn(f"{failed} of {len(values)} simulated cells have missing values and count as failed.")
    return target, values
