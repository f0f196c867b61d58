"""Whether a table's cells stand in columns, in rows or one below the other."""

import itertools
import re
from collections import Counter

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import IN_COLUMNS, LAYOUT, Advice, ReadingError, caution
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.clocks import even_step
from burstgen.analysis.data.tables.header import SEARCHED_ROWS, cell_columns, chosen_columns, time_column
from burstgen.analysis.data.tables.headings import (
    cell_rank,
    family,
    is_measurement,
    names_cells,
    names_times,
    numbering,
    signal_and_cell,
)
from burstgen.analysis.data.tables.numbers import is_number, is_text, rough_values, split_time
from burstgen.analysis.data.tables.orientation import evident_layout
from burstgen.analysis.data.tables.sheets import Sheet

_IN_ROWS = Advice("Or, if each row is a cell, give", "layout", ("rows",))


def _worded(entries: np.ndarray) -> bool:
    return 2 * sum(is_text(entry) and not split_time(entry) for entry in entries) > len(entries)


def repeated_times(sheet: Sheet) -> list[int]:
    """Columns that could be the times of a long table: they repeat, and count up within each run of another.

    The likeliest comes first: most tables list one cell after the other.
    """
    body = sheet.entries[1:20_000, :40]
    codes = [pd.factorize(column)[0] for column in body.T]
    counts = [column.max(initial=-1) + 1 for column in codes]
    repeating = [k for k, count in enumerate(counts) if 2 <= count <= 0.6 * len(body)]
    even = [k for k in repeating if even_step(pd.unique(body[:, k]), ordered=False, gaps=True)]
    found = set()
    for time, cell in itertools.product(even, repeating):
        pairs = len(np.unique(codes[cell] * counts[time] + codes[time]))
        rising = pd.Series(rough_values(body[:, time])).groupby(codes[cell]).diff().dropna() > 0
        chance = np.log2(len(even) * len(repeating)) + 6 * (len(codes) > 4)
        counts_up = rising.sum() - 4 * (~rising).sum() >= chance and rising.mean() > 0.85
        if counts_up and pairs >= max(0.2 * len(body), 1.5 * counts[time]):
            found.add(time)
    return sorted(found, key=lambda k: (-np.count_nonzero(np.diff(codes[k])), k))


def no_times(sheet: Sheet, *more: Advice) -> ReadingError:
    header, last = sheet.entries[0], sheet.entries[-1, :40]
    timed = [k for k, entry in enumerate(last) if split_time(entry) and cell_rank(header[k]) is None]
    uneven = {k: even_step(pd.unique(sheet.entries[1:, k]), ordered=False, gaps=True) is None for k in timed}
    likely = repeated_times(sheet) or sorted(timed, key=uneven.__getitem__)
    names = tuple(sheet.titles[k].removeprefix("column_") for k in likely[:20])
    problem = f"{sheet.path}, line {sheet.rows[0]}: no heading names the times."
    return ReadingError(problem, Advice("Choose their column with", "time_column", names), *more)


def check_not_long(sheet: Sheet) -> None:
    """For bare numbers, under headings that only number the columns."""
    if len(sheet.rows) > 12 and 2 < len(sheet.columns) <= 40 and (times := repeated_times(sheet)):
        numbers = tuple(str(sheet.columns[k]) for k in times)
        raise ReadingError(
            f"{sheet.path}: column {numbers[0]} counts up again and again, as the times of a long table do.",
            Advice("Name the column of times with", "time_column", numbers),
            IN_COLUMNS,
        )


def _check_not_interleaved(sheet: Sheet, time: int) -> None:
    """In a long table in which each cell has times of its own, no time repeats."""
    body = sheet.entries[1:20_000]
    if len(body) < 12 or len(sheet.columns) > 40 or even_step(body[:, time], ordered=False):
        return
    times = pd.Series(rough_values(body[:, time])).sort_values()
    for k, column in enumerate(body.T):
        codes = pd.Series(pd.factorize(column)[0])
        low, high = times.groupby(codes).diff().quantile([0.1, 0.9])
        if 1 <= codes.max() < len(body) / 3 and high < 1.2 * low and low > 1.9 * times.diff().quantile(0.25):
            raise ReadingError(
                f"{sheet.place(0, k)}: the rows with one value of '{sheet.entries[0, k]}' are evenly spaced in "
                "time, as the samples of one cell are.",
                Advice("If it names the cells, say so with", "cell_column", (str(sheet.columns[k]),)),
                IN_COLUMNS,
            )


def _with_times(sheet: Sheet, time: int, cells: list[int], options: Options) -> str:
    """A table in which times repeat is long, unless its headings name cells: then it is several wide ones."""
    header = sheet.entries[0]
    times = [entry for entry in sheet.entries[1:, time] if entry and entry != header[time]]
    repeats = len(set(times)) <= 0.75 * len(times) and sum(map(bool, map(split_time, times[-50:]))) > 1
    names = sheet.entries[1:, cells[:1]].ravel()
    if options.cell_column or len(set(names)) < len(names) or 0 < len(names) < 3:
        return "long"
    if not repeats:
        _check_not_interleaved(sheet, time)
        return "columns"
    if cells and max(map(len, numbering(header).values()), default=0) > 9:
        return "rows"  # its "time" is a label
    measured = (
        name for name in header if is_measurement(signal_and_cell(name)[0]) and not is_measurement(name)
    )
    kinds = Counter(map(family, [*filter(names_cells, header), *measured]))
    return "columns" if max(kinds.values(), default=0) > 1 and options.variable not in header else "long"


def _are_times(numbers: list[str], down: np.ndarray) -> bool:
    """Cells are counted, whereas times have a unit, or an even step that is not 1."""
    spaced = even_step(numbers, gaps=True) not in (None, 1) and even_step(down) in (None, 1)
    return any((split_time(number) or ("", ""))[1] for number in numbers) or (spaced and len(numbers) >= 8)


def _without_times(sheet: Sheet, named: bool, options: Options) -> str:
    """Numbered headings may count cells or times. What they say is weighed against the direction of the values."""
    header, top, stems = sheet.entries[0], sheet.entries[1:SEARCHED_ROWS], numbering(sheet.entries[0])
    stem = max(stems, key=lambda stem: len(stems[stem]), default="")
    numbers = stems.get(stem, {})
    first = next(iter(numbers), 0)
    named = named or _worded(top[:, 0]) or (not stem and any(map(_worded, top.T[:first])))
    if numbers and not stem and (named or _are_times(list(numbers.values()), top[:, 0])):
        return "rows"
    names = top[:, [*cell_columns(sheet, options), 0][0]]
    plain = bool(numbers) and not stem and is_number(header[first])
    if plain:
        check_not_long(sheet.numbered())
    numbered = 2 * sum(map(len, stems.values())) >= len(header)
    if not (numbered and len(set(names)) > 0.6 * len(names)) and not plain and repeated_times(sheet):
        raise no_times(sheet, _IN_ROWS if named else IN_COLUMNS)
    if named and not numbered:
        raise no_times(sheet, _IN_ROWS)
    chosen = chosen_columns(sheet.path, list(header), sheet.columns, options) or list(numbers)[plain:]
    evident = evident_layout(rough_values(sheet.entries[1:600, chosen if numbered else slice(None)][:, :600]))
    stem = stem or header[first].rstrip("0123456789._= ")
    # Words, `cell 1` and ImageJ's `Mean1` head cells. `trace 1` or `series 1` may be the samples of one.
    imagej = is_measurement(stem) and header[0] == "" and not named
    if not numbered or imagej or (names_cells(stem) and re.search("cel|roi|nuc", stem.casefold())):
        layout, doubt = "columns", evident == "rows" and len(header) > 7
    elif names_cells(stem):
        layout, doubt = evident or "columns", evident == "rows"
    elif evident or names_times(stem) or named:
        layout, doubt = evident or "rows", False
    elif plain:
        raise ReadingError(
            f"{sheet.path}: the table does not show whether each column or each row is a cell.", LAYOUT
        )
    else:
        layout, doubt = "columns", len(numbers) > 3
    if doubt:
        caution(
            f"{sheet.path}: each {layout[:-1]} was read as a cell, but headings such as '{header[first]}' and the "
            "values do not both show that.",
            LAYOUT,
        )
    return layout


def find_layout(sheet: Sheet, options: Options) -> str:
    """`long`, `columns` or `rows`, for a sheet that starts with its header if it has one."""
    time, cells = time_column(sheet, options), cell_columns(sheet, options)
    across, down = sheet.entries[0, 1:], sheet.entries[1:SEARCHED_ROWS, 0]
    # In the corner, `time` may head the row of times beside it.
    spaced = even_step(across) not in (None, 1) and even_step(down) in (None, 1)
    corner = (
        time == 0
        and len(across) > 1
        and all(map(split_time, filter(None, across)))
        and (spaced or _worded(down))
    )
    if time is not None and not corner:
        return _with_times(sheet, time, cells, options)
    return _without_times(sheet, bool(cells), options) if len(across) else "columns"
