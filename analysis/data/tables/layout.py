"""Whether a table's cells stand in columns, in rows or one below the other."""

import itertools
import re

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import LAYOUT, Advice, ReadingError, caution
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.clocks import even_step
from burstgen.analysis.data.tables.header import SEARCHED_ROWS, cell_columns, chosen_columns, time_column
from burstgen.analysis.data.tables.headings import cell_rank, is_measurement, names_cells, names_times
from burstgen.analysis.data.tables.numbers import is_number, is_text, rough_values, split_time
from burstgen.analysis.data.tables.orientation import evident_layout
from burstgen.analysis.data.tables.rows import numbered_samples
from burstgen.analysis.data.tables.sheets import Sheet
from burstgen.analysis.data.trackers.exports import recognise


def _ambiguous(sheet: Sheet) -> ReadingError:
    return ReadingError(
        f"{sheet.path}: the table does not show whether each column or each row is a cell.", LAYOUT
    )


def _worded(entries: np.ndarray) -> bool:
    return 2 * sum(is_text(entry) and not split_time(entry) for entry in entries) > len(entries)


def _evidence(sheet: Sheet, columns: list[int] | slice) -> str | None:
    return evident_layout(rough_values(sheet.entries[1:600, columns][:, :600]))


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
        beyond_chance = rising.sum() - 4 * (~rising).sum() >= np.log2(len(even) * len(repeating)) + 6 * (
            len(codes) > 4
        )
        if (
            cell != time
            and pairs >= max(0.2 * len(body), 1.5 * counts[time])
            and beyond_chance
            and rising.mean() > 0.85
        ):
            found.add(time)
    return sorted(found, key=lambda k: (-np.count_nonzero(np.diff(codes[k])), k))


def no_times(sheet: Sheet, *more: Advice) -> ReadingError:
    header = sheet.entries[0]
    timed = [
        k
        for k, entry in enumerate(sheet.entries[-1, :40])
        if split_time(entry) and cell_rank(header[k]) is None
    ]
    uneven = {k: even_step(pd.unique(sheet.entries[1:, k]), ordered=False, gaps=True) is None for k in timed}
    likely = repeated_times(sheet) or sorted(timed, key=uneven.__getitem__)
    names = tuple(header[k] if is_text(header[k]) else str(sheet.columns[k]) for k in likely[:20])
    return ReadingError(
        f"{sheet.path}, line {sheet.rows[0]}: no heading names the times.",
        Advice("Choose their column with", "time_column", names),
        *more,
    )


def check_not_long(sheet: Sheet) -> None:
    """For bare numbers, under headings that only number the columns."""
    if len(sheet.rows) > 12 and 2 < len(sheet.columns) <= 40 and (times := repeated_times(sheet)):
        numbers = tuple(str(sheet.columns[k]) for k in times)
        raise ReadingError(
            f"{sheet.path}: column {numbers[0]} counts up again and again, as the times of a long table do.",
            Advice("Name the column of times with", "time_column", numbers),
            Advice("Or, if each column is a cell, give", "layout", ("columns",)),
        )


def _interleaved(sheet: Sheet, time: int) -> int | None:
    """The column that names the cells of a long table in which each cell has times of its own."""
    body = sheet.entries[1:20_000]
    times = pd.Series(rough_values(body[:, time])).sort_values()
    if len(body) < 12 or len(sheet.columns) > 40 or even_step(body[:, time], ordered=False):
        return None
    for k in set(range(len(sheet.columns))) - {time}:
        codes = pd.Series(pd.factorize(body[:, k])[0])
        if 1 <= codes.max() < len(body) / 3:
            low, high = times.groupby(codes).diff().quantile([0.1, 0.9])
            if high < 1.2 * low and low > 1.9 * times.diff().quantile(0.25):
                return k
    return None


def _with_times(sheet: Sheet, time: int, cells: list[int], options: Options) -> str:
    across, down = sheet.entries[0, 1:], sheet.entries[1:SEARCHED_ROWS, 0]
    times = [entry for entry in sheet.entries[1:, time] if entry and entry != sheet.entries[0, time]]
    repeats = len(set(times)) <= 0.75 * len(times) and sum(map(bool, map(split_time, times[-50:]))) > 1
    if cells:
        names = sheet.entries[1:, cells[0]]
        if options.cell_column or len(names) < 3 or len(set(names)) < len(names):
            return "long"
        if not repeats:
            return "columns"  # its "ID" only numbers the rows
        return "rows" if max(map(len, numbered_samples(sheet.entries[0]).values()), default=0) > 9 else "long"
    if (
        time == 0
        and len(across) > 1
        and all(split_time(entry) for entry in across if entry)
        and _worded(down)
    ):
        return "rows"
    if repeats:
        return "long"
    if (cell := _interleaved(sheet, time)) is not None:
        raise ReadingError(
            f"{sheet.place(0, cell)}: the rows with one value of '{sheet.entries[0, cell]}' are evenly spaced in time, "
            "as the samples of one cell are.",
            Advice("If it names the cells, say so with", "cell_column", (str(sheet.columns[cell]),)),
            Advice("Or, if each column is a cell, give", "layout", ("columns",)),
        )
    if time == 0 and even_step(across) not in (None, 1) and even_step(down) in (None, 1):
        if layout := _evidence(sheet, slice(1, None)):
            return layout
        raise _ambiguous(sheet)
    return "columns"


def _numbered(sheet: Sheet, stem: str, columns: list[int], named: bool) -> str:
    """For headings such as `ERK_1`, `ERK_2`, which may number times or cells."""
    evident, first = _evidence(sheet, columns), sheet.entries[0, columns[0]]
    if names_cells(stem) and evident == "rows" and not re.search("cel|roi|nuc", stem.casefold()):
        caution(f"{sheet.path}: each row was read as a cell, since the values run along the rows.", LAYOUT)
        return evident
    if names_cells(stem) or (is_measurement(stem) and not named and sheet.entries[0, 0] == ""):
        assumed, sure = "columns", evident != "rows"
    elif evident:
        return evident
    elif names_times(stem) or named:
        assumed, sure = "rows", True
    else:
        assumed, sure = "columns", len(columns) < 4
    if not sure:
        caution(
            f"{sheet.path}: headings such as '{first}' were taken to number cells, but they may number times.",
            LAYOUT,
        )
    return assumed


def find_layout(sheet: Sheet, options: Options) -> str:
    """`long`, `columns` or `rows`, for a sheet that starts with its header if it has one."""
    if options.layout:
        return options.layout
    if recognise(sheet):
        return "long"
    time, cells = time_column(sheet, options), cell_columns(sheet, options)
    if time is not None:
        return _with_times(sheet, time, cells, options)
    header, top = sheet.entries[0], sheet.entries[1:SEARCHED_ROWS]
    if len(header) == 1:
        return "columns"
    stems = numbered_samples(header)
    stem = max(stems, key=lambda stem: len(stems[stem]), default=None)
    names_down = _worded(top[:, 0])
    if stem == "":  # plain numbers: times, the cells' numbers, or no header at all
        with_unit = any(is_text(header[k]) for k in stems[stem])
        prefixed = all(header[k][:1].isalpha() for k in stems[stem])
        if prefixed and not (cells or names_down):
            return _numbered(sheet, header[stems[stem][0]].rstrip("0123456789._= "), stems[stem], False)
        if cells or names_down or with_unit or any(_worded(top[:, k]) for k in range(stems[stem][0])):
            return "rows"
        if 2 * len(stems[stem]) <= len(header) and is_text(header[-1]):
            return "columns"
        check_not_long(sheet.headed(f"column_{number}" for number in sheet.columns))
        chosen = chosen_columns(sheet.path, list(header), sheet.columns, options)
        if layout := _evidence(sheet, chosen or stems[stem][1:]):
            return layout
        raise _ambiguous(sheet)
    if stem is not None and 2 * sum(map(len, stems.values())) >= len(header):
        names = top[:, cells[0] if cells else 0]
        if len(set(names)) > 0.6 * len(names) or not repeated_times(sheet):
            return _numbered(sheet, stem, stems[stem], bool(cells) or names_down)
    in_rows = Advice("Or, if each row is a cell, give", "layout", ("rows",))
    if cells or names_down:
        raise no_times(sheet, in_rows)
    if repeated_times(sheet):
        raise no_times(sheet, Advice("Or, if each column is a cell, give", "layout", ("columns",)))
    if is_text(header[-1]) and not is_number(header[0]):
        if len(header) > 7 and _evidence(sheet, slice(None)) == "rows":
            caution(f"{sheet.path}: columns were read as cells, but the values run along the rows.", LAYOUT)
        return "columns"
    raise _ambiguous(sheet)
