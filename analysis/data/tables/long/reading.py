"""From the rows of a long table to tracks, with a role for each column."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import IN_COLUMNS, Advice, ReadingError
from burstgen.analysis.data.labels import find_label, label_role, matching, no_match
from burstgen.analysis.data.limits import MAX_ENTRIES
from burstgen.analysis.data.options import Options, choose
from burstgen.analysis.data.tables.clocks import parse_times
from burstgen.analysis.data.tables.header import named_column
from burstgen.analysis.data.tables.headings import (
    ROW_NUMBERS,
    TimeHeading,
    families,
    is_channel,
    is_condition,
    is_measurement,
    is_summary,
    same_heading,
    time_heading,
)
from burstgen.analysis.data.tables.long.columns import Columns, first_rows
from burstgen.analysis.data.tables.long.identity import identify, label_rows, named, second_value, surplus
from burstgen.analysis.data.tables.numbers import decimal_mark
from burstgen.analysis.data.tables.wide.series import only_cells, without_dropped
from burstgen.analysis.data.tracks import Tracks

_NOT_VALUES = ROW_NUMBERS | {"failed", "subpopulation"}


@dataclass(frozen=True)
class LongTable:
    """A table and what is known of its columns. A tracker appends those that it works out."""

    table: Columns
    time: int
    heading: TimeHeading
    cells: list[int]
    program: str = ""
    bookkeeping: tuple[int, ...] = ()
    """A program's columns that are no measurements. All its other numbers are, even where they are constant."""
    parent: int | None = None
    """The column with the name of each cell's mother."""

    def describing(self, options: Options) -> list[int]:
        """The columns that may say something of a cell, rather than of one of its samples."""
        table, taken = self.table, (self.time, self.parent, *self.cells)
        free = {k: name for k, name in enumerate(table.header) if k not in taken}
        return [
            k
            for k, name in free.items()
            if len(free) > 1  # else it holds the values
            and not (same_heading(name, options.variable or "value") or time_heading(name))
            and not (self.program and table.has_numbers(k) and not _describes_experiment(name))
        ]


def _describes_experiment(heading: str) -> bool:
    return is_condition(heading) or is_channel(heading) or heading.startswith("Metadata_")


def _selected(table: Columns, options: Options) -> tuple[Columns, dict[str, int]]:
    """The rows that `where` asks for, before cells are told apart, and the columns that it names.

    Its other keys are labels from a side table, or mistakes: `labels.selected` decides.
    """
    places = {str(number): k for k, number in enumerate(table.head.columns)} | {
        name: k for k, name in enumerate(table.header)
    }
    used = {key: places[name] for key in options.where or () if (name := find_label(places, key))}
    for key, k in used.items():
        codes, wanted = table.codes(k), (options.where or {})[key]
        labels = table.labels(k, first_rows(codes))
        if not (kept := matching(labels, wanted)).any():
            raise no_match(table.head.path, table.header[k], wanted, labels)
        table = table.rows(kept[codes])
    return table, used


def _counts_rows(table: Columns, k: int) -> bool:
    first = table.labels(k, slice(200))
    return first.dtype.kind == "i" and len(first) > 4 and bool((np.diff(first) == 1).all())


def _signals(long: LongTable, free: list[int], constant: list[int]) -> list[int]:
    """The columns that may hold the values. What is plainly something else only counts if nothing else is left."""
    table, header = long.table, long.table.header
    found = [k for k in free if header[k].casefold() not in _NOT_VALUES and table.has_numbers(k)]
    for is_other in (
        lambda k: k in long.bookkeeping or time_heading(header[k]),
        lambda k: k in constant and (not is_measurement(header[k]) or is_channel(header[k])),
        lambda k: not long.program and _counts_rows(table, k),
    ):
        found = [k for k in found if not is_other(k)] or found
    return sorted(found, key=lambda k: "mean" not in header[k].casefold())


def _value_column(long: LongTable, signals: list[int], constant: list[int], options: Options) -> int:
    """`variable` names the column, or an entry of a label such as `channel`."""
    table, wide = long.table, [] if long.cells else [IN_COLUMNS]
    names, wanted = [table.header[k] for k in signals], options.variable
    if not (wanted and find_label(table.header, wanted)):
        worded = (table.labels(k, first_rows(table.codes(k))) for k in constant if not table.has_numbers(k))
        wanted = None if wanted and any(matching(label, [wanted]).any() for label in worded) else wanted
        plain = find_label(names, "value")
        wanted = (
            plain
            if plain and (not wanted or len(names) == 1)
            else choose(table.head.path, names, wanted, "variable", *wide)
        )
    return named_column(table.head, str(wanted), "variable")


def _without_summaries(where: str, tracks: Tracks, options: Options) -> Tracks:
    """A long table may list the mean or the background as if it were a cell, under a name unlike the others."""
    tracks = without_dropped(where, tracks, options)
    names = tracks.titles
    odd = np.array([not any(map(str.isdigit, name)) for name in names], bool)
    if not 0 < odd.sum() <= 40 or tracks.count * len(times := np.unique(tracks.time)) > MAX_ENTRIES:
        return tracks
    values, family = np.full((tracks.count, len(times)), np.nan), families(names)
    values[tracks.cell, np.searchsorted(times, tracks.time)] = tracks.value
    odd &= (np.bincount(family)[family] == 1) & (np.bincount(family).max() >= 3)
    settled = {"keep": (*(options.keep or ()), *names[~odd & ~np.vectorize(is_summary)(names)]), "drop": None}
    matrix = replace(Tracks.of_matrix(values, tracks.names), time=times, roles=tracks.roles)
    kept = only_cells(where, matrix, options.model_copy(update=settled))
    return replace(tracks.only(np.isin(names, kept.titles)), roles=kept.roles)


def _observations(cell: np.ndarray, sample: np.ndarray, times: np.ndarray, values: np.ndarray) -> Tracks:
    """A matrix if the cells share their times; else a list, sorted by cell and time."""
    key, cells, steps = cell * len(times), cell.max() + 1, np.diff(times)
    key += sample
    if len(steps) and 2 * len(key) > cells * len(times) and steps.min() > 0.75 * np.median(steps):
        matrix = np.full(cells * len(times), np.nan)
        matrix[key] = values
        return Tracks(np.arange(cells)[:, None], times, matrix.reshape(cells, -1))
    order = slice(None) if (key[1:] > key[:-1]).all() else np.unique(key, return_index=True)[1]
    return Tracks(cell[order], times[sample[order]], values[order])


def _tracks(long: LongTable, keys: list[int], cell: np.ndarray, value: int, options: Options) -> Tracks:
    """The values of each cell by time. A cell has one value at a time, though a row may be repeated."""
    table, time = long.table, long.time
    codes, clock = table.distinct(time)
    unparsed = (table.distinct(k)[1] for k in (value, time) if not table.is_parsed(k))
    decimal = options.decimal or table.decimal or decimal_mark(None, *unparsed)
    distinct, unit = parse_times(
        clock, "." if table.is_parsed(time) else decimal, table.header[time], options
    )
    times, rank = np.unique(distinct, return_inverse=True)
    codes, values = codes if (np.diff(rank) == 1).all() else rank[codes], table.values(value, decimal)
    tracks = _observations(cell, codes, times, values)
    if np.count_nonzero(~np.isnan(tracks.value)) < len(values) and surplus(cell, codes):
        rows = pd.DataFrame({"cell": cell, "time": codes, "value": values}).drop_duplicates()
        for row in rows.index[rows.duplicated(["cell", "time"])][:1]:
            raise second_value(table, row, time, keys, value)
    return replace(
        tracks, unit=unit or long.heading.unit, clock=long.heading.clock, variable=table.header[value]
    )


def long_tracks(long: LongTable, options: Options) -> list[Tracks]:
    header, time, where = long.table.header, long.time, long.table.head.path
    first_frame = None
    if long.heading.frames and options.where:
        first_frame = float(np.min(long.table.values(time, options.decimal or ".")))
    table, used = _selected(long.table, options)
    long = replace(long, table=table)
    describing = long.describing(options)
    keys, cell = identify(table, long.cells, table.codes(time), describing)
    free = [k for k in range(len(header)) if k != time and k not in keys]
    if not keys and surplus(cell, table.codes(time)):
        raise second_value(table, int(pd.Index(table.codes(time)).duplicated().argmax()), time, [], None)
    if not keys:
        raise ReadingError(
            f"{where}, line {table.head.rows[0]}: no heading names the cells.",
            Advice("If each column is a cell, give", "layout", ("columns",)),
            Advice("Or choose their column with", "cell_column", tuple(header[k] for k in free)),
        )
    names, cell = named(table, keys, cell, long.cells)
    stating = label_rows(table, cell, [*keys, *free])
    signals = _signals(long, free, list(stating))
    value = _value_column(long, signals, list(stating), options)
    labelling = {*(describing if long.program else free), *used.values(), *keys} - {value}
    labels = {
        header[k]: table.labels(k, stating[k])
        for k in sorted(labelling & set(stating))
        if [k] != long.cells and header[k].casefold() not in ROW_NUMBERS | {"failed"}
    }
    if long.parent:
        labels["parent"] = np.asarray(table.frame[long.parent].array[first_rows(cell)], object)
    roles = dict.fromkeys(range(len(header)), "not used") | dict.fromkeys(signals, "another signal")
    roles |= {k: label_role(name, labels[name]) for k, name in enumerate(header) if name in labels}
    roles |= dict.fromkeys(long.cells, "names the cells") | {time: "time", value: "signal"}
    tracks = replace(
        _tracks(long, keys, cell, value, options).stating(
            zip(table.head.titles, roles.values(), strict=True)
        ),
        names=names,
        labels=labels,
        first_frame=first_frame,
        form=f"a table of {long.program}" if long.program else "a row for each cell and time",
        selected_by=tuple(used),
    )
    return [_without_summaries(where, tracks, options)]
