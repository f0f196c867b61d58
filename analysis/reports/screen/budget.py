"""The budget as a picture and as a table, and the ranking of the candidates."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from burstgen.analysis.reports.axes import COLOURS, MEASURED, plain, prepared
from burstgen.analysis.reports.page import Page
from burstgen.analysis.reports.wording import budget as wording
from burstgen.analysis.reports.wording.quantities import CV, capitalized, percent
from burstgen.analysis.results.screen import Screen, Share

_ROWS, _WITH_REACTIONS = 12, 5
_UNLIKELY = 0.005
_OF_THE_MEASUREMENT = ("gain", "offset", "measurement")
_FAMILIES = {
    "a step that stands out": COLOURS[0],
    "other differences between cells": "#9ccbea",
    "the measurement": "#9aa4ae",
    "unexplained": COLOURS[1],
}


def _family(row: Share) -> str:
    named, of_cells, measurement, unexplained = _FAMILIES
    if row.kind != "other":
        return named if row.named else of_cells
    if row.source == "unexplained":
        return unexplained
    return measurement if row.source in _OF_THE_MEASUREMENT else of_cells


def _label(result: Screen, row: Share) -> str:
    """On one line, with what looks the same."""
    name, others = capitalized(wording.phrase(result, row.source, row.kind)), wording.alike(result, row)
    also = f", or {len(others)} that look the same" if others else ""
    if len(others) == 1:
        ((source, kind),) = others
        also = (
            f", or {wording.OTHERS[source] if kind == 'other' else kind if source == row.source else source}"
        )
    return plain(name, max(78 - len(also), 40)) + plain(also, 38)


def budget_figure(result: Screen) -> Figure:
    """A bar a row, under its name, so that it stays legible on a phone."""
    rows = result.budget
    figure = Figure(figsize=(6.4, 1.15 + 0.46 * len(rows)), layout="constrained")
    ax, widest = prepared(figure.subplots()), max(row.share_high for row in rows)
    for place, row in enumerate(rows):
        ax.barh(place, row.share, 0.4, color=_FAMILIES[_family(row)])
        ax.plot([row.share_low, row.share_high], [place] * 2, "|-", color=MEASURED, linewidth=1, markersize=5)
        ax.annotate(
            percent(row.share),
            (max(row.share_high, row.share), place),
            (5, 0),
            textcoords="offset points",
            va="center",
        )
        ax.text(0, place - 0.26, _label(result, row), va="bottom", size=10, in_layout=False)
    ax.set(xlim=(0, 1.2 * widest or 1), ylim=(len(rows) - 0.55, -0.75), yticks=[])
    ax.set_xticks([tick for tick in ax.get_xticks() if tick <= min(1.2 * widest, 1.001)])
    ax.set_xlabel("share of the variance between cells")
    ax.xaxis.set_major_formatter(PercentFormatter(1, symbol=" %"))
    ax.spines["left"].set_visible(False)
    shown = [
        Patch(color=colour, label=name) for name, colour in _FAMILIES.items() if name in map(_family, rows)
    ]
    figure.legend(handles=shown, loc="outside lower left", ncols=2, frameon=False, fontsize=9.5)
    return figure


def add_budget(page: Page, result: Screen) -> None:
    page.figure(
        budget_figure(result),
        "Each bar is the variance between cells that a source makes by itself, as a share of the sum over all "
        "sources. The lines are 90 % intervals.",
        result.budget_table,
    )
    table = wording.budget_table(result)
    page.table(
        table,
        f"{CV} A stable constant differs between cells and stays. A fluctuating one changes within each cell, and "
        "forgets its value over the correlation time."
        + " The probability is that the source, or one that looks the same, is at work."
        * ("probability" in table),
    )
    page.items(wording.correlated(result))


def add_ranking(page: Page, result: Screen) -> None:
    """The leading candidates, and the reactions that they govern."""
    likely = sum(one.probability >= _UNLIKELY for one in result.ranking)
    table = wording.ranking_table(result, min(max(likely, _WITH_REACTIONS), _ROWS)).rename(
        columns={"tau": "correlation time"}
    )
    notes = {
        "probability": "The probability is that of being the pathway's largest source, however small that is.",
        "cv": CV,
        "group": "Candidates of one group look alike in such data.",
        "distance": "The distance from the data is about 1 for a source that explains them.",
    }
    caption = f"The first {len(table)} of {len(result.ranking)} candidates; ranking.csv has all."
    page.table(
        table, " ".join([caption, *(note for name, note in notes.items() if name in table)]), decimals=2
    )
    leading = {one.parameter: one for one in (*result.sources, *result.ranking[:_WITH_REACTIONS])}
    rows = [
        (wording.named(result, id_) * (place == 0), reaction, equation.replace("<->", "⇌").replace("->", "→"))
        for id_, one in leading.items()
        for place, (reaction, equation) in enumerate(
            (one.reactions or {"none": "it acts through the initial state or the observable"}).items()
        )
    ]
    page.table(
        pd.DataFrame(rows, columns=["candidate", "reaction", "equation"]), "The reactions that they govern."
    )
