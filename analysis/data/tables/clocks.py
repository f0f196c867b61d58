"""Times, as people, spreadsheets and microscopes write them."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import Advice, ReadingError, caution
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.numbers import (
    CLOCK,
    DATE,
    DAY_OR_MONTH_FIRST,
    SHORT_CLOCK,
    parse_number,
    split_time,
    study_error,
)
from burstgen.analysis.data.tables.sheets import Sheet
from burstgen.base.time_units import as_time, conversion

_CLOCK_UNITS = {"h:mm": "min", "m:ss": "s"}


def every_of(options: Options, unit: str | None = None) -> float | None:
    """The interval that the user gave, as a number in `unit` or else in the unit of the result."""
    return as_time(options.every, unit or options.time_unit or "min")


def even_step(
    entries: Sequence[str] | np.ndarray, *, ordered: bool = True, gaps: bool = False
) -> float | None:
    """The step of entries that count upwards evenly, as times and indices do and measurements do not.

    With `gaps`, some steps may be multiples of the usual one.
    """
    try:
        numbers = [float((split_time(entry) or ("",))[0].replace(",", ".")) for entry in entries if entry]
    except ValueError:
        return None
    steps = np.diff(numbers if ordered else sorted(numbers))
    if len(steps) > 1 and np.ptp(steps) < 0.15 * steps.min():
        return float(steps.mean())
    if gaps and len(steps) > (3 if (steps % 1 == 0).all() else 7) and steps.min() > 0:
        multiples = steps / steps.min()
        if np.abs(multiples - multiples.round()).max() < 0.02 and (multiples < 1.5).mean() >= 0.4:
            return float(steps.min())
    return None


def only_count(times: np.ndarray) -> bool:
    """Whether these are whole numbers that go up by 1, gaps aside, as those of frames do."""
    return bool(np.diff(np.unique(times)).min(initial=np.inf) == 1 and (times % 1 == 0).all())


def clock_in(heading: str) -> str | None:
    """`h:mm` or `m:ss`, if a heading such as `Time (mm:ss)` states it."""
    stated = re.search(r"\b(?:(h+|hours?):m|(m+|min):s)", heading.casefold())
    return None if stated is None else "h:mm" if stated[1] else "m:ss"


def _short_clock_unit(column: Sheet, times: np.ndarray, heading: str, options: Options) -> str:
    if (clock := options.clock or clock_in(heading)) in _CLOCK_UNITS:
        return _CLOCK_UNITS[str(clock)]
    steps = np.diff(np.unique(times))
    for unit in _CLOCK_UNITS.values() if options.every and len(steps) else ():
        every = every_of(options) * conversion(options.time_unit or "min", unit)  # type: ignore[operator]
        if np.isclose(np.median(steps), every, rtol=0.02):
            return unit
    row = min(1, len(times) - 1)
    raise ReadingError(
        f"{column.place(row, 0)}: '{column.entries[row, 0]}' may be hours and minutes, or minutes and seconds.",
        Advice("Say which with", "clock", tuple(_CLOCK_UNITS)),
    )


def _past_midnight(column: Sheet, times: np.ndarray, day: float) -> np.ndarray:
    """Times since the start, if these are evenly spaced times of day that begin again at midnight."""
    distinct = np.unique(times)
    if len(distinct) < 3 or distinct[-1] >= day:
        return times
    gaps, onward = np.diff(distinct), np.diff(times) % day
    step = np.median(onward)
    if (np.diff(times) < -day / 2).any() and np.ptp(onward) < 0.15 * step:
        elapsed = np.r_[0, np.cumsum(onward)]
    elif distinct[0] + day - distinct[-1] < 1.5 * np.median(gaps) < gaps.max() / 4:
        elapsed = (times - distinct[gaps.argmax() + 1]) % day
    else:
        return times
    caution(f"{column.path}: the clock passes midnight, so times were counted from the first sample.")
    return elapsed


def _with_year_first(entries: np.ndarray) -> list[str]:
    """Of the two ways to read dates such as 03/04/2024, the one in which all exist and lie closest together."""

    def span(dates: list[str]) -> float:
        seconds = [float((split_time(date) or ("inf",))[0]) for date in dates if DATE.fullmatch(date)]
        return max(seconds, default=0) - min([*seconds, 1e12])

    orders = (r"20\3-\1-\2\4", r"20\3-\2-\1\4")
    return min(
        ([re.sub(f"^{DAY_OR_MONTH_FIRST.pattern}$", order, entry) for entry in entries] for order in orders),
        key=span,
    )


def parse_times(column: Sheet, decimal: str, heading: str, options: Options) -> tuple[np.ndarray, str | None]:
    """The times in a sheet of one column, and their unit if the entries show one."""
    codes, written = pd.factorize(column.entries[:, 0])
    entries = _with_year_first(written)
    numbers, units = np.full(len(entries), np.nan), []
    for k, entry in enumerate(entries):
        number, unit = split_time(entry) or ("", None)
        units.append(unit)
        try:
            numbers[k] = parse_number(number, "." if ":" in entry or DATE.fullmatch(entry) else decimal)
        except ValueError:
            numbers[k] = np.nan
        if not np.isfinite(numbers[k]):
            remedy = "Give the time since the start: a number, h:mm:ss, or a date as 2024-01-31 14:00."
            raise study_error(column, int((codes == k).argmax()), 0, decimal, "a time", remedy)
    short = [SHORT_CLOCK.fullmatch(entry) is not None for entry in entries]
    if any(short):
        # A stopwatch shows 59:55 and then 1:00:00.
        unit = "s" if any(map(CLOCK.fullmatch, entries)) and not options.clock else None
        unit = unit or _short_clock_unit(column, numbers[codes], heading, options)
        units = [unit if is_short else own for own, is_short in zip(units, short, strict=True)]
    common = next(filter(None, units), None)
    factors = {unit: conversion(unit, common) for unit in set(units)}
    times = (numbers * [factors[unit] for unit in units])[codes]
    if any(map(DATE.fullmatch, entries)):
        return times - times.min(), common
    if all(":" in entry for entry in entries):
        times = _past_midnight(column, times, conversion("d", common))
    return times, common
