"""The options of reading, and choosing what they name."""

import fnmatch
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from burstgen.analysis.data.advice import Advice, ReadingError, listed
from burstgen.analysis.trajectories import MAX_GAP
from burstgen.base.errors import DataError, suggest
from burstgen.base.spec import Extended, Positive
from burstgen.base.time_units import split_time


def _interval(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    number, unit = split_time(value)
    if not 0 < number < np.inf:
        raise ValueError("an interval must be greater than 0")
    return value if unit else number


def _plain(value: Any) -> Any:
    """NumPy's numbers, arrays and ranges as Python's own numbers and lists."""
    if isinstance(value, range | set | frozenset | tuple | list):
        return [_plain(entry) for entry in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def _texts(value: Any) -> Any:
    entries = [str(entry) if isinstance(entry, int) else entry for entry in listed(_plain(value))]
    return entries or None


def _range(value: Any) -> Any:
    """A slice as the text `LOW:HIGH`, in which it is stored. One with a step is refused as no value."""
    if isinstance(value, slice) and value.step is None:
        return f"{value.start}:{value.stop}".replace("None", "")
    return value


def _selection(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {str(label): list(map(_range, listed(_plain(wanted)))) for label, wanted in value.items()} or None


Interval = Annotated[Positive | str | None, BeforeValidator(_interval)]
Texts = Annotated[tuple[str, ...] | None, BeforeValidator(_texts)]
Wanted = Annotated[tuple[bool | int | float | str, ...], Field(min_length=1)]
Where = Annotated[dict[str, Wanted] | None, BeforeValidator(_selection)]


class Options(Extended):
    """How to read data files; `read_cells` describes each."""

    _LATER: ClassVar[tuple[str, ...]] = ("member", "where", "columns", "keep", "drop", "clock")

    every: Interval = None
    time_unit: str | None = None
    variable: str | None = None
    layout: Literal["columns", "rows", "long"] | None = None
    cell_column: str | tuple[str, ...] | None = None
    time_column: str | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    max_gap: Annotated[int, Field(ge=0)] = MAX_GAP
    resample: Interval = None
    member: str | None = None
    where: Where = None
    columns: Texts = None
    keep: Texts = None
    drop: Texts = None
    clock: Literal["h:mm", "m:ss", "frames"] | None = None


def choose(
    where: object, names: list[str], wanted: str | None, option: str = "variable", *more: Advice
) -> str:
    """The wanted one of a file's variables, sheets or members, or the only one."""
    if wanted in names:
        return str(wanted)
    if not names:
        raise DataError(f"{where}: no numbers were found. Save the trajectories as a plain matrix or table.")
    advice = Advice("Choose with", option, tuple(names))
    if wanted is not None:
        raise ReadingError(f"{where}: there is no {option} '{wanted}'. {suggest(wanted, names)}", advice)
    if len(names) > 1:
        most = 12 if len("".join(names[:12])) < 250 else 4
        rest = f" and {len(names) - most} more, which `codegen inspect` lists," if len(names) > most else ""
        raise ReadingError(f"{where}: any of {', '.join(names[:most])}{rest} could be meant.", advice, *more)
    return names[0]


def starred(names: list[str], pattern: str | None) -> list[str]:
    """The names that a pattern with stars matches; none for a plain name."""
    if not pattern or "*" not in pattern or pattern in names:
        return []
    return [name for name in names if fnmatch.fnmatchcase(name, pattern.replace("[", "[[]"))]
