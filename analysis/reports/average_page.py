"""The report of a fit of the average, and its figures."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from burstgen.analysis.reports.axes import COLOURS, MEASURED, Clock, plain, prepared
from burstgen.analysis.reports.figures import panels
from burstgen.analysis.reports.origin import origin_in
from burstgen.analysis.reports.page import Page
from burstgen.analysis.reports.sections import add_repeat
from burstgen.analysis.reports.wording.average import constants_table, course_name
from burstgen.analysis.reports.wording.quantities import by_amount
from burstgen.analysis.results.average import Average

_DRAWN = 20


def average_figure(average: Average) -> Figure:
    """A panel for each experiment and observable, on the data's clock."""
    table = average.curves.reset_index()
    courses = {
        course_name(*map(str, key)): curves
        for key, curves in table.groupby(average.misfits.index.names, sort=False)
    }
    figure, axes = panels(len(courses), columns=2, height=2.8 if len(courses) > 1 else 4.2)
    clock = Clock.suiting(np.ptp(table["time"]), average.time_unit, average.data_unit)
    for name, ax in zip(by_amount(courses), axes, strict=True):
        curves, times = courses[name], clock.factor * courses[name]["time"]
        ax.plot(times, curves["measured"], ".", color=MEASURED, markersize=4, label="measured mean")
        ax.plot(times, curves["published"], "--", color=COLOURS[1], label="the model's own values")
        ax.plot(times, curves["fitted"], color=COLOURS[0], linewidth=1.8, label="fitted")
        ax.set_title(plain(name), loc="left", fontsize="medium")
        prepared(ax).set(xlabel=clock.label, ylabel="signal")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def _constants_figure(table: pd.DataFrame) -> Figure:
    figure, (ax,) = panels(height=0.9 + 0.28 * len(table))
    places, factor, doubt = np.arange(len(table)), table["factor"], table["uncertainty"]
    prepared(ax).axvline(1, color=COLOURS[1], linestyle="--", linewidth=1)
    ax.hlines(places, factor / doubt, factor * doubt, color=COLOURS[5], linewidth=3)
    ax.plot(factor, places, "o", color=COLOURS[0])
    ax.set_yticks(places, list(map(plain, table.index)))
    ax.set(xscale="log", xlabel="fitted value over the model's own", ylim=(len(table) - 0.5, -0.5))
    low, high = ax.set_xlim(min(ax.get_xlim()[0], 0.45), max(ax.get_xlim()[1], 2.2))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 1e3 else (1,)))
    ax.xaxis.set(
        major_formatter=FuncFormatter(lambda value, _: f"{value:g}"), minor_formatter=NullFormatter()
    )
    return figure


def fill_average_page(page: Page, average: Average, folder: Path) -> None:
    """`folder` is where the page goes."""
    provenance = average.provenance
    page.title = "Fit of the mean response" + (f" in {provenance.model}" if provenance else "")
    page.verdict(str(average))
    page.warnings(average.warnings)
    page.section("The means")
    page.figure(
        average_figure(average), "The measured mean of the cells, and the model before and after the fit."
    )
    page.table(
        average.misfits.rename(columns={"published": "misfit before", "fitted": "misfit after"}),
        "The misfit of the mean in its standard errors, which is about 1 where the model is right.",
        decimals=1,
    )
    page.items(average.readings())
    if len(table := constants_table(average)):
        page.section("The constants")
        caption = "How far the constants moved, and by how much the data leave them uncertain (one standard deviation)."
        caption += f" These are the {_DRAWN} that moved most." * (len(table) > _DRAWN)
        page.figure(_constants_figure(table.head(_DRAWN)), caption, table.reset_index())
        page.table(
            table, "The uncertainty is a factor too: 1 would mean that the data fix the value exactly."
        )
    if provenance:
        page.origin = origin_in(provenance)
        command, blocks = "average study.yaml -o average.yaml", provenance.study["blocks"]
        if provenance.study["hold_means"] and len(blocks) == 1:
            command += f" (with --block {blocks[0]}, if it was the mean of cells with that noise)"
        add_repeat(page, provenance, command, folder)
