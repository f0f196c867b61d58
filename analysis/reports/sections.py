"""Parts that the reports of runs, fits and comparisons have in common."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from burstgen.analysis.features.bursts.detector import Detector
from burstgen.analysis.features.bursts.statistics import population_statistics
from burstgen.analysis.features.bursts.tables import detect_bursts
from burstgen.analysis.reports.axes import COLOURS, MEASURED, in_suitable_unit, plain
from burstgen.analysis.reports.figures import panels, plot_features
from burstgen.analysis.reports.page import Page
from burstgen.analysis.reports.plots import plot_bursts, plot_single_cells, plot_trajectories
from burstgen.analysis.results.provenance import Provenance
from burstgen.analysis.study.paths import portable
from burstgen.analysis.trajectories import GRID_TOLERANCE, in_unit, times_of, unit_of
from burstgen.base.yaml_files import yaml_text

_MEASURED = (
    "Measured, in black: the median, and the limits of the middle 50 % (dashed) and 90 % (dotted) of cells."
)
_BANDS = "Simulated, in blue: the same, as a line and bands."
_SUMMARY = "Simulated, in blue: mean ± std."


def on_common_times(simulated: xr.DataArray, measured: xr.DataArray) -> dict[str, xr.DataArray]:
    """Both in the data's time unit, and cut to their common span, so that their bursts compare."""
    unit = unit_of(measured) or unit_of(simulated)
    simulated, measured = in_unit(simulated, unit), in_unit(measured, unit).rename(simulated.name)
    own, times = times_of(simulated), times_of(measured)
    slack = GRID_TOLERANCE * (own[-1] - own[0]) / len(own)
    span = slice(max(own[0], times[0]) - slack, min(own[-1], times[-1]) + slack)
    return {"simulated": simulated.sel(time=span), "measured": measured.sel(time=span)}


def add_overlay(page: Page, simulated: xr.DataArray, measured: xr.DataArray, note: str = "") -> None:
    """The two populations on each other; and below, single cells of each."""
    if unit := unit_of(measured := in_suitable_unit(measured)):
        simulated = in_unit(simulated, unit)
    if "statistic" in simulated.dims:
        figure, (ax,) = panels(height=3.6)
        plot_trajectories(simulated, data=measured, ax=ax)
        page.figure(figure, f"{_MEASURED} {_SUMMARY} {note}")
        return
    figure = Figure(figsize=(9.6, 5.6), layout="constrained")
    axes = figure.subplot_mosaic("AA;BC", height_ratios=(3, 2))
    plot_trajectories(simulated, data=measured, examples=0, ax=axes["A"])
    axes["C"].sharey(axes["B"])
    for key, title, cells, colour in (
        ("B", "measured", measured, MEASURED),
        ("C", "simulated", simulated, COLOURS[0]),
    ):
        plot_single_cells(cells.rename(simulated.name), colour, axes[key])
        axes[key].set_title(f"{title} cells", loc="left", fontsize="medium")
    page.figure(figure, f"{_MEASURED} {_BANDS} Below are single cells of each. {note}")


def add_bursts(page: Page, populations: Mapping[str, xr.DataArray], detector: Detector) -> None:
    """A marked cell of each population, violins, and a table of statistics."""
    unit = unit_of(in_suitable_unit(next(iter(populations.values()))))
    populations = {name: in_unit(cells, unit) for name, cells in populations.items()}
    figure, axes = panels(len(populations))
    for (name, cells), ax in zip(populations.items(), axes, strict=True):
        plot_bursts(cells, detector=detector, ax=ax)
        ax.set_title(f"{plain(name)} {ax.get_title('left')}", loc="left", fontsize="medium")
    for ax in axes[:-1]:
        if shown := ax.get_legend():
            shown.remove()
    for ax in axes[1:]:
        ax.sharey(axes[0])
        ax.autoscale(axis="y")
    page.figure(figure, "A cell with the median number of bursts. Shading marks each burst's window.")
    figure, axes = panels(2)
    bursts = {name: detect_bursts(cells, detector=detector) for name, cells in populations.items()}
    plot_features(bursts, next(iter(populations.values()))["time"], axes)
    numbers = pd.concat(bursts, names=["population"]).reset_index(level=0)
    page.figure(figure, "Height and duration of each cell's first four bursts. Bars are medians.", numbers)
    rows, columns = ["count", "height", "duration", "interval", "area"], ["n", "median", "mean", "std"]
    tables = {
        name: population_statistics(cells, detector=detector).loc[rows, columns]
        for name, cells in populations.items()
    }
    caption = "Count and area under the curve are per cell; height, duration and interval are per burst."
    page.table(pd.concat(tables, axis=1), caption + f" Times are in {unit}." * bool(unit))


def add_repeat(page: Page, provenance: Provenance, command: str, folder: Path) -> None:
    page.section("Repeating it")
    page.text(f"Save this as study.yaml in the result's folder, check its paths, and run: codegen {command}")
    page.code(yaml_text(portable(provenance.study, folder)))
    page.facts({"model hash": provenance.model_hash, "data hash": provenance.data_hash} | provenance.versions)


def spaced(table: pd.DataFrame) -> pd.DataFrame:
    """With spaces in the headings, so that they can wrap."""
    return table.rename(columns=lambda name: name.replace("_", " "))
