"""A table as a grid of strings, and text files as such a grid."""

import codecs
import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from burstgen.analysis.data.advice import Advice, ReadingError, caution
from burstgen.analysis.data.limits import MAX_ENTRIES, MAX_TABLE_BYTES, check_size
from burstgen.base.errors import DataError
from burstgen.base.files import from_text

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
"""For the bytes that are no UTF-8."""
END_BYTES = 2**20
PADDING = " \t\r\n\u00a0\u202f\u200b\ufeff\x1a"


@dataclass(frozen=True)
class Sheet:
    """The rows and columns that are not empty, with the numbers (from 1) that they have in the file."""

    path: str
    entries: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    delimiter: str = ""
    blank_lines: tuple[int, ...] = ()
    """Lines without even a delimiter, which cannot stand for a row of missing values."""
    transposed: bool = False
    above: np.ndarray | None = None
    """The rows that stood above the header, column for column."""

    def take(self, rows: Any = slice(None), columns: Any = slice(None)) -> Self:
        entries = self.entries[rows][:, columns]
        above = None if self.above is None else self.above[:, columns]
        return replace(
            self, entries=entries, rows=self.rows[rows], columns=self.columns[columns], above=above
        )

    def transpose(self) -> Self:
        turned = replace(self, entries=self.entries.T, rows=self.columns, columns=self.rows)
        return replace(turned, transposed=not self.transposed, above=None)

    def numbered(self) -> Self:
        """With one more row on top, for a table without a header."""
        header = np.array([f"column_{number}" for number in self.columns], object)
        return replace(self, entries=np.vstack([header, self.entries]), rows=np.r_[self.rows[0], self.rows])

    @property
    def titles(self) -> list[str]:
        """The headings, with the column's number for a blank one."""
        return [
            name or f"column_{number}" for name, number in zip(self.entries[0], self.columns, strict=True)
        ]

    def find(self, pattern: str) -> list[int]:
        return [k for k, name in enumerate(self.entries[0]) if re.fullmatch(pattern, name, re.IGNORECASE)]

    def place(self, row: int, column: int) -> str:
        numbers = self.rows[row], self.columns[column]
        line, field = numbers[::-1] if self.transposed else numbers
        return f"{self.path}, line {line}, column {field}"


def sheet_of(path: str, numbered_rows: Iterable[tuple[int, list[str]]], delimiter: str = "") -> Sheet:
    numbers, rows, blank_lines, width = [], [], [], 0
    for number, row in numbered_rows:
        row = [entry.strip(PADDING) for entry in row]
        if delimiter and row in ([], [""]):
            blank_lines.append(number)
        while row and not row[-1]:
            row.pop()
        if row and not (len(row) == 1 and row[0].startswith("```")):  # a table copied from Markdown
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


def _mostly_windows(raw: bytes) -> str:
    """Windows-1252, or only its stray letters if the rest is UTF-8."""
    mixed = raw.decode("utf-8", errors="surrogateescape")
    stray, foreign = (len(re.findall(pattern, mixed)) for pattern in ("[\udc80-\udcff]", "[^\0-\x7f]"))
    return mixed.translate(_WINDOWS) if 5 * stray < foreign else raw.decode("cp1252", errors="replace")


def _decode(path: str, raw: bytes, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:200].count(0) > len(raw[:200]) / 4:
        encoding = "utf-16-be" if raw[:200:2].count(0) > raw[1:200:2].count(0) else "utf-16-le"
    remedy = Advice(
        "Save it as CSV UTF-8, or name its encoding with", "encoding", ("cp1252", "cp1251", "utf-8")
    )
    try:
        text = raw.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise ReadingError(f"{path}: this cannot be read as {encoding} ({error}).", remedy) from error
        text = _mostly_windows(raw)
        if "\0" not in text:
            caution(f"{path}: not UTF-8, so names were read as Windows-1252; numbers are unaffected.", remedy)
    if "\0" in text:
        raise DataError(f"{path}: this is not a text table. Save it as CSV, or mend its name's ending.")
    return text.lstrip("\ufeff")


def _last_lines(text: str) -> list[str]:
    lines = text[-20_000:].splitlines()
    return (lines if len(lines) > 200 else text[-1_000_000:].splitlines())[-200:]


def delimiter_of(text: str) -> str:
    """The first of the usual delimiters that most of the last lines hold, outside quotes."""
    if stated := re.match(r'"?sep=([^\r\n"])', text):
        return stated[1]
    lines = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in _last_lines(text)]
    lines = [line for line in lines if line and not line.startswith("# ")]
    return next((mark for mark in "\t;|, " if 2 * sum(mark in line for line in lines) > len(lines)), ",")


def utf8_ends(file: Path, path: str) -> tuple[str, str] | None:
    """The first and the last lines of a file, if they are UTF-8."""
    size = file.stat().st_size
    check_size(path, size, MAX_TABLE_BYTES, "bytes")
    with file.open("rb") as stream:
        start = stream.read(END_BYTES)
        stream.seek(max(len(start), size - END_BYTES // 8))
        end = stream.read()
    if end:
        start, end = start[: start.rfind(b"\n") + 1], end[end.find(b"\n") + 1 :]
    try:
        return None if not start or b"\0" in start + end else (start.decode("utf-8-sig"), end.decode())
    except UnicodeError:
        return None


def read_text(file: Path, path: str, encoding: str | None) -> str:
    check_size(path, file.stat().st_size, MAX_TABLE_BYTES, "bytes")
    return _decode(path, file.read_bytes(), encoding).replace("\r\r\n", "\n")


def text_sheet(path: str, text: str, delimiter: str | None = None) -> Sheet:
    delimiter = delimiter or delimiter_of(text)
    check_size(path, max(map(text.count, "\r\n")), MAX_ENTRIES, "lines")
    if delimiter != " ":
        check_size(path, text.count(delimiter), MAX_ENTRIES, "entries")
    else:
        text = re.sub(r"(?m)^# ", "", text)  # numpy.savetxt's mark before a header is no column
        check_size(path, text.count(" ") - 2 * text.count("  "), MAX_ENTRIES, "entries")
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = (list(map(from_text, row)) for row in reader) if "'" in text else reader
        return sheet_of(path, ((reader.line_num, row) for row in rows), delimiter)
    except csv.Error as error:
        raise DataError(f"{path}, line {reader.line_num}: {error}. Look for an unclosed quote.") from error
