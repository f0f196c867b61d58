"""Parts that the reports of runs, fits and comparisons have in common."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from burstgen.analysis.bursts.detector import Detector
from burstgen.analysis.bursts.statistics import population_statistics
from burstgen.analysis.bursts.tables import detect_bursts
from burstgen.analysis.reports.axes import plain
from burstgen.analysis.reports.figures import panels, plot_features
from burstgen.analysis.reports.page import Page
from burstgen.analysis.reports.plots import plot_bursts, plot_trajectories
from burstgen.analysis.trajectories import GRID_TOLERANCE, times_of, unit_of
from burstgen.base.time_units import conversion

_BANDS = "Medians, with the middle 50 % and 90 % of cells; thin lines are single simulated cells."
_SUMMARY = "Simulated: mean ± std. Measured: the median, with the middle 50 % and 90 % of cells."


def on_common_times(simulated: xr.DataArray, measured: xr.DataArray) -> dict[str, xr.DataArray]:
    """Both in the simulation's time unit, and cut to their common span, so that their bursts compare."""
    times = times_of(measured) * conversion(unit_of(measured), unit_of(simulated))
    unit = unit_of(simulated) or unit_of(measured)
    attrs = {"units": unit} if unit else {}
    own = times_of(simulated)
    slack = GRID_TOLERANCE * (own[-1] - own[0]) / len(own)
    span = slice(max(own[0], times[0]) - slack, min(own[-1], times[-1]) + slack)
    return {
        "simulated": simulated.assign_coords(time=("time", own, attrs)).sel(time=span),
        "measured": measured.assign_coords(time=("time", times, attrs)).sel(time=span).rename(simulated.name),
    }


def add_overlay(page: Page, simulated: xr.DataArray, measured: xr.DataArray, note: str = "") -> None:
    figure, (ax,) = panels(height=3.6)
    plot_trajectories(simulated, data=measured, ax=ax)
    page.figure(figure, f"{_SUMMARY if 'statistic' in simulated.dims else _BANDS} {note}")


def add_bursts(page: Page, populations: Mapping[str, xr.DataArray], detector: Detector) -> None:
    """A marked cell of each population, violins, and a table of statistics."""
    figure, axes = panels(len(populations))
    for (name, cells), ax in zip(populations.items(), axes, strict=True):
        plot_bursts(cells, detector=detector, ax=ax)
        ax.set_title(f"{plain(name)} {ax.get_title('left')}", loc="left", fontsize="medium")
    for ax in axes[1:]:
        ax.sharey(axes[0])
        ax.autoscale(axis="y")
    page.figure(figure, "A cell with the median number of bursts. Shading marks each burst's window.")
    figure, axes = panels(2)
    bursts = {name: detect_bursts(cells, detector=detector) for name, cells in populations.items()}
    plot_features(bursts, next(iter(populations.values()))["time"], axes)
    page.figure(figure, "Height and duration of each cell's first four bursts. Bars are medians.")
    rows, columns = ["count", "height", "duration", "interval", "area"], ["n", "median", "mean", "std"]
    tables = {
        name: population_statistics(cells, detector=detector).loc[rows, columns]
        for name, cells in populations.items()
    }
    caption = "Count and area under the curve are per cell; height, duration and interval are per burst."
    page.table(pd.concat(tables, axis=1), caption)


def spaced(table: pd.DataFrame) -> pd.DataFrame:
    """With spaces in the headings, so that they can wrap."""
    return table.rename(columns=lambda name: name.replace("_", " "))
