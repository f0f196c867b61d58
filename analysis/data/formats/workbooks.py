"""Spreadsheets: .xlsx through openpyxl, which streams, and .xls and .ods through calamine."""

import datetime
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from defusedxml.ElementTree import iterparse

from burstgen.analysis.data.formats.archives import Source
from burstgen.analysis.data.limits import DAMAGE, MAX_ENTRIES, MAX_TABLE_BYTES, check_size, unpacked_limit
from burstgen.analysis.data.options import Options, choose, starred
from burstgen.analysis.data.tables.long.columns import as_entry
from burstgen.analysis.data.tables.sheets import Sheet, sheet_of
from burstgen.base.errors import DataError

Rows = Callable[[], Iterator[tuple[int, list[str]]]]

_NUMERIC = re.compile(r"[-+]?\d[-+\d.,eE]*")
_NEVER_READ = re.compile(
    r"^(xl/(media|embeddings|charts|pivotCache|externalLinks|calcChain)|Pictures/|Object )"
)
_PIECE = re.compile(rb"<(?:\w+:)?(?:row|si|table-row)[ >/]")
_MOST_TAGS = 500_000
_MOST = {b"<row": 2**20 + 10, b"<si": MAX_ENTRIES // 5, b"<xf": 2**17, b"<sheet ": 5_000}
"""Of each tag in one part. Excel itself writes no more rows or styles."""
_XLS_EXTENT = re.compile(rb"\x00\x02\x0e\x00.{4}(..[\x00\x01]\x00)..(.[\x00\x01])\x00\x00", re.DOTALL)
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_SPACES = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}c"


def _entry(value: Any) -> str:
    """A spreadsheet counts days, so 30 h in the format h:mm comes as 6 o'clock on its first day."""
    if isinstance(value, datetime.date) and not isinstance(value, datetime.datetime):
        value = datetime.datetime.combine(value, datetime.time())
    if isinstance(value, datetime.datetime) and value.year <= 1904:
        zero = datetime.datetime(1904, 1, 1) if value.year == 1904 else datetime.datetime(1899, 12, 31)
        value = value - zero
    return as_entry(value)


def _numbered(source: Source, rows: Iterable[Sequence[Any]]) -> Iterator[tuple[int, list[str]]]:
    entries = letters = 0
    for number, row in enumerate(rows, 1):
        texts = ["" if value is None else _entry(value) for value in row]
        entries, letters = entries + max(len(texts), 10), letters + sum(map(len, texts))
        check_size(source, entries, MAX_ENTRIES, "entries")
        check_size(source, letters, 2 * MAX_TABLE_BYTES, "letters")  # one long text may be used everywhere
        if any(texts):
            yield number, texts


def _check_parts(source: Source, archive: zipfile.ZipFile) -> None:
    """Rows and shared texts are read one by one. All else, such as the styles, is built at once."""
    for member in (one for one in archive.infolist() if not _NEVER_READ.search(one.filename)):
        check_size(
            source, member.file_size, unpacked_limit(member.compress_size, MAX_TABLE_BYTES), "unpacked bytes"
        )
        held, counts = 0, dict.fromkeys(_MOST, 0)
        with archive.open(member) as stream:
            while block := stream.read(2**18):
                held = block.count(b"<") + (0 if _PIECE.search(block) else held)
                check_size(source, held, _MOST_TAGS, f"tags in one row or list of {member.filename}")
                for tag, most in _MOST.items():
                    counts[tag] += block.count(tag)
                    check_size(source, counts[tag], most, f"{tag.decode().strip()}> tags")


def _check_xls(source: Source) -> None:
    """Each sheet is built as a full rectangle, whose extent it states."""
    extents = _XLS_EXTENT.findall(source.file.read_bytes())
    sizes = (int.from_bytes(rows, "little") * int.from_bytes(columns, "little") for rows, columns in extents)
    check_size(source, sum(sizes), MAX_ENTRIES, "entries")


def _check_ods(source: Source, archive: zipfile.ZipFile) -> None:
    """A few bytes can say that a row is repeated a billion times, so count before anything is built."""
    row = column = width = spaces = 0
    filled = False
    with archive.open("content.xml") as content:
        for _, element in iterparse(content):
            spaces += int(element.get(_SPACES, 0))
            check_size(source, spaces, MAX_ENTRIES, "spaces")
            if element.tag in (f"{_ODS}table-cell", f"{_ODS}covered-table-cell"):
                column += int(element.get(f"{_ODS}number-columns-repeated", 1))
                if len(element) or any("value" in key for key in element.attrib):
                    filled, width = True, max(width, column)
            elif element.tag == f"{_ODS}table-row":
                row += int(element.get(f"{_ODS}number-rows-repeated", 1))
                check_size(source, filled * row * width, MAX_ENTRIES, "entries")
                column, filled = 0, False
                element.clear()
            elif element.tag == f"{_ODS}table":
                row = width = 0


def _xlsx_sheets(source: Source, file: Any) -> dict[str, Rows]:
    import openpyxl

    def rows(sheet: Any) -> Rows:
        sheet.reset_dimensions()  # the size that a file states is often wrong
        return lambda: _numbered(source, sheet.iter_rows(values_only=True))

    book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    return {sheet.title: rows(sheet) for sheet in book.worksheets}


def _calamine_sheets(source: Source, file: Any) -> dict[str, Rows]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(file)
        tables = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names
        }
    except BaseException as error:  # a panic in its Rust is no Exception
        if isinstance(error, CalamineError) or type(error).__name__ == "PanicException":
            raise ValueError(error) from error
        raise

    def rows(name: str) -> Rows:
        return lambda: _numbered(source, tables[name])

    return {name: rows(name) for name in tables}


def is_workbook(source: Source) -> bool:
    """ImageJ and others save plain text under the name .xls."""
    with source.file.open("rb") as file:
        return source.suffix != ".xls" or file.read(2) in (b"PK", b"\xd0\xcf")


@contextmanager
def worksheets(source: Source) -> Iterator[dict[str, Rows]]:
    """The sheets that are not empty. Formulas give the values that were saved with them."""
    try:
        check_size(source, source.file.stat().st_size, MAX_TABLE_BYTES, "bytes")
        modern = False
        if source.suffix != ".xls" or zipfile.is_zipfile(source.file):
            with zipfile.ZipFile(source.file) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
                check_size(source, unpacked, MAX_TABLE_BYTES, "unpacked bytes")
                _check_parts(source, archive)
                modern = "content.xml" not in archive.namelist()
                if not modern:
                    _check_ods(source, archive)
        else:
            _check_xls(source)
        with source.file.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            sheets = (_xlsx_sheets if modern else _calamine_sheets)(source, file)
            yield {name: rows for name, rows in sheets.items() if next(rows(), None)}
    except (*DAMAGE, zipfile.BadZipFile, SyntaxError) as error:
        raise DataError(
            f"{source}: this is not a readable workbook ({error}). Save it as .xlsx or CSV."
        ) from error


def _has_numbers(rows: Rows) -> bool:
    """Whether a sheet has several lines of numbers, as data do and notes do not."""
    lines = (row for _, row in rows() if any(map(_NUMERIC.fullmatch, row)))
    return len(list(itertools.islice(lines, 2))) == 2


def read_workbook(source: Source, options: Options) -> dict[str, Sheet]:
    """The chosen sheet, the only one with data, or those with data that a pattern with stars matches."""
    with worksheets(source) as sheets:
        names = list(sheets)
        if options.sheet not in names and len(names) > 1:
            names = [name for name in names if _has_numbers(sheets[name])] or names
        if not names:
            raise DataError(f"{source}: the table is empty. Check that the export finished.")
        if matched := starred(names, options.sheet):
            return {name: sheet_of(f"{source}, {name}", sheets[name]()) for name in matched}
        return {"": sheet_of(source.name, sheets[choose(source, names, options.sheet, "sheet")]())}
