"""The rows below a header that hold data."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import TIME_UNIT, ReadingError, caution, quoted
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.clocks import clock_in
from burstgen.analysis.data.tables.headings import (
    TimeHeading,
    is_summary,
    sounds_like_summary,
    time_heading,
    unit_in,
)
from burstgen.analysis.data.tables.numbers import is_number, is_text, split_time
from burstgen.analysis.data.tables.sheets import Sheet
from burstgen.base.errors import DataError
from burstgen.base.time_units import known_unit


def check_headings(sheet: Sheet, headed: np.ndarray | None = None) -> None:
    """Values under no heading mean that a line has more fields than the header."""
    last = np.flatnonzero(sheet.entries[0] != "" if headed is None else headed)[-1]
    for row, column in np.argwhere(sheet.entries[:, last + 1 :] != "")[:1]:
        raise DataError(
            f"{sheet.place(row, last + 1 + column)}: this value has no heading. Add one, or look for a "
            "stray delimiter, such as a decimal comma in a comma-separated file."
        )


def left_out(where: object, names: list[str]) -> None:
    if names:
        listing = quoted(dict.fromkeys(names))
        caution(f"{where}: {listing} looked like a note or a summary, not like data, and was left out.")


class Body(NamedTuple):
    rows: Sheet
    heading: TimeHeading
    """What the header and the lines below it say about the times."""
    subheader: np.ndarray
    """The rows between the header and the data."""


def timed_rows(sheet: Sheet, time: int, options: Options) -> Body:
    """The rows that hold data: not the rest of the header, notes, or summaries over time."""
    title, body = sheet.entries[0, time], sheet.take(slice(1, None))
    heading = time_heading(title) or TimeHeading(0, unit_in(title))
    codes, entries = pd.factorize(body.entries[:, time])
    has_time = np.array([entry != title and split_time(entry) is not None for entry in entries], bool)[codes]
    if not has_time.any():
        for row in np.flatnonzero(body.entries[:, time] != title)[:1]:
            raise DataError(
                f"{body.place(row, time)}: '{body.entries[row, time][:40]}' is not a time. "
                "Give the time since the start: a number, h:mm:ss, or a date as 2024-01-31 14:00."
            )
        raise DataError(f"{sheet.path}: there are no rows below the header. Check that the export finished.")
    first, last = np.flatnonzero(has_time)[[0, -1]]
    keep, subheader, skipped = np.ones(len(has_time), bool), [], []
    for row in np.flatnonzero(~has_time):
        line = body.entries[row]
        entry, numbers = line[time], list(filter(is_number, line))
        worded = is_text(entry) and not re.match(r"[-+]?\d", entry)
        outside = row < first or row > last
        keep[row] = False
        if title and entry == title:  # joined files repeat the header
            continue
        if numbers and (sounds_like_summary(entry) or (outside and any(map(is_summary, line[: time + 1])))):
            skipped.append(next(filter(is_text, line)))
        elif row < first and (not numbers or worded or (not entry and all(map(str.isdigit, numbers)))):
            subheader.append(row)
            if not heading.unit and not numbers:
                counted = entry[:1] in "([" and (time_heading(entry) or TimeHeading(0)).frames
                heading = heading._replace(unit=unit_in(entry), frames=heading.frames or counted)
        elif numbers and row > last and (worded or (not entry and any(map(is_text, line)))):
            skipped.append(next(filter(is_text, line)))
        elif numbers:
            keep[row] = True  # to be refused for its time
    left_out(sheet.path, skipped)
    if heading.unit and not known_unit(heading.unit):
        if not options.time_unit and not clock_in(title):
            raise ReadingError(
                f"{sheet.place(0, time)}: '{heading.unit}' is not a known unit of time.", TIME_UNIT
            )
        heading = heading._replace(unit=None)
    return Body(body.take(keep), heading, body.entries[subheader])
