"""Tracks as they stand in one file."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

Roles = dict[str, list[str]]
"""For each role, such as `time` or `left out: is constant`, the headings that have it."""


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
    clock: Literal["times", "frames", "unknown"] = "times"
    """Numbers of which nothing says that they are times are frames if they only count and `every` is given."""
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
    roles: Roles = field(default_factory=dict)

    @classmethod
    def of_matrix(cls, values: np.ndarray, names: list[str] | None = None) -> Self:
        """From (cell, time) values, whose columns are consecutive frames."""
        cells, samples = values.shape
        return cls(np.arange(cells)[:, None], np.arange(samples, dtype=float), values, names, clock="frames")

    @property
    def count(self) -> int:
        return int(self.cell.max(initial=-1)) + 1

    @property
    def titles(self) -> np.ndarray:
        """The cells' names, or else their numbers."""
        return np.array(self.names or list(map(str, range(self.count))), object)

    def labelled(self, name: str, value: object) -> Self:
        return replace(self, labels=self.labels | {name: np.full(self.count, value, object)})

    def stating(self, roles: Iterable[tuple[str, str]]) -> Self:
        """With the roles of more columns or rows, as (heading, role)."""
        stated = {role: list(headings) for role, headings in self.roles.items()}
        for heading, role in roles:
            stated.setdefault(role, []).append(heading)
        return replace(self, roles=stated)

    def only(self, kept: np.ndarray) -> Self:
        """The cells at which `kept` is true. Unnamed cells keep their numbers as names."""
        if kept.all():
            return self
        names = list(self.titles[kept])
        part = replace(self, names=names, labels={key: label[kept] for key, label in self.labels.items()})
        if self.value.ndim == 2:
            return replace(part, cell=np.arange(len(names))[:, None], value=self.value[kept])
        rows = kept[self.cell]
        cell = (np.cumsum(kept) - 1)[self.cell[rows]]
        return replace(part, cell=cell, time=self.time[rows], value=self.value[rows])
