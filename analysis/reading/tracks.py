"""What the readers share: their options, their limits, and tracks as they stand in a file."""

import fnmatch
import zlib
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_serializer

from burstgen.analysis.reading.advice import Advice, ReadingError, listed
from burstgen.analysis.trajectories import MAX_GAP
from burstgen.base.errors import DataError, suggest
from burstgen.base.spec import Positive, Record
from burstgen.base.time_units import split_time

MAX_VALUES = 100_000_000
"""Cells × time points of an array."""
MAX_ENTRIES = 20_000_000
"""Rows × columns of a table whose entries pass through Python strings."""
MAX_TABLE_BYTES = 256 * 2**20
"""Of a text file or a workbook, when unpacked."""
MAX_ARRAY_BYTES = 8 * MAX_VALUES
"""Of a binary file's contents, when unpacked."""
DAMAGE = (OSError, EOFError, ValueError, TypeError, LookupError, RuntimeError, SystemError, zlib.error)
"""What the libraries for binary formats raise on a damaged file."""

_ALWAYS_STORED = 11
"""So many options are stored even when unset; the later ones only when given, which keeps older files valid."""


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


def _selection(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {str(label): listed(_plain(wanted)) for label, wanted in value.items()} or None


Interval = Annotated[Positive | str | None, BeforeValidator(_interval)]
Texts = Annotated[tuple[str, ...] | None, BeforeValidator(_texts)]
Wanted = Annotated[tuple[bool | int | float | str, ...], Field(min_length=1)]
Where = Annotated[dict[str, Wanted] | None, BeforeValidator(_selection)]


class Options(Record):
    """How to read data files; `read_cells` describes each."""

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

    @model_serializer(mode="wrap")
    def _without_unused(self, serialize: Any) -> dict[str, Any]:
        later = list(Options.model_fields)[_ALWAYS_STORED:]
        return {name: value for name, value in serialize(self).items() if name not in later or value}


@dataclass(frozen=True)
class Tracks:
    """Observations: `cell` (a number from 0) and `time` broadcast against `value`.

    `value` is a (cell, time) matrix, or a list that is sorted by cell and then by time.
    """

    cell: np.ndarray
    time: np.ndarray
    value: np.ndarray
    names: list[str] | None = None
    unit: str | None = None
    clock: Literal["times", "frames"] = "times"
    variable: str | None = None
    labels: dict[str, np.ndarray] = field(default_factory=dict)
    """What the file says of each cell, such as its dose or its well."""
    label_columns: dict[str, str] = field(default_factory=dict)
    """The labels' names, by the numbers of their columns."""
    selected_by: tuple[str, ...] = ()
    """The keys of `where` that the reader has applied already."""
    first_frame: float | None = None
    """The file's lowest frame number, if `time` may lack it."""
    form: str = ""
    """How the file was understood, in words."""

    @classmethod
    def of_matrix(
        cls,
        values: np.ndarray,
        times: np.ndarray | None,
        names: list[str] | None = None,
        unit: str | None = None,
        variable: str | None = None,
    ) -> "Tracks":
        """From (cell, time) values; without times, the columns are consecutive frames."""
        cells, samples = values.shape
        time = np.arange(samples, dtype=float) if times is None else np.asarray(times, float)
        clock: Literal["times", "frames"] = "frames" if times is None else "times"
        return cls(np.arange(cells)[:, None], time, values, names, unit, clock, variable)

    @property
    def count(self) -> int:
        return int(self.cell.max(initial=-1)) + 1

    def labelled(self, name: str, value: str) -> Self:
        return replace(self, labels=self.labels | {name: np.full(self.count, value, object)})

    def only(self, kept: np.ndarray) -> Self:
        """The cells at which `kept` is true. Unnamed cells keep their numbers as names."""
        if kept.all():
            return self
        names = [self.names[k] if self.names else str(k) for k in np.flatnonzero(kept)]
        part = replace(self, names=names, labels={key: label[kept] for key, label in self.labels.items()})
        if self.value.ndim == 2:
            return replace(part, cell=np.arange(len(names))[:, None], value=self.value[kept])
        rows = kept[self.cell]
        cell = (np.cumsum(kept) - 1)[self.cell[rows]]
        return replace(part, cell=cell, time=self.time[rows], value=self.value[rows])


def check_size(where: object, size: float, limit: int = MAX_VALUES, what: str = "values") -> None:
    if not size <= limit:
        raise DataError(f"{where}: {size:,.0f} {what} are more than the limit of {limit:,}. Split the data.")


def choose(where: object, names: list[str], wanted: str | None, option: str = "variable") -> str:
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
        more = f" and {len(names) - most} more, which `codegen inspect` lists," if len(names) > most else ""
        raise ReadingError(f"{where}: any of {', '.join(names[:most])}{more} could be meant.", advice)
    return names[0]


def starred(names: list[str], pattern: str | None) -> list[str]:
    """The names that a pattern with stars matches; none for a plain name."""
    if not pattern or "*" not in pattern or pattern in names:
        return []
    return [name for name in names if fnmatch.fnmatchcase(name, pattern.replace("[", "[[]"))]


def missing_extra(where: object, what: str, extra: str) -> DataError:
    return DataError(
        f"{where}: {what} need the extra '{extra}'. Install it with: pip install 'burstgen[{extra}]'"
    )
