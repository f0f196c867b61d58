"""The figures of a screen's report."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from burstgen.analysis.inference.screening.resemblance import correlations, in_windows
from burstgen.analysis.reports.axes import COLOURS, MEASURED, legend, plain, prepared
from burstgen.analysis.reports.wording.budget import short
from burstgen.analysis.results.screen import Screen

_BARS, _TRACKS, _WINDOWS = 10, 12, 48


def ranking_figure(result: Screen) -> Figure:
    """Probabilities where a source is named, and distances from the data where none is."""
    findings, named = result.ranking[:_BARS], result.verdict == "explained"
    figure = Figure(figsize=(9, 0.9 + 0.28 * len(findings)), layout="constrained")
    ax = prepared(figure.subplots())
    values = [finding.probability if named else finding.distance or 0.0 for finding in findings]
    colours = [COLOURS[0] if named and finding.group == 1 else "#9aa4ae" for finding in findings]
    bars = ax.barh(range(len(findings)), values, color=colours)
    ax.bar_label(bars, [f"{value:.2f}" for value in values], padding=3, fontsize="small")
    ax.set_yticks(range(len(findings)), [plain(short(finding)) for finding in findings])
    ax.invert_yaxis()
    if named:
        ax.set(xlabel="probability", xlim=(0, 1.06))
    else:
        ax.set(xlabel="distance from the data")
        if result.distance_limit:
            ax.axvline(
                result.distance_limit, color=COLOURS[1], linestyle="--", label="limit for\nplanted sources"
            )
            legend(ax)
    return figure


def comparison_figure(
    times: np.ndarray, populations: Sequence[tuple[str, np.ndarray]], time_label: str, observable: str
) -> Figure:
    """A column for the data and for each simulation: single cells, the spread, and the correlations between times."""
    figure = Figure(figsize=(max(2.7 * len(populations), 5) + 0.8, 7.4), layout="constrained")
    axes = figure.subplots(3, len(populations), sharex=True, sharey="row", squeeze=False)
    measured, extent = populations[0][1], (times[0], times[-1]) * 2
    for (tracks, spread, memory), (title, cells), colour in zip(
        axes.T, populations, (MEASURED, *COLOURS), strict=False
    ):
        shown = cells[np.linspace(0, len(cells) - 1, min(_TRACKS, len(cells))).astype(int)]
        prepared(tracks).plot(times, shown.T, color=colour, alpha=0.35, linewidth=0.6)
        tracks.plot(times, np.nanmean(cells, axis=0), color=colour, linewidth=2)
        tracks.plot(times, np.nanmean(measured, axis=0), color="black", linewidth=1, linestyle="--")
        tracks.set_title("\n".join(map(plain, title.splitlines())), fontsize="small")
        prepared(spread).plot(times, np.nanstd(cells, axis=0), color=colour, linewidth=2)
        spread.plot(times, np.nanstd(measured, axis=0), color="black", linewidth=1, linestyle="--")
        matrix = correlations(in_windows(cells, _WINDOWS))
        image = memory.imshow(
            matrix, origin="lower", extent=extent, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto"
        )
        memory.set_xlabel(time_label)
    for ax, label in zip(axes[:, 0], (plain(observable), "standard deviation", time_label), strict=True):
        ax.set_ylabel(label)
    axes[1, 0].set_ylim(bottom=0)
    figure.colorbar(image, ax=axes[2], label="correlation", pad=0.01)
    return figure
