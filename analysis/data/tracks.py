"""Tracks as they stand in one file."""

from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np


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
