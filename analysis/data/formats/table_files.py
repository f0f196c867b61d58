"""From a text file, a sheet or a data frame to its tracks, whatever the layout."""

import itertools
import re
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from burstgen.analysis.data.formats.large import parsed_at_once
from burstgen.analysis.data.limits import MAX_ENTRIES, check_size
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.body import Body, check_headings, timed_rows, without_footer
from burstgen.analysis.data.tables.clocks import even_step
from burstgen.analysis.data.tables.header import cell_columns, time_column, without_title
from burstgen.analysis.data.tables.headings import TimeHeading
from burstgen.analysis.data.tables.layout import find_layout, no_times
from burstgen.analysis.data.tables.long.columns import Columns, as_entry
from burstgen.analysis.data.tables.long.identity import respelled
from burstgen.analysis.data.tables.long.reading import LongTable, long_tracks
from burstgen.analysis.data.tables.numbers import decimal_mark, is_number
from burstgen.analysis.data.tables.sheets import (
    END_BYTES,
    Sheet,
    delimiter_of,
    read_text,
    sheet_of,
    text_sheet,
    utf8_ends,
)
from burstgen.analysis.data.tables.wide.columns import column_tracks
from burstgen.analysis.data.tables.wide.rows import row_tracks
from burstgen.analysis.data.trackers.cellprofiler import with_object_names
from burstgen.analysis.data.trackers.imagej import measurements, with_axes
from burstgen.analysis.data.trackers.programs import clock_column, prepared, recognise
from burstgen.analysis.data.tracks import Tracks
from burstgen.base.errors import DataError

HEAD_LINES = 600
"""Of a longer table, so many lines are searched for signs that it is long, and can be read by columns."""


def _layout(sheet: Sheet, options: Options) -> str:
    return options.layout or ("long" if recognise(sheet) else find_layout(sheet, options))


def _long_time(sheet: Sheet, options: Options) -> int:
    """The column of times of a long table."""
    program = recognise(sheet)
    time = clock_column(sheet, program) if program and not options.time_column else None
    if time is None and (time := time_column(sheet, options)) is None:
        raise no_times(sheet)
    check_headings(sheet, sheet.entries[0] != "")
    return time


def _long_tracks(table: Columns, time: int, heading: TimeHeading, options: Options) -> list[Tracks]:
    cells = cell_columns(table.head, options)
    if cells and not options.cell_column and 2 < len(table.frame) == table.codes(cells[0]).max() + 1:
        cells = []  # this "ID" numbers the rows
    long = LongTable(respelled(table, time), time, heading, cells)
    return long_tracks(prepared(long, recognise(table.head), options), options)


def sheet_tracks(sheet: Sheet, options: Options) -> list[Tracks]:
    sheet = without_title(sheet, options)
    top = sheet.entries[0]
    bare = (
        is_number(top[-1]) and sum(map(is_number, top)) >= len(top) - 1 and top[0] and not even_step(top[1:])
    )
    if bare and ((options.time_column or "").isdecimal() or options.layout == "long"):
        sheet = sheet.numbered()
    if measurements(top):
        sheet = with_axes(without_footer(sheet), options)
    if (layout := _layout(sheet, options)) == "rows":
        return row_tracks(sheet, options)
    sheet = without_footer(sheet)
    if layout == "columns" and not sheet.find("ImageJ region"):
        return column_tracks(sheet, options)
    sheet = with_object_names(sheet, options)
    time = _long_time(sheet, options)
    body = timed_rows(sheet, time, options)
    return _long_tracks(Columns.of_sheet(sheet, body.rows), time, body.heading, options)


def _long_head(head: Sheet, options: Options) -> tuple[Sheet, int, Body] | None:
    """The first lines from the header on, the column of times and the rows of data, if the table is plainly long."""
    with warnings.catch_warnings(action="ignore"), suppress(DataError):  # the whole table has the last word
        head = without_title(head, options)
        if _layout(head, options) == "long" and not measurements(head.entries[0]):
            time = _long_time(head, options)
            return None if is_number(head.entries[0, time]) else (head, time, timed_rows(head, time, options))
    return None


def _quickly(
    path: str, start: str, content: Path | str, delimiter: str, options: Options
) -> list[Tracks] | None:
    endings = list(itertools.islice(re.finditer(r"\r\n?|\n", start), HEAD_LINES))
    if len(endings) < HEAD_LINES or "\r\r\n" in start:
        return None
    try:
        if not (found := _long_head(text_sheet(path, start[: endings[-1].end()], delimiter), options)):
            return None
        head, time, body = found
        decimal = decimal_mark(options.decimal, body.rows)
    except DataError:
        return None
    head = with_object_names(head, options)
    table = parsed_at_once(content, head, body.rows, cell_columns(head, options), time, decimal)
    return _long_tracks(table, time, body.heading, options) if table else None


def text_tracks(file: Path, path: str, options: Options) -> list[Tracks]:
    ends = None if options.encoding else utf8_ends(file, path)
    if ends and (tracks := _quickly(path, ends[0], file, delimiter_of("".join(ends)), options)):
        return tracks
    text = read_text(file, path, options.encoding)
    delimiter = delimiter_of(text)
    tracks = None if ends else _quickly(path, text[:END_BYTES], text, delimiter, options)
    return tracks or sheet_tracks(text_sheet(path, text, delimiter), options)


def frame_sheet(path: str, frame: pd.DataFrame) -> Sheet:
    check_size(path, frame.size, MAX_ENTRIES, "entries")
    header = [as_entry(name) for name in frame.columns]
    rows = ([as_entry(value) for value in row] for row in frame.to_numpy(object))
    return sheet_of(path, enumerate(itertools.chain([header], rows), 1))


def frame_tracks(path: str, frame: pd.DataFrame, options: Options) -> list[Tracks]:
    """A table with typed columns, as Parquet, R and MATLAB store them. Its header counts as line 1."""
    counted = frame.index.dtype.kind in "iu" or all(str(name).isdigit() for name in frame.index[:100])
    if any(frame.index.names) or not counted:
        frame = frame.reset_index(allow_duplicates=True, names=[name or "" for name in frame.index.names])
    if frame.columns.nlevels > 1:
        frame = frame.set_axis([" ".join(map(str, name)).strip() for name in frame.columns], axis=1)
    options = options.model_copy(update={"decimal": options.decimal or "."})
    if len(frame) > HEAD_LINES and frame.shape[1] < 1000:
        found = _long_head(frame_sheet(path, frame[:HEAD_LINES]), options)
        if found and found[0].rows[0] == 1:
            head, time, body = found
            check_size(path, frame.size)
            table = Columns.of_frame(head, frame.set_axis(np.arange(len(frame)) + 2))
            return _long_tracks(table, time, body.heading, options)
    return sheet_tracks(frame_sheet(path, frame), options)
