"""A long table, column by column, so that millions of rows need no Python object each."""

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from burstgen.analysis.data.labels import typed
from burstgen.analysis.data.tables.numbers import is_missing, is_number, parse_values, rough_values
from burstgen.analysis.data.tables.sheets import PADDING, Sheet


@dataclass(frozen=True)
class Columns:
    head: Sheet
    """The header, and some of the rows below it."""
    frame: pd.DataFrame
    """Column k holds floats, or categories that are strings. The index has the rows' numbers in the file."""
    decimal: str | None = None
    """The decimal mark, if it is known already."""
    _codes: dict[int, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of_sheet(cls, head: Sheet, body: Sheet) -> Self:
        parts = {k: categories(*pd.factorize(column)) for k, column in enumerate(body.entries.T)}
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
                parts[k] = categories(codes, np.array([as_entry(value) for value in distinct], object))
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

    def raw(self, k: int) -> np.ndarray:
        """The floats, or the numbers of the categories."""
        return self.frame[k].to_numpy() if self.is_parsed(k) else self.frame[k].array.codes

    def codes(self, k: int) -> np.ndarray:
        """Numbers from 0, none of them unused, that are equal where the entries are."""
        if k not in self._codes:
            self._codes[k] = _factorized(self.raw(k))
        return self._codes[k]

    def distinct(self, k: int) -> tuple[np.ndarray, Sheet]:
        """Each row's code, and a sheet with the entry that a code stands for, at its first place in the file."""
        codes = self.codes(k)
        first = first_rows(codes)
        entries = np.array(
            [_exact(entry) for entry in np.asarray(self.frame[k].array[first]).tolist()], object
        ).reshape(-1, 1)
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

    def numbers(self, k: int) -> np.ndarray:
        """NaN where an entry is no number."""
        if self.is_parsed(k):
            return self.frame[k].to_numpy()
        codes, entries = self.distinct(k)
        return rough_values(entries.entries[:, 0])[codes]

    def combined(self, ks: Iterable[int]) -> np.ndarray:
        """Codes that are equal where the entries of all these columns are."""
        return functools.reduce(paired, [*map(self.codes, ks)] or [np.zeros(len(self.frame), int)])

    def appended(self, heading: str, entries: np.ndarray) -> tuple[Self, int]:
        """With one more column, and its number."""
        head, k, frame = self.head, len(self.header), self.frame.copy(deep=False)
        top, numbers = np.array([[*self.header, heading]], object), np.r_[head.columns, head.columns[-1] + 1]
        frame[k] = entries if entries.dtype == float else pd.Categorical(entries)
        return replace(
            self,
            head=replace(head, entries=top, rows=head.rows[:1], columns=numbers, above=None),
            frame=frame,
        ), k

    def has_numbers(self, k: int) -> bool:
        if self.is_parsed(k):
            return True
        entries = self.frame[k].array.categories[:1000]
        return any(map(is_number, entries)) or all(map(is_missing, entries))


def paired(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Codes for the pairs of two codes."""
    return pd.factorize(first * (second.max() + 1) + second)[0]


def _factorized(column: np.ndarray) -> np.ndarray:
    """The columns of a sorted table run in blocks or in cycles, and then only one of each needs a look."""
    start = column[:100_000]
    if len(column) > len(start) and np.count_nonzero(start[1:] != start[:-1]) < len(start) / 10:
        blocks = np.r_[0, np.flatnonzero(column[1:] != column[:-1]) + 1]
        return np.repeat(
            pd.factorize(column[blocks], use_na_sentinel=False)[0], np.diff(blocks, append=len(column))
        )
    for cycle in np.flatnonzero(start[1:] == start[:1])[:1] + 1 if len(column) > len(start) else ():
        if np.array_equal(column[cycle:], column[:-cycle]):
            return np.tile(pd.factorize(column[:cycle])[0], len(column) // cycle + 1)[: len(column)]
    return pd.factorize(column, use_na_sentinel=False)[0]


def _exact(entry: object) -> str:
    return entry if isinstance(entry, str) else repr(float(entry)).removesuffix(".0").replace("nan", "")  # type: ignore[arg-type]


def first_rows(codes: np.ndarray) -> np.ndarray:
    """Where each code first occurs."""
    first = np.full(codes.max(initial=-1) + 1, -1)
    early = codes[:50_000]  # in a sorted table, one of cell and time shows all its codes early
    first[early[::-1]] = np.arange(len(early) - 1, -1, -1)
    if first.min(initial=0) < 0:
        changes = np.r_[0, np.flatnonzero(codes[1:] != codes[:-1]) + 1][::-1]
        first[codes[changes]] = changes
    return first


def categories(codes: np.ndarray, entries: np.ndarray) -> pd.Categorical:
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
