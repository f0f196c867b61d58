"""Measured cells by condition: their groups, their tables and their figures."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from burstgen.analysis.data.advice import Advice, ReadingError
from burstgen.analysis.data.labels import find_label, labels_of, shown
from burstgen.analysis.features.bursts.detector import Detector
from burstgen.analysis.features.bursts.statistics import cell_statistics
from burstgen.analysis.reports.axes import (
    COLOURS,
    MEASURED,
    column_names,
    in_suitable_unit,
    plain,
    prepared,
    with_unit,
)
from burstgen.analysis.reports.figures import MAX_PANELS, panels
from burstgen.analysis.reports.wording.quantities import by_amount
from burstgen.analysis.trajectories import times_of, unit_of
from burstgen.base.errors import DataError, suggest
from burstgen.base.time_units import conversion

_MOST_TRACKS = 150
"""Drawn in one panel."""


def label_names(cells: xr.DataArray, by: Sequence[str]) -> list[str]:
    """The coordinates that the entries of `by` mean."""
    labels = labels_of(cells)
    for wanted in by:
        if not labels:
            raise DataError(f"Nothing labels these cells, so they cannot be grouped by '{wanted}'.")
        if find_label(labels, wanted) is None:
            problem = f"The cells have no label '{wanted}'. {suggest(wanted, labels)}"
            raise ReadingError(problem, Advice("Group them with", "by", tuple(labels)))
    return list(dict.fromkeys(str(find_label(labels, wanted)) for wanted in by))


def _ranks(label: np.ndarray) -> np.ndarray:
    codes, values = pd.factorize(label, sort=label.dtype.kind not in "OU", use_na_sentinel=False)
    if label.dtype.kind not in "OU":
        return codes
    names = list(map(shown, values))
    places = {name: place for place, name in enumerate(by_amount(names))}
    return np.array([places[name] for name in names])[codes]


def split(cells: xr.DataArray, names: Sequence[str]) -> dict[str, xr.DataArray]:
    """The cells of each condition, under its title: numbers and doses rising, words in the order of the file."""
    if not names:
        return {"": cells}
    labels = [cells[name].values for name in names]
    codes = list(map(_ranks, labels))
    _, first, group = np.unique(np.column_stack(codes), axis=0, return_index=True, return_inverse=True)

    def title(row: int) -> str:
        values = [shown(label[row]) or "none" for label in labels]
        alone = len(names) == 1 and labels[0].dtype == object
        return (
            values[0]
            if alone
            else ", ".join(f"{name} {one}" for name, one in zip(names, values, strict=True))
        )

    return {title(row): cells[group.ravel() == k] for k, row in enumerate(first)}


def by_condition(
    groups: Mapping[str, xr.DataArray], names: Sequence[str], table_of: Callable[[xr.DataArray], pd.DataFrame]
) -> pd.DataFrame:
    """Each group's table, one below the other, with a column for each label in front."""
    tables = []
    for cells in groups.values():
        table = table_of(cells)
        for name in reversed(names):
            table.insert(0, f"{name}_label" if name in table else name, cells[name].values[0])
        tables.append(table)
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


def _draw_tracks(cells: xr.DataArray, ax: Axes) -> None:
    times, values = times_of(cells), cells.values
    drawn = cells[:: -(-len(values) // _MOST_TRACKS)]
    alpha = float(np.clip(3 / np.sqrt(len(drawn)) / 2, 0.15, 0.8))
    ax.plot(times, drawn.values.T, color=MEASURED, linewidth=0.5, alpha=alpha, label=column_names(drawn))
    if len(values) > 2:
        ax.plot(
            times, pd.DataFrame(values).median().to_numpy(), color=COLOURS[1], linewidth=1.8, label="_median"
        )
    ax.margins(x=0)


def tracks_figure(
    groups: Mapping[str, xr.DataArray], window: tuple[float, float] | None = None, *, alike: bool = True
) -> Figure:
    """A panel of single tracks and their median for each group. `alike` groups share their axes."""
    drawn = list(groups.items())[:MAX_PANELS]
    columns = 2 if len(drawn) in (2, 4) else 3
    figure, axes = panels(len(drawn), columns=columns, height=4.2 if len(drawn) == 1 else 2.6)
    for k, ((title, cells), ax) in enumerate(zip(drawn, axes, strict=True)):
        if alike and k:
            ax.sharex(axes[0])
            ax.sharey(axes[0])
        timed = in_suitable_unit(cells)
        _draw_tracks(timed, prepared(ax))
        if window:
            start, end = np.multiply(window, conversion(unit_of(cells), unit_of(timed)))
            ax.axvspan(start, end, color=COLOURS[5], alpha=0.15, linewidth=0, zorder=0)
        count = f"{len(cells):,} cell{'s' * (len(cells) > 1)}"
        ax.set_title(f"{plain(title)}\n{count}" if title else count, loc="left", fontsize="small")
        ax.set_xlabel(with_unit("time", timed["time"]) if not alike or k >= len(drawn) - columns else "")
        ax.set_ylabel(plain(cells.name or "signal") if not alike or k % columns == 0 else "")
    notes = ["Single cells and their median", *(["shaded: the suggested window"] if window else [])]
    if len(drawn) < len(groups):
        notes.append(f"first {len(drawn)} of {len(groups)} conditions")
    figure.suptitle("; ".join(notes), fontsize="medium")
    return figure


def conditions_figure(groups: Mapping[str, xr.DataArray], detector: Detector) -> Figure:
    """For each condition, a dot a cell: its number of bursts, and their mean height and duration."""
    tables = [cell_statistics(cells, detector=detector) for cells in groups.values()]
    figure, axes = panels(3, columns=3, height=min(1.6 + 0.42 * len(groups), 30))
    time, scatter = next(iter(groups.values()))["time"], np.random.default_rng(0)
    titles = {
        "count": "bursts in a cell",
        "height": "mean height",
        "duration": with_unit("mean duration", time),
    }
    for (column, title), ax in zip(titles.items(), axes, strict=True):
        for place, (name, table) in enumerate(zip(groups, tables, strict=True)):
            values, colour = table[column].dropna().to_numpy(), COLOURS[place % len(COLOURS)]
            if len(values):
                dots = values[:: -(-len(values) // 500)]
                ax.plot(
                    dots,
                    place + scatter.uniform(-0.3, 0.3, len(dots)),
                    ".",
                    color=colour,
                    alpha=0.35,
                    label=f"_{name}",
                )
                ax.vlines(
                    values.mean(),
                    place - 0.4,
                    place + 0.4,
                    color="black",
                    linewidth=2,
                    zorder=3,
                    label=f"_mean of {name}",
                )
        prepared(ax).set(xlabel=title, ylim=(len(groups) - 0.4, -0.6), yticks=[])
        ax.set_xlim(left=min(0, ax.get_xlim()[0]))
    axes[0].set_yticks(
        range(len(groups)), [f"{plain(name)} (n = {len(cells)})" for name, cells in groups.items()]
    )
    axes[0].xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    figure.suptitle("Bursts by condition; dots are cells, bars their mean", fontsize="medium")
    return figure
