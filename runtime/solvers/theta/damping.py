"""Where the trapezoidal rule would ring, and how much of that is let pass.

A species that relaxes many times within a step is thrown off its course by each step's noise term. The trapezoidal
rule never damps that, so it jumps above and below the course, ever further. The explicit part of the step, `base`,
then lies far from the chord between y and z. Passing that distance once through the Newton matrix M,

    base ← chord + M⁻¹ (base - chord),    chord = y + (1 - w) (z - y),

removes it from the fast modes and leaves it in the slow ones. The step becomes L-stable, and keeps its order and
all conserved totals.
"""

import functools
from typing import Any

import numpy as np

from burstgen.runtime.built.manifest import TIME_ROW
from burstgen.runtime.built.program import Program
from burstgen.runtime.native.graph import Graph, Node
from burstgen.runtime.native.lanes import approximate_reciprocal, traced
from burstgen.runtime.native.tracing import Value, select

_STIFF = 3.0
"""On the diagonal of M. Below it the rule itself shrinks a disturbance at least threefold in each step."""
_MOST_RINGING = 0.01
"""Of a state's size. It rings by about its distance from the chord over its entry on the diagonal."""
FULLY_DAMPED = 2.0
"""In squares of that."""


def driven_states(program: Program, ids: tuple[str, ...]) -> tuple[int, ...]:
    """Those whose rates of change hold one of these parameters."""
    return _states_holding(program, frozenset(program.parameter_row[id_] for id_ in ids))


def forced_states(program: Program, ids: tuple[str, ...]) -> tuple[int, ...]:
    """The driven states, and those whose rates hold the time or a delay."""
    manifest = program.manifest
    timed = frozenset((TIME_ROW, *range(manifest.first_clock_row, manifest.rows)))
    return tuple({*driven_states(program, ids), *_states_holding(program, timed)})


@functools.lru_cache(maxsize=256)
def _states_holding(program: Program, rows: frozenset[int]) -> tuple[int, ...]:
    graph, manifest = Graph(), program.manifest
    y = [graph.load(0, i, fast=False) for i in range(len(manifest.states))]
    f: list[object] = [0.0] * len(y)
    if rows:
        p = [graph.load(1, row, fast=row in rows) for row in range(manifest.rows)]
        graph.recording(program.module.rates)(y, p, f)
    return tuple(i for i, rate in enumerate(f) if isinstance(rate, Node) and rate.fast)


def ringing_weights(program: Program, ids: tuple[str, ...]) -> np.ndarray:
    weights = np.zeros(len(program.manifest.states))
    weights[list(driven_states(program, ids))] = 1 / _MOST_RINGING
    return weights


@traced
def relative_change(change: Value, value: Value, floor: Value) -> Value:
    return change * approximate_reciprocal(abs(value) + floor)


@traced
def from_chord(base: Any, y: Any, change: Any, implicitness: Any) -> Any:
    return base - (y + (1.0 - implicitness) * change)


@traced
def if_stiff(diagonal: Value, weight: Value) -> Value:
    """About the weight over a large entry on the diagonal, and 0 for a small one."""
    inverse = approximate_reciprocal(diagonal)
    part = inverse - _STIFF * inverse * inverse
    return weight * select(part > 0.0, part, 0.0)


@traced
def strength(ringing: Value) -> Value:
    """How much of the damping applies. It sets in gradually, so that results depend smoothly on the parameters."""
    return select(
        ringing > FULLY_DAMPED, 1.0, select(ringing > 1.0, (ringing - 1.0) / (FULLY_DAMPED - 1), 0.0)
    )
