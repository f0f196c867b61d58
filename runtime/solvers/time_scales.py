"""The fastest things that happen in any cell of a population, which no step may pass over unseen."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from burstgen.runtime.built.program import Program
from burstgen.runtime.run.protocol import Segment
from burstgen.runtime.run.state import PopulationState

_CELLS_AT_ONCE, _SAMPLES = 2**13, 32


def _in_batches(state: PopulationState) -> Iterator[list[list[Any]]]:
    """`y` and `p` for a few cells at a time, as columns."""
    for first in range(0, state.cells if state.cells_differ else 1, _CELLS_AT_ONCE):
        batch = slice(first, first + _CELLS_AT_ONCE)
        yield [[value[batch, None] if value.ndim else value for value in rows] for rows in (state.y, state.p)]


def _largest(values: list[Any]) -> float:
    arrays = [value.ravel() for value in values if isinstance(value, np.ndarray)]
    sizes = abs(
        np.concatenate([[0.0, *(value for value in values if not isinstance(value, np.ndarray))], *arrays])
    )
    return float(sizes[np.isfinite(sizes)].max())


def fastest_relaxation(program: Program, state: PopulationState) -> float:
    """The largest rate on the Jacobian's diagonal."""
    pattern, rates = program.manifest.pattern, []
    for y, p in _in_batches(state):
        matrix = program.evaluate("jacobian", state.time, y, p, len(y), len(pattern.columns))
        rates.append(_largest([1 - matrix[place] for place in program.diagonal]))
    return max(rates)


def shortest_period(program: Program, state: PopulationState, segment: Segment) -> float:
    """Of the sines and cosines of time in the equations. Steps that are whole periods would see them as constant."""
    count, fastest = program.manifest.frequencies, 0.0
    times = state.time + (segment.stops[-1] - state.time) * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    for y, p in _in_batches(state) if count else ():
        fastest = max(fastest, _largest(program.evaluate("frequencies", times, y, p, count)))
    return 2 * math.pi / fastest if fastest else math.inf
