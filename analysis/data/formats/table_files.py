"""From a text file, a sheet or a data frame to its tracks, whatever the layout."""

import itertools
import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from burstgen.analysis.data.formats.large import parsed_at_once
from burstgen.analysis.data.limits import MAX_ENTRIES, check_size
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.body import check_headings, timed_rows
from burstgen.analysis.data.tables.clocks import even_step
from burstgen.analysis.data.tables.columns import Columns, as_entry
from burstgen.analysis.data.tables.header import cell_columns, without_title
from burstgen.analysis.data.tables.layout import find_layout
from burstgen.analysis.data.tables.long import long_tracks
from burstgen.analysis.data.tables.numbers import decimal_mark, is_number
from burstgen.analysis.data.tables.roles import long_time_column
from burstgen.analysis.data.tables.rows import row_tracks
from burstgen.analysis.data.tables.sheets import (
    END_BYTES,
    Sheet,
    delimiter_of,
    read_text,
    sheet_of,
    text_sheet,
    utf8_ends,
)
from burstgen.analysis.data.tables.wide import column_tracks
from burstgen.analysis.data.tracks import Tracks
from burstgen.base.errors import DataError

HEAD_LINES = 600
"""Of a longer table, so many lines are searched for signs that it is long, and can be read by columns."""


def _own_headings(sheet: Sheet) -> Sheet:
    """CellProfiler repeats headings for each kind of object, which the row above names."""
    header = sheet.entries[0]
    repeated = pd.Index(header).duplicated()
    if sheet.above is None or not len(sheet.above) or not repeated.any():
        return sheet
    entries = sheet.entries.copy()
    entries[0, repeated] = sheet.above[-1, repeated] + "_" + header[repeated]
    return replace(sheet, entries=entries)


def sheet_tracks(sheet: Sheet, options: Options) -> Tracks:
    sheet = without_title(sheet, options)
    top = sheet.entries[0]
    numbered = (options.time_column or "").isdecimal() or options.layout == "long"
    if (
        numbered
        and is_number(top[-1])
        and sum(map(is_number, top)) >= len(top) - 1
        and top[0]
        and even_step(top[1:]) is None
    ):
        sheet = sheet.headed(f"column_{number}" for number in sheet.columns)  # it has no header
    layout = find_layout(sheet, options)
    if layout != "long":
        return row_tracks(sheet, options) if layout == "rows" else column_tracks(sheet, options)
    sheet = _own_headings(sheet)
    time = long_time_column(sheet, options)
    check_headings(sheet)
    body, heading, _ = timed_rows(sheet, time, options)
    return long_tracks(Columns.of_sheet(sheet, body), time, heading, options)


def _long_head(head: Sheet, options: Options) -> tuple[Sheet, int] | None:
    """The first lines from the header on, and the column of times, if they show that the table is long."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the whole table has the last word
        try:
            head = without_title(head, options)
            if find_layout(head, options) != "long":
                return None
            check_headings(head)
            return _own_headings(head), long_time_column(head, options)
        except DataError:
            return None


def _quickly(path: str, start: str, content: Path | str, delimiter: str, options: Options) -> Tracks | None:
    endings = list(itertools.islice(re.finditer(r"\r\n?|\n", start), HEAD_LINES))
    if len(endings) < HEAD_LINES or "\r\r\n" in start:
        return None
    try:
        found = _long_head(text_sheet(path, start[: endings[-1].end()], delimiter), options)
        if found is None:
            return None
        head, time = found
        if is_number(head.entries[0, time]):
            return None
        body, heading, _ = timed_rows(head, time, options)
        decimal = decimal_mark(options.decimal, body)
    except DataError:
        return None
    table = parsed_at_once(content, head, body, cell_columns(head, options), time, decimal)
    return long_tracks(table, time, heading, options) if table else None


def text_tracks(file: Path, path: str, options: Options) -> Tracks:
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


def frame_tracks(path: str, frame: pd.DataFrame, options: Options) -> Tracks:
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
            head, time = found
            check_size(path, frame.size)
            table = Columns.of_frame(head, frame.set_axis(np.arange(len(frame)) + 2))
            return long_tracks(table, time, timed_rows(head, time, options).heading, options)
    return sheet_tracks(frame_sheet(path, frame), options)
