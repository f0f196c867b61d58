"""A long table, column by column, so that millions of rows need no Python object each."""

import io
import itertools
import re
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from burstgen.analysis.reading.labels import typed
from burstgen.analysis.reading.numbers import (
    MISSING,
    is_missing,
    is_number,
    is_text,
    parse_values,
    split_time,
)
from burstgen.analysis.reading.sheets import PADDING, Sheet
from burstgen.analysis.reading.tracks import check_size

_NOT_AVAILABLE = [
    *{spelling for word in MISSING for spelling in (word, word.upper(), word.title()) if "inf" not in word},
    "NaN",
]
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if pd.__version__ < "3.1" else {}
"""Before 3.1, pandas' default parser may miss the last bit."""


@dataclass(frozen=True)
class Columns:
    head: Sheet
    """The header, and some of the rows below it."""
    frame: pd.DataFrame
    """Column k holds floats, or categories that are strings. The index has the rows' numbers in the file."""
    decimal: str | None = None
    """The decimal mark, if it is known already."""

    @classmethod
    def of_sheet(cls, head: Sheet, body: Sheet) -> Self:
        parts = {k: _categories(*pd.factorize(column)) for k, column in enumerate(body.entries.T)}
        return cls(head, pd.DataFrame(parts, index=body.rows))

    @classmethod
    def of_frame(cls, head: Sheet, frame: pd.DataFrame) -> Self:
        """From typed columns; `head` says which of them are not empty."""
        parts = {}
        for k, number in enumerate(head.columns):
            column = frame.iloc[:, number - 1]
            if column.dtype.kind == "f":
                parts[k] = column.to_numpy(float, na_value=np.nan)
            else:
                codes, distinct = pd.factorize(column, use_na_sentinel=False)
                parts[k] = _categories(codes, np.array([as_entry(value) for value in distinct], object))
        return cls(head, pd.DataFrame(parts, index=frame.index, copy=False))

    @property
    def header(self) -> list[str]:
        return list(self.head.entries[0])

    def rows(self, kept: np.ndarray) -> Self:
        return self if kept.all() else replace(self, frame=self.frame[kept])

    def place(self, row: int, k: int) -> str:
        return f"{self.head.path}, line {self.frame.index[row]}, column {self.head.columns[k]}"

    def is_parsed(self, k: int) -> bool:
        return bool(self.frame[k].dtype == float)

    def codes(self, k: int) -> np.ndarray:
        """Numbers from 0 that are equal where the entries are."""
        column = self.frame[k]
        return pd.factorize(column if self.is_parsed(k) else column.array.codes, use_na_sentinel=False)[0]

    def distinct(self, k: int) -> tuple[np.ndarray, Sheet]:
        """Each row's code, and a sheet with the entry that a code stands for, at its first place in the file."""
        codes = self.codes(k)
        first = first_rows(codes)
        entries = np.array([_exact(entry) for entry in self.frame[k].array[first]], object).reshape(-1, 1)
        rows, columns = self.frame.index[first].to_numpy(), self.head.columns[[k]]
        return codes, replace(self.head, entries=entries, rows=rows, columns=columns, above=None)

    def labels(self, k: int, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        codes, distinct = pd.factorize(self.frame[k].array[rows], use_na_sentinel=False)
        return typed(np.asarray(distinct, object))[codes]

    def values(self, k: int, decimal: str) -> np.ndarray:
        if self.is_parsed(k):
            return self.frame[k].to_numpy()
        codes, entries = self.distinct(k)
        return parse_values(entries, decimal)[codes, 0]

    def has_numbers(self, k: int) -> bool:
        if self.is_parsed(k):
            return True
        entries = self.frame[k].array.categories[:1000]
        return any(map(is_number, entries)) or all(map(is_missing, entries))


def _exact(entry: object) -> str:
    return entry if isinstance(entry, str) else repr(float(entry)).removesuffix(".0").replace("nan", "")  # type: ignore[arg-type]


def first_rows(codes: np.ndarray) -> np.ndarray:
    """Where each code first occurs."""
    first = np.zeros(codes.max(initial=-1) + 1, int)
    first[codes[::-1]] = np.arange(len(codes) - 1, -1, -1)
    return first


def _categories(codes: np.ndarray, entries: np.ndarray) -> pd.Categorical:
    merged, distinct = pd.factorize(entries)
    return pd.Categorical.from_codes(merged[codes], pd.Index(distinct, dtype=object), validate=False)


def as_entry(value: object) -> str:
    """A stored value as the text that reads back as the same value."""
    if isinstance(value, float | np.floating):
        text = repr(float(value))
        # With an exponent, a stored number cannot be mistaken for digits in groups of three.
        return f"{text}e0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text.removesuffix(".0")
    if hasattr(value, "total_seconds") and value is not pd.NaT:
        return f"{as_entry(value.total_seconds())} s"
    return "" if value is None or value is pd.NA or value is pd.NaT else str(value).strip(PADDING)


def parsed_at_once(
    text: str, head: Sheet, body: Sheet, keys: set[int], time: int, decimal: str
) -> Columns | None:
    """The whole of a tidy long table through pandas' parser; None if anything in it needs a closer look.

    `body` holds the first rows of data. The columns in `keys`, and those with words, stay text.
    """
    start, skipped = 0, int(body.rows[0]) - 1
    for ending in itertools.islice(re.finditer(r"\r\n?|\n", text), skipped):
        start = ending.end()
    worded = keys | {k for k, column in enumerate(body.entries.T) if any(map(is_text, column))}
    kinds = {int(number) - 1: object if k in worded else float for k, number in enumerate(head.columns)}
    try:
        frame = pd.read_csv(
            io.BytesIO(text[start:].encode()),
            sep=r"\s+" if head.delimiter == " " else head.delimiter,
            header=None,
            dtype=kinds,
            decimal=decimal,
            **_EXACT,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values={number: _NOT_AVAILABLE for number, kind in kinds.items() if kind is float},
        )
    except (ValueError, TypeError, IndexError):
        return None
    unheaded = frame.drop(columns=list(kinds), errors="ignore")
    if len(frame.columns) <= max(kinds) or (unheaded.notna() & (unheaded != "")).any(axis=None):
        return None
    check_size(head.path, frame.size)
    frame.index = pd.RangeIndex(skipped + 1, skipped + 1 + len(frame))
    parts = {}
    for k, number in enumerate(kinds):
        column = frame[number].to_numpy()
        if k in worded:
            codes, entries = pd.factorize(column)
            column = _categories(codes, np.array([entry.strip(PADDING) for entry in entries] + [""], object))
        parts[k] = column
    table = Columns(head, pd.DataFrame(parts, index=frame.index, copy=False), decimal)
    times = parts[time]
    if time in worded and not all(split_time(entry) for entry in times.categories if entry):
        return None
    blank = np.asarray(times == "") if time in worded else np.isnan(times)
    if blank.any() and not all((part.isna() | (part == "")).all() for _, part in table.frame[blank].items()):
        return None
    return table.rows(~blank)
