"""A block's random jumps, and the random numbers that they share with events."""

import math
from typing import Any

from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.pointers import at
from burstgen.runtime.native.random import EVENTS, uniforms
from burstgen.runtime.solvers.events.table import DRAWS
from burstgen.runtime.solvers.workspace import CellWorkspace


@internal
def draw(work: CellWorkspace) -> float:
    work.record[DRAWS] += 1.0
    count = int(work.record[DRAWS])
    return uniforms(work.key, work.number, EVENTS, count, count >> 32)[0]


@inlined
def _move(work: CellWorkspace, jump: int, y: Any, p: Any, stride: int) -> None:
    """Every share is taken of the value before the jump."""
    table, before = work.events, work.between
    first, last = table.first_move[jump], table.first_move[jump + 1]
    for k in range(first, last):
        before[table.moves[4 * k]] = y[table.moves[4 * k] * stride]
    for k in range(first, last):
        move = at(table.moves, 4 * k)
        moved = table.shares[k] * before[move[0]]
        y[move[0] * stride] -= moved
        if move[1] >= 0:
            amount = moved * p[move[2] * stride] if move[2] >= 0 else moved
            y[move[1] * stride] += amount / p[move[3] * stride] if move[3] >= 0 else amount


@internal
def fire_jumps(work: CellWorkspace, t: float, y: Any, p: Any, stride: int) -> int:
    """Make the jumps that are due in a cell whose values lie `stride` apart, and count them."""
    table, count = work.events, 0
    times = at(work.record, table.queue - table.jumps)
    for jump in range(table.jumps):
        while not times[jump] > t:
            if times[jump] <= t:
                _move(work, jump, y, p, stride)
                count += 1
            times[jump] = t - math.log(draw(work)) / table.jump_rates[jump]
    work.fired += count
    return count
