"""Everything about a population at one moment. Every solver takes one such state and returns the next."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from burstgen.runtime.run.past import Past

Values = Any
"""One numpy number where all cells agree, or an array with one for each cell. Never changed in place."""


@dataclass(frozen=True)
class Slopes:
    """For each row, its derivative in each direction in which it has one."""

    y: tuple[Mapping[int, Values], ...]
    p: tuple[Mapping[int, Values], ...]
    initial: Mapping[str, Any]
    """As dual numbers."""


@dataclass(frozen=True)
class PopulationState:
    time: float
    cells: int
    y: tuple[Values, ...]
    """The model's states, in the manifest's order. The shared species come last."""
    p: tuple[Values, ...]
    """The kernels' parameters and the constants that follow from them. Of a noisy parameter this is the mean."""
    initial: Mapping[str, Values]
    """The value with which each state and parameter started, as its id means it. Protocols refer to these."""
    sizes: tuple[Values, ...]
    """The magnitude of each state, from which its absolute tolerance follows."""
    disturbed: float
    """When the run started or its protocol last acted. Solvers begin there with short steps."""
    origin: float
    """When the run, or the first of the runs that it continues, started."""
    prehistory: tuple[Values, ...] = ()
    """The value that each delayed formula had before then."""
    history: Past | None = None
    """Their values since then, as far back as is needed."""
    fresh: bool = True
    """Whether no solver has run since then, so that events may be due and earlier step sizes say nothing."""
    noise: Mapping[str, Values] = field(default_factory=dict)
    """The present values of the noisy parameters that have left their means."""
    status: Values = field(default_factory=np.int64)
    """Each cell's code from `solvers.failures`."""
    events: np.ndarray | None = None
    """Each cell's record of triggers, pending events and random draws (`solvers.events.table`), once it has one."""
    steps: int = 0
    """How many steps of the θ-scheme's grid lie behind. The next step's random numbers are keyed by it."""
    carried: Mapping[str, Values] = field(default_factory=dict)
    """What one method needs to go on exactly as if it had not stopped, such as step sizes and generators."""
    subpopulations: np.ndarray | None = None
    """The name of each cell's subpopulation."""
    factors: Mapping[str, Values] = field(default_factory=dict)
    """By which `vary` and subpopulations multiply each cell's value of an id, also one that a later run sets."""
    fixed: Mapping[str, Values] = field(default_factory=dict)
    """The values that subpopulations set, and NaN in the other cells."""
    slopes: Slopes | None = None
    """In a run with sensitivities."""

    @property
    def varying_rows(self) -> list[int]:
        """The rows of `p` that differ between cells."""
        return [row for row, value in enumerate(self.p) if value.ndim]

    @property
    def cells_differ(self) -> bool:
        return self.cells > 1 and any(value.ndim for value in (*self.y, *self.p))


def of_first_cell(rows: Sequence[Values]) -> np.ndarray:
    return np.array([value[0] if value.ndim else value for value in rows], dtype=float)


def by_cell(rows: Sequence[Values], cells: int) -> np.ndarray:
    """A (cell, row) array of the first cells."""
    table = np.empty((cells, len(rows)))
    for k, value in enumerate(rows):
        table[:, k] = value[:cells] if value.ndim else value
    return table


def by_row(table: np.ndarray) -> tuple[Values, ...]:
    """The inverse of `by_cell`. A table of one cell stands for all."""
    return tuple(table[0] if len(table) == 1 else table.T.copy())


def select_cells(state: PopulationState, chosen: np.ndarray) -> PopulationState:
    """A population of these cells, which starts afresh."""

    def pick(values: Iterable[Values]) -> tuple[Values, ...]:
        return tuple(value[chosen] if value.ndim else value for value in values)

    return replace(
        state,
        cells=len(chosen),
        y=pick(state.y),
        p=pick(state.p),
        prehistory=pick(state.prehistory),
        history=state.history and state.history.of_cells(chosen),
        sizes=pick(state.sizes),
        initial=dict(zip(state.initial, pick(state.initial.values()), strict=True)),
        noise=dict(zip(state.noise, pick(state.noise.values()), strict=True)),
        status=pick([state.status])[0],
        events=None if state.events is None else state.events[chosen % len(state.events)],
        fresh=True,
        carried={},
        subpopulations=None,
        factors={},
        fixed={},
    )


def extreme_cells(state: PopulationState, most: int) -> np.ndarray:
    """The cells with the least and the greatest of each value in which cells differ, whatever their order."""
    rows = [value for value in (*state.initial.values(), *state.p, *state.y) if value.ndim]
    chosen: dict[int, None] = {}
    for row in rows:
        for end in (np.nanmin, np.nanmax):
            if len(chosen) < most and not np.isnan(row).all():
                tied = np.flatnonzero(row == end(row))
                first = np.lexsort([other[tied] for other in rows])[0] if len(tied) > 1 else 0
                chosen[int(tied[first])] = None
    return np.array(list(chosen) or [0])
