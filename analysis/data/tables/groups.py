"""What the header of a table with a column for each cell says beyond names: signals and conditions."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from burstgen.analysis.data.advice import Advice, ReadingError, quoted
from burstgen.analysis.data.labels import find_label, typed
from burstgen.analysis.data.options import Options, choose
from burstgen.analysis.data.tables.headings import (
    cell_rank,
    family,
    is_measurement,
    is_shape,
    names_cells,
    same_heading,
    time_heading,
    unit_in,
    without_cell_words,
)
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
        repeated = len(groups) <= len(columns) / 2 and len(rows) == 1
        if (len(groups) > 1 or title) and (k != naming or repeated):
            name = title if title and title not in labels else "condition"
            labels[name if name not in labels else f"condition_{k + 1}"] = typed(_spread(entries))
    names = list(rows[naming][1])
    if len(rows) == 1 and labels:
        seen: Counter[str] = Counter()
        for k, name in enumerate(_spread(rows[0][1])):
            seen[name] += 1
            names[k] = f"{name}:{seen[name]}"
    return names, labels


def _signal_and_cell(name: str) -> tuple[str, str]:
    """`Mean(nucleus 3)`, `Mean3` and `cell 3 Area` each name a signal and a cell."""
    if (match := re.fullmatch(r"(%?\w+?\.?)\((.+)\)", name)) and is_measurement(match[1]):
        return match[1], match[2]
    if (match := re.fullmatch(r"(.*\d)[ _.:(-]+(\w+)\)?", name)) and is_measurement(match[2]):
        return match[2], match[1]
    if family(name) == "well" and name[0] not in "XY":
        return "", name
    if family(name).endswith(" @"):
        return name[: len(family(name)) - 2], name
    stem = re.sub(r"[ _.#-]*\d+", "", name).strip(" _.-")
    return without_cell_words(stem) if names_cells(stem) else stem, name


def of_one_signal(where: object, tracks: Tracks, options: Options) -> Tracks:
    """Of a table with several measurements of each cell, as ImageJ's Multi Measure writes, one measurement."""
    parts = [_signal_and_cell(name) for name in tracks.names or ()]
    stems = np.array([stem for stem, _ in parts], object)
    for name, label in tracks.labels.items():
        if label.dtype == object and all(map(is_measurement, set(label))):
            stems = label
            parts = [(stem, own) for stem, own in zip(label, tracks.names or (), strict=True)]
            tracks = replace(tracks, labels={key: one for key, one in tracks.labels.items() if key != name})
            break
    if (
        len(stems) and all(map(is_measurement, tracks.names or ())) and tracks.labels
    ):  # the signals are the names
        key, owners = next(iter(tracks.labels.items()))
        stems = np.array(tracks.names, object)
        parts = [(stem, str(owner)) for stem, owner in zip(stems, owners, strict=True)]
        tracks = replace(tracks, labels={name: one for name, one in tracks.labels.items() if name != key})
    counts = Counter(stems)
    measured = [stem for stem in counts if is_measurement(stem)]
    intensities = [stem for stem in measured if not is_shape(stem) and stem.casefold() not in _POSITIONS]
    imagej = intensities and sum(counts[stem] for stem in measured) >= 0.75 * len(stems)
    wanted = next(
        (stem for stem in counts if options.variable and same_heading(stem, options.variable)), None
    )
    if imagej and wanted is None:
        lone = len(measured) == 1 or (len(intensities) == 1 and not options.variable)
        choices = sorted(measured, key=lambda stem: (stem.casefold() != "mean", stem not in intensities))
        wanted = intensities[0] if lone else choose(where, choices, options.variable)
    if wanted is None or not (imagej or counts[wanted] > 1):
        return tracks
    named = replace(tracks, names=[cell for _, cell in parts], variable=wanted if len(counts) > 1 else None)
    if imagej:
        named = replace(named, form=f"{tracks.form} and measurement, as ImageJ writes")
    return named.only(stems == wanted)


def with_groups(where: object, tracks: Tracks, options: Options) -> Tracks:
    """Headings such as `ctrl 1`, `ctrl 2`, `TNF 1`, `TNF 2` give the label `group`."""
    stems = np.array([_signal_and_cell(name)[0] for name in tracks.names or ()], object)
    counts = Counter(stems)
    if tracks.labels or sum(count > 1 for count in counts.values()) < 2 or len(counts) > len(stems) / 2:
        return tracks
    with np.errstate(all="ignore"):
        size = np.fmax.reduce(np.abs(tracks.value), axis=1, initial=0)
    levels = [np.median(size[stems == stem]) for stem in counts]
    if max(levels) > 8 * min(levels) and not find_label(options.where or (), "group"):
        raise ReadingError(
            f"{where}: the columns headed {quoted(counts)} are on different scales, as different quantities are.",
            Advice("Choose the signal with", "variable", tuple(counts)),
            Advice("Or, if they are conditions, list them with", "where", ({"group": list(counts)},)),
        )
    return replace(tracks, labels={"group": stems})
