"""Bursts, trends and their statistics as labelled tables."""

import os
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from burstgen.analysis.features.bursts.auto import AUTO, auto_detector, why_defaults_fail
from burstgen.analysis.features.bursts.detection import burst_numbers
from burstgen.analysis.features.bursts.detector import Detector
from burstgen.analysis.features.bursts.stretches import detect
from burstgen.analysis.reports.wording import tracks as wording
from burstgen.analysis.trajectories import interval, mended, times_of, unit_of, warn
from burstgen.base.errors import DataError
from burstgen.base.files import PathLike
from burstgen.base.yaml_files import read_record, to_record

DetectorLike = Detector | dict[str, Any] | PathLike | None
"""Settings, a YAML file of them, or `auto`."""


def as_detector(given: DetectorLike, cells: xr.DataArray | None = None) -> Detector:
    """`cells` are the measured ones, which `auto` takes its settings from."""
    if given == AUTO:
        if cells is None:
            raise DataError("The detector 'auto' takes its settings from measured cells. Give some.")
        return auto_detector(cells)
    if isinstance(given, str | os.PathLike):
        return read_record(given, Detector)
    return to_record(given or {}, Detector, "detector")


def check_suitability(detector: Detector, values: np.ndarray, times: np.ndarray, unit: str | None) -> None:
    """Warn where a unit is probably wrong, or where the defaults were left on data of another kind."""
    settings = detector.in_samples(every := interval(times), unit)
    grid = {"first": times[0], "last": times[-1], "every": every, "unit": unit or detector.time_unit}
    if len(times) - 1 < max(settings["min_duration"], 4 * settings["peak_smoothing"]):
        warn(wording.TOO_SHORT.format(**grid))
    elif settings["trend_smoothing"] < 2:
        warn(wording.TOO_SPARSE.format(**grid))
    elif detector == Detector() and (reason := why_defaults_fail(values, every, unit)):
        warn(reason)


def detect_bursts(data: xr.DataArray, *, detector: DetectorLike = None) -> pd.DataFrame:
    """One row a burst: cell, burst (from 1), start, end, peak, height and duration, in the data's units.

    `data` is (cell, time) on an even grid. A track is analysed only where it was observed. `detector` is
    settings, a file of them, or "auto" to take them from the data.
    """
    cells = mended(data)
    times, unit, detector = times_of(cells), unit_of(cells), as_detector(detector, cells)
    check_suitability(detector, cells.values, times, unit)
    found = detect(cells.values, interval(times), unit, detector)
    start, end = times[found["start"]], times[found["end"]]
    return pd.DataFrame(
        {
            "cell": cells["cell"].values[found["cell"]],
            "burst": burst_numbers(found) + 1,
            "start": start,
            "end": end,
            "peak": times[found["peak"]],
            "height": found["height"],
            "duration": end - start,
        }
    )


def trend(data: xr.DataArray, *, detector: DetectorLike = None) -> xr.DataArray:
    """The slow part of each trajectory, which the detector subtracts before it looks for bursts."""
    cells = mended(data)
    trends = np.full(cells.shape, np.nan)
    detect(cells.values, interval(times_of(cells)), unit_of(cells), as_detector(detector, cells), trends)
    return cells.copy(data=trends)
