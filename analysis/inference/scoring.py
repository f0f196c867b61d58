"""`score` and `judge`: any simulated cells against measured ones. features/distance/ defines the distance."""

from typing import Any

import numpy as np
import xarray as xr

from burstgen.analysis.checks.sampling_error import Verdict, verdict_on
from burstgen.analysis.features.bursts.auto import AUTO
from burstgen.analysis.features.bursts.tables import DetectorLike, as_detector
from burstgen.analysis.features.control import control_noise
from burstgen.analysis.features.distance.components import Score, Weights
from burstgen.analysis.features.distance.target import Target
from burstgen.analysis.features.distance.yardstick import yardstick_of
from burstgen.analysis.features.signal import Signal, occupied
from burstgen.analysis.forward.population import read_out
from burstgen.analysis.reports.wording import tracks as wording
from burstgen.analysis.trajectories import (
    GRID_TOLERANCE,
    MAX_GAP,
    as_cells,
    at_times,
    interval,
    mended,
    times_of,
    unit_of,
    warn,
)
from burstgen.base.errors import DataError
from burstgen.base.time_units import conversion
from burstgen.base.yaml_files import to_record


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
    target, values = _paired(simulated, data, control, detector, weights)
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
    target, values = _paired(simulated, data, control, detector, weights)
    found, ratios = target.compare(values)
    return verdict_on([yardstick_of(target, len(values), 1)], [np.square(found.values)], [ratios])


def add_control_noise(simulated: xr.DataArray, control: xr.DataArray) -> xr.DataArray:
    """Simulated cell i plus control cell i mod n less its own mean, clipped at 0: what `score` analyses."""
    cells = as_cells(simulated, "The simulated cells")
    return cells.copy(
        data=read_out(cells.values, None, control_noise(control, times_of(cells), unit_of(cells)))
    )


def target_of_cells(
    data: xr.DataArray,
    control: xr.DataArray | None = None,
    detector: DetectorLike = None,
    weights: Weights | dict[str, Any] | None = None,
    unit: str | None = None,
) -> Target:
    """`unit` is that of the times, if the data name none."""
    cells, measured = mended(data), as_cells(data).values
    seen, unit = np.isfinite(measured), unit_of(cells) or unit
    weights = to_record(weights or {}, Weights, "weights")
    if not seen.any():
        raise DataError("The data hold no values. Check the file, and the variable that was chosen.")
    if detector == AUTO and weights.damped is None:
        weights = weights.model_copy(update={"damped": True})
    rows, span = occupied(seen)
    times = times_of(cells)[span]
    values = measured if seen.all() else np.where(seen, measured, np.nan)[rows, span]
    interval(times)
    noise = None if control is None else control_noise(control, times, unit)
    files = cells["file"].values[rows] if "file" in cells.coords and cells["file"].dims == ("cell",) else None
    signal = Signal("", times, values, noise, int(cells.attrs.get("max_gap", MAX_GAP)), gridded=True)
    return Target(signal, as_detector(detector, cells), weights, unit, files)


def _paired(
    simulated: xr.DataArray, data: xr.DataArray, control: Any, detector: Any, weights: Any
) -> tuple[Target, np.ndarray]:
    """The data within the simulation's span, and the simulated values at their times, with the controls' noise."""
    cells, data = as_cells(simulated, "The simulated cells"), as_cells(data)
    unit = unit_of(data) or unit_of(cells)
    own_times, times = times_of(cells) * conversion(unit_of(cells), unit), times_of(data)
    every = interval(times)
    if len(own_times) < 2 or not (np.diff(own_times) > 0).all():
        raise DataError("The simulated cells need at least two time points, in rising order.")
    slack = GRID_TOLERANCE * every
    shared = (times >= own_times[0] - slack) & (times <= own_times[-1] + slack)
    if not shared.all():
        spans = wording.SPANS.format(own_times[0], own_times[-1], times[0], times[-1])
        if shared.sum() < 2:
            raise DataError(f"{spans} Simulate at the data's times, and check the units of both.")
        warn(wording.COMMON_SPAN.format(spans=spans))
        data = data[:, shared]
    if (coarse := np.median(np.diff(own_times))) > 1.01 * every:
        warn(wording.SPARSE_SIMULATION.format(own=coarse, every=every))
    target = target_of_cells(data, control, detector, weights, unit)
    values = at_times(cells.values, own_times, target.signal.times)
    if failed := int(np.sum(~np.isfinite(values).all(axis=1))):
        warn(wording.FAILED_CELLS.format(count=failed, cells=len(values)))
    return target, read_out(values, None, target.signal.control)
