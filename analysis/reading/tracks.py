"""What the readers share: their options, their limits, and tracks as they stand in a file."""

import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from burstgen.analysis.trajectories import MAX_GAP
from burstgen.base.errors import DataError
from burstgen.base.spec import Positive, Record

MAX_VALUES = 100_000_000
"""Cells × time points of an array."""
MAX_ENTRIES = 20_000_000
"""Rows × columns of a table, whose entries pass through Python strings."""
MAX_TABLE_BYTES = 256 * 2**20
"""Of a text file, or of a workbook when unpacked."""
DAMAGE = (OSError, EOFError, ValueError, TypeError, LookupError, RuntimeError, zlib.error)
"""What the libraries for binary formats raise on a damaged file."""


class Options(Record):
    """How to read data files; `read_cells` describes each."""

    every: Positive | None = None
    time_unit: str | None = None
    variable: str | None = None
    layout: Literal["columns", "rows", "long"] | None = None
    cell_column: str | tuple[str, ...] | None = None
    time_column: str | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    max_gap: Annotated[int, Field(ge=0)] = MAX_GAP
    resample: Positive | None = None


@dataclass(frozen=True)
class Tracks:
    """Observations: `cell` (a number from 0) and `time` broadcast against `value`."""

    cell: np.ndarray
    time: np.ndarray
    value: np.ndarray
    labels: list[str] | None = None
    unit: str | None = None
    clock: Literal["times", "frames"] = "times"
    name: str | None = None

    @classmethod
    def of_matrix(
        cls,
        values: np.ndarray,
        times: np.ndarray | None,
        labels: list[str] | None = None,
        unit: str | None = None,
        name: str | None = None,
    ) -> "Tracks":
        """From (cell, time) values; without times, the columns are consecutive frames."""
        cells, samples = values.shape
        time = np.arange(samples, dtype=float) if times is None else np.asarray(times, float)
        clock: Literal["times", "frames"] = "frames" if times is None else "times"
        return cls(np.arange(cells)[:, None], time, values, labels, unit, clock, name)


def option(name: str, value: str = "") -> str:
    """An option as it is written on the command line and in Python."""
    return f"--{name.replace('_', '-')}{' ' if value else ''}{value} ({name}= in Python)"


def check_size(where: Path | str, size: float, limit: int = MAX_VALUES, what: str = "values") -> None:
    if not size <= limit:
        raise DataError(f"{where}: {size:,.0f} {what} are more than the limit of {limit:,}. Split the data.")
