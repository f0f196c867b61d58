"""Plots of scores, searches and tuning. Each draws on `ax`, or on new axes, and returns them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from burstgen.analysis.features.distance.components import Score
from burstgen.analysis.reports.axes import COLOURS, MEASURED, legend, plain, prepared

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstgen.analysis.features.bursts.tuning import Tuning
    from burstgen.analysis.results.fit import Comparison, Fit


def plot_squares(squares: Mapping[str, pd.Series], ax: "Axes | None" = None) -> "Axes":
    """Bars of squared components, with a colour for each named series."""
    ax, width = prepared(ax), 0.8 / len(squares)
    for number, (name, series) in enumerate(squares.items()):
        places = np.arange(len(series)) + (number - (len(squares) - 1) / 2) * width
        ax.bar(places, series, width, color=COLOURS[number % len(COLOURS)], label=plain(name) or None)
    ax.set_xticks(range(len(series)), [plain(name).replace("_", " ") for name in series.index])
    for label in ax.get_xticklabels():
        label.set(rotation=40, horizontalalignment="right", rotation_mode="anchor", fontsize="small")
    ax.set_ylabel("contribution to the score")
    legend(ax)
    return ax


def plot_score(scores: Score | Mapping[str, Score], *, ax: "Axes | None" = None) -> "Axes":
    """The 21 squared components, which add up to the total. Several named scores stand side by side."""
    named = {"": scores} if isinstance(scores, Score) else scores
    return plot_squares({name: score.components**2 for name, score in named.items()}, ax)


def plot_convergence(fit: "Fit", *, ax: "Axes | None" = None) -> "Axes":
    """Each generation's best and median score, and the final score on fresh seeds."""
    ax = prepared(ax)
    for start in sorted({generation.start for generation in fit.history}):
        steps = [generation for generation in fit.history if generation.start == start]
        for name, colour in (("median", COLOURS[5]), ("best", COLOURS[0])):
            label = f"{name} of a generation" if start == fit.history[0].start else f"_{name}, start {start}"
            scores = [getattr(step, name) for step in steps]
            ax.plot(
                [step.evaluations for step in steps], scores, ".-", color=colour, markersize=3, label=label
            )
    ax.axhline(fit.total, color=COLOURS[1], linewidth=1, label="result, on fresh seeds")
    ax.set(xlabel="evaluations", ylabel="score")
    scores = [fit.total, *(score for step in fit.history for score in (step.best, step.median))]
    if 0 < 10 * min(scores) < max(scores):
        ax.set_yscale("log")
    legend(ax)
    return ax


def plot_ranking(comparison: "Comparison", *, ax: "Axes | None" = None) -> "Axes":
    """Each block's mean score with its standard error, and a dot for each seed, beside the yardstick and no noise."""
    ax, ranking = prepared(ax), comparison.ranking
    totals, errors = [row.total for row in ranking], [row.error for row in ranking]
    ax.barh(range(len(ranking)), totals, 0.6, xerr=errors, color=COLOURS[5], capsize=4)
    for place, row in enumerate(ranking):
        ax.plot(
            row.totals,
            place + np.linspace(-0.2, 0.2, len(row.totals)),
            ".",
            color=MEASURED,
            markersize=3,
            label="_seeds",
        )
    if verdict := ranking[0].verdict:
        ax.axvspan(0, verdict.total.limit, color=COLOURS[2], alpha=0.2, linewidth=0, label="sampling error")
    for rival in comparison.rivals:
        ax.axvline(rival.total, color=COLOURS[1], linestyle="--", label=plain(rival.name))
    legend(ax)
    ax.set_yticks(range(len(ranking)), [plain(row.name) for row in ranking])
    ax.set(xlabel="score (lower is better)", ylim=(len(ranking) - 0.5, -0.5))
    return ax


def plot_roc(tuning: "Tuning", *, ax: "Axes | None" = None) -> "Axes":
    """Every detector that was tried, the best trade-offs among them, and the chosen one on fresh cells."""
    ax, columns = prepared(ax), ["false_detection_rate", "sensitivity"]
    ax.plot(*tuning.trials[columns].values.T, ".", color=COLOURS[5], markersize=4, label="trials")
    ax.step(*tuning.roc[columns].values.T, where="post", color=COLOURS[0], label="ROC curve")
    chosen = tuning.false_detection_rate, tuning.sensitivity
    ax.plot(*chosen, "o", color=COLOURS[1], label="chosen, on fresh cells")
    ax.set(xlabel="false detection rate", ylabel="sensitivity", ylim=(0, 1.02))
    legend(ax)
    return ax
