"""Tracks from the matrices, tables and lists of vectors that MATLAB, NumPy and R store."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from burstgen.analysis.reading.advice import LAYOUT, Advice, ReadingError, caution
from burstgen.analysis.reading.clocks import every_of
from burstgen.analysis.reading.columns import as_entry
from burstgen.analysis.reading.header import chosen_columns
from burstgen.analysis.reading.headings import cell_rank, is_condition, time_heading
from burstgen.analysis.reading.labels import shown, typed
from burstgen.analysis.reading.layout import check_not_long
from burstgen.analysis.reading.non_cells import counting, only_cells
from burstgen.analysis.reading.non_samples import only_samples
from burstgen.analysis.reading.orientation import evident_layout, roughness
from burstgen.analysis.reading.sheets import sheet_of
from burstgen.analysis.reading.tables import frame_sheet, frame_tracks, sheet_tracks
from burstgen.analysis.reading.tracks import Options, Tracks, check_size, choose
from burstgen.analysis.reading.variables import (
    CellArray,
    Variable,
    canonical,
    is_vector,
    matches,
    single,
    variables,
)
from burstgen.base.errors import DataError


def _is_clock(name: str, options: Options) -> bool:
    return name == options.time_column or time_heading(name) is not None


def _clock(variable: Variable, options: Options) -> tuple[str, Any] | None:
    """The nearest vector of times, or for a list of tracks a list of such vectors."""
    for scope in variable.beside:
        for name in sorted(scope, key=lambda name: name != options.time_column):
            value = (
                list(scope[name].entries.ravel("F")) if isinstance(scope[name], CellArray) else scope[name]
            )
            if name == variable.name or not _is_clock(name, options):
                continue
            if isinstance(value, np.ndarray) and value.dtype.kind == "m":
                return "time_s", value / np.timedelta64(1, "s")
            own = (
                isinstance(value, list)
                and isinstance(variable.value, list)
                and len(value) == len(variable.value)
            )
            if own or (is_vector(value) and np.size(value) > 1):
                return name, value
    return None


def _timed(tracks: Tracks, name: str) -> Tracks:
    heading = time_heading(name)
    frames = bool(heading and heading.frames)
    return replace(tracks, clock="frames" if frames else "times", unit=heading.unit if heading else None)


def _with_labels(tracks: Tracks, variable: Variable, samples: int) -> Tracks:
    """Names and labels from the vectors beside a variable that have an entry for each cell."""
    for name, value in variable.beside[0].items() if tracks.count != samples else ():
        value = list(value.entries.ravel("F")) if isinstance(value, CellArray) else value
        if (
            isinstance(value, np.ndarray)
            and value.size == max(value.shape, default=1)
            and value.dtype.kind in "fiubO"
        ):
            entries = list(value.ravel())
        else:
            entries = [single(entry) for entry in value] if isinstance(value, list) else []
        if len(entries) == tracks.count > 1 and all(entry is not None for entry in entries):
            label = typed(entries)
            if (cell_rank(name) is not None or name == "names") and len(set(label)) == len(label):
                tracks = replace(tracks, names=[shown(entry) for entry in label])
            elif label.dtype == object or is_condition(name) or len(set(label)) <= len(label) / 2:
                tracks = replace(tracks, labels=tracks.labels | {name: label})
    return tracks


def _listed(where: str, variable: Variable, options: Options) -> Tracks:
    """A vector for each cell. Without times of their own, they all start at the first frame."""
    vectors = [np.ravel(() if value is None else value).astype(float) for value in variable.value]
    name, clock = _clock(variable, options) or ("frame", np.arange(max(map(len, vectors))))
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
    tracks = replace(_with_labels(whole, variable, -1), cell=tracks.cell)
    return _timed(tracks.only(filled), name)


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


def _matrix(where: str, variable: Variable, options: Options) -> Tracks:
    """Time × cell, unless the layout, the length of a time vector or the values say otherwise."""
    check_size(where, variable.value.size)
    whole = np.atleast_2d(variable.value).astype(float)
    numbers = np.arange(whole.shape[1]) + 1
    chosen = chosen_columns(where, [], numbers, options)
    values = whole if chosen is None else whole[:, chosen]
    name, clock = _clock(variable, options) or ("", None)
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
    tracks = _with_labels(tracks, variable, values.shape[1])
    if times is not None:
        tracks = _timed(tracks, name)
    elif not options.columns:
        lines = numbers[chosen or slice(None)] if in_rows else np.arange(len(whole)) + 1
        tracks = _own_times(
            where, only_samples(where, tracks, "column" if in_rows else "row", lines), options
        )
    return only_cells(where, tracks, options, chosen=bool(options.columns) and not in_rows)


def _could_label(column: np.ndarray) -> bool:
    return bool(np.isfinite(column).all() and (column % 1 == 0).all() and len(set(column)) <= len(column) / 2)


def _tracks(source: str, variable: Variable, lone: bool, options: Options) -> Tracks:
    where, value = source if lone else f"{source}, {variable.path}", variable.value
    if isinstance(value, pd.DataFrame):
        return frame_tracks(where, value, options)
    if isinstance(value, list):
        return _listed(where, variable, options)
    if value.dtype == object:
        rows = ([as_entry(entry) for entry in row] for row in value)
        return sheet_tracks(sheet_of(where, enumerate(rows, 1)), options)
    if np.ndim(value) == 2 and value.shape[1] <= 1000:
        table = pd.DataFrame(value, columns=[f"column_{k + 1}" for k in range(value.shape[1])], copy=False)
        if options.layout == "long" or (options.time_column or "").isdecimal():
            return frame_tracks(where, table, options)
        if (
            not options.layout
            and value.shape[1] <= 40
            and (table[:2000].nunique() < 0.6 * len(table[:2000])).sum() > 1
        ):
            check_not_long(frame_sheet(where, table[:2000]))
    return _matrix(where, variable, options)


def candidates(found: list[Variable], options: Options) -> list[Variable]:
    """The variables that may hold cells: no times, and single vectors only if there is nothing else."""
    rest = [
        one
        for one in found
        if not one.part
        and not (_is_clock(one.name, options) and (one.is_vector or isinstance(one.value, list)))
    ]
    return [one for one in rest if not one.is_vector] or rest


def stored_tracks(source: str, contents: dict[str, Any], options: Options) -> list[Tracks]:
    """The variable that `variable` names, or several if it has stars. Those are labelled by `group`."""
    found, wanted = variables(contents), canonical(options.variable or "")
    likely, inside = candidates(found, options), options.model_copy(update={"variable": None})
    if any(not one.is_table for one in likely) and wanted.isdecimal() and len(likely) == 1:
        return [_tracks(source, likely[0], True, options)]  # a column of a long matrix
    if starred := {one.path: group for one in found if (group := matches(wanted, one.path)) is not None}:
        parts = [
            (_tracks(source, one, False, inside), starred[one.path]) for one in found if one.path in starred
        ]
        return [part.labelled("group", name) for part, name in parts]
    paths = {canonical(one.path): one for one in found}
    named = (
        [paths[wanted]]
        if wanted in paths
        else [one for path, one in paths.items() if path.endswith(f".{wanted}")]
    )
    if len(named) == 1:
        tracks = _tracks(source, named[0], len(likely) == 1, inside)
        return [
            replace(tracks, variable=tracks.variable or named[0].name) if "." in named[0].path else tracks
        ]
    tables = [one for one in likely if one.is_table]
    for one in tables:  # a table's column is named as `T.ratio`, or alone
        if wanted.startswith(prefix := f"{canonical(one.path)}."):
            column = (options.variable or "").replace("$", ".").split(".", prefix.count("."))[-1]
            return [_tracks(source, one, len(likely) == 1, options.model_copy(update={"variable": column}))]
    holding = [one for one in tables if options.variable in getattr(one.value, "columns", ())]
    # The names that people give a lone matrix differ from file to file, so `variable` need not match it.
    lone = len(likely) == 1 and (
        tables or (likely[0].path.isidentifier() and _no_other(found, likely, options))
    )
    if len(holding) == 1 or lone:
        return [_tracks(source, (holding or likely)[0], len(likely) == 1, options)]
    choices = {one.path: one for one in named or likely}
    path = choose(source, list(choices), None if named else options.variable)
    return [_tracks(source, choices[path], len(likely) == 1, inside)]


def _no_other(found: list[Variable], likely: list[Variable], options: Options) -> bool:
    return not options.variable or all(
        one in likely or _is_clock(one.name, options) for one in found if not one.part
    )
