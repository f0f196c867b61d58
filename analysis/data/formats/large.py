"""Long text tables of millions of rows, through pandas' parser."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from burstgen.analysis.data.limits import check_size
from burstgen.analysis.data.tables.long.columns import Columns, categories
from burstgen.analysis.data.tables.numbers import MISSING, is_text, split_time
from burstgen.analysis.data.tables.sheets import PADDING, Sheet
from burstgen.base.files import from_text

_SPELLINGS = {form for word in MISSING if "inf" not in word for form in (word, word.upper(), word.title())}
_NOT_AVAILABLE = [*_SPELLINGS, "NaN"]
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if pd.__version__ < "3.1" else {}
"""Before 3.1, pandas' default parser may miss the last bit."""


def _kind(entries: np.ndarray, is_name: bool) -> Any:
    """Names are only parsed as numbers if nothing is lost by that, as it would be for `007` and `1.10`."""
    distinct = pd.unique(entries)
    if any(map(is_text, distinct)):
        return "category"
    whole = all(re.fullmatch(r"0|[1-9][0-9]{0,12}", entry) for entry in distinct) if is_name else True
    return float if whole else str


def _as_texts(column: pd.Series) -> pd.Categorical:
    codes, entries = (
        (column.array.codes, column.array.categories) if column.dtype == "category" else pd.factorize(column)
    )
    texts = [from_text(str(entry)).strip(PADDING) for entry in entries.tolist()]
    if codes.min() < 0:
        codes, texts = np.where(codes < 0, len(texts), codes.astype(int)), [*texts, ""]
    return categories(codes, np.array(texts, object))


def parsed_at_once(
    content: Path | str, head: Sheet, body: Sheet, names: list[int], time: int, decimal: str
) -> Columns | None:
    """The whole table, from a UTF-8 file or a text; None if anything in it needs a closer look.

    `body` holds the first rows of data, and `names` are the columns that name cells.
    """
    skipped = int(body.rows[0]) - 1
    kinds = {int(number) - 1: _kind(body.entries[:, k], k in names) for k, number in enumerate(head.columns)}
    try:
        frame = pd.read_csv(
            content.resolve() if isinstance(content, Path) else io.StringIO(content),
            compression=None,
            sep=r"\s+" if head.delimiter == " " else head.delimiter,
            header=None,
            skiprows=skipped,
            dtype=kinds,
            decimal=decimal,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values={number: _NOT_AVAILABLE for number, kind in kinds.items() if kind is float},
            **_EXACT,
        )
    except (ValueError, TypeError, IndexError):
        return None
    unheaded = [frame[number] for number in frame if number not in kinds]
    if len(frame.columns) <= max(kinds) or any(
        (column.notna() & (column != "")).any() for column in unheaded
    ):
        return None
    check_size(head.path, frame.size)
    parts = {
        k: frame[number].to_numpy() if kind is float else _as_texts(frame[number])
        for k, (number, kind) in enumerate(kinds.items())
    }
    lines = pd.RangeIndex(skipped + 1, skipped + 1 + len(frame))
    table, times = Columns(head, pd.DataFrame(parts, index=lines, copy=False), decimal), parts[time]
    if not table.is_parsed(time) and not all(split_time(entry) for entry in times.categories if entry):
        return None
    blank = np.isnan(times) if table.is_parsed(time) else np.asarray(times == "")
    if not blank.any():
        return table
    empty = all((part.isna() | (part == "")).all() for _, part in table.frame[blank].items())
    return table.rows(~blank) if empty else None
