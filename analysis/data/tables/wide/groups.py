"""What the header of a table with a column for each cell says beyond names: signals and conditions."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import Advice, ReadingError, quoted
from burstgen.analysis.data.labels import find_label, typed
from burstgen.analysis.data.options import Options, choose
from burstgen.analysis.data.tables.headings import (
    cell_rank,
    is_channel,
    is_measurement,
    is_shape,
    names_cells,
    same_heading,
    signal_and_cell,
    time_heading,
    unit_in,
)
from burstgen.analysis.data.tables.wide.series import APART
from burstgen.analysis.data.tracks import Tracks

_POSITIONS = ("x", "y", "width", "height", "ar", "round", "slice", "ch", "frame")


def _spread(entries: np.ndarray) -> np.ndarray:
    """A merged heading stands only above the first of its columns."""
    return entries[np.maximum.accumulate(np.where(entries != "", np.arange(len(entries)), 0))]


def label_rows(above: np.ndarray | None, columns: list[int]) -> list[np.ndarray]:
    """Those rows above a header that divide its columns into groups, unlike a title."""
    rows: list[np.ndarray] = []
    for row in () if above is None or not columns else above[::-1]:
        entries = row[columns]
        titled = not row[: columns[0]].any() or len(set(entries) - {""}) > 1
        if not (entries[0] and titled and len(set(_spread(entries))) < len(entries)) or row[0].startswith(
            "#"
        ):
            break
        rows.insert(0, row)
    return rows


def names_and_labels(
    header: np.ndarray, others: list[np.ndarray], columns: list[int], corner: int | None
) -> tuple[list[str], dict[str, np.ndarray]]:
    """From all rows of a header. `corner` is the column in which a row may say what it holds."""
    rows = [("", header[columns])]
    for row in others:
        title = "" if corner is None else row[corner]
        rows.append(("" if time_heading(title) or unit_in(title) else title, row[columns]))
    rows = [(title, entries) for title, entries in rows if entries.any()] or rows[:1]
    naming = max(range(len(rows)), key=lambda k: (cell_rank(rows[k][0]) is not None, len(set(rows[k][1]))))
    labels: dict[str, np.ndarray] = {}
    for k, (title, entries) in enumerate(rows):
        groups = Counter(_spread(entries))
        of_cells = names_cells(entries[0]) and len(groups) ** 2 > len(columns)
        repeated = len(groups) <= len(columns) / 2 and len(rows) == 1 and not of_cells
        if (len(groups) > 1 or title) and (k != naming or repeated):
            name = title if title and title not in labels else "condition"
            labels[name if name not in labels else f"condition_{k + 1}"] = typed(_spread(entries))
    names = list(rows[naming][1])
    if len(rows) == 1 and labels:
        seen: Counter[str] = Counter()
        for k, name in enumerate(_spread(rows[0][1])):
            seen[name] += 1
            names[k] = f"{name}:{seen[name]}"
    return [name or str(k) for k, name in enumerate(names)], labels


def _measurements(tracks: Tracks) -> tuple[np.ndarray, Tracks]:
    """What each column measures, by its name or by a row of the header, and the tracks named by their cells."""
    rows = {"": tracks.titles, **tracks.labels}
    keys = [key for key, row in rows.items() if row.dtype == object and all(map(is_measurement, row))]
    if not (keys and tracks.labels):
        stems, cells = np.array(list(map(signal_and_cell, tracks.titles)), object).T
        return stems, replace(tracks, names=list(cells))
    stems = rows.pop(keys[-1])
    names = list(map(str, rows.pop(next(iter(rows)))))
    return stems, replace(tracks, names=names, labels=rows)


def of_one_signal(where: object, tracks: Tracks, options: Options) -> Tracks:
    """Of a table with several measurements of each cell, as ImageJ's Multi Measure writes, one measurement."""
    stems, named = _measurements(tracks)
    counts = Counter(stems)
    measured = list(filter(is_measurement, counts))
    intensities = [stem for stem in measured if not is_shape(stem) and stem.casefold() not in _POSITIONS]
    imagej = intensities and sum(counts[stem] for stem in measured) >= 0.75 * len(stems)
    wanted = [
        stem
        for stem in counts
        if same_heading(stem, options.variable or "?") and (imagej or counts[stem] > 1)
    ]
    if imagej and not wanted:
        lone = len(measured) == 1 or (len(intensities) == 1 and not options.variable)
        choices = sorted(measured, key=lambda stem: (stem.casefold() != "mean", stem not in intensities))
        wanted = intensities if lone else [choose(where, choices, options.variable)]
    if not wanted:
        return tracks
    named = replace(named, variable=wanted[0] if len(counts) > 1 else None)
    others = stems != wanted[0]
    return named.only(~others).stating((name, "another signal") for name in tracks.titles[others])


def with_groups(where: object, tracks: Tracks, options: Options) -> Tracks:
    """Headings such as `ctrl 1`, `ctrl 2`, `TNF 1`, `TNF 2` give the label `group`."""
    stems = np.array([signal_and_cell(name)[0] for name in tracks.titles], object)
    counts = Counter(stems)
    if tracks.labels or sum(count > 1 for count in counts.values()) < 2 or len(counts) > len(stems) / 2:
        return tracks
    size = pd.Series(np.fmax.reduce(np.abs(tracks.value), axis=1, initial=0))
    levels = size.groupby([re.sub(r"\d", "", stem) for stem in stems]).median()
    unlike = levels.max() > APART * levels.min() or all(map(is_channel, levels.index))
    if unlike and not find_label(options.where or (), "group"):
        raise ReadingError(
            f"{where}: the columns headed {quoted(counts)} are channels or on different scales.",
            Advice("Choose the signal with", "variable", tuple(counts)),
            Advice("Or, if they are conditions, list them with", "where", ({"group": list(counts)},)),
        )
    return replace(tracks, labels={"group": stems})
