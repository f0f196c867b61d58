"""Single cells: a gallery of their fits, and how their own values go together."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, SubFigure

from burstgen.analysis.features.signal import spread_over
from burstgen.analysis.forward.heterogeneity import lognormal
from burstgen.analysis.reports.axes import COLOURS, MEASURED, Clock, plain, prepared
from burstgen.analysis.reports.page import Page
from burstgen.analysis.reports.wording.budget import OTHERS, named
from burstgen.analysis.reports.wording.quantities import counted, rounded
from burstgen.analysis.results.screen import Screen

_ACROSS, _MOST_COURSES, _MOST_VALUES, _MOST_LABELS, _FEWEST = 4, 2, 12, 8, 5
_CELL = ["experiment", "cell"]
_MIDDLE_90 = np.array([-1.645, 1.645])


def chosen_cells(cells: pd.DataFrame, tracks: pd.DataFrame, observable: str) -> dict[str, pd.DataFrame]:
    """The worst matched, and of the middle half by misfit some from the lowest signal to the highest."""
    ranked = cells.dropna(subset="misfit").sort_values("misfit", kind="stable")
    worst = min(_ACROSS, len(ranked) // 2)
    middle = ranked.iloc[len(ranked) // 4 : len(ranked) - max(len(ranked) // 4, worst)]
    middle = middle[middle["samples"] >= middle["samples"].quantile(0.25)]
    levels = tracks.groupby(_CELL)[observable].mean().reindex(pd.MultiIndex.from_frame(middle[_CELL]))
    typical = middle.iloc[np.argsort(levels.to_numpy())[spread_over(len(middle), min(_ACROSS, len(middle)))]]
    return {"Typical cells": typical, "The worst matched cells": ranked.iloc[::-1].head(worst)}


def _draw_cells(
    part: SubFigure, cells: pd.DataFrame, tracks: pd.DataFrame, names: Sequence[str], clock: Clock
) -> None:
    """A column a cell, and a row for each observable and each fluctuating source in `names`."""
    grid = part.subplots(len(names), len(cells), sharex=True, sharey="row", squeeze=False)
    several = tracks["experiment"].nunique() > 1
    for axes, (experiment, cell, misfit) in zip(grid.T, cells[[*_CELL, "misfit"]].to_numpy(), strict=True):
        track = tracks[(tracks["experiment"] == experiment) & (tracks["cell"] == cell)].sort_values("time")
        for ax, name in zip(axes, names, strict=True):
            own = track.dropna(subset=name)
            times, values = clock.factor * own["time"], own[name]
            if f"{name}_fitted" in own:
                ax.plot(
                    times, values, ".", color=MEASURED, ms=3 if len(own) > 40 else 6, mew=0, label="_measured"
                )
                ax.plot(times, own[f"{name}_fitted"], color=COLOURS[0], linewidth=1.5, label="_fitted")
            else:
                low, high = (values * lognormal(own[f"{name}_sd"] / values, side) for side in _MIDDLE_90)
                ax.plot(times, values, color=COLOURS[2], linewidth=1.5, label="_inferred")
                ax.fill_between(times, low, high, fc=COLOURS[2], alpha=0.2, label="_90 %")
            prepared(ax).tick_params(labelsize="small")
        title = plain(f"{experiment}, " * several + "cell " * str(cell).isdigit() + str(cell), 28)
        axes[0].set_title(f"{title}\nmisfit {rounded(misfit)}", loc="left", size="small")
        axes[-1].set_xlabel(clock.label, size="small")
    for ax, name in zip(grid[:, 0], names, strict=True):
        ax.set_ylabel(plain(name, 22), size="small")


def add_gallery(
    page: Page, cells: pd.DataFrame, tracks: pd.DataFrame, observables: Sequence[str], clock: Clock
) -> None:
    courses = [name for name in tracks if f"{name}_sd" in tracks][:_MOST_COURSES]
    chosen = {title: own for title, own in chosen_cells(cells, tracks, observables[0]).items() if len(own)}
    names = [*observables, *courses]
    figure = Figure(figsize=(9.6, len(chosen) * (1.1 + 1.35 * len(names))), layout="constrained")
    for part, (title, own) in zip(
        figure.subfigures(len(chosen), squeeze=False).flat, chosen.items(), strict=True
    ):
        part.suptitle(title, x=0.01, ha="left", size="medium", weight="bold")
        _draw_cells(part, own, tracks, names, clock)
    misfits = cells["misfit"].dropna()
    caption = (
        "Dots are measured, and the blue line is the cell's own fit. "
        + "Green is the inferred course of a fluctuating constant, with its 90 % interval. " * bool(courses)
        + "The misfit is the distance between dots and line in units of the measurement noise, so about 1 is perfect. "
        f"Its median over {counted(len(misfits), 'cell')} is {rounded(misfits.median())}."
    )
    page.figure(figure, caption)
    notes = cells["note"].fillna("").value_counts().drop("", errors="ignore")
    if len(notes):
        page.items(
            f"cells.csv notes of {counted(count, 'cell')}: “{note}”."
            for note, count in notes.head(_FEWEST).items()
        )


def _explained_by(values: pd.Series, label: pd.Series) -> float:
    """The correlation ratio of the ranks, less what so many groups would give by chance (Kelley's epsilon)."""
    known = values.notna() & label.notna()
    ranks, groups = values[known].rank(), label[known].nunique()
    if len(ranks) < max(_FEWEST, groups + 1) or not ranks.var():
        return np.nan
    within = ((ranks - ranks.groupby(label[known]).transform("mean")) ** 2).sum() / (len(ranks) - groups)
    return float(np.sqrt(max(1 - within / ranks.var(), 0)))


def correlations(cells: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of the cells' values with each other, and with the labels: Spearman's, or `_explained_by` a label of words."""
    columns = list(cells.columns)
    found = columns[columns.index("note") + 1 :]
    errors = {f"{name}_sd" for name in found}
    values = cells[
        [name for name in found if name not in errors and cells[name].nunique() > 1][:_MOST_VALUES]
    ]
    with_labels = {}
    for name in ["experiment", *columns[columns.index("cell") + 1 : columns.index("samples")]]:
        label = cells[name]
        if label.dtype.kind in "fiub" and label.nunique() > 1:
            both = pd.concat([values, label.astype(float)], axis=1)
            with_labels[name] = both.corr("spearman", min_periods=_FEWEST).iloc[:-1, -1]
        elif 1 < label.nunique() <= len(label) / 2:
            with_labels[f"{name} (groups)"] = values.apply(_explained_by, label=label)
    table = pd.DataFrame(with_labels, index=values.columns, dtype=float)
    strongest = table.abs().max().sort_values(ascending=False).index[:_MOST_LABELS]
    return values.corr("spearman", min_periods=_FEWEST), table[[name for name in table if name in strongest]]


def add_correlations(page: Page, result: Screen, cells: pd.DataFrame) -> None:
    among, with_labels = correlations(cells)
    table = pd.concat([among, with_labels], axis=1) if len(among) > 1 else with_labels
    if table.empty:
        return
    names = [
        plain(f"{id_} ({OTHERS[id_]})" if id_ in OTHERS else named(result, id_), 48) for id_ in table.index
    ]
    shown = np.where(np.eye(*table.shape) * (len(among) > 1), np.nan, table.to_numpy())
    size = (1.2 + 0.075 * max(map(len, names)) + 0.55 * table.shape[1], 1.2 + 0.36 * len(table))
    figure = Figure(figsize=size, layout="constrained")
    ax = figure.subplots()
    ax.imshow(shown, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto")
    for (row, column), value in np.ndenumerate(shown):
        if np.isfinite(value):
            ink = "white" if abs(value) > 0.6 else "black"
            ax.text(column, row, f"{value:z.2f}", ha="center", va="center", color=ink, size="small")
    if 1 < len(among) < table.shape[1]:
        ax.axvline(len(among) - 0.5, color=MEASURED, linewidth=1)
    ax.set_yticks(range(len(table)), names)
    ax.set_xticks(
        range(table.shape[1]),
        [plain(name, 24) for name in table],
        rotation=35,
        ha="right",
        rotation_mode="anchor",
    )
    ax.tick_params(length=0, labelsize="small")
    ax.spines[:].set_visible(False)
    count = int(cells["misfit"].notna().sum())
    caption = (
        "How the cells' own values go together"
        + ", and with the data's labels" * (not with_labels.empty)
        + f": rank correlations over {counted(count, 'cell')}, of which chance alone gives up to "
        f"±{min(2 / np.sqrt(count), 1):.2f} in 19 of 20 cases. "
        + "For groups it is the correlation ratio, which has no sign. "
        * any(name.endswith("(groups)") for name in with_labels)
        + "Values that are inferred from one track share its errors, which can make them correlate. cells.csv has all."
    )
    page.figure(figure, caption, table.rename_axis("value").reset_index(allow_duplicates=True))
