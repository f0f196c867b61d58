"""Plots of trajectories and their bursts. Each draws on `ax`, or on new axes, and returns them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from burstgen.analysis.features.bursts.tables import DetectorLike, as_detector, detect_bursts, trend
from burstgen.analysis.features.signal import spread_over
from burstgen.analysis.reports.axes import COLOURS, MEASURED, column_names, legend, plain, prepared, with_unit
from burstgen.analysis.trajectories import as_cells, in_unit, mended, times_of, unit_of
from burstgen.base.errors import DataError, suggest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_VIOLIN_SAMPLE = 2000
_LABELS = {"measured": MEASURED}


def _bands(
    ax: "Axes",
    times: np.ndarray,
    values: np.ndarray,
    colour: str,
    label: str | None,
    *,
    outlined: bool = False,
) -> None:
    """`outlined` draws lines and no areas, so that two populations can lie on each other, in grey too."""
    levels, name = [0.05, 0.25, 0.5, 0.75, 0.95], f"_{label}, " if label else "_"
    columns = (column[np.isfinite(column)] for column in values.T)
    quantiles = np.array(
        [np.quantile(column, levels) if len(column) else [np.nan] * 5 for column in columns]
    ).T
    for low, high, style in ((0, 4, ":"), (1, 3, "--")) if len(values) > 1 else ():
        if outlined:
            names = [f"{name}{levels[k]:.0%}" for k in (low, high)]
            ax.plot(
                times, quantiles[[low, high]].T, style, color=colour, linewidth=0.9, zorder=3, label=names
            )
        else:
            band = f"{name}{levels[low]:.0%} to {levels[high]:.0%}"
            ax.fill_between(
                times, quantiles[low], quantiles[high], color=colour, alpha=0.17, linewidth=0, label=band
            )
    marker = "o" if len(times) == 1 else ""
    ax.plot(
        times,
        quantiles[2],
        color=colour,
        linewidth=1.8,
        marker=marker,
        zorder=2 + outlined,
        label=plain(label) if label else "_median",
    )


def plot_trajectories(
    cells: xr.DataArray,
    *,
    data: xr.DataArray | None = None,
    examples: int = 3,
    label: str | None = None,
    color: str = COLOURS[0],
    ax: "Axes | None" = None,
) -> "Axes":
    """The median, the 25–75 % and 5–95 % bands and a few single cells, under those of `data` as black lines.

    For a run that was reduced to statistics, the mean ± one standard deviation.
    """
    ax = prepared(ax)
    if data is not None:
        data, label = as_cells(data), label or "simulated"
        if unit := unit_of(data):
            cells = in_unit(cells, unit)
        _bands(ax, times_of(data), data.values, "black", "measured", outlined=True)
    if "statistic" in getattr(cells, "dims", ()):
        mean, std = (cells.sel(statistic=name).values for name in ("mean", "std"))
        ax.fill_between(
            times_of(cells), mean - std, mean + std, color=color, alpha=0.25, linewidth=0, label="_mean ± std"
        )
        ax.plot(times_of(cells), mean, color=color, linewidth=1.8, label=plain(label or "mean ± std"))
    else:
        cells = as_cells(cells)
        _bands(ax, times_of(cells), cells.values, color, label)
        if len(cells) > 1 and examples > 0:
            some = cells[:examples]
            ax.plot(
                times_of(cells),
                some.values.T,
                color=color,
                linewidth=0.6,
                alpha=0.7,
                label=column_names(some),
            )
    ax.set(xlabel=with_unit("time", cells["time"]), ylabel=plain(cells.name or "signal"))
    ax.margins(x=0)
    legend(ax)
    return ax


def plot_single_cells(cells: xr.DataArray, colour: str, ax: "Axes", count: int = 6) -> None:
    """Some of the longer tracks, taken evenly from the lowest to the highest."""
    lengths = np.isfinite(cells.values).sum(axis=1)
    longer = cells.values[lengths >= max(np.median(lengths), 1)]
    ordered = longer[np.argsort(np.nanmean(longer, axis=1))]
    shown = ordered[spread_over(len(ordered), min(count, len(ordered)))] if len(ordered) else ordered
    prepared(ax).plot(times_of(cells), shown.T, color=colour, linewidth=0.8, alpha=0.8, label="_a cell")
    ax.set(xlabel=with_unit("time", cells["time"]), ylabel=plain(cells.name or "signal"))
    ax.margins(x=0)


def typical_row(cells: xr.DataArray, detector: DetectorLike = None) -> int:
    """The first cell with the median number of bursts, among those that have any."""
    numbered = cells.assign_coords(cell=np.arange(len(cells)))
    counts = detect_bursts(numbered, detector=detector).groupby("cell").size()
    return int((counts - counts.median()).abs().idxmin()) if len(counts) else 0


def plot_bursts(
    data: xr.DataArray, *, cell: Any = None, detector: DetectorLike = None, ax: "Axes | None" = None
) -> "Axes":
    """One cell with its trend and its bursts. By default, a cell with the median number of bursts."""
    cells = mended(data)
    names = [str(name) for name in cells["cell"].values]
    if not names or (cell is not None and str(cell) not in names):
        raise DataError(f"There is no cell '{cell}'. {suggest(str(cell), names)}")
    detector = as_detector(detector, cells)
    row = typical_row(cells, detector) if cell is None else names.index(str(cell))
    ax, one, times = prepared(ax), cells[row : row + 1], times_of(cells)
    ax.plot(times, one.values[0], color=MEASURED, linewidth=1, label="signal")
    ax.plot(times, trend(one, detector=detector).values[0], color=COLOURS[0], linewidth=1.8, label="trend")
    for burst in detect_bursts(one, detector=detector).itertuples():
        label = "burst" if burst.burst == 1 else None
        ax.axvspan(burst.start, burst.end, color=COLOURS[1], alpha=0.14, linewidth=0, label=label)
        top = (burst.peak, one.values[0, np.searchsorted(times, burst.peak)])
        ax.plot(*top, "o", color=COLOURS[1], markersize=4, label=f"_peak {burst.burst}")
        ax.annotate(str(burst.burst), top, (0, 7), textcoords="offset points", ha="center", color=COLOURS[1])
    ax.set(xlabel=with_unit("time", cells["time"]), ylabel=plain(cells.name or "signal"))
    ax.set_title(plain(f"cell {names[row]}"), loc="left", fontsize="medium")
    ax.margins(x=0, y=0.12)
    legend(ax)
    return ax


def plot_violins(
    bursts: pd.DataFrame | Mapping[str, pd.DataFrame],
    *,
    feature: Literal["height", "duration"] = "height",
    first: int = 4,
    ax: "Axes | None" = None,
) -> "Axes":
    """A feature of the cells' 1st, 2nd, … burst, with medians. Named tables stand side by side."""
    groups = {"": bursts} if isinstance(bursts, pd.DataFrame) else bursts
    if not groups or any(feature not in table for table in groups.values()):
        raise DataError(f"Violins need tables from detect_bursts with the column '{feature}'.")
    ax, width, colours = prepared(ax), 0.85 / len(groups), iter(COLOURS * len(groups))
    for number, (name, table) in enumerate(groups.items()):
        colour = _LABELS.get(name) or next(colours)
        for index in range(1, first + 1):
            values = table[feature][table["burst"] == index].to_numpy()
            place = index + (number - (len(groups) - 1) / 2) * width
            if len(values) > 2 and np.ptp(values) > 1e-9 * np.abs(values).max():
                sample = np.quantile(values, np.linspace(0, 1, min(len(values), _VIOLIN_SAMPLE)))
                parts: Any = ax.violinplot([sample], [place], widths=0.95 * width, showextrema=False)
                parts["bodies"][0].set(facecolor=colour, alpha=0.4, label=f"_{name} violin {index}")
            if len(values):
                ax.hlines(
                    np.median(values),
                    place - width / 3,
                    place + width / 3,
                    color=colour,
                    linewidth=2,
                    label=f"_{name} median {index}",
                )
        if name:
            ax.plot([], [], color=colour, linewidth=6, alpha=0.6, label=plain(name))
    if all(table.empty for table in groups.values()):
        ax.text(0.5, 0.5, "no bursts", transform=ax.transAxes, ha="center")
    ax.set(xlabel="burst", ylabel=feature, xticks=range(1, first + 1), xlim=(0.4, first + 0.6))
    ax.set_ylim(bottom=0)
    legend(ax)
    return ax
