"""Which rows of a long table belong to one cell, and what they say of it.

A cell has one row at a time. Whatever repeats a cell and a time becomes a label, or is refused.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import Advice, ReadingError, caution
from burstgen.analysis.data.labels import shown
from burstgen.analysis.data.tables.headings import is_channel, is_condition, is_place, names_cells
from burstgen.analysis.data.tables.long.columns import Columns, first_rows, paired
from burstgen.base.errors import DataError

_DIGITS = re.compile(r"(\d+)")


def surplus(cell: np.ndarray, time: np.ndarray) -> int:
    """How many rows repeat the cell and the time of another."""
    key = cell * (time.max() + 1)
    key += time
    if (size := key.max() + 1) < 50 * len(key):
        seen = np.zeros(size, bool)
        seen[key] = True
        return len(key) - int(np.count_nonzero(seen))
    return len(key) - len(pd.unique(key))


def _constant_within(cell: np.ndarray, first: np.ndarray, table: Columns, k: int) -> bool:
    column = table.raw(k)
    own = column[first]
    gaps = bool(table.is_parsed(k) and np.isnan(own).any())
    return all(
        np.array_equal(column[rows], own[cell[rows]], equal_nan=gaps) for rows in (slice(20_000), slice(None))
    )


def _usual_rows(table: Columns, cell: np.ndarray, k: int) -> np.ndarray | None:
    """For a column that is constant in most cells, but for blanks: a row with each cell's commonest."""
    if table.codes(k).max() >= 100:
        return None
    codes, entries = table.distinct(k)
    words = entries.entries[:, 0]
    pairs, first, counts = np.unique(cell * len(words) + codes, return_index=True, return_counts=True)
    owner, counts = pairs // len(words), counts * (words != "")[codes[first]]
    usual = first[np.lexsort((-counts, owner))][np.searchsorted(owner, np.arange(cell.max() + 1))]
    stray = np.setdiff1d(first[counts > 0], usual)
    if 2 * len(np.unique(cell[stray])) > len(usual):
        return None
    for row in stray[:1]:
        caution(
            f"{table.place(row, k)}: '{table.header[k]}' changes within a cell, here to '{words[codes[row]]}'. "
            "Each cell is labelled with its commonest entry."
        )
    return np.asarray(usual)


def label_rows(table: Columns, cell: np.ndarray, columns: list[int]) -> dict[int, np.ndarray]:
    """Those columns that have one entry for each cell, with the rows in which to find these."""
    first = first_rows(cell)
    found = {k: first for k in columns if _constant_within(cell, first, table, k)}
    blank = (
        table.frame[:2000].pipe(lambda top: top.isna() | top.isin([""])).mean() > 0.5
    )  # as merged entries leave it
    likely = (k for k in columns if blank[k] or is_condition(table.header[k]) or not table.has_numbers(k))
    nearly = (k for k in likely if k not in found)
    return found | {k: rows for k in nearly if (rows := _usual_rows(table, cell, k)) is not None}


def respelled(table: Columns, time: int) -> Columns:
    """An entry that differs from a commoner one only in case or spaces, in too few rows for a track, is that one."""
    frame = table.frame.copy(deep=False)
    for k in (k for k in frame if not table.has_numbers(k)):
        words, codes = frame[k].array.categories, table.raw(k)
        folded = pd.factorize(words.str.casefold().str.replace(" ", ""))[0]
        if folded.max() + 1 < len(words):
            counts = np.bincount(codes, minlength=len(words))
            usual = pd.Series(counts).groupby(folded).transform("idxmax").to_numpy()
            meant = np.where(2 * counts <= table.codes(time).max(), usual, np.arange(len(words)))
            frame[k] = pd.Categorical.from_codes(meant[codes], words)
    return replace(table, frame=frame)


def _separating(table: Columns, cell: np.ndarray, time: np.ndarray, candidates: list[int]) -> int | None:
    """The column that best parts the rows which share a cell and a time, without cutting tracks to pieces."""
    before, best = surplus(cell, time), None
    at_once = pd.Series(np.bincount(pairs := paired(cell, time))[pairs]).groupby(cell).max().sum()
    for k in (k for k in candidates if table.codes(k).max() < len(cell) / 2 + 1):
        codes = table.codes(k)
        parted = paired(cell, codes)
        tracks, left = parted.max() + 1, surplus(parted, time)
        named = any(
            test(table.header[k]) for test in (names_cells, is_place, is_channel)
        ) or not table.has_numbers(k)
        if left < before and 1.5 * tracks <= len(cell) and (named or tracks <= 2 * at_once):
            best = min(filter(None, (best, (left, not named, tracks, k))))
    return best[-1] if best else None


def identify(
    table: Columns, keys: list[int], time: np.ndarray, candidates: list[int]
) -> tuple[list[int], np.ndarray]:
    """The columns that name a cell together, and each row's cell.

    To `keys` are added wells and the like, and those `candidates` without which a cell has two rows at a time.
    """
    cell, added = table.combined(keys), []
    for k in (k for k in candidates if keys and is_place(table.header[k])):
        parted = paired(cell, table.codes(k))
        if cell.max() < parted.max() < len(cell) / 3 and not (table.numbers(k) % 1 > 0).any():
            added.append(k)
            cell = parted
    while (
        candidates
        and surplus(cell, time)
        and (best := _separating(table, cell, time, candidates)) is not None
    ):
        added.append(best)
        cell = paired(cell, table.codes(best))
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


def second_value(table: Columns, row: int, time: int, keys: list[int], value: int | None) -> DataError:
    """For a row that repeats a cell and a time. Columns are only advised if they would part the two."""
    *cell, when = (shown(table.labels(k, np.array([row]))[0]) for k in (*keys, time))
    said = (
        f"cell '{':'.join(cell)}' has a second value at time {when}"
        if keys
        else f"the time {when} occurs twice"
    )
    codes, own = table.combined([time, *keys]), [table.header[k] for k in keys]
    mending = tuple(
        [name, *own]
        for k, name in enumerate(table.header)
        if k != value and table.codes(k).max() < len(codes) / 2 and not surplus(codes, table.codes(k))
    )
    if not mending:
        return DataError(
            f"{table.place(row, time)}: {said}. Remove one, or add a column that tells "
            "the cells, movies or channels apart."
        )
    advice = Advice("Name every column that identifies a cell with", "cell_column", mending)
    return ReadingError(f"{table.place(row, time)}: {said}.", advice)
