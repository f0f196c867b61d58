"""Tables with a row for each cell and time."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import Advice, ReadingError
from burstgen.analysis.data.labels import find_label, matching, no_match
from burstgen.analysis.data.limits import MAX_ENTRIES
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.body import left_out
from burstgen.analysis.data.tables.clocks import parse_times
from burstgen.analysis.data.tables.columns import Columns, first_rows
from burstgen.analysis.data.tables.headings import (
    ROW_NUMBERS,
    TimeHeading,
    family,
    is_condition,
    is_summary,
    same_heading,
    time_heading,
)
from burstgen.analysis.data.tables.identity import constant_within, identify, named, second_value, surplus
from burstgen.analysis.data.tables.non_cells import only_cells, without_dropped
from burstgen.analysis.data.tables.numbers import decimal_mark
from burstgen.analysis.data.tables.roles import find_roles, value_column
from burstgen.analysis.data.trackers.exports import Roles
from burstgen.analysis.data.tracks import Tracks

Observations = tuple[np.ndarray, np.ndarray, np.ndarray]


def _selected(roles: Roles, options: Options) -> tuple[Columns, dict[str, int]]:
    """The rows that `where` asks for, before cells are told apart, and the columns that it names."""
    table, used = roles.table, {}
    for key, wanted in (options.where or {}).items():
        name = find_label(table.header, key)
        places = [table.header.index(name)] if name else np.flatnonzero(table.head.columns.astype(str) == key)
        if not len(places):
            continue  # a label from a side table, or a mistake: `labels.selected` decides
        codes = table.codes(k := int(places[0]))
        labels = table.labels(k, first_rows(codes))
        if not (kept := matching(labels, wanted)).any():
            raise no_match(table.head.path, table.header[k], wanted, labels)
        table = table.rows(kept[codes])
        used[key] = k
    return table, used


def _without_summaries(where: str, tracks: Tracks, options: Options) -> Tracks:
    """A long table may list the mean or the background as if it were a cell, under a name unlike the others."""
    tracks = without_dropped(where, tracks, options)
    names = tracks.names or []
    worded = [name for name in names if not any(map(str.isdigit, name))]
    summaries = [name for name in worded if is_summary(name) and name not in (options.keep or ())]
    if 0 < len(summaries) < len(names):
        left_out(where, summaries)
        tracks = tracks.only(~np.isin(names, summaries))
    worded = [name for name in worded if name in (tracks.names or ())] if len(worded) <= 40 else []
    kinds = Counter(map(family, tracks.names or ())) if worded else Counter()
    odd = [name for name in worded if kinds[family(name)] == 1]
    if not odd or max(kinds.values()) < 3:
        return tracks
    times, place = np.unique(tracks.time, return_inverse=True)
    if tracks.count * len(times) > MAX_ENTRIES:
        return tracks
    values = np.full((tracks.count, len(times)), np.nan)
    values[tracks.cell, place] = tracks.value
    settled = (*(options.keep or ()), *set(tracks.names or ()).difference(odd))
    kept = only_cells(
        where,
        Tracks.of_matrix(values, times, tracks.names),
        options.model_copy(update={"keep": settled, "drop": None}),
    )
    return tracks.only(np.isin(tracks.names or [], kept.names or []))


def _observations(
    cell: np.ndarray, sample: np.ndarray, times: np.ndarray, values: np.ndarray
) -> Observations:
    """A matrix if the cells share their times; else a list, sorted by cell and time."""
    key, cells, steps = cell * len(times), cell.max() + 1, np.diff(times)
    key += sample
    if len(steps) and 2 * len(key) > cells * len(times) and steps.min() > 0.75 * np.median(steps):
        matrix = np.full(cells * len(times), np.nan)
        matrix[key] = values
        return np.arange(cells)[:, None], times, matrix.reshape(cells, -1)
    order = slice(None) if (key[1:] > key[:-1]).all() else np.unique(key, return_index=True)[1]
    return cell[order], times[sample[order]], values[order]


def long_tracks(table: Columns, time: int, heading: TimeHeading, options: Options) -> Tracks:
    roles = find_roles(table, time, heading, options)
    header, time, where = roles.table.header, roles.time, table.head.path
    first_frame = None
    if roles.heading.frames and options.where:
        first_frame = float(np.min(roles.table.values(time, options.decimal or ".")))
    table, used = _selected(roles, options)
    roles = roles._replace(table=table)
    codes, clock = table.distinct(time)
    free = [k for k in range(len(header)) if k != time and k not in roles.cells]
    candidates = [
        k
        for k in free
        if not same_heading(header[k], options.variable or "value")
        and not time_heading(header[k])
        and not (
            roles.program
            and table.has_numbers(k)
            and not roles.is_bookkeeping(k)
            and not is_condition(header[k])
        )
    ]
    if len(free) == 1:  # it holds the values
        candidates = []
    keys, cell = identify(table, roles.cells, codes, candidates)
    if not keys:
        if not surplus(cell, codes):
            raise ReadingError(
                f"{where}, line {table.head.rows[0]}: no heading names the cells.",
                Advice("If each column is a cell, give", "layout", ("columns",)),
                Advice("Or choose their column with", "cell_column", tuple(header[k] for k in free)),
            )
        row = int(pd.Index(codes).duplicated().argmax())
        raise second_value(
            table, row, time, [], f"the time {clock.entries[codes[row], 0]} occurs twice.", free
        )
    names, cell = named(table, keys, cell, roles.cells)
    first = first_rows(cell)
    constant = [
        k for k in range(len(header)) if k in keys or (k != time and constant_within(cell, first, table, k))
    ]
    value = value_column(roles, [k for k in free if k not in keys], constant, options)
    unparsed = (table.distinct(k)[1] for k in (value, time) if not table.is_parsed(k))
    decimal = options.decimal or table.decimal or decimal_mark(None, *unparsed)
    distinct, unit = parse_times(clock, "." if table.is_parsed(time) else decimal, header[time], options)
    times, rank = np.unique(distinct, return_inverse=True)
    codes, values = codes if (np.diff(rank) == 1).all() else rank[codes], table.values(value, decimal)
    observations = _observations(cell, codes, times, values)
    if np.count_nonzero(~np.isnan(observations[2])) < len(values) and surplus(cell, codes):
        rows = pd.DataFrame({"cell": cell, "time": codes, "value": values}).drop_duplicates()
        for row in rows.index[rows.duplicated(["cell", "time"])][:1]:
            problem = f"cell '{names[cell[row]]}' has a second value at time {times[codes[row]]:g}."
            raise second_value(table, row, time, keys, problem, [k for k in free if k != value])
    labels = {
        header[k]: table.labels(k, first)
        for k in constant
        if k != value
        and [k] != roles.cells
        and header[k].casefold() not in ROW_NUMBERS | {"failed"}
        and (k in used.values() or not roles.program or (k in candidates and _labels_export(table, k)))
    }
    if roles.program and header[-1] == "parent":
        labels["parent"] = np.asarray(table.frame[len(header) - 1].array[first], object)
    tracks = Tracks(
        *observations,
        names,
        unit or roles.heading.unit,
        "frames" if roles.heading.frames else "times",
        header[value],
        labels,
        first_frame=first_frame,
        form=f"a table of {roles.program}" if roles.program else "a row for each cell and time",
        selected_by=tuple(used),
    )
    cells = _without_summaries(where, tracks, options)
    if cells.count < tracks.count and cells.value.ndim == 2:  # a total may have a time of its own
        seen = np.isfinite(cells.value).any(axis=0) | ~np.isfinite(tracks.value).any(axis=0)
        return replace(cells, time=cells.time[seen], value=cells.value[:, seen])
    return cells


def _labels_export(table: Columns, k: int) -> bool:
    """Of a tracking program's many columns that are constant in a track, those that describe the experiment."""
    name = table.header[k]
    return name.startswith("Metadata_") or is_condition(name) or not table.has_numbers(k)
