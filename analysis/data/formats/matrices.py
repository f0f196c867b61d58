"""Tracks from the matrices and lists of vectors that MATLAB, NumPy and R store, with what stands beside them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import LAYOUT, Advice, ReadingError, caution
from burstgen.analysis.data.formats.variables import Variable, entries_of, is_vector, single
from burstgen.analysis.data.labels import shown, typed
from burstgen.analysis.data.limits import check_size
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.header import chosen_columns
from burstgen.analysis.data.tables.headings import TimeHeading, cell_rank, is_condition, time_heading
from burstgen.analysis.data.tables.orientation import evident_layout, roughness
from burstgen.analysis.data.tables.wide.samples import only_samples
from burstgen.analysis.data.tables.wide.series import leading_clock, only_cells, without_dropped
from burstgen.analysis.data.tracks import Tracks
from burstgen.base.errors import DataError


def is_clock(name: str, options: Options) -> bool:
    return name == options.time_column or time_heading(name) is not None


def clock_of(variable: Variable, options: Options) -> tuple[str, Any]:
    """The nearest vector of times, or for a list of tracks a list of such vectors; without any, None.

    Among several, `time` comes before `T`, which may as well be the time at which each cell dies.
    """
    for scope in variable.beside:
        names = [name for name in scope if name != variable.name and is_clock(name, options)]
        for name in sorted(names, key=lambda name: (name != options.time_column, len(name) == 1)):
            value = entries_of(scope[name])
            if isinstance(value, np.ndarray) and value.dtype.kind == "m":
                return "time_s", value / np.timedelta64(1, "s")
            own = (
                isinstance(value, list)
                and isinstance(variable.value, list)
                and len(value) == len(variable.value)
            )
            if own or (is_vector(value) and np.size(value) > 1):
                return name, value
    return "frame", None


def _with_clock(tracks: Tracks, name: str) -> Tracks:
    heading = time_heading(name) or TimeHeading(-1)
    return replace(tracks, clock=heading.clock, unit=heading.unit)


def _with_labels(tracks: Tracks, variable: Variable, count: int) -> Tracks:
    """Names and labels from the vectors beside a variable that have an entry for each of `count` cells."""
    for name, value in variable.beside[0].items():
        value = entries_of(value)
        flat = (
            isinstance(value, np.ndarray)
            and value.size == max(value.shape, default=1)
            and value.dtype.kind in "fiubO"
        )
        entries = list(value.ravel()) if flat else list(map(single, value)) if isinstance(value, list) else []
        if len(entries) == count > 1 and all(entry is not None for entry in entries):
            label = typed(entries)
            if (cell_rank(name) is not None or name == "names") and len(set(label)) == count:
                tracks = replace(tracks, names=list(map(shown, label))).stating([(name, "names the cells")])
            elif label.dtype == object or is_condition(name) or len(pd.unique(label)) <= count / 2:
                tracks = replace(tracks, labels=tracks.labels | {name: label}).stating([(name, "label")])
    return tracks


def listed_tracks(where: str, variable: Variable, options: Options) -> Tracks:
    """A vector for each cell. Without times of their own, they all start at the first frame."""
    vectors = [np.ravel(() if value is None else value).astype(float) for value in variable.value]
    lengths, (name, clock) = np.array(list(map(len, vectors))), clock_of(variable, options)
    shared = np.arange(lengths.max()) if clock is None else clock
    times = list(map(np.ravel, clock)) if isinstance(clock, list) else [np.ravel(shared)[:n] for n in lengths]
    time = np.concatenate(times).astype(float)
    if list(map(len, times)) != list(lengths) or not np.isfinite(time).all():
        raise DataError(f"{where}: '{name}' does not give a time for each sample. Save one for each.")
    if not lengths.all():
        caution(f"{where}: {(lengths == 0).sum()} of its vectors are empty, and were left out.")
    cell = np.repeat(np.arange(len(vectors)), lengths)
    order = np.lexsort((time, cell))
    tracks = Tracks(cell[order], time[order], np.concatenate(vectors)[order], form="a vector for each cell")
    tracks = _with_labels(tracks, variable, len(vectors)).only(lengths > 0)
    return _with_clock(tracks, name)


def _in_rows(where: str, values: np.ndarray, times: np.ndarray | None) -> bool:
    """Time × cell, unless the length of a time vector or the values say otherwise."""
    if times is not None and values.shape[0] != values.shape[1]:
        return len(values) != len(times)
    evident, along, down = evident_layout(values), roughness(values, 1), roughness(values, 0)
    if min(values.shape) < 3:
        return times is None and (len(values) == 1 or (len(values) == 2 and evident == "rows"))
    in_rows = evident == "rows" and along < 1.5 * down
    if evident == "rows" or (evident is None and 0 < 1.5 * along < down):
        read = "row was read as a cell, since" if in_rows else "column was read as a cell, but"
        caution(f"{where}: each {read} the values run more smoothly along the rows.", LAYOUT)
    return in_rows


def _times(
    where: str, variable: Variable, chosen: np.ndarray, options: Options
) -> tuple[str, np.ndarray | None]:
    """The name and the values of the time vector, if there is one that fits the `chosen` columns."""
    (name, clock), (rows, columns) = clock_of(variable, options), np.atleast_2d(variable.value).shape
    if clock is None:
        return name, None
    times = np.ravel(clock).astype(float)
    times = times[chosen] if len(times) == columns != rows else times
    if len(times) in (rows, len(chosen)) and np.isfinite(times).all():
        return name, times
    if not options.every:
        raise ReadingError(
            f"{where}: '{name}' does not give a time for each sample of a matrix of {variable.described()}.",
            Advice("To do without it, give the interval with", "every"),
        )
    caution(f"{where}: '{name}' does not give a time for each sample, and was not used.")
    return name, None


def _own_times(where: str, tracks: Tracks, options: Options) -> Tracks:
    """With the times that the first series holds, if it does."""
    headings = [f"column_{k + 1}" for k in range(3)]
    k = leading_clock(where, tracks.value, headings, options) if len(tracks.time) > 4 else None
    if k is None or not np.isfinite(time := tracks.value[k]).all() or np.ptp(time) == len(time) - 1:
        return tracks
    caution(f"{where}: series {k} rises evenly by {time[1] - time[0]:g}, and was taken as the times.")
    rest = tracks.only(np.arange(tracks.count) > k).stating([(str(k), "time")])
    return replace(rest, time=time, clock="times", names=None)


def _could_label(column: np.ndarray) -> bool:
    return bool(np.isfinite(column).all() and (column % 1 == 0).all() and len(set(column)) <= len(column) / 2)


def matrix_tracks(where: str, variable: Variable, options: Options) -> Tracks:
    check_size(where, variable.value.size)
    whole = np.atleast_2d(variable.value).astype(float)
    numbers = np.arange(whole.shape[1]) + 1
    asked = np.isin(numbers, [int(key) for key in options.where or () if key.isdecimal()]) & (
        options.layout != "columns"
    )
    chosen = np.array(chosen_columns(where, [], numbers, options) or np.flatnonzero(~asked), int)
    values, (name, times) = whole[:, chosen], _times(where, variable, chosen, options)
    in_rows = options.layout == "rows" if options.layout else asked.any() or _in_rows(where, values, times)
    line, across = ("row", "column") if in_rows else ("column", "row")
    tracks = replace(
        Tracks.of_matrix(values if in_rows else values.T), form=f"a matrix with a {line} for each cell"
    )
    rest = np.setdiff1d(numbers - 1, chosen)
    labels = {
        f"column_{k + 1}": typed(whole[:, k])
        for k in rest
        if in_rows and (asked[k] or _could_label(whole[:, k]))
    }
    tracks = replace(tracks, labels=labels).stating((key, "label") for key in labels)
    tracks = tracks.stating((key, "not asked for") for k in rest if (key := f"column_{k + 1}") not in labels)
    if tracks.count != len(tracks.time):
        tracks = _with_labels(tracks, variable, tracks.count)
    if times is not None:
        if len(times) != len(tracks.time):
            raise ReadingError(
                f"{where}: '{name}' does not give a time for each of {len(tracks.time)} samples.", LAYOUT
            )
        tracks = _with_clock(replace(tracks, time=times), name).stating([(name, "time")])
    elif not options.columns:
        lines = numbers[chosen] if in_rows else np.arange(len(whole)) + 1
        tracks = _own_times(where, only_samples(where, tracks, across, lines), options)
    tracks = (without_dropped if options.columns and not in_rows else only_cells)(where, tracks, options)
    return tracks.stating((title, "cells") for title in tracks.titles)
