"""The top of a table as it stands in its file, for showing beside the roles of its columns."""

import warnings
from pathlib import Path

import pandas as pd

from burstgen.analysis.data.files import LOADERS, guarded
from burstgen.analysis.data.formats.archives import WORKBOOKS, Source, matching_members, opened
from burstgen.analysis.data.formats.workbooks import is_workbook, read_workbook
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.header import SEARCHED_ROWS, without_title
from burstgen.analysis.data.tables.sheets import Sheet, delimiter_of, read_text, text_sheet
from burstgen.base.errors import DataError

_SHOWN = 6


def _sheet(source: Source, options: Options) -> Sheet:
    if source.suffix in WORKBOOKS and is_workbook(source):
        return next(iter(read_workbook(source, options).values()))
    text = read_text(source.file, source.name, options.encoding)
    lines = text.split("\n", 2 * SEARCHED_ROWS)[: 2 * SEARCHED_ROWS]
    return text_sheet(source.name, "\n".join(lines), delimiter_of(text))


def first_rows(path: Path, options: Options) -> pd.DataFrame | None:
    """As texts, under the headings that the roles name. None for stored variables, and for what is no table."""
    member = next(iter(matching_members(path, options.member)), options.member)
    with warnings.catch_warnings(action="ignore"):
        try:
            with guarded(path), opened(path, options.model_copy(update={"member": member})) as source:
                if source.suffix in (*LOADERS, ".nc"):
                    return None
                sheet = without_title(_sheet(source, options), options)
        except DataError:
            return None
    return pd.DataFrame(sheet.entries[1 : 1 + _SHOWN], columns=sheet.titles)
