"""Finding a table's header, and the columns that it names."""

from dataclasses import replace

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import Advice, ReadingError, listed, quoted
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.clocks import even_step
from burstgen.analysis.data.tables.headings import (
    cell_rank,
    same_heading,
    sounds_like_summary,
    time_heading,
)
from burstgen.analysis.data.tables.numbers import is_number, is_text
from burstgen.analysis.data.tables.sheets import Sheet
from burstgen.base.errors import suggest

SEARCHED_ROWS = 200


def named_column(sheet: Sheet, name: str, option: str) -> int:
    """The column with this heading or, failing that, with this number in the file."""
    header = list(sheet.entries[0])
    found = [k for k, entry in enumerate(header) if entry == name]
    found = found or [k for k, entry in enumerate(header) if same_heading(entry, name)]
    found = found or [k for k, number in enumerate(sheet.columns) if str(number) == name]
    if len(found) == 1:
        return found[0]
    where = f"{sheet.path}, line {sheet.rows[0]}"
    if found:
        numbers = tuple(str(sheet.columns[k]) for k in found)
        advice = Advice(f"Choose by its number ({', '.join(numbers[:8])}) with", option, numbers)
        raise ReadingError(f"{where}: several columns are headed '{name}'.", advice)
    names = tuple(filter(None, header))
    advice = Advice("Give a heading with", option, names)
    raise ReadingError(f"{where}: no column is headed '{name}'. {suggest(name, names)}", advice)


def chosen_columns(
    where: object, header: list[str], numbers: np.ndarray, options: Options
) -> list[int] | None:
    """The columns that the option `columns` lists: by number from 1, by heading, or as FIRST:LAST of either."""
    if not options.columns:
        return None

    def number(end: str, default: int) -> int:
        if end.isdecimal() and 1 <= int(end) <= numbers[-1]:
            return int(end)
        found = [k for k, name in enumerate(header) if name and same_heading(name, end)]
        if found or end in ("", "end"):
            return int(numbers[found[0]]) if found else default
        raise ReadingError(
            f"{where}: there is no column '{end}'. They are numbered from 1 to {numbers[-1]}.",
            Advice("Give numbers or headings with", "columns"),
        )

    kept = np.zeros(len(numbers), bool)
    for entry in options.columns:
        for part in [entry] if entry in header else filter(None, map(str.strip, entry.split(","))):
            first, colon, last = (part, "", "") if part in header else part.partition(":")
            low, high = number(first.strip(), 1), number((last if colon else first).strip(), numbers[-1])
            kept |= (numbers >= low) & (numbers <= high)
    if not kept.any():
        problem = f"{where}: the columns {quoted(options.columns)} hold nothing."
        raise ReadingError(problem, Advice("Name the first before the last in", "columns"))
    return np.flatnonzero(kept).tolist()


def _counts_up(entries: np.ndarray) -> bool:
    numbers = [entry for entry in pd.unique(entries) if is_number(entry)]
    return even_step(numbers, gaps=True) is not None


def time_column(sheet: Sheet, options: Options) -> int | None:
    if options.time_column:
        return named_column(sheet, options.time_column, "time_column")
    found = [
        (heading.rank, k) for k, entry in enumerate(sheet.entries[0]) if (heading := time_heading(entry))
    ]
    if any(sounds_like_summary(entry) for entry in sheet.entries[0, :50] if entry.casefold() != "min"):
        # Beside `Mean` or `Max`, the heading `Min` means minutes only if its values say so.
        found = [
            (rank, k)
            for rank, k in found
            if sheet.entries[0, k].casefold() != "min" or _counts_up(sheet.entries[1:, k])
        ]
    return min(found)[1] if found else None


def cell_columns(sheet: Sheet, options: Options) -> list[int]:
    if options.cell_column:
        return [named_column(sheet, name, "cell_column") for name in listed(options.cell_column)]
    ranks = [(rank, k) for k, entry in enumerate(sheet.entries[0]) if (rank := cell_rank(entry)) is not None]
    return [min(ranks)[1]] if ranks else []


def _header_row(top: np.ndarray, options: Options) -> int:
    """The fullest row with a known heading before the numbers, or the first full row."""
    filled = (top != "").sum(axis=1)
    usual = np.median(filled[len(top) // 2 :])
    full = np.flatnonzero(filled >= max(usual / 2, min(usual, 2)))
    chosen = [options.time_column, *listed(options.cell_column)]

    def known(entry: str) -> bool:
        return entry in chosen or time_heading(entry) is not None or cell_rank(entry) is not None

    headed: list[int] = []
    for row in full:
        entries = top[row] if row < 20 else top[row, :20]  # far down, only the left edge is searched
        if any(map(known, filter(is_text, entries))):
            headed.append(int(row))
        elif filled[row] >= usual and is_number(top[row][top[row] != ""][-1]) and headed:
            break
    if headed:
        return max(headed, key=lambda row: filled[row])
    # Nothing but the rows of a title may be passed over: a sparse row of numbers is data.
    return int(next((row for row in range(full[0]) if not any(map(is_text, top[row]))), full[0]))


def _with_row_names(sheet: Sheet, options: Options) -> Sheet:
    """R's write.table gives its row names no heading, so that the header is one entry short."""
    header, body = sheet.entries[0], sheet.entries[1:SEARCHED_ROWS]
    if (
        len(body) < 2
        or header[-1]
        or not all(header[:-1])
        or not body.all()
        or len(set(body[:, 0])) < len(body)
    ):
        return sheet
    if sheet.delimiter == "," and "." not in "".join(body.flat):  # decimal commas also make lines longer
        return sheet
    entries = sheet.entries.copy()
    entries[0] = np.roll(header, 1)
    shifted = replace(sheet, entries=entries)
    time = time_column(shifted, options)
    if time is None:
        plausible = even_step(body[:, 0]) == 1 or all(map(is_text, body[:, 0]))
    else:
        times = pd.unique(body[:, time])
        plausible = len(times) < len(body) or even_step(times, ordered=False) is not None
    return shifted if plausible else sheet


def without_title(sheet: Sheet, options: Options) -> Sheet:
    """From the header on. The rows that stood directly above it are kept as `above`."""
    start = first = _header_row(sheet.entries[:SEARCHED_ROWS], options)
    while first and sheet.rows[first] - sheet.rows[first - 1] == 1:
        first -= 1
    table = replace(sheet.take(slice(start, None)), above=sheet.entries[first:start])
    if not any(map(time_heading, table.entries[0, :4])):
        # In a header of several rows, the times may be headed in another row than the cells.
        entries = table.entries.copy()
        for number, row in enumerate(sheet.entries[first : start + 4], first):
            alone = number > start and (row != "").sum() == 1
            for k, entry in enumerate(row[:4]):
                if time_heading(entry) and (alone or not entries[0, k]) and not any(map(is_number, row)):
                    entries[0, k] = entry
        table = replace(table, entries=entries)
    return _with_row_names(table.take(columns=(table.entries != "").any(axis=0)), options)
