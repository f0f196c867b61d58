"""Tracks from wide and long tables."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from burstgen.analysis.reading.arrays import choose_variable
from burstgen.analysis.reading.headings import TimeHeading, is_summary, same_heading, time_heading, unit_in
from burstgen.analysis.reading.layout import (
    cell_columns,
    even_step,
    find_layout,
    is_text,
    named_column,
    time_column,
    without_title,
)
from burstgen.analysis.reading.numbers import (
    decimal_mark,
    is_missing,
    is_number,
    parse_times,
    parse_values,
    split_time,
)
from burstgen.analysis.reading.sheets import Sheet
from burstgen.analysis.reading.tracks import Options, Tracks, option
from burstgen.analysis.trajectories import warn
from burstgen.base.errors import DataError
from burstgen.base.time_units import known_unit

_NOT_VALUES = {"", "failed", "subpopulation", "index", "unnamed: 0"}


def _left_out(sheet: Sheet, names: list[str]) -> None:
    if names:
        listed = ", ".join(f"'{name[:30]}'" for name in names[:5]) + (", ..." if len(names) > 5 else "")
        warn(f"{sheet.path}: {listed} looked like a note or a summary, not like data, and was left out.")


def _body(sheet: Sheet, time: int, options: Options) -> tuple[Sheet, TimeHeading]:
    """The rows that hold data, and what the lines above them say about the times."""
    header, body = sheet.entries[0], sheet.take(slice(1, None))
    heading = time_heading(header[time]) or TimeHeading(0, unit_in(header[time]))
    body = body.take((body.entries[:, time] != header[time]) | (header[time] == ""))  # joined files repeat it
    timed = {entry: split_time(entry) is not None for entry in set(body.entries[:, time])}
    has_time = np.array([timed[entry] for entry in body.entries[:, time]], bool)
    if not has_time.any():
        parse_times(body.take(columns=[time]), ".")
        raise DataError(f"{sheet.path}: there are no rows below the header. Check that the export finished.")
    first, last = np.flatnonzero(has_time)[[0, -1]]
    keep, skipped = np.ones(len(has_time), bool), []
    for row in np.flatnonzero(~has_time):
        entries = body.entries[row]
        worded = is_text(entries[time]) and not re.search(r"\d", entries[time])
        if not any(map(is_number, entries)):
            keep[row] = False
            if row < first and not heading.unit and (unit := unit_in(entries[time])):
                heading = heading._replace(unit=unit)
        elif (row > last and any(map(is_summary, entries))) or (sheet.transposed and row < first and worded):
            keep[row] = False
            skipped.append(next(filter(None, entries)))
    _left_out(sheet, skipped)
    if heading.unit and not known_unit(heading.unit):
        if not options.time_unit:
            raise DataError(
                f"{sheet.place(0, time)}: '{heading.unit}' is not a known unit of time. "
                f"Name the unit with {option('time_unit', 's|min|h|d')}."
            )
        heading = heading._replace(unit=None)
    return body.take(keep), heading


def _observations(
    body: Sheet, time: int, heading: TimeHeading, columns: list[int], options: Options
) -> Tracks:
    """The (column, row) values and the rows' times, with each column taken as a cell."""
    decimal = decimal_mark(body.take(columns=[*columns, time]), options.decimal)
    times, unit = parse_times(body.take(columns=[time]), decimal)
    tracks = Tracks.of_matrix(
        parse_values(body.take(columns=columns), decimal).T, times, unit=unit or heading.unit
    )
    return replace(tracks, clock="frames") if heading.frames else tracks


def _check_headings(sheet: Sheet) -> None:
    """Values under no heading mean that a line has more fields than the header."""
    headed = np.flatnonzero(sheet.entries[0] != "")
    for row, column in np.argwhere(sheet.entries[:, headed[-1] + 1 :] != "")[:1]:
        raise DataError(
            f"{sheet.place(row, headed[-1] + 1 + column)}: this value has no heading. Add one, or look for a "
            "stray delimiter, such as a decimal comma in a comma-separated file."
        )


def _natural(label: str) -> list[str]:
    return [part.zfill(30) if part.isdigit() else part for part in re.split(r"(\d+)", label)]


def _value_column(sheet: Sheet, body: Sheet, taken: list[int], options: Options) -> int:
    if options.variable and any(same_heading(entry, options.variable) for entry in sheet.entries[0]):
        return named_column(sheet, options.variable)
    names = [
        name
        for k, name in enumerate(sheet.entries[0])
        if k not in taken
        and name.casefold() not in _NOT_VALUES
        and not (time_heading(name) or TimeHeading(0)).frames
        and (any(map(is_number, body.entries[:, k])) or all(map(is_missing, body.entries[:, k])))
    ]
    plain = [name for name in names if name.casefold() == "value"]
    if plain and (not options.variable or len(names) == 1):
        return named_column(sheet, plain[0])
    return named_column(sheet, choose_variable(sheet.path, names, options.variable))


def _long(sheet: Sheet, options: Options) -> Tracks:
    time, cells = time_column(sheet, options), cell_columns(sheet, options)
    if time is None or not cells:
        missing = "time" if time is None else "cell"
        raise DataError(
            f"{sheet.path}, line {sheet.rows[0]}: no heading names the {missing}s. "
            f"Choose their column with {option(f'{missing}_column', 'NAME')}."
        )
    _check_headings(sheet)
    body, heading = _body(sheet, time, options)
    summaries = [name for name in set(body.entries[:, cells[0]]) if is_summary(name)]
    if summaries and not (summary := np.isin(body.entries[:, cells[0]], summaries)).all():
        _left_out(sheet, sorted(summaries))
        body = body.take(~summary)
    if (unnamed := (body.entries[:, cells] == "").any(axis=1)).any():
        raise DataError(
            f"{body.place(int(unnamed.argmax()), cells[0])}: the cell's name is missing. Fill it in."
        )
    value = _value_column(sheet, body, [time, *cells], options)
    tracks = _observations(body, time, heading, [value], options)
    names = np.array([" ".join(":".join(parts).split()) for parts in body.entries[:, cells]], object)
    labels = sorted(set(names), key=lambda label: (_natural(label), label))
    cell = pd.Index(labels).get_indexer(names)
    rows = pd.DataFrame({"cell": cell, "time": tracks.time, "value": tracks.value[0]}).drop_duplicates()
    for row in rows.index[rows.duplicated(["cell", "time"])][:1]:
        raise DataError(
            f"{body.place(row, time)}: cell '{names[row]}' has a second value at time "
            f"{tracks.time[row]:g}. If names repeat between wells or positions, give "
            f"{option('cell_column', 'NAME')} for each such column."
        )
    cell, times, values = (rows[name].to_numpy() for name in rows)
    return replace(tracks, cell=cell, time=times, value=values, labels=labels, name=sheet.entries[0, value])


def _timed_columns(sheet: Sheet, time: int, options: Options) -> Tracks:
    header = sheet.entries[0]
    if not sheet.transposed:
        _check_headings(sheet)
    body, heading = _body(sheet, time, options)
    clocks = [k for k, name in enumerate(header) if k != time and time_heading(name)]
    clocks = [k for k in clocks if header[k] == header[time] or even_step(body.entries[:, k], ordered=False)]
    columns = sorted(set(range(len(header))) - {time, *clocks})
    if columns and columns[0] < time and header[columns[0]].casefold() in _NOT_VALUES:
        columns.pop(0)  # the row numbers that pandas and R write
    columns = _cells_among(sheet, body, columns)
    tracks = _observations(body, time, heading, columns, options)
    for row in np.flatnonzero(pd.Index(tracks.time).duplicated())[:1]:
        raise DataError(
            f"{body.place(row, time)}: the time {tracks.time[row]:g} occurs twice. Remove one or, if the "
            f"cells stand one below the other, name their column with {option('cell_column', 'NAME')}."
        )
    for k in clocks:
        if header[k] == header[time] and (body.entries[:, k] != body.entries[:, time]).any():
            raise DataError(
                f"{sheet.place(0, k)}: a second, different set of times. Use one, or a long table."
            )
    return replace(tracks, labels=list(header[columns]))


def _cells_among(sheet: Sheet, body: Sheet, columns: list[int]) -> list[int]:
    """Those of the columns that are neither notes nor statistics."""

    def is_note(entries: np.ndarray) -> bool:
        return not any(re.search(r"\d", entry) for entry in entries) and any(map(is_text, entries))

    if not columns:
        raise DataError(f"{sheet.path}: there are times but no cells. Check the delimiter and the export.")
    cells = [
        k for k in columns if not (is_summary(sheet.entries[0, k]) or is_note(body.entries[:, k]))
    ] or columns
    _left_out(sheet, [sheet.entries[0, k] for k in sorted(set(columns) - set(cells))])
    return cells


def _untimed_columns(sheet: Sheet, headed: bool, options: Options) -> Tracks:
    if headed and not sheet.transposed:
        _check_headings(sheet)
    body = sheet.take(slice(int(headed), None))
    second = body.entries[:1].ravel()
    if headed and not any(is_number(entry) or entry.casefold() in ("nan", "na") for entry in second):
        _left_out(sheet, list(filter(None, second)))  # a line of units
        body = body.take(slice(1, None))
    columns = _cells_among(sheet, body, list(range(len(sheet.columns))))
    body = body.take(columns=columns)
    harmless = sheet.blank_lines if len(sheet.columns) > 1 and not sheet.transposed else ()
    skips = np.diff(body.rows - np.searchsorted(harmless, body.rows))
    if len(skips) and skips.min() != skips.max():
        raise DataError(
            f"{body.place(int(skips.argmax()) + 1, 0)}: the empty stretch before this may be a missed "
            "frame, and there are no times to tell. Delete it, or write NaN in it."
        )
    values = parse_values(body, decimal_mark(body, options.decimal)).T
    return Tracks.of_matrix(values, None, list(sheet.entries[0, columns]) if headed else None)


def _with_header(sheet: Sheet, header: list[str]) -> Sheet:
    return replace(
        sheet, entries=np.vstack([np.array(header, object), sheet.entries]), rows=np.r_[0, sheet.rows]
    )


def _wide(sheet: Sheet, options: Options) -> Tracks:
    """A column for each cell, with or without a header and a column of times."""
    if sheet.transposed and (cells := cell_columns(sheet.transpose(), options)):
        # The names go on top, and the column that holds the headings becomes the times.
        sheet = sheet.take([cells[0], *(k for k in range(len(sheet.rows)) if k != cells[0])])
        return _timed_columns(sheet, 0, options)
    if (time := time_column(sheet, options)) is not None:
        return _timed_columns(sheet, time, options)
    top = sheet.entries[0]
    headed = not all(is_number(entry) or is_missing(entry) for entry in top) or even_step(top) == 1
    step = even_step(sheet.entries[int(headed) :, 0]) if len(top) > 1 else None
    if step is None:
        return _untimed_columns(sheet, headed, options)
    anonymous = not headed or top[0].casefold() in _NOT_VALUES
    if (options.every is None and anonymous and (step != 1 or options.layout)) or step == options.every:
        table = sheet if headed else _with_header(sheet, ["time", *map(str, range(len(top) - 1))])
        return _timed_columns(table, 0, options)
    if headed and anonymous and step == 1 and options.every:
        return _untimed_columns(sheet.take(columns=slice(1, None)), headed, options)
    raise DataError(
        f"{sheet.place(0, 0)}: the values from here on rise evenly, so they may be times and not a cell. "
        f"Head them 'time' or 'frame', or name them with {option('time_column', 'NAME')}."
    )


def tracks_of(sheet: Sheet, options: Options) -> Tracks:
    sheet = without_title(sheet, options)
    layout = find_layout(sheet, options)
    if layout == "long":
        return _long(sheet, options)
    return _wide(sheet.transpose() if layout == "rows" else sheet, options)
