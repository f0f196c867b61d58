"""Error-controlled steps for a tile, in which each lane has its own time and step.

Every attempt is made in the lanes, and most are judged there too. A lane whose attempt meets a switch, an event or the
resolution of time is judged alone, and goes on in its lane. One whose cell is done takes the next from the queue.
Nothing that a lane computes depends on another, so neither does a cell's result.
"""

import math
from typing import Any

from burstgen.runtime.built.manifest import TIME_ROW
from burstgen.runtime.native.jit import entry, inlined
from burstgen.runtime.native.lanes import LANES, bitset, lane_sum, spread, where
from burstgen.runtime.native.pointers import at, call, invoke
from burstgen.runtime.native.threads import STOP, acquire
from burstgen.runtime.solvers.adaptive.control import RESOLVED, growth, next_step, shortest_step, wanted_step
from burstgen.runtime.solvers.adaptive.task import Task
from burstgen.runtime.solvers.adaptive.tiles.lane import (
    Queue,
    exchange,
    has_switched,
    judge_alone,
    locate_switch,
    pass_stops,
)
from burstgen.runtime.solvers.adaptive.tiles.tile import Method, Tile, set_time
from burstgen.runtime.solvers.failures import ALIVE, TOO_MANY_STEPS

_STIFF_STEP, _STIFF_WAY = 1.0, 15.0
"""In relaxation times of the quickest state: a step, and the way on to the next stop.

A cell is stiff once it exceeds both. Explicit steps cannot be much longer than three, whatever the tolerance.
"""


@inlined
def _least(a: Any, b: Any) -> Any:
    return where(b < a, b, a)


@inlined
def _aim(tile: Tile) -> None:
    """Choose the end of each lane's attempt."""
    t, frequency = tile.time[0], spread(0.0)
    if tile.frequency:
        set_time(tile, t)
        call(tile.frequency, tile.y, tile.p, tile.scratch, tile.scratch)
        frequency = tile.scratch[0]
    tile.shortest[0] = shortest_step(t, tile.last_stop[0], tile.next_stop[0])
    tile.wanted[0] = wanted_step(tile.step[0], tile.shortest[0], frequency)
    tile.end[0] = _least(t + tile.wanted[0], _least(tile.next_stop[0], _least(tile.limit[0], tile.due[0])))
    tile.before[0] = tile.after[0] = spread(math.inf)


@inlined
def _find_switches(tile: Tile, method: Method) -> None:
    """Set `before` and `after` in the lanes where a switch has changed."""
    tile.p[TIME_ROW], bent = tile.end[0], False
    solved = bitset((tile.busy[0] > 0.0) & (tile.error[0] < math.inf))
    for lane in range(LANES):
        if solved >> lane & 1 and has_switched(tile, lane):
            if not bent:
                invoke(method.bend, (tile,))
                bent = True
            locate_switch(tile, lane)


@inlined
def _judge_together(tile: Tile, lanes: Any) -> None:
    h, error, work = tile.end[0] - tile.time[0], tile.error[0], tile.work
    moved, y, y_new = lanes & (error <= 1.0), tile.y, tile.y_new
    tile.step[0] = where(lanes, next_step(h * growth(error), h, tile.wanted[0], error), tile.step[0])
    tile.time[0] = where(moved, tile.end[0], tile.time[0])
    tile.creeping[0] = where(moved, 0.0, tile.creeping[0])
    tile.forced[0] = where(moved & (h > RESOLVED * tile.shortest[0]), 0.0, tile.forced[0])
    for i in range(tile.kernels.states * (1 + tile.sensitivities.count)):
        y[i] = where(moved, y_new[i], y[i])
    work.steps += lane_sum(where(moved, 1.0, 0.0))
    work.rejected += lane_sum(where(lanes & ~moved, 1.0, 0.0))


@inlined
def _turned_stiff(tile: Tile) -> Any:
    """Or come near the resolution of time, as it does before a pole."""
    t, fastest = tile.time[0], tile.fastest[0]
    long = (tile.error[0] <= 1.0) & ((tile.end[0] - t) * fastest > _STIFF_STEP)
    far = (tile.next_stop[0] - t) * fastest > _STIFF_WAY
    return (long & far) | (tile.wanted[0] <= RESOLVED * tile.shortest[0])


@inlined
def _judge(task: Task, queue: Queue, tile: Tile, method: Method) -> None:
    busy = tile.busy[0] > 0.0
    stiff = busy & _turned_stiff(tile) & (spread(method.explicit) > 0.0)
    near_switch = (tile.before[0] < math.inf) | (tile.limit[0] < math.inf) | (tile.end[0] == tile.due[0])
    alone = busy & (near_switch | (tile.wanted[0] <= tile.shortest[0]))
    tile.attempts[0] += 1.0
    spent = busy & (tile.attempts[0] > tile.work.most_attempts)
    _judge_together(tile, busy & ~(stiff | alone | spent))
    for lane in range(LANES if bitset(stiff | alone | spent) else 0):
        status, leaves = ALIVE, bitset(stiff) >> lane & 1
        if bitset(spent) >> lane & 1:
            status = TOO_MANY_STEPS
        elif bitset(alone & ~stiff) >> lane & 1:
            status = judge_alone(task, tile, lane)
        if leaves or status != ALIVE:
            exchange(task, queue, tile, lane, status)


@inlined
def _pass_stops(task: Task, queue: Queue, tile: Tile) -> None:
    """A lane goes on from a stop as a new run would, so that a run in two parts equals the run in one."""
    t = tile.time[0]
    stopped = (tile.busy[0] > 0.0) & (t >= tile.next_stop[0])
    tile.last_stop[0] = where(stopped, t, tile.last_stop[0])
    tile.jumped[0] = where(stopped, t, tile.jumped[0])
    tile.attempts[0] = where(stopped, 0.0, tile.attempts[0])
    tile.creeping[0] = where(stopped, 0.0, tile.creeping[0])
    tile.forced[0] = where(stopped, 0.0, tile.forced[0])
    for lane in range(LANES):
        if bitset(stopped) >> lane & 1 and pass_stops(task, tile, lane, False):
            exchange(task, queue, tile, lane, ALIVE)


@entry
def run_tile(task: Task, queue: Queue, tile: Tile, method: Method) -> None:
    """Take cells from the queue to the segment's end. An explicit method gives back those that turn stiff."""
    for lane in range(LANES):
        exchange(task, queue, tile, lane, ALIVE)
    while bitset(tile.busy[0] > 0.0) and not acquire(at(tile.work.signals, STOP)):
        _aim(tile)
        invoke(method.attempt, (tile,))
        if tile.switches_of_lane:
            _find_switches(tile, method)
        if tile.sensitivities.count:
            invoke(method.bend, (tile,))
            invoke(tile.sensitivities.step, (tile,))
        _judge(task, queue, tile, method)
        _pass_stops(task, queue, tile)
