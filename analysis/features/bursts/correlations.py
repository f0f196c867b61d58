"""What bursts are: their time scale, their link to migration, and whether they are translocation."""

from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from burstgen.analysis.features.bursts.statistics import cell_statistics
from burstgen.analysis.features.bursts.tables import DetectorLike, detect_bursts, trend
from burstgen.analysis.reports.wording import tracks as wording
from burstgen.analysis.trajectories import GRID_TOLERANCE, interval, mended, times_of, unit_of, warn
from burstgen.base.errors import DataError
from burstgen.base.time_units import conversion

MIN_COVERAGE = 0.9
"""A track counts towards `motility_by_bursts` if it was observed at this share of the times."""
_ROUNDING = 1e-9
"""Variation below this share of a signal's size is rounding error, and has no correlation."""


def autocorrelation(
    data: xr.DataArray,
    *,
    max_lag: float | None = None,
    subtract: Literal["trend", "mean"] = "trend",
    detector: DetectorLike = None,
) -> xr.DataArray:
    """Each cell's autocorrelation, as (cell, lag): ρ(τ) = Σ r(t)·r(t + τ) / Σ r(t)².

    r is the trajectory less the detector's trend, or as it is, and then less its own mean. The sums run over
    what was observed. A cell that does not vary gives NaN. `max_lag` defaults to half the recording.
    """
    if subtract not in ("trend", "mean"):
        raise DataError(f"subtract='{subtract}' is unknown. Choose 'trend' or 'mean'.")
    cells = mended(data)
    every, samples = interval(times_of(cells)), cells.sizes["time"]
    if max_lag is not None and not 0 <= max_lag / every <= samples - 1 + GRID_TOLERANCE:
        raise DataError(f"max_lag must lie between 0 and the recording's length, {every * (samples - 1):g}.")
    lags = np.arange(1 + (samples // 2 if max_lag is None else int(max_lag / every + GRID_TOLERANCE)))
    rest = cells - trend(cells, detector=detector) if subtract == "trend" else cells
    residual = (rest - rest.mean("time")).fillna(0).values
    sums = np.fft.irfft(np.abs(np.fft.rfft(residual, 2 * samples)) ** 2)[:, lags]
    varies = sums[:, :1] > _ROUNDING**2 * np.nansum(cells.values**2, axis=1, keepdims=True)
    return xr.DataArray(
        sums / np.where(varies, sums[:, :1], np.nan),
        dims=("cell", "lag"),
        coords={"cell": cells["cell"], "lag": ("lag", lags * every, cells["time"].attrs)},
        name="autocorrelation",
    )


def _matched(reference: xr.DataArray, other: xr.DataArray, names: str) -> xr.DataArray:
    """`other` with its cells in the order of `reference`."""
    other = mended(other)
    times = times_of(other) * conversion(unit_of(other), unit_of(reference))
    ours, theirs = reference.get_index("cell"), other.get_index("cell")
    same_cells = ours.equals(theirs) or (ours.is_unique and theirs.is_unique and set(ours) == set(theirs))
    if other.shape != reference.shape or not same_cells or not np.allclose(times, times_of(reference)):
        raise DataError(f"{names} must hold the same cells at the same times. Select those that they share.")
    return other if ours.equals(theirs) else other.sel(cell=ours)


def motility(x: xr.DataArray, y: xr.DataArray) -> pd.Series:
    """The length of each cell's path: the sum of its displacements between consecutive time points."""
    x = mended(x)
    steps = np.hypot(np.diff(x.values), np.diff(_matched(x, y, "x and y").values))
    return pd.DataFrame(steps, index=x.get_index("cell")).sum(axis=1, min_count=1).rename("motility")


def motility_by_bursts(
    data: xr.DataArray,
    x: xr.DataArray,
    y: xr.DataArray,
    *,
    bins: int = 4,
    few: int | None = None,
    many: int | None = None,
    detector: DetectorLike = None,
) -> pd.DataFrame:
    """Motility against burst count among cells of similar total signal; a row for each bin of area.

    The bins hold equally many cells. A row compares the cells with at most `few` bursts and those with at
    least `many` (by default, the lowest and the highest third), and gives Spearman's correlation of count and
    motility in the bin. Short tracks are left out: they would show both few bursts and a short path.
    """
    from scipy.stats import spearmanr

    cells = mended(data)
    x, y = (_matched(cells, track, "The signal, x and y") for track in (x, y))
    table = cell_statistics(cells, detector=detector).assign(motility=motility(x, y).to_numpy())
    table = table[np.isfinite(cells.values + x.values + y.values).mean(axis=1) >= MIN_COVERAGE]
    if len(table) < len(cells):
        warn(wording.SHORT_TRACKS.format(count=len(cells) - len(table), share=MIN_COVERAGE))
    if not 1 <= bins <= len(table):
        raise DataError(f"{len(table)} complete tracks cannot fill {bins} bins. Choose another number.")
    few = int(table["count"].quantile(1 / 3)) if few is None else few
    many = max(int(np.ceil(table["count"].quantile(2 / 3))), few + 1) if many is None else many
    if few >= many:
        raise DataError(f"few={few} must be less than many={many}.")
    rows = []
    for members in np.array_split(np.argsort(table["area"].to_numpy(), kind="stable"), bins):
        group = table.iloc[members]
        row = {"area_from": group["area"].min(), "area_to": group["area"].max(), "cells": len(group)}
        for name, chosen in (("few", group["count"] <= few), ("many", group["count"] >= many)):
            paths = group["motility"][chosen]
            row |= {f"{name}_cells": len(paths), f"{name}_mean": paths.mean(), f"{name}_error": paths.sem()}
        varied = len(group) > 2 and (group[["count", "motility"]].nunique() > 1).all()
        row["correlation"], row["p"] = (
            spearmanr(group["count"], group["motility"]) if varied else [np.nan] * 2
        )
        rows.append(row)
    result = pd.DataFrame(rows).rename_axis("bin")
    result.attrs = {"few": few, "many": many}
    return result


def _pearson(a: np.ndarray, b: np.ndarray) -> float:
    varied = all(np.ptp(values) > _ROUNDING * np.abs(values).max() for values in (a, b))
    return float(np.corrcoef(a, b)[0, 1]) if varied else np.nan


def compartment_correlation(
    nuclear: xr.DataArray, cytoplasmic: xr.DataArray, *, detector: DetectorLike = None
) -> pd.DataFrame:
    """The bursts of nuclear / cytoplasmic, each with Pearson's `correlation` of the two pools in its window.

    Translocation makes the correlation negative. An artefact of focus or segmentation has no reason to.
    """
    nuclear = mended(nuclear)
    inside, outside = nuclear.values, _matched(nuclear, cytoplasmic, "The two pools").values
    ratio = nuclear.copy(data=inside / np.where(outside > 0, outside, np.nan))
    bursts = detect_bursts(ratio.assign_coords(cell=np.arange(len(ratio))), detector=detector)
    times, correlations = times_of(nuclear), []
    for cell, start, end in zip(bursts["cell"], bursts["start"], bursts["end"], strict=True):
        window = (times >= start) & (times <= end) & np.isfinite(inside[cell] + outside[cell])
        correlations.append(_pearson(inside[cell, window], outside[cell, window]))
    return bursts.assign(
        cell=nuclear["cell"].values[bursts["cell"]], correlation=np.array(correlations, float)
    )
