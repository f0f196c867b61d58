"""Tables with a column for each cell."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import Advice, ReadingError, caution
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.body import check_headings, left_out, timed_rows
from burstgen.analysis.data.tables.clocks import even_step, every_of, parse_times
from burstgen.analysis.data.tables.groups import label_rows, names_and_labels, of_one_signal, with_groups
from burstgen.analysis.data.tables.header import chosen_columns, time_column
from burstgen.analysis.data.tables.headings import ROW_NUMBERS, is_summary, time_heading, unit_in
from burstgen.analysis.data.tables.non_cells import only_cells
from burstgen.analysis.data.tables.non_samples import only_samples
from burstgen.analysis.data.tables.numbers import (
    decimal_mark,
    is_missing,
    is_number,
    is_text,
    parse_values,
    rough_values,
    split_time,
)
from burstgen.analysis.data.tables.sheets import Sheet
from burstgen.analysis.data.tables.summaries import find_summaries
from burstgen.analysis.data.tracks import Tracks
from burstgen.base.errors import DataError


def _is_note(entries: np.ndarray) -> bool:
    """Words without numbers, or something like a file's name or a date in every row."""
    if any(map(is_number, entries)) or not any(map(is_text, entries)):
        return False
    return not any(re.fullmatch(r"[-+]?[\d.,]+ ?[^\d\s]{1,8}", entry) for entry in entries)


def _value_columns(sheet: Sheet, body: Sheet, taken: set[int], headed: bool, options: Options) -> list[int]:
    header = list(sheet.entries[0]) if headed else []
    chosen = chosen_columns(sheet.path, header, sheet.columns, options)
    columns = [k for k in chosen or range(len(sheet.columns)) if k not in taken]
    if not columns:
        raise DataError(f"{sheet.path}: there are times but no cells. Check the delimiter and the export.")
    cells = [k for k in columns if not _is_note(body.entries[:, k])] or columns
    left_out(sheet.path, [sheet.entries[0, k] for k in sorted(set(columns) - set(cells))])
    return cells


def _cells(where: str, tracks: Tracks, options: Options) -> Tracks:
    tracks = replace(tracks, form="a column for each cell")
    if options.columns:
        return only_cells(where, tracks, options, chosen=True)
    return with_groups(where, only_cells(where, of_one_signal(where, tracks, options), options), options)


def _check_headed(sheet: Sheet, subheader: list[np.ndarray], after: int) -> None:
    headed = np.any([row != "" for row in [sheet.entries[0], *subheader]], axis=0)
    last = np.flatnonzero(headed)[-1]
    merged = not headed[after + 1 : last].all() and (len(headed) - last) <= 2 * (last - after)
    if not merged:
        check_headings(sheet, headed)


def _without_unnamed_summaries(body: Sheet, time: int, columns: list[int]) -> Sheet:
    """Rows at the end that have no time, and summarise the rows above."""
    untimed = body.entries[:, time] == ""
    if untimed[-1]:
        found = find_summaries(rough_values(body.entries[:, columns]), ~untimed)
        if set(found) == set(np.flatnonzero(untimed)):
            left_out(body.path, [f"line {line}" for line in body.rows[untimed]])
            return body.take(~untimed)
    return body


def _timed(sheet: Sheet, time: int, headed: bool, options: Options) -> Tracks:
    header = sheet.entries[0]
    body, heading, subheader = timed_rows(sheet, time, options)
    while len(body.rows) > 2 and (totals := list(filter(is_summary, body.entries[-1, :time]))):
        left_out(sheet.path, totals)
        body = body.take(slice(-1))
    _check_headed(sheet, list(subheader), time)
    clocks = [k for k, name in enumerate(header) if k != time and time_heading(name)]
    clocks = [k for k in clocks if header[k] == header[time] or even_step(body.entries[:, k], ordered=False)]
    taken = {time, *clocks}
    if time > 0 and header[0].casefold() in ROW_NUMBERS:
        taken.add(0)
    columns = _value_columns(sheet, body, taken, headed, options)
    body = _without_unnamed_summaries(body, time, columns)
    block, clock = body.take(columns=columns), body.take(columns=[time])
    decimal = decimal_mark(options.decimal, block, clock)
    times, unit = parse_times(clock, decimal, header[time], options)
    values = parse_values(block, decimal).T
    for row in np.flatnonzero(pd.Index(times).duplicated())[:1]:
        raise DataError(
            f"{body.place(row, time)}: the time {times[row]:g} occurs twice. Remove one of its rows."
        )
    for k in clocks:
        if header[k] == header[time] and (body.entries[:, k] != body.entries[:, time]).any():
            raise DataError(
                f"{sheet.place(0, k)}: a second, different set of times. Use one, or a long table."
            )
    names, labels = names_and_labels(header, [*label_rows(sheet.above, columns), *subheader], columns, time)
    tracks = Tracks.of_matrix(values, times, names if headed else None, unit or heading.unit)
    return _cells(
        sheet.path, replace(tracks, labels=labels, clock="frames" if heading.frames else "times"), options
    )


def _untimed(sheet: Sheet, headed: bool, taken: set[int], options: Options) -> Tracks:
    body = sheet.take(slice(int(headed), None))
    subheader: list[np.ndarray] = []
    while headed and len(body.rows) and len(subheader) < 4:
        row = body.entries[0]
        if any(is_number(entry) or entry.casefold() in ("nan", "na") for entry in row):
            break
        subheader.append(row)
        body = body.take(slice(1, None))
    if not len(body.rows):
        raise DataError(f"{sheet.path}: there are no rows below the header. Check that the export finished.")
    if headed:
        _check_headed(sheet, subheader, 0)
    left_out(sheet.path, [entry for row in subheader if len(set(row) - {""}) == 1 for entry in row if entry])
    while len(body.rows) > 2 and is_text(corner := body.entries[-1, 0]) and not re.match(r"[-+]?\d", corner):
        if 0 not in taken and _is_note(body.entries[:, 0]):
            break
        left_out(sheet.path, [corner])
        body = body.take(slice(-1))
    columns = _value_columns(sheet, body, taken, headed, options)
    block = body.take(columns=columns)
    harmless = sheet.blank_lines if len(sheet.columns) > 1 else ()
    skips = np.diff(body.rows - np.searchsorted(harmless, body.rows))
    names, labels = names_and_labels(
        sheet.entries[0], [*label_rows(sheet.above, columns), *subheader], columns, None
    )
    values = parse_values(block, decimal_mark(options.decimal, block)).T
    tracks = Tracks.of_matrix(values, None, names if headed else None)
    tracks = only_samples(sheet.path, replace(tracks, labels=labels if headed else {}), "row", body.rows)
    skips = skips[: len(tracks.time) - 1]  # summaries are often set off by an empty row
    if len(skips) and skips.min() != skips.max():
        raise DataError(
            f"{block.place(int(skips.argmax()) + 1, 0)}: the empty stretch before this may be a missed "
            "frame, and there are no times to tell. Delete it, or write NaN in it."
        )
    return _cells(sheet.path, tracks, options)


def column_tracks(sheet: Sheet, options: Options) -> Tracks:
    """With or without a header and a column of times."""
    top = sheet.entries[0]
    headed = not all(is_number(entry) or is_missing(entry) for entry in top) or even_step(top) == 1

    def timed(k: int) -> Tracks:
        table = sheet if headed else sheet.headed("time" if j == k else f"#{j}" for j in range(len(top)))
        return _timed(table, k, headed, options)

    if (time := time_column(sheet, options)) is not None:
        return timed(time)
    every, counters, said = every_of(options), set(), []
    for k in range(min(len(top) - 1, 3)):
        entries = sheet.entries[int(headed) :, k]
        step = even_step([entry for entry in entries if split_time(entry)], gaps=True)
        if step is None or (options.keep and top[k] in options.keep):
            break
        anonymous = not headed or top[k].casefold() in ROW_NUMBERS
        worded = any(is_text(entry) and split_time(entry) for entry in entries[:9])
        stated = headed and top[k][-1:] in ")]" and unit_in(top[k]) is not None
        if (
            step == every
            or worded
            or stated
            or (every is None and anonymous and (step != 1 or options.layout))
        ):
            return timed(k)
        name = top[k] if headed and top[k] else str(sheet.columns[k])
        as_times = Advice("If they are times, say so with", "time_column", (name,))
        if step != 1:
            raise ReadingError(
                f"{sheet.place(0, k)}: the values from here on rise evenly, so they may be times and not a cell.",
                as_times,
                *([Advice("If they are a cell, say so with", "keep", ([top[k]],))] if top[k] else []),
            )
        counters.add(k)
        if not (anonymous and headed):
            said.append((f"{sheet.path}: column '{name}' counts the rows, and was left out.", as_times))
    for note in said:
        caution(*note)
    return _untimed(sheet, headed, counters, options)
