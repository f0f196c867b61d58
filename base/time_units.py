"""Times and their units, as people write them."""

import math
import re
from typing import Any

import numpy as np

from burstgen.base.errors import DataError

_SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_SPELLINGS = {
    "ms": "ms msec millisecond milliseconds",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
}
_SYMBOLS = {spelling: symbol for symbol, spellings in _SPELLINGS.items() for spelling in spellings.split()}


def known_unit(spelling: str | None) -> str | None:
    """The symbol of a unit of time, or None for anything else."""
    return _SYMBOLS.get(str(spelling).strip().rstrip(".").casefold())


def required_unit(spelling: str) -> str:
    if symbol := known_unit(spelling):
        return symbol
    raise DataError(f"'{spelling}' is not a unit of time. Choose from: {', '.join(_SECONDS)}.")


def conversion(source: str | None, target: str | None) -> float:
    """The factor from times in `source` to times in `target`; 1 if either is unknown."""
    old, new = known_unit(source), known_unit(target)
    return _SECONDS[old] / _SECONDS[new] if old and new else 1.0


def split_time(text: str) -> tuple[float, str | None]:
    """The number and the unit of a text such as `90 min`, `1.5h` or `90`. Raises ValueError for any other."""
    parts = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\S*)\s*", text)
    if parts is None or (parts[2] and not known_unit(parts[2])):
        raise ValueError(
            f"'{text:.40}' is not a time. Write a number, with one of {', '.join(_SECONDS)} after it or alone"
        )
    return float(parts[1]), known_unit(parts[2])


def as_time(value: Any, unit: str | None) -> Any:
    """A time in `unit`. A text is converted, or raises ValueError; anything else is given back as it is."""
    if not isinstance(value, str):
        return value
    number, stated = split_time(value)
    if stated is None:
        return number
    if (target := known_unit(unit)) is None:
        raise ValueError(
            f"'{value}' has a unit, but the model's unit of time is not known. "
            "State it in the spec, as in `time: {unit: min}`, or give a plain number"
        )
    return number * _SECONDS[stated] / _SECONDS[target]


def regular_times(start: float, interval: float, count: int) -> np.ndarray:
    """start, start + interval, ... as a person would write them, so that 3 × 0.1 is the time 0.3."""
    times = start + interval * np.arange(count)
    digits = 14 - math.ceil(math.log10(abs(start) + interval * max(count, 1)))
    return np.round(times, digits) if 0 <= digits <= 22 else times
