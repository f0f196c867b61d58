"""The past of each delayed formula in each cell, and the rows that `codegen/derive/delays.py` reads it from.

A history is a ring of nodes, each a time and the formulas' values. The θ-scheme adds one a step and interpolates
linearly. The adaptive method adds four, for a cubic. Where values may have jumped, a piece has the length 0.
A ring that turns out too small is replaced by a larger one, and the work is done again.
"""

import math
from typing import Any

from numba import types

from burstgen.runtime.built.manifest import DELAY_ROWS, EARLY, OFFSET, SLOPE, WEIGHT
from burstgen.runtime.built.program import Program
from burstgen.runtime.native.jit import address_of, inlined, internal
from burstgen.runtime.native.pointers import at, call, doubles, integers
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.run.past import CUBIC
from burstgen.runtime.solvers.failures import HISTORY_LOST, NEGATIVE_LAG

_DOUBLES = types.CPointer(types.float64)
AT_ALL_TIMES = 2
FIRST, LAST, LEAST, MOST, SEEN = range(5)


class History(Struct):
    """The fields that are 0 by default say where the present cell's nodes are."""

    delays: int
    kernel: int
    first_row: int
    lag_depth: int
    timed_past: Integers
    """1 where the kernels compute a formula's value before the run, and `AT_ALL_TIMES` where also during it."""
    inputs: Doubles
    """What the kernel last gave: each formula's present value, and its lag."""
    seen: Doubles
    """For each formula, the `SEEN` values that it had within one step of the θ-scheme."""
    hints: Integers
    """The node at which each delay's last search ended."""
    start: float
    capacity: int
    """A power of 2, or 0 where there is no history and delays count as 0."""
    cubic: int
    times: Doubles
    values: Doubles
    before: Doubles
    """Each formula's value before the run, laid out like one node."""
    node_stride: int
    delay_stride: int
    fill_rows: int
    """The address of that function, which a model without delays never compiles."""
    first_value: int = 0
    first_before: int = 0
    nodes: int = 0
    """How many have been added. The ring holds the last of them, and room for the next piece."""
    fault: int = 0
    """The failure code of the last value that could not be looked up."""


def new_history(program: Program) -> History:
    """The solver supplies the arrays."""
    manifest, count = program.manifest, len(program.manifest.delays)
    return History(
        delays=count,
        kernel=program.address("delays", lanes=False) if count else 0,
        first_row=manifest.first_delay_row,
        lag_depth=manifest.lag_depth,
        timed_past=integers([delay.timed_past for delay in manifest.delays]),
        inputs=doubles(2 * count),
        seen=doubles(SEEN * count),
        hints=integers([0] * count),
        **dict.fromkeys(("times", "values", "before"), doubles(0)),
        start=-math.inf,
        **dict.fromkeys(("capacity", "cubic", "node_stride", "delay_stride"), 0),
        fill_rows=address_of(fill_rows, History._numba_type_, types.float64, _DOUBLES, _DOUBLES)
        if count
        else 0,
    )


@inlined
def time_of(history: History, node: int) -> float:
    return history.times[node & (history.capacity - 1)]


@inlined
def last_node_by(history: History, k: int, s: float) -> int:
    """The last node that is not later than s, or one before the oldest. Searches move little, so it walks."""
    oldest = max(history.nodes - history.capacity + CUBIC, 0)
    node = min(max(history.hints[k], oldest - 1), history.nodes - 1)
    while node >= oldest and time_of(history, node) > s:
        node -= 1
    while node + 1 < history.nodes and time_of(history, node + 1) <= s:
        node += 1
    history.hints[k] = node
    return node if node >= oldest else -1


@inlined
def next_jump(history: History, k: int, s: float, until: float) -> int:
    """The first node after the time s and by `until` at which the formulas may have jumped, or -1."""
    node = last_node_by(history, k, s) + 1
    while node < history.nodes and time_of(history, node) <= until:
        twice = node + 1 < history.nodes and time_of(history, node + 1) == time_of(history, node)
        if node == 0 or (twice and not (history.cubic and node % CUBIC)):
            return node
        node += 1
    return -1


@inlined
def look_up(
    history: History, k: int, t: float, lag: float, values: Any, stride: int, before: Any, zero: Any
) -> Any:
    """Delay k's offset, slope, weight and earliness, for one cell or for lanes. `values` are those of this delay."""
    s, mask, last = t - lag, history.capacity - 1, history.nodes - 1
    if not lag >= -1e-12 * abs(t):
        history.fault = NEGATIVE_LAG
        return zero + math.nan, zero, 0.0, 0.0
    if s < history.start - 4e-16 * (abs(t) + lag) or history.timed_past[k] == AT_ALL_TIMES:
        return before, zero, 0.0, 1.0 if history.timed_past[k] else 0.0
    if last < 0 or s >= time_of(history, last):
        if last < 0 or t <= time_of(history, last):
            return zero, zero, 1.0, 0.0
        weight = min((s - time_of(history, last)) / (t - time_of(history, last)), 1.0)
        return (1.0 - weight) * values[(last & mask) * stride], zero, weight, 0.0
    node = last_node_by(history, k, max(s, history.start))
    if node < 0:
        history.fault = HISTORY_LOST
        return zero + math.nan, zero, 0.0, 0.0
    if node == last:
        return values[(last & mask) * stride], zero, 0.0, 0.0
    if history.cubic:
        node -= node % CUBIC
        piece = at(values, (node & mask) * stride)
        a, b, c, d = piece[0], piece[stride], piece[2 * stride], piece[3 * stride]
        third = (time_of(history, node + 3) - time_of(history, node)) / 3.0
        if third == 0.0:
            return d, zero, 0.0, 0.0
        u, first = (s - time_of(history, node)) / third, b - a
        second, cubed = 0.5 * ((c - b) - first), ((d - a) - 3.0 * (c - b)) / 6.0
        value = a + u * (first + (u - 1.0) * (second + (u - 2.0) * cubed))
        slope = (first + (2.0 * u - 1.0) * second + (3.0 * u * (u - 2.0) + 2.0) * cubed) / third
    else:
        a, b = values[(node & mask) * stride], values[((node + 1) & mask) * stride]
        slope = (b - a) * (1.0 / (time_of(history, node + 1) - time_of(history, node)))
        value = a + slope * (s - time_of(history, node))
    return value + slope * lag, -slope, 0.0, 0.0


@inlined
def look_up_one(history: History, k: int, t: float, lag: float, rows: Any, stride: int) -> None:
    """Fill delay k's rows for the present cell. They lie `stride` doubles apart."""
    values = at(history.values, history.first_value + k * history.delay_stride)
    before = history.before[history.first_before + k * history.delay_stride]
    own = at(rows, (history.first_row + DELAY_ROWS * k) * stride)
    own[OFFSET * stride], own[SLOPE * stride], own[WEIGHT * stride], own[EARLY * stride] = look_up(
        history, k, t, lag, values, history.node_stride, before, 0.0
    )


@internal
def fill_rows(history: History, t: float, y: Any, p: Any) -> None:
    """Set the delays' rows of `p` for one cell at time t."""
    for _ in range(history.lag_depth):
        call(history.kernel, y, p, history.inputs, history.inputs)
        for k in range(history.delays):
            look_up_one(history, k, t, history.inputs[2 * k + 1] if history.capacity else 0.0, p, 1)
