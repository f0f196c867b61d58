"""Which rows of a long table belong to one cell."""

import functools
import re

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import Advice, ReadingError
from burstgen.analysis.data.tables.columns import Columns, first_rows
from burstgen.analysis.data.tables.headings import is_place, names_cells
from burstgen.base.errors import DataError

_DIGITS = re.compile(r"(\d+)")


def combined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Codes for the pairs of two codes."""
    return pd.factorize(first * (second.max() + 1) + second)[0]


def surplus(cell: np.ndarray, time: np.ndarray) -> int:
    """How many rows repeat the cell and the time of another."""
    key = cell * (time.max() + 1)
    key += time
    if (size := key.max() + 1) < 50 * len(key):
        seen = np.zeros(size, bool)
        seen[key] = True
        return len(key) - int(np.count_nonzero(seen))
    return len(key) - len(pd.unique(key))


def constant_within(cell: np.ndarray, first: np.ndarray, table: Columns, k: int) -> bool:
    column = table.raw(k)
    own = column[first]
    gaps = bool(table.is_parsed(k) and np.isnan(own).any())
    return all(
        np.array_equal(column[rows], own[cell[rows]], equal_nan=gaps) for rows in (slice(20_000), slice(None))
    )


def _separating(table: Columns, cell: np.ndarray, time: np.ndarray, candidates: list[int]) -> int | None:
    """The column that best parts the rows which share a cell and a time, without cutting tracks to pieces."""
    before, best = surplus(cell, time), None
    at_once = pd.Series(np.bincount(pairs := combined(cell, time))[pairs]).groupby(cell).max().sum()
    for k in candidates:
        codes = table.codes(k)
        if codes.max() >= len(codes) / 2 + 1:
            continue
        parted = combined(cell, codes)
        tracks, left = parted.max() + 1, surplus(parted, time)
        named = names_cells(table.header[k]) or is_place(table.header[k]) or not table.has_numbers(k)
        if left < before and 1.5 * tracks <= len(cell) and (named or tracks <= 2 * at_once):
            best = min(filter(None, (best, (left, not named, tracks, k))))
    return best[-1] if best else None


def identify(
    table: Columns, keys: list[int], time: np.ndarray, candidates: list[int]
) -> tuple[list[int], np.ndarray]:
    """The columns that name a cell together, and each row's cell.

    To `keys` are added wells and the like, and those `candidates` without which a cell has two rows at a time.
    """
    cell = functools.reduce(combined, map(table.codes, keys)) if keys else np.zeros(len(time), int)
    added = []
    for k in candidates:
        if is_place(table.header[k]) and keys and not constant_within(cell, first_rows(cell), table, k):
            parted = combined(cell, table.codes(k))
            if parted.max() < len(cell) / 3 and not (table.is_parsed(k) and (table.frame[k] % 1 > 0).any()):
                added.append(k)
                cell = parted
    while (
        candidates
        and surplus(cell, time)
        and (best := _separating(table, cell, time, candidates)) is not None
    ):
        added.append(best)
        cell = combined(cell, table.codes(best))
    return [*sorted(added), *keys], cell


def _natural(name: str) -> tuple[list[str], str]:
    parts = _DIGITS.split(name)
    parts[1::2] = [part.zfill(30) for part in parts[1::2]]
    return parts, name


def named(
    table: Columns, keys: list[int], cell: np.ndarray, naming: list[int]
) -> tuple[list[str], np.ndarray]:
    """The cells' names in their natural order, and each row's place in that list."""
    first = first_rows(cell)
    few = Columns(table.head, table.frame.iloc[first])
    parts = [entries.entries[codes, 0] for codes, entries in map(few.distinct, keys)]
    for k, part in zip(keys, parts, strict=True):
        if k in naming and (part == "").any():
            raise DataError(
                f"{table.place(first[part == ''].min(), k)}: the cell's name is missing. Fill it in."
            )
    names = [" ".join(":".join(entries).split()) for entries in zip(*parts, strict=True)]
    plain = all(map(str.isdecimal, names)) and len(keys) == 1 and table.is_parsed(keys[0])
    ordered = sorted(dict.fromkeys(names), key=int if plain else _natural)
    return ordered, cell if ordered == names else pd.Index(ordered, dtype=object).get_indexer(names)[cell]


def second_value(
    table: Columns, row: int, time: int, keys: list[int], problem: str, others: list[int]
) -> DataError:
    """For a cell with two values at one time. Columns are only advised if they would part the two."""
    problem = f"{table.place(row, time)}: {problem}"
    codes = table.codes(time)
    for k in keys:
        codes = combined(codes, table.codes(k))
    own = [table.header[k] for k in keys]
    mending = [
        k for k in others if not surplus(codes, table.codes(k)) and table.codes(k).max() < len(codes) / 2
    ]
    if not mending:
        return DataError(f"{problem} Remove one, or add a column that tells the cells apart.")
    choices = tuple([table.header[k], *own] for k in mending)
    return ReadingError(
        problem, Advice("Name every column that identifies a cell with", "cell_column", choices)
    )
