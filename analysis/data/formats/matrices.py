"""Tracks from the matrices and lists of vectors that MATLAB, NumPy and R store."""

from dataclasses import replace

import numpy as np

from burstgen.analysis.data.advice import LAYOUT, Advice, ReadingError, caution
from burstgen.analysis.data.formats.beside import clock_of, with_clock, with_labels
from burstgen.analysis.data.formats.variables import (
    Variable,
)
from burstgen.analysis.data.labels import typed
from burstgen.analysis.data.limits import check_size
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.clocks import every_of
from burstgen.analysis.data.tables.header import chosen_columns
from burstgen.analysis.data.tables.non_cells import counting, only_cells
from burstgen.analysis.data.tables.non_samples import only_samples
from burstgen.analysis.data.tables.orientation import evident_layout, roughness
from burstgen.analysis.data.tracks import Tracks
from burstgen.base.errors import DataError


def listed_tracks(where: str, variable: Variable, options: Options) -> Tracks:
    """A vector for each cell. Without times of their own, they all start at the first frame."""
    vectors = [np.ravel(() if value is None else value).astype(float) for value in variable.value]
    name, clock = clock_of(variable, options) or ("frame", np.arange(max(map(len, vectors))))
    own = isinstance(clock, list)
    times = [
        np.ravel(clock[k] if own else clock)[: None if own else len(value)] for k, value in enumerate(vectors)
    ]
    if [len(time) for time in times] != [len(value) for value in vectors]:
        raise DataError(f"{where}: '{name}' does not give a time for each sample. Save one for each.")
    cell, time = (
        np.repeat(np.arange(len(vectors)), list(map(len, vectors))),
        np.concatenate(times).astype(float),
    )
    if not np.isfinite(time).all():
        raise DataError(f"{where}: '{name}' lacks some times. Save one for each sample.")
    order, filled = np.lexsort((time, cell)), np.array([len(value) > 0 for value in vectors])
    tracks = Tracks(cell[order], time[order], np.concatenate(vectors)[order], form="a vector for each cell")
    if not filled.all():
        caution(f"{where}: {(~filled).sum()} of its vectors are empty, and were left out.")
    whole = replace(tracks, cell=np.arange(len(vectors)))
    tracks = replace(with_labels(whole, variable, -1), cell=tracks.cell)
    return with_clock(tracks.only(filled), name)


def _in_rows(where: str, values: np.ndarray, times: np.ndarray | None, options: Options) -> bool:
    if options.layout:
        return options.layout == "rows"
    if times is not None and values.shape[0] != values.shape[1]:
        return len(values) != len(times)
    if min(values.shape) < 3:
        return times is None and (len(values) == 1 or (len(values) == 2 and evident_layout(values) == "rows"))
    evident, smoother = evident_layout(values), 0 < 1.5 * roughness(values, 1) < roughness(values, 0)
    if evident == "rows" and roughness(values, 1) < 1.5 * roughness(values, 0):
        caution(
            f"{where}: each row was read as a cell, since the values run smoothly along the rows.", LAYOUT
        )
        return True
    if evident == "rows" or (smoother and evident is None):
        caution(
            f"{where}: each column was read as a cell, but the values run more smoothly along the rows.",
            LAYOUT,
        )
    return False


def _own_times(where: str, tracks: Tracks, options: Options) -> Tracks:
    """A first series that rises evenly, unlike the rest, holds the times."""
    if tracks.count < 2 or len(tracks.time) < 5:
        return tracks
    first, straight = tracks.value[0], counting(tracks.value[:20], tracks.time)
    step = (first[-1] - first[0]) / (len(first) - 1)
    every = every_of(options)
    if (
        not straight[0]
        or straight.mean() > 0.5
        or step <= 0
        or (every and not np.isclose(step, every))
        or step == 1
    ):
        return tracks
    caution(f"{where}: the first series rises evenly by {step:g}, and was taken as the times.")
    rest = tracks.only(np.arange(tracks.count) > 0)
    return replace(rest, time=first, clock="times", names=None)


def matrix_tracks(where: str, variable: Variable, options: Options) -> Tracks:
    """Time × cell, unless the layout, the length of a time vector or the values say otherwise."""
    check_size(where, variable.value.size)
    whole = np.atleast_2d(variable.value).astype(float)
    numbers = np.arange(whole.shape[1]) + 1
    chosen = chosen_columns(where, [], numbers, options)
    values = whole if chosen is None else whole[:, chosen]
    name, clock = clock_of(variable, options) or ("", None)
    times = None if clock is None else np.ravel(clock).astype(float)
    if times is not None and chosen and len(times) == len(numbers) != len(whole):
        times = times[chosen]
    if times is not None and (len(times) not in values.shape or not np.isfinite(times).all()):
        if not options.every:
            raise ReadingError(
                f"{where}: '{name}' does not give a time for each sample of a matrix of {variable.described()}.",
                Advice("To do without it, give the interval with", "every"),
            )
        caution(f"{where}: '{name}' does not give a time for each sample, and was not used.")
        times = None
    asked = [int(key) for key in options.where or () if key.isdecimal() and 1 <= int(key) <= len(numbers)]
    in_rows = (bool(asked) and not options.layout) or _in_rows(where, values, times, options)
    if in_rows and chosen is None and asked:
        chosen = [k for k in range(len(numbers)) if k + 1 not in asked]
        values = whole[:, chosen]
    values = values if in_rows else values.T
    if times is not None and len(times) != values.shape[1]:
        raise ReadingError(
            f"{where}: '{name}' does not give a time for each of {values.shape[1]} samples.", LAYOUT
        )
    tracks = Tracks.of_matrix(values, times)
    tracks = replace(tracks, form=f"a matrix with a {'row' if in_rows else 'column'} for each cell")
    if in_rows and chosen is not None:
        rest = [k for k in np.setdiff1d(numbers - 1, chosen) if k + 1 in asked or _could_label(whole[:, k])]
        tracks = replace(tracks, labels={f"column_{k + 1}": typed(whole[:, k]) for k in rest})
    tracks = with_labels(tracks, variable, values.shape[1])
    if times is not None:
        tracks = with_clock(tracks, name)
    elif not options.columns:
        lines = numbers[chosen or slice(None)] if in_rows else np.arange(len(whole)) + 1
        tracks = _own_times(
            where, only_samples(where, tracks, "column" if in_rows else "row", lines), options
        )
    return only_cells(where, tracks, options, chosen=bool(options.columns) and not in_rows)


def _could_label(column: np.ndarray) -> bool:
    return bool(np.isfinite(column).all() and (column % 1 == 0).all() and len(set(column)) <= len(column) / 2)
