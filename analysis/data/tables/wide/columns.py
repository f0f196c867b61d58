"""Tables with a column for each cell."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.body import (
    Body,
    check_headings,
    check_no_skips,
    left_out,
    timed_rows,
    untimed_rows,
)
from burstgen.analysis.data.tables.clocks import even_step, parse_times
from burstgen.analysis.data.tables.header import chosen_columns, time_column
from burstgen.analysis.data.tables.headings import ROW_NUMBERS, families, is_channel, is_place, time_heading
from burstgen.analysis.data.tables.long.columns import Columns, first_rows
from burstgen.analysis.data.tables.long.identity import identify
from burstgen.analysis.data.tables.numbers import (
    decimal_mark,
    is_missing,
    is_number,
    is_text,
    parse_values,
    rough_values,
)
from burstgen.analysis.data.tables.sheets import Sheet
from burstgen.analysis.data.tables.wide.groups import label_rows, names_and_labels, of_one_signal, with_groups
from burstgen.analysis.data.tables.wide.samples import only_samples
from burstgen.analysis.data.tables.wide.series import leading_clock, only_cells, without_dropped
from burstgen.analysis.data.tracks import Tracks
from burstgen.base.errors import DataError

_CELLS, _NOTES = "cells", "left out: holds words"


def _is_note(entries: np.ndarray) -> bool:
    """Words without numbers, or something like a file's name or a date in every row."""
    mistyped = (re.fullmatch(r"[-+]?[\d.,]+ ?[^\d\s]{1,8}", entry) for entry in entries)
    return not any(map(is_number, entries)) and any(map(is_text, entries)) and not any(mistyped)


def _parts_rows(heading: str, entries: np.ndarray) -> bool:
    """Whether a few entries take turns, as channels do, or are headed as channels or movies."""
    codes, distinct = pd.factorize(entries)
    turns, named = len(distinct), is_channel(heading) or is_place(heading)
    in_turns = 1 < turns <= min(6, len(codes) / 6) and np.array_equal(codes[turns:], codes[:-turns])
    return in_turns or (named and turns**2 <= len(codes))


def _row_labels(sheet: Sheet, body: Sheet, time: int | None) -> list[int]:
    """The columns that part a table into several over the same times, such as a channel or a movie."""
    header, family = sheet.entries[0], families(sheet.entries[0])
    lone = np.flatnonzero(np.bincount(family)[family] == 1).tolist()
    if time is None:
        return [k for k in lone if _parts_rows(header[k], body.entries[:, k])]
    table = Columns.of_sheet(sheet.take(columns=[time, *lone]), body.take(columns=[time, *lone]))
    keys, _ = identify(table, [], table.codes(0), list(range(1, len(lone) + 1)))
    return [lone[k - 1] for k in keys]


def _roles(sheet: Sheet, body: Sheet, time: int | None, options: Options) -> np.ndarray:
    """Each column's role, as far as it shows without comparing the series."""
    header, roles = sheet.entries[0], np.full(len(sheet.columns), "not asked for", object)
    roles[chosen_columns(sheet.path, list(header), sheet.columns, options) or slice(None)] = _CELLS
    roles[(roles == _CELLS) & [_is_note(column) for column in body.entries.T]] = _NOTES
    if header[0].casefold() in ROW_NUMBERS and (time or even_step(body.entries[:, 0]) == 1):
        roles[0] = "row numbers"
    roles[_row_labels(sheet, body, time)] = "label"
    if time is None:
        return roles
    for k in (k for k, name in enumerate(header) if time_heading(name)):
        if header[k] == header[time] and (body.entries[:, k] != body.entries[:, time]).any():
            raise DataError(
                f"{sheet.place(0, k)}: a second, different set of times. Use one, or a long table."
            )
        if header[k] == header[time] or even_step(pd.unique(body.entries[:, k]), ordered=False):
            roles[k] = "the time again"
    roles[time] = "time"
    return roles


def _samples(sheet: Sheet, body: Body, roles: np.ndarray, tracks: Tracks, options: Options) -> Tracks:
    """With the values of the cells' columns, and their times."""
    block, clock = (body.rows.take(columns=roles == role) for role in (_CELLS, "time"))
    decimal = decimal_mark(options.decimal, block, clock)
    tracks = replace(
        tracks, value=parse_values(block, decimal).T, time=np.arange(len(block.rows), dtype=float)
    )
    if not clock.entries.size:
        tracks = only_samples(sheet.path, tracks, "row", block.rows)
        harmless = sheet.blank_lines if len(sheet.columns) > 1 else ()
        check_no_skips(block, (block.rows - np.searchsorted(harmless, block.rows))[: len(tracks.time)])
        return tracks
    times, unit = parse_times(clock, decimal, sheet.entries[0, roles == "time"][0], options)
    for row in np.flatnonzero(pd.Index(times).duplicated())[:1]:
        raise DataError(
            f"{clock.place(row, 0)}: the time {times[row]:g} occurs twice. Remove one of its rows, or add a "
            "column that says to which movie or channel each belongs."
        )
    return replace(tracks, time=times, unit=unit or body.heading.unit, clock=body.heading.clock)


def _cells(where: str, tracks: Tracks, options: Options) -> Tracks:
    if options.columns:
        tracks = without_dropped(where, tracks, options)
    else:
        tracks = with_groups(
            where, only_cells(where, of_one_signal(where, tracks, options), options), options
        )
    return tracks.stating((name, _CELLS) for name in tracks.titles)


def column_tracks(sheet: Sheet, options: Options) -> list[Tracks]:
    """With or without a header and a column of times. Where the times repeat, each part is labelled."""
    top = sheet.entries[0]
    headed = not all(is_number(entry) or is_missing(entry) for entry in top) or even_step(top) == 1
    sheet = sheet if headed else sheet.numbered()
    header, time = sheet.entries[0], time_column(sheet, options)
    if time is None:
        values = rough_values(sheet.entries[1:, :40]).T
        time = leading_clock(sheet.path, values, sheet.titles, options)
    body = untimed_rows(sheet) if time is None else timed_rows(sheet, time, options)
    titled, after = np.any([header != "", *(body.subheader != "")], axis=0), time or 0
    last = np.flatnonzero(titled)[-1]
    if titled[after + 1 : last].all() or len(titled) - last > 2 * (last - after):  # else headings are merged
        check_headings(sheet, titled)
    roles = _roles(sheet, body.rows, time, options)
    if not (columns := np.flatnonzero(roles == _CELLS).tolist()):
        parse_values(body.rows.take(columns=roles == _NOTES), ".")  # names the first word
        raise DataError(f"{sheet.path}: there are times but no cells. Check the delimiter and the export.")
    left_out(sheet.path, header[roles == _NOTES])
    names, labels = names_and_labels(
        header, [*label_rows(sheet.above, columns), *body.subheader], columns, time
    )
    empty = Tracks.of_matrix(np.empty((len(columns), 0)), names if headed else None)
    others = zip(np.array(sheet.titles, object)[roles != _CELLS], roles[roles != _CELLS], strict=True)
    empty = replace(empty, labels=labels, form="a column for each cell").stating(others)
    keys = Columns.of_sheet(sheet.take(columns=roles == "label"), body.rows.take(columns=roles == "label"))
    part, parts = keys.combined(range(len(keys.header))), []
    for number, first in enumerate(first_rows(part)):
        own = body._replace(rows=body.rows.take(part == number))
        tracks = _cells(sheet.path, _samples(sheet, own, roles, empty, options), options)
        labels = {name: keys.labels(k)[[first] * tracks.count] for k, name in enumerate(keys.head.titles)}
        parts.append(replace(tracks, labels=tracks.labels | labels))
    return parts
