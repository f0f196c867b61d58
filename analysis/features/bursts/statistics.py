"""Bursts summarised for each cell and for the population."""

import numpy as np
import pandas as pd
import xarray as xr

from burstgen.analysis.features.bursts.tables import DetectorLike, detect_bursts
from burstgen.analysis.features.distance.components import BURSTS
from burstgen.analysis.trajectories import mended, times_of


def _numbered_bursts(cells: xr.DataArray, detector: DetectorLike) -> pd.DataFrame:
    """Bursts by row number, since names may repeat, each with the time since the previous peak."""
    bursts = detect_bursts(cells.assign_coords(cell=np.arange(len(cells))), detector=detector)
    missing = np.cumsum(~np.isfinite(cells.values), axis=1)
    stretch = missing[bursts["cell"], np.searchsorted(times_of(cells), bursts["peak"])]
    # A gap may hide a burst, so no interval is measured across one.
    return bursts.assign(interval=bursts.groupby([bursts["cell"], stretch])["peak"].diff())


def _per_cell(cells: xr.DataArray, bursts: pd.DataFrame) -> pd.DataFrame:
    steps, values = np.diff(times_of(cells)), cells.values
    strips = (values[:, 1:] + values[:, :-1]) / 2 * steps
    observed = np.isfinite(strips) @ steps
    table = bursts.groupby("cell")[["height", "duration", "interval"]].mean().reindex(range(len(cells)))
    counts = np.bincount(bursts["cell"], minlength=len(cells))
    table.insert(0, "count", np.where(observed > 0, counts, np.nan))
    table = table.assign(area=np.where(observed > 0, np.nansum(strips, axis=1), np.nan), observed=observed)
    return table.set_axis(pd.Index(cells["cell"].values, name="cell"))


def cell_statistics(data: xr.DataArray, *, detector: DetectorLike = None) -> pd.DataFrame:
    """One row a cell: its burst `count`; the mean `height`, `duration` and peak-to-peak `interval` of its
    bursts; the `area` under its curve, by the trapezoid rule; and for how long it was `observed`.
    """
    cells = mended(data)
    return _per_cell(cells, _numbered_bursts(cells, detector))


def population_statistics(data: xr.DataArray, *, detector: DetectorLike = None) -> pd.DataFrame:
    """n, mean, std and quartiles: of `count` and `area` over cells, of `height`, `duration` and `interval`
    over all bursts, and of `height_i` and `duration_i` over the cells' i-th bursts, for i up to 4.
    """
    cells = mended(data)
    bursts = _numbered_bursts(cells, detector)
    per_cell = _per_cell(cells, bursts)
    samples = {name: per_cell[name] for name in ("count", "area")}
    samples |= {name: bursts[name] for name in ("height", "duration", "interval")}
    for name in ("height", "duration"):
        samples |= {f"{name}_{i}": bursts[name][bursts["burst"] == i] for i in range(1, BURSTS + 1)}
    rows = {
        name: (sample.count(), sample.mean(), sample.std(), *sample.quantile([0.25, 0.5, 0.75]))
        for name, sample in samples.items()
    }
    columns = ["n", "mean", "std", "q25", "median", "q75"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("statistic")
