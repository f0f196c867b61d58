"""Text tables and workbooks as one grid of strings."""

import codecs
import csv
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from burstgen.analysis.reading.tracks import DAMAGE, MAX_ENTRIES, MAX_TABLE_BYTES, Options, check_size, option
from burstgen.analysis.trajectories import warn
from burstgen.base.errors import DataError, suggest

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NUMERIC = re.compile(r"[-+]?\d[-+\d.,eE]*")
_PADDING = " \t\r\n\u00a0\u202f\u200b\ufeff\x1a"


@dataclass(frozen=True)
class Sheet:
    """The rows and columns that are not empty, with the numbers (from 1) that they have in the file."""

    path: Path
    entries: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    delimiter: str = ""
    blank_lines: tuple[int, ...] = ()
    """Lines without even a delimiter, which cannot stand for a row of missing values."""
    transposed: bool = False

    def take(self, rows: Any = slice(None), columns: Any = slice(None)) -> Self:
        entries = self.entries[rows][:, columns]
        return replace(self, entries=entries, rows=self.rows[rows], columns=self.columns[columns])

    def transpose(self) -> Self:
        return replace(
            self, entries=self.entries.T, rows=self.columns, columns=self.rows, transposed=not self.transposed
        )

    def place(self, row: int, column: int) -> str:
        numbers = self.rows[row], self.columns[column]
        line, field = numbers[::-1] if self.transposed else numbers
        return f"{self.path}, line {line}, column {field}"


def _sheet(path: Path, numbered_rows: Iterable[tuple[int, list[str]]], delimiter: str = "") -> Sheet:
    numbers, rows, blank_lines, width = [], [], [], 0
    for number, row in numbered_rows:
        row = [entry.strip(_PADDING) for entry in row]
        if delimiter and row in ([], [""]):
            blank_lines.append(number)
        while row and not row[-1]:
            row.pop()
        if row:
            numbers.append(number)
            rows.append(row)
            width = max(width, len(row))
            check_size(path, len(rows) * width, MAX_ENTRIES, "entries")
    if not rows:
        raise DataError(f"{path}: the table is empty. Check that the export finished.")
    entries = np.full((len(rows), width), "", object)
    for target, row in zip(entries, rows, strict=True):
        target[: len(row)] = row
    sheet = Sheet(path, entries, np.array(numbers), np.arange(width) + 1, delimiter, tuple(blank_lines))
    return sheet.take(columns=(entries != "").any(axis=0))


def _decode(path: Path, raw: bytes, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:200].count(0) > len(raw[:200]) / 4:
        encoding = "utf-16-be" if raw[:200:2].count(0) > raw[1:200:2].count(0) else "utf-16-le"
    remedy = f"Save it as CSV UTF-8, or name its encoding with {option('encoding', 'NAME')}."
    try:
        text = raw.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise DataError(f"{path}: this cannot be read as {encoding} ({error}). {remedy}") from error
        text = raw.decode("cp1252", errors="replace")
        if "\0" not in text:
            warn(f"{path}: not UTF-8, so names were read as Windows-1252; numbers are unaffected. {remedy}")
    if "\0" in text:
        raise DataError(f"{path}: this is not a text table. Use CSV, TSV, .xlsx, .mat or a run's .nc file.")
    return text.lstrip("\ufeff")


def _delimiter(text: str) -> str:
    """The first of the usual delimiters that most of the last lines hold, outside quotes."""
    if stated := re.match(r'"?sep=([^\r\n"])', text):
        return stated[1]
    lines = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in text[-1_000_000:].splitlines()[-200:]]
    lines = [line for line in lines if line and not line.startswith("# ")]
    return next((mark for mark in "\t;|, " if 2 * sum(mark in line for line in lines) > len(lines)), ",")


def read_text(path: Path, options: Options) -> Sheet:
    check_size(path, path.stat().st_size, MAX_TABLE_BYTES, "bytes")
    text = _decode(path, path.read_bytes(), options.encoding).replace("\r\r\n", "\n")
    delimiter = _delimiter(text)
    check_size(path, max(map(text.count, "\r\n")), MAX_ENTRIES, "lines")
    if delimiter != " ":
        check_size(path, text.count(delimiter), MAX_ENTRIES, "entries")
    else:
        text = re.sub(r"(?m)^# ", "", text)  # numpy.savetxt's mark before a header is no column
        check_size(path, text.count(" ") - 2 * text.count("  "), MAX_ENTRIES, "entries")
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        return _sheet(path, ((reader.line_num, row) for row in reader), delimiter)
    except csv.Error as error:
        raise DataError(f"{path}, line {reader.line_num}: {error}. Look for an unclosed quote.") from error


def _as_text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()!r} s"
    if isinstance(value, float):
        # With an exponent, a stored number cannot be mistaken for digits in groups of three.
        return f"{value!r}e0" if re.fullmatch(r"-?\d+\.\d{3}", repr(value)) else repr(value)
    return "" if value is None else str(value)


def _worksheet_rows(path: Path, worksheet: Any) -> Iterator[tuple[int, list[str]]]:
    worksheet.reset_dimensions()  # the size that a file states is often wrong
    entries = 0
    for number, row in enumerate(worksheet.iter_rows(values_only=True), 1):
        entries += max(len(row), 10)
        check_size(path, entries, MAX_ENTRIES, "entries")
        if row:
            yield number, [_as_text(value) for value in row]


def _has_numbers(path: Path, worksheet: Any) -> bool:
    """Whether a sheet has several lines of numbers, as data do and notes do not."""
    lines = (row for _, row in _worksheet_rows(path, worksheet) if any(map(_NUMERIC.fullmatch, row)))
    return len(list(itertools.islice(lines, 2))) == 2


def read_workbook(path: Path, options: Options) -> Sheet:
    """The chosen sheet, or the only one with data. Formulas give the values that were saved with them."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        check_size(path, unpacked, MAX_TABLE_BYTES, "unpacked bytes")
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            filled = {
                sheet.title: sheet
                for sheet in book.worksheets
                if any(any(row) for _, row in _worksheet_rows(path, sheet))
            }
            if options.sheet is not None and options.sheet not in filled:
                raise DataError(f"{path}: no sheet '{options.sheet}'. {suggest(options.sheet, filled)}")
            if options.sheet is None and len(filled) > 1:
                filled = {
                    name: sheet for name, sheet in filled.items() if _has_numbers(path, sheet)
                } or filled
            if options.sheet is None and len(filled) > 1:
                raise DataError(f"{path}: choose one of {', '.join(filled)} with {option('sheet', 'NAME')}.")
            chosen = filled.get(options.sheet or next(iter(filled), ""))
            return _sheet(path, _worksheet_rows(path, chosen) if chosen else ())
    except (*DAMAGE, zipfile.BadZipFile, SyntaxError) as error:
        raise DataError(
            f"{path}: this is not a readable workbook ({error}). Save it as .xlsx or CSV."
        ) from error
