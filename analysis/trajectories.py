"""What every analysis starts from: (cell, time) values on an even grid, and the rule for gaps."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from burstgen.analysis.reports.wording.tracks import describe_gaps
from burstgen.base.errors import BurstgenWarning, DataError
from burstgen.base.time_units import conversion

MAX_GAP = 6
"""The most consecutive missing samples that are interpolated, unless the user says otherwise."""
GRID_TOLERANCE = 1e-6
"""Times closer than this share of the sampling interval are the same time."""


def warn(message: str) -> None:
    warnings.warn(message, BurstgenWarning, stacklevel=3)


def recorded(run: xr.Dataset) -> list[str]:
    return [str(name) for name, variable in run.data_vars.items() if "time" in variable.dims]


def as_cells(given: Any, role: str = "The data") -> xr.DataArray:
    """`given` as a (cell, time) array of floats with both coordinates. `role` names it in messages."""
    if isinstance(given, xr.Dataset):
        names = recorded(given)
        if len(names) != 1:
            raise DataError(f"{role} hold {len(names)} variables. Choose one, as in run[NAME]: {names[:12]}.")
        given = given[names[0]]
    if not isinstance(given, xr.DataArray):
        raise DataError(
            f"{role} must be an xarray.DataArray with dimensions (cell, time), not {type(given).__name__}. "
            "Use read_cells(FILE), or run[NAME] of a simulation."
        )
    if given.dims == ("time",):
        given = given.expand_dims("cell")
    if set(given.dims) != {"cell", "time"}:
        raise DataError(f"{role} have dimensions {given.dims}; single cells are needed, as (cell, time).")
    if "time" not in given.coords or given["time"].dtype.kind not in "fiu" or given.dtype.kind not in "fiub":
        raise DataError(f"{role} need numbers as values and as their 'time' coordinate. Use assign_coords.")
    if "cell" not in given.coords:
        given = given.assign_coords(cell=np.arange(given.sizes["cell"]))
    if given.dims != ("cell", "time"):
        given = given.transpose("cell", "time")
    return given if given.dtype == float else given.astype(float)


def times_of(cells: xr.DataArray | xr.Dataset) -> np.ndarray:
    return np.asarray(cells.coords.variables["time"].values, float)


def unit_of(cells: xr.DataArray | xr.Dataset) -> str | None:
    return cells.coords.variables["time"].attrs.get("units") or None


def in_unit(cells: xr.DataArray, unit: str | None) -> xr.DataArray:
    """With their times converted. Times that name no unit are taken to be in this one."""
    times = times_of(cells) * conversion(unit_of(cells), unit)
    return cells.assign_coords(time=("time", times, {"units": unit} if unit else {}))


def is_even(times: np.ndarray) -> bool:
    """A hundredth of an interval allows for times that were stored rounded."""
    every = (times[-1] - times[0]) / (len(times) - 1)
    return bool(every > 0 and np.abs(times - times[0] - every * np.arange(len(times))).max() <= 0.01 * every)


def interval(times: np.ndarray, role: str = "The data") -> float:
    """The spacing of evenly spaced, rising times."""
    if len(times) < 2:
        raise DataError(f"{role} have {len(times)} time point(s). A time course is needed.")
    if not is_even(times):
        raise DataError(
            f"{role} are not sampled at evenly spaced, rising times. Put them on an even grid: "
            "read_cells(..., resample=DT), --resample DT, or DataArray.interp."
        )
    return float(times[-1] - times[0]) / (len(times) - 1)


def at_times(values: np.ndarray, times: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """(cell, time) values at other times: taken where sampled, else interpolated linearly; NaN outside."""
    if np.array_equal(times, wanted):
        return values
    slack = GRID_TOLERANCE * np.ptp(times) / len(times)
    place = np.interp(wanted, times, np.arange(len(times)))
    place = np.where(np.abs(place - place.round()) < GRID_TOLERANCE, place.round(), place)
    before, after = np.floor(place).astype(int), np.ceil(place).astype(int)
    result = values.take(before, axis=1)
    if (before != after).any():
        result += (place - before) * (values.take(after, axis=1) - result)
    result[:, (wanted < times[0] - slack) | (wanted > times[-1] + slack)] = np.nan
    return result


def fill_gaps(values: np.ndarray, max_gap: int) -> tuple[np.ndarray, dict[str, int]]:
    """Interpolate linearly over up to `max_gap` missing samples; longer gaps and missing ends stay NaN.

    Also returns how many cells have each kind of missing value.
    """
    present = np.isfinite(values)
    counts = dict.fromkeys(("interpolated", "broken", "late", "early", "empty"), 0)
    if present.all():
        return values, counts
    values = np.where(present, values, np.nan)
    for row in np.flatnonzero(~present.all(axis=1)):
        seen, missing = np.flatnonzero(present[row]), np.flatnonzero(~present[row])
        if not len(seen):
            counts["empty"] += 1
            continue
        inner = missing[(missing > seen[0]) & (missing < seen[-1])]
        following = np.searchsorted(seen, inner)
        short = seen[following] - seen[following - 1] - 1 <= max_gap
        values[row, inner[short]] = np.interp(inner[short], seen, values[row, seen])
        counts["interpolated"] += bool(short.any())
        counts["broken"] += not short.all()
        counts["late"] += not present[row, 0]
        counts["early"] += not present[row, -1]
    return values, counts


def mended(given: Any, role: str = "The data") -> xr.DataArray:
    """`as_cells`, with the rule for gaps applied unless `read_cells` has done that."""
    cells = as_cells(given, role)
    max_gap = int(cells.attrs.get("max_gap", MAX_GAP))
    values, counts = fill_gaps(cells.values, max_gap)
    if values is cells.values:
        return cells
    if counts["interpolated"] or "max_gap" not in cells.attrs:
        warn(f"{role}: {describe_gaps(counts, len(values), max_gap)}")
    return cells.copy(data=values).assign_attrs(max_gap=max_gap)
