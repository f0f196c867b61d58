"""The rows below a header that hold data."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import TIME_UNIT, ReadingError, caution, quoted
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.clocks import clock_in
from burstgen.analysis.data.tables.headings import (
    FRAMES,
    TimeHeading,
    sounds_like_summary,
    time_heading,
    unit_in,
)
from burstgen.analysis.data.tables.numbers import is_number, is_text, rough_values, split_time
from burstgen.analysis.data.tables.sheets import Sheet
from burstgen.analysis.data.tables.summaries import find_summaries
from burstgen.base.errors import DataError
from burstgen.base.time_units import known_unit


class Body(NamedTuple):
    rows: Sheet
    subheader: np.ndarray
    """The rows between the header and the data."""
    heading: TimeHeading = FRAMES
    """What the header and the lines below it say about the times."""


def check_headings(sheet: Sheet, headed: np.ndarray) -> None:
    """Values after the last column that is `headed` mean that a line has more fields than the header."""
    last = np.flatnonzero(headed)[-1]
    for row, column in np.argwhere(sheet.entries[:, last + 1 :] != "")[:1]:
        raise DataError(
            f"{sheet.place(row, last + 1 + column)}: this value has no heading. Add one, or look for a "
            "stray delimiter, such as a decimal comma in a comma-separated file."
        )


def check_no_skips(sheet: Sheet, lines: np.ndarray) -> None:
    """`lines` are the numbers of the rows of a sheet without times."""
    skips = np.diff(lines)
    for row in np.flatnonzero(skips > skips.min(initial=2**31))[:1]:
        raise DataError(
            f"{sheet.place(row + 1, 0)}: the stretch without numbers before this may be a missed frame, and "
            "there are no times to tell. Delete it, or write NaN in it."
        )


def left_out(where: object, names: Iterable[str]) -> None:
    if listing := quoted(dict.fromkeys(names)):
        caution(f"{where}: {listing} looked like a note or a summary, not like data, and was left out.")


def is_word(entry: str) -> bool:
    """Text that is no mistyped number."""
    return is_text(entry) and not re.match(r"[-+]?\d", entry)


def without_footer(sheet: Sheet) -> Sheet:
    """Without the last rows, if each starts with the name of a statistic that no other row has."""
    start, names = sheet.entries[1:, :2], list[str]()
    for row in start[:1:-1][:10]:
        found = [entry for entry in row if sounds_like_summary(entry) and not re.search(r"\d", entry)]
        if not found or (start == found[0]).sum() > 1:
            break
        names.append(found[0])
    left_out(sheet.path, names[::-1])
    return sheet.take(slice(len(sheet.rows) - len(names)))


def _no_rows(sheet: Sheet) -> DataError:
    return DataError(f"{sheet.path}: there are no rows below the header. Check that the export finished.")


def untimed_rows(sheet: Sheet) -> Body:
    """Without times every row is a frame, so only the rest of the header and notes at the end are no data."""
    body = sheet.take(slice(1, None))
    holds = (
        any(is_number(entry) or entry.casefold() in ("nan", "na") for entry in row) for row in body.entries
    )
    first = next((k for k, numbers in enumerate(holds) if numbers), None)
    if first is None:
        raise _no_rows(sheet)
    corners = body.entries[first:, 0]
    last = next((k for k in reversed(range(len(corners))) if not is_word(corners[k])), len(corners) - 1)
    dashes = [max(row) for row in body.entries[:first] if len(set(row) - {""}) == 1]
    left_out(sheet.path, [*dashes, *corners[last + 1 :]])
    return Body(body.take(slice(first, first + last + 1)), body.entries[:first])


def _heading(sheet: Sheet, time: int, below: np.ndarray, options: Options) -> TimeHeading:
    """From the heading of the times, and the entries `below` it in the rest of the header."""
    title = sheet.entries[0, time]
    heading = time_heading(title) or TimeHeading(-1, unit_in(title))
    unit = next(filter(None, [heading.unit, *map(unit_in, below)]), None)
    counted = not unit and any(re.fullmatch(r"[(\[]frames?[)\]]", entry.casefold()) for entry in below)
    if unit and not known_unit(unit) and not options.time_unit and not clock_in(title):
        raise ReadingError(f"{sheet.place(0, time)}: '{unit}' is not a known unit of time.", TIME_UNIT)
    return TimeHeading(heading.rank, known_unit(unit), heading.frames or counted)


def timed_rows(sheet: Sheet, time: int, options: Options) -> Body:
    """The rows that have a time. One that has numbers but no time is a fault, unless it shows what else it is."""
    title, body = sheet.entries[0, time], sheet.take(slice(1, None))
    body = body.take((body.entries[:, time] != title) | (title == ""))  # joined files repeat the header
    if not len(body.rows):
        raise _no_rows(sheet)
    codes, entries = pd.factorize(body.entries[:, time])
    timed = np.array([split_time(entry) is not None for entry in entries], bool)[codes]
    before, after = np.cumsum(timed) == 0, np.cumsum(timed[::-1])[::-1] == 0
    kept, notes = timed | ~timed.any(), list[str]()
    for row in np.flatnonzero(~kept):
        line, entry = body.entries[row], body.entries[row, time]
        numbers = list(filter(is_number, line))
        heads = before[row] and (is_word(entry) or (not entry and all(map(str.isdigit, numbers))))
        ends = after[row] and (is_word(entry) or (not entry and any(map(is_text, line))))
        if numbers and (sounds_like_summary(entry) or ends):
            notes.append(next(filter(is_text, line)))
            before[row] = False
        else:
            kept[row] = bool(numbers) and not heads  # to be refused for its time
    if (nameless := kept & after & ~before).any():
        summaries = find_summaries(rough_values(np.delete(body.entries[kept], time, axis=1)), timed[kept])
        explained = np.intersect1d(np.flatnonzero(kept)[list(summaries)], np.flatnonzero(nameless))
        notes += [f"line {line}" for line in body.rows[explained]]
        kept[explained] = False
    left_out(sheet.path, notes)
    subheader = body.entries[before & ~kept]
    units = subheader[[not any(map(is_number, row)) for row in subheader], time]
    return Body(body.take(kept), subheader, _heading(sheet, time, units, options))
