"""Whole figures. They are made without pyplot, so they need no display and leave no global state."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from burstgen.analysis.features.bursts.detector import Detector
from burstgen.analysis.reports.axes import COLOURS, in_suitable_unit, plain, with_unit
from burstgen.analysis.reports.figure_files import rendered
from burstgen.analysis.reports.plots import plot_bursts, plot_trajectories, plot_violins
from burstgen.analysis.trajectories import recorded
from burstgen.base.errors import OutputError
from burstgen.base.files import PathLike, check_writable, replacing

MAX_PANELS = 24
_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".csv")


def panels(count: int = 1, *, columns: int = 2, height: float = 3.2) -> tuple[Figure, list[Axes]]:
    """A figure as wide as a page, with `count` axes in rows."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(9.6, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(count)]


def check_figure_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in _FORMATS:
        raise OutputError(f"{path}: a plot's file name must end in one of {', '.join(_FORMATS)}.")
    check_writable(path)


def save_figure(figure: Figure, path: PathLike) -> None:
    check_figure_path(path)
    with replacing(path) as scratch:
        Path(scratch).write_bytes(rendered(figure, Path(path).suffix.lower()[1:]))


def _plot_variable(variable: xr.DataArray, ax: Axes) -> None:
    groups = variable.coords.get("subpopulation")
    if groups is None or groups.dims != ("cell",):
        plot_trajectories(variable, ax=ax)
        return
    for number, name in enumerate(dict.fromkeys(groups.values)):
        members = variable.isel(cell=np.flatnonzero(groups.values == name))
        plot_trajectories(members, examples=0, label=str(name), color=COLOURS[number % len(COLOURS)], ax=ax)


def run_title(run: xr.Dataset) -> str:
    parts = [run.attrs.get(key) for key in ("model", "block", "experiment")]
    cells = run.sizes.get("cell")
    return ", ".join(str(part) for part in [*parts, cells and f"{cells:,} cell{'s' * (cells > 1)}"] if part)


def run_figure(run: xr.Dataset) -> Figure:
    """A panel for each recorded variable, up to `MAX_PANELS`."""
    names = recorded(run)
    shown = names[:MAX_PANELS]
    if not shown:
        raise OutputError("The run recorded nothing to plot. Choose variables with --record.")
    columns = 2 if len(shown) <= 4 else 3
    figure, axes = panels(len(shown), columns=columns, height={1: 4.2, 2: 3.2}.get(len(shown), 2.3))
    for name, ax in zip(shown, axes, strict=True):
        _plot_variable(in_suitable_unit(run[name]), ax)
        if len(shown) > 2:
            ax.set_ylabel("")
            ax.set_title(plain(name), loc="left", fontsize="medium")
    notes = [plain(run_title(run))]
    if run.sizes.get("cell", 0) > 1 and "statistic" not in run.dims:
        notes.append("median, with 25–75 % and 5–95 % of cells")
    if len(shown) < len(names):
        notes.append(f"first {len(shown)} of {len(names)} variables")
    figure.suptitle("; ".join(filter(None, notes)), fontsize="medium")
    return figure


def plot_features(
    bursts: pd.DataFrame | Mapping[str, pd.DataFrame], time: xr.DataArray, axes: list[Axes]
) -> None:
    """Violins of height and duration on two axes."""
    plot_violins(bursts, feature="height", ax=axes[0])
    plot_violins(bursts, feature="duration", ax=axes[1]).set_ylabel(with_unit("duration", time))


def bursts_figure(
    cells: xr.DataArray, bursts: pd.DataFrame, detector: Detector, cell: str | None = None
) -> Figure:
    """One cell with its trend and bursts, above violins by burst number."""
    figure = Figure(figsize=(9.6, 6.4), layout="constrained")
    axes = figure.subplot_mosaic("AA;BC")
    plot_bursts(cells, cell=cell, detector=detector, ax=axes["A"])
    plot_features(bursts, cells["time"], [axes["B"], axes["C"]])
    return figure
