"""The measured cells beside fresh ones of the fitted population."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from burstgen.analysis.features.signal import Signal, spread_over
from burstgen.analysis.reports.axes import COLOURS, MEASURED, Clock, plain, prepared
from burstgen.analysis.reports.page import Page
from burstgen.analysis.reports.wording.quantities import by_amount, counted
from burstgen.analysis.study.problem import Problem

_TRACKS, _STRETCHES, _FEWEST = 20, 32, 5
_MOST_ROWS = 6


def clock_of(problem: Problem) -> Clock:
    span = max(np.ptp(signal.times) for recording in problem.fitted for signal in recording.signals)
    return Clock.suiting(span, problem.unit, problem.data_unit)


def _as_measured(table: pd.DataFrame, signal: Signal) -> np.ndarray:
    """(cell, time) at the signal's times, of a table with a row for each sample."""
    if signal.observable not in table or not len(table := table.dropna(subset=signal.observable)):
        return np.empty((0, len(signal.times)))
    wide = table.pivot(index="time", columns="cell", values=signal.observable)
    values = wide.reindex(signal.times, method="nearest", tolerance=1e-6 * signal.every).to_numpy(float).T
    return signal.with_gaps(values) if np.isfinite(values).all() else values


def _correlations(visits: pd.DataFrame) -> np.ndarray:
    """Between the cells' departures from the mean in each two stretches of time."""
    count = visits.shape[1]
    stretches = (
        (visits - visits.mean()).T.groupby(np.arange(count) * min(_STRETCHES, count) // count).mean().T
    )
    return np.asarray(stretches.corr(min_periods=_FEWEST))


def _draw_row(axes: Sequence[Axes], name: str, signal: Signal, simulated: np.ndarray, clock: Clock) -> None:
    *panels, spread, memory = map(prepared, axes)
    times, visited = clock.factor * signal.times, clock.factor * signal.mean_by_visit(signal.times)
    matrices: list[np.ndarray] = []
    for ax, kind, values, colour in zip(
        panels, ("measured", "simulated"), (signal.values, simulated), (MEASURED, COLOURS[0]), strict=False
    ):
        visits = pd.DataFrame(signal.by_visit(values))
        for row in values[spread_over(len(values), min(_TRACKS, len(values)))] if len(values) else ():
            seen = np.isfinite(row) if not signal.even else slice(None)
            ax.plot(times[seen], row[seen], color=colour, alpha=0.35, linewidth=0.6, label="_a cell")
        ax.plot(visited, visits.mean(), color=colour, linewidth=2, label="_mean")
        if matrices:
            ax.plot(*panels[0].lines[-1].get_data(), "--", color="black", linewidth=1, label="_measured mean")
        ax.set_title(f"{plain(name, 30)}\n{counted(len(values), f'{kind} cell')}", loc="left", size="small")
        spread.plot(visited, visits.std(), color=colour, linewidth=1.6, label=f"_{kind}")
        matrices.append(_correlations(visits))
    above = np.tri(len(matrices[0]), dtype=bool)
    edges = np.interp(np.linspace(0, 1, len(above) + 1), np.linspace(0, 1, len(visited)), visited)
    both = np.where(above, matrices[0], matrices[-1])
    mesh = memory.pcolormesh(
        edges, edges, both, cmap="RdBu_r", vmin=-1, vmax=1, rasterized=True, label="_correlation"
    )
    memory.figure.colorbar(mesh, ax=memory, pad=0.02, ticks=[-1, 0, 1])
    memory.set_title("correlation in time", loc="left", size="small")
    spread.set_title("standard deviation", loc="left", size="small")
    spread.set_ylim(bottom=0)
    panels[-1].sharey(panels[0])
    panels[-1].autoscale(axis="y")
    panels[0].set_ylabel(plain(signal.observable, 24))
    for ax in axes:
        ax.set_xlabel(clock.label, size="small")
        ax.tick_params(labelsize="small")


def add_populations(page: Page, problem: Problem, simulated: pd.DataFrame) -> None:
    """A row for each experiment and observable."""
    recordings, clock = {one.name: one for one in problem.fitted}, clock_of(problem)
    rows = [
        (
            name,
            signal,
            _as_measured(simulated[simulated["experiment"] == name] if len(simulated) else simulated, signal),
        )
        for name in by_amount(recordings)
        for signal in recordings[name].signals
    ]
    caption = (
        "Some single cells, and the mean of all. The standard deviation is how much the cells differ at each time. The "
        "correlation is whether a cell that is high at one time is high (red) or low (blue) at another."
    )
    if len(simulated):
        caption += (
            " Measured cells are grey, dashed, and above the diagonal. Simulated ones are blue and below it; they are "
            "fresh cells of the fitted population, with its measurement noise."
        )
    for first in range(0, len(rows), _MOST_ROWS):
        part = rows[first : first + _MOST_ROWS]
        figure = Figure(figsize=(9.6, 0.2 + 2.2 * len(part)), layout="constrained")
        grid = figure.subplots(len(part), 3 + bool(len(simulated)), squeeze=False)
        for axes, row in zip(grid, part, strict=True):
            _draw_row(axes, *row, clock)
        page.figure(figure, caption)
