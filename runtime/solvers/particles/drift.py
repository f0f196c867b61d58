"""Judging the interval between two mixings of the pool.

An interval should be so short that the cells' parts drift apart by about half a percent, and that no cell moves
its own by much more than one. It shrinks as the pool nears an event's threshold, until that is crossed by single
molecules. Each measure is an excess: the interval's length relative to what it should have been.
"""

import math
from typing import Any

from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.pointers import at
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.particles.parts import ASSIGNED, DRIFT, JUMPED, REPORTS, TRIGGER
from burstgen.runtime.solvers.particles.time_loop import Task
from burstgen.runtime.solvers.particles.workspace import AMOUNTS, Particles

TOO_LONG = 4.0
"""An interval with more excess than this is run again."""
_APART = 0.005
_GRAIN = 0.1
"""The molecules that the parts may drift apart however small the pool: a firing in about ten intervals."""
_CHANCE = 8.0
"""So many molecules may move in one interval by chance, without showing that it was too long."""
_OVERSHOOT = 1e-6
"""By how much of itself a large pool may pass a threshold that all cells share."""


@internal
def total_of(task: Task, parts: Any) -> tuple[float, int]:
    """The sum of one species over the living cells, and their number."""
    total, living = 0.0, 0
    for number in range(task.cells):
        if task.status[number] == ALIVE:
            total, living = total + parts[number * task.length], living + 1
    return total, living


@internal
def first_jump(task: Task) -> float:
    """When a cell's event first changed the whole pool by more than an interval may; infinite if none did."""
    first = math.inf
    for number in range(task.cells):
        first = min(first, task.reports[REPORTS * number + JUMPED])
    return first


@internal
def common_event(task: Task) -> float:
    """When most cells changed the pool at once, as in a change of medium; infinite if they did not."""
    last, common, agreeing, living = math.inf, math.inf, 0, 0
    for number in range(task.cells):
        if task.status[number] == ALIVE:
            t, living = task.reports[REPORTS * number + ASSIGNED], living + 1
            if t == last and t < math.inf:
                common, agreeing = t, agreeing + 1
            last = t
    return common if 2 * agreeing >= living else math.inf


@internal
def excess_of_drift(task: Task, cell: Particles, saved: Any, watched: Any, jumped: bool) -> float:
    """Also sets how far the next interval may reach. After a jump the parts are apart however short it was."""
    excess = 0.0
    for i in range(cell.part.first, cell.network.states):
        before, after, counted = at(saved, AMOUNTS + i), at(task.carried, AMOUNTS + i), cell.network.reacts[i]
        (was, living), now, apart, squares = total_of(task, before), total_of(task, after)[0], 0.0, 0.0
        for number in range(task.cells):
            if task.status[number] == ALIVE:
                own = after[number * task.length] - before[number * task.length] - (now - was) / living
                apart, squares = apart + abs(own), squares + own * own
        allowed = _APART * max(abs(was), abs(now))
        if apart > 0.0 and not jumped:
            most = TOO_LONG if apart <= TOO_LONG * allowed + _CHANCE * counted else math.inf
            excess = max(excess, min(apart / (allowed + _GRAIN * counted), most))
        task.reach[i] = watched[i] * 3.0 * (abs(now - was) + math.sqrt(squares)) / living
    for number in range(task.cells):
        if task.status[number] == ALIVE:
            excess = max(excess, task.reports[REPORTS * number + DRIFT])
    return excess


@internal
def excess_of_reach(task: Task, cell: Particles, least: float, molecules: float) -> float:
    """For the triggers that the probe found `least` or nearer. The fewer they are, the less they matter."""
    excess, count = 0.0, 0
    for number in range(task.cells):
        count += task.status[number] == ALIVE and task.reports[REPORTS * number + TRIGGER] >= least
    for i in range(cell.part.first, cell.network.states):
        if count > 0 and task.reach[i] > 0.0:
            allowed = (
                molecules * cell.network.reacts[i] + _OVERSHOOT * abs(task.means[i]) * task.cells**2 / count
            )
            excess = max(excess, task.reach[i] * task.cells / allowed)
    return excess
