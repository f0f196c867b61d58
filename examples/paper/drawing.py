"""The plots and tables that recur in the paper."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from burstgen.analysis import cell_statistics, detect_bursts, plot_violins, population_statistics
from burstgen.analysis.reports import figures
from burstgen.analysis.reports.axes import COLOURS, MEASURED, legend, prepared
from burstgen.analysis.reports.page import Page

Populations = Mapping[str, xr.DataArray]
TIME, RATIO = "time (min)", "nuclear / cytoplasmic SMAD2"


def panels(count: int, *, columns: int = 2, height: float = 3.0) -> tuple[Figure, list[Axes]]:
    figure, axes = figures.panels(count, columns=columns, height=height)
    return figure, [prepared(ax) for ax in axes]


def title(ax: Axes, text: str) -> None:
    ax.set_title(text, loc="left", fontsize="medium")


def colours(populations: Populations) -> dict[str, str]:
    """As `plot_violins` assigns them."""
    others = [name for name in populations if name != "measured"]
    return {"measured": MEASURED} | dict(zip(others, COLOURS, strict=False))


def single_cells(populations: Populations, data: Populations, *, columns: int = 3) -> Figure:
    """A panel a population: four cells and the mean, with the mean of its `data` if it has any."""
    figure, axes = panels(len(populations), columns=columns, height=2.7)
    for number, (ax, (name, cells)) in enumerate(zip(axes, populations.items(), strict=True)):
        for cell, colour in zip(cells.values[:4], COLOURS, strict=False):
            ax.plot(cells["time"], cell, color=colour, linewidth=0.7, alpha=0.8)
        ax.plot(cells["time"], cells.mean("cell"), color="black", linewidth=2, label="mean")
        if name in data:
            mean = data[name].mean("cell")
            ax.plot(mean["time"], mean, color="red", linewidth=1.5, linestyle="--", label="measured mean")
        ax.set(xlabel=TIME, ylabel="" if number % columns else RATIO)
        title(ax, name)
        legend(ax)
    top = max(ax.get_ylim()[1] for ax in axes)
    for ax in axes:
        ax.set_ylim(0, top)
    return figure


def burst_features(populations: Populations, *, first: int = 4) -> Figure:
    """Violins of the first bursts' heights and durations, and the distribution of the count."""
    figure, (heights, durations, counts) = panels(3, columns=1, height=2.3)
    bursts = {name: detect_bursts(cells) for name, cells in populations.items()}
    plot_violins(bursts, feature="height", first=first, ax=heights).legend().remove()
    plot_violins(bursts, feature="duration", first=first, ax=durations).legend().remove()
    durations.set_ylabel("duration (min)")
    for name, cells in populations.items():
        shares = np.bincount(cell_statistics(cells)["count"].astype(int), minlength=11) / len(cells)
        counts.plot(shares, "o-", color=colours(populations)[name], markersize=4, label=name)
    counts.set(xlabel="bursts in a cell", ylabel="share of cells")
    figure.legend(
        *counts.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False, fontsize=9
    )
    return figure


def burst_table(populations: Populations) -> pd.DataFrame:
    """The mean count, and the medians of the first four bursts' heights and durations."""
    rows = {}
    for name, cells in populations.items():
        statistics = population_statistics(cells)
        medians = statistics["median"].filter(regex=r"_\d").rename(lambda text: text.replace("_", " "))
        rows[name] = {"cells": len(cells), "count": statistics.loc["count", "mean"], **medians}
    return pd.DataFrame.from_dict(rows, orient="index")


def show_bursts(page: Page, populations: Populations, *, first: int = 4) -> pd.DataFrame:
    """Add the violins and their table, which is returned."""
    table = burst_table(populations)
    page.figure(
        burst_features(populations, first=first), "Bursts by their number in the cell. Bars are medians."
    )
    page.table(table, "The mean count, and median heights and durations (min).", decimals=2)
    return table


def show_scores(page: Page, rows: pd.DataFrame | Mapping[str, pd.Series], caption: str) -> None:
    table = rows if isinstance(rows, pd.DataFrame) else pd.DataFrame(list(rows.values()), index=list(rows))
    short = table.rename(columns=lambda name: f"{name[0]}{name[-1]}" if "_" in name else name)
    page.table(short, f"{caption} h: height, d: duration of bursts 1 to 4.", decimals=2)


def listed(values: pd.Series, digits: int = 2) -> str:
    return ", ".join(f"{value:.{digits}f} ({name})" for name, value in values.items())
