"""Finding a table's header, and the columns that it names."""

import itertools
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
    unit_in,
)
from burstgen.analysis.data.tables.numbers import SHORT_CLOCK, is_number, is_text, rough_values, split_time
from burstgen.analysis.data.tables.sheets import Sheet
from burstgen.base.errors import suggest
from burstgen.base.time_units import known_unit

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

    def number(end: str) -> int:
        headed = (numbers[k] for k, name in enumerate(header) if same_heading(name, end))
        found = int(end) if end.isdecimal() and 1 <= int(end) <= numbers[-1] else next(headed, 0)
        if not found and end != "end":
            problem = f"{where}: there is no column '{end}'. They are numbered from 1 to {numbers[-1]}."
            raise ReadingError(problem, Advice("Give numbers or headings with", "columns"))
        return int(found or numbers[-1])

    kept = np.zeros(len(numbers), bool)
    for entry in options.columns:
        for part in [entry] if entry in header else filter(None, map(str.strip, entry.split(","))):
            ends = [part] if part in header else list(map(str.strip, part.split(":", 1)))
            kept |= (numbers >= number(ends[0] or "1")) & (numbers <= number(ends[-1] or "end"))
    if not kept.any():
        problem = f"{where}: the columns {quoted(options.columns)} hold nothing."
        raise ReadingError(problem, Advice("Name the first before the last in", "columns"))
    return np.flatnonzero(kept).tolist()


def _states_times(heading: str, entries: np.ndarray) -> bool:
    """Whether a column rises, and its entries or the brackets of its heading have a unit of time."""
    times = [split_time(entry) or ("", None) for entry in entries[:9]]
    worded = any(time[1] or SHORT_CLOCK.fullmatch(entry) for time, entry in zip(times, entries, strict=False))
    stated = heading[-1:] in ")]" and unit_in(heading)
    return bool(
        (worded or stated) and even_step([entry for entry in entries if split_time(entry)], gaps=True)
    )


def time_column(sheet: Sheet, options: Options) -> int | None:
    if options.time_column:
        return named_column(sheet, options.time_column, "time_column")
    header, body = sheet.entries[0], sheet.entries[1:]
    found = {k: heading.rank for k, name in enumerate(header) if (heading := time_heading(name))}
    for k in sheet.find("min"):  # beside `Mean` or `Max`, it means minutes only if its values say so
        counts = even_step(list(filter(is_number, pd.unique(body[:, k]))), gaps=True)
        if not counts and any(map(sounds_like_summary, np.delete(header, k)[:50])):
            del found[k]
    # A `Time` that only counts gives way to one with a unit.
    timed = [k for k, rank in found.items() if rank == 0 and known_unit(unit_in(header[k]))]
    counting = (
        k for k in found if timed and (np.diff(np.unique(rough_values(pd.unique(body[:, k])))) == 1).all()
    )
    ranked = sorted(found, key=(found | {k: 2 for k in counting if k not in timed}).__getitem__)
    stated = (k for k in range(min(len(header) - 1, 3)) if _states_times(header[k], body[:, k]))
    return next(itertools.chain(ranked, stated), None)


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
    chosen = [options.time_column, *listed(options.cell_column), "ImageNumber"]

    def known(entry: str) -> bool:
        return entry in chosen or time_heading(entry) is not None or cell_rank(entry) is not None

    headed: list[int] = []
    for row in full:
        entries = top[row] if row < 20 else top[row, :20]  # far down, only the left edge is searched
        words = [
            entry for entry in entries if is_text(entry) and (entry != "Min" or not is_number(entries[-1]))
        ]
        if any(map(known, words)):  # `Min` before numbers is a row of minima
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
