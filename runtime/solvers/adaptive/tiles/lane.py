"""What a single lane does between steps: take a cell, cross a switch, pass a stop, and give the cell back.

Switches and events go through the code of `adaptive/integrate.py`, on a copy of the lane in the thread's workspace.
"""

import math
from typing import Any

from burstgen.runtime.built.manifest import TIME_ROW
from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import at, call, flat, invoke
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.native.threads import fetch_and_add
from burstgen.runtime.output.recording import gather, write
from burstgen.runtime.solvers.adaptive.control import FIRST_STEP
from burstgen.runtime.solvers.adaptive.integrate import is_eventful, judge, locate, settle
from burstgen.runtime.solvers.adaptive.rosenbrock import interpolate
from burstgen.runtime.solvers.adaptive.task import Task
from burstgen.runtime.solvers.adaptive.tiles.tile import IDLE, Tile
from burstgen.runtime.solvers.events.firing import next_due
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.workspace import begin_cell, copy_record, load_cell


class Queue(Struct):
    """The cells that wait for a lane, and how far each cell of the population has come."""

    count: int
    numbers: Integers
    taken: Integers
    """One word, which counts those that have been given a lane."""
    times: Doubles
    reached: Integers
    jumped: Doubles


@inlined
def _read(rows: Any, lane: int, target: Any, count: int) -> None:
    for i in range(count):
        target[i] = flat(rows)[i * LANES + lane]


@inlined
def _fill(rows: Any, lane: int, source: Any, count: int) -> None:
    for i in range(count):
        flat(rows)[i * LANES + lane] = source[i]


@inlined
def _record_of(task: Task, number: int) -> Any:
    return at(task.cells.records, number * task.cells.record_length)


@inlined
def _survey_of(tile: Tile, number: int) -> Any:
    return at(tile.surveys, 2 * tile.kernels.states * number)


@inlined
def has_switched(tile: Tile, lane: int) -> bool:
    """Whether any switch differs at the end of the lane's attempt. `p` must hold that time."""
    count, new = tile.kernels.switch_count, tile.work.switches_new
    call(tile.switches_of_lane, at(flat(tile.y_new), lane), at(flat(tile.p), lane), new, new)
    changed = False
    for k in range(count):
        changed |= new[k] != tile.switches[lane * count + k]
    return changed


@internal
def _open(tile: Tile, lane: int) -> None:
    """Copy a lane with its attempt into the workspace."""
    work, n, count = tile.work, tile.kernels.states, tile.kernels.switch_count
    _read(tile.p, lane, work.p, tile.firing.kernels.rows)
    _read(tile.y, lane, work.y, tile.firing.kernels.states)
    _read(tile.y_new, lane, work.y_new, n)
    _read(tile.bends, lane, work.bends, 2 * n)
    _read(tile.atol, lane, work.atol, n)
    for k in range(count):
        work.switches[k] = tile.switches[lane * count + k]
    begin_cell(work, tile.numbers[lane])


@internal
def _arrive(task: Task, tile: Tile, lane: int, t: float, cross: int) -> int:
    """Put the workspace's cell into the lane at time t, after whatever is due then. Gives a failure code."""
    work, count = tile.firing, tile.kernels.switch_count
    work.number, work.jumped = tile.numbers[lane], tile.work.jumped
    copy_record(work, _record_of(task, work.number), work.record)
    status = invoke(cross, (tile, lane, t)) if cross else settle(work, t)
    copy_record(work, work.record, _record_of(task, work.number))
    _fill(tile.y, lane, work.y, work.kernels.states)
    for k in range(count):
        tile.switches[lane * count + k] = work.switches[k]
    flat(tile.time)[lane], flat(tile.jumped)[lane] = t, work.jumped
    flat(tile.due)[lane] = next_due(work) if is_eventful(work) else math.inf
    return status


@internal
def locate_switch(tile: Tile, lane: int) -> None:
    _open(tile, lane)
    flat(tile.before)[lane], flat(tile.after)[lane] = locate(
        tile.work, flat(tile.time)[lane], flat(tile.end)[lane], flat(tile.creeping)[lane] != 0.0
    )


@internal
def judge_alone(task: Task, tile: Tile, lane: int) -> int:
    """Judge an attempt that meets a switch, an event or the resolution of time. Gives a failure code."""
    work, before, after = tile.work, flat(tile.before)[lane], flat(tile.after)[lane]
    t, end = flat(tile.time)[lane], flat(tile.end)[lane]
    _open(tile, lane)
    if after < end:
        interpolate(work, (after - t) / (end - t))
    work.time, work.step, work.limit = t, flat(tile.step)[lane], flat(tile.limit)[lane]
    work.jumped = flat(tile.jumped)[lane]
    work.creeping, work.forced = flat(tile.creeping)[lane], flat(tile.forced)[lane]
    wanted, shortest = flat(tile.wanted)[lane], flat(tile.shortest)[lane]
    status = judge(work, end, wanted, shortest, flat(tile.error)[lane], before, after)
    flat(tile.step)[lane], flat(tile.limit)[lane] = work.step, work.limit
    flat(tile.creeping)[lane], flat(tile.forced)[lane] = work.creeping, work.forced
    if not work.moved:
        return status
    n = tile.kernels.states
    if flat(tile.error)[lane] < math.inf:
        _read(at(tile.y_new, n), lane, at(work.y, n), n * tile.sensitivities.count)
    return _arrive(task, tile, lane, work.time, tile.sensitivities.cross)


@inlined
def pass_stops(task: Task, tile: Tile, lane: int, failed: bool) -> bool:
    """Record the stop that the lane has reached, or NaN at all that remain. Says whether the cell is done."""
    recorder, t, k = task.recorder, flat(tile.time)[lane], tile.reached[lane]
    while k < task.count and (failed or task.stops[k] <= t):
        if task.columns[k] >= 0:
            flat(tile.p)[TIME_ROW * LANES + lane] = t
            gather(recorder, at(flat(tile.y), lane), at(flat(tile.p), lane), tile.values)
            write(recorder, tile.numbers[lane], task.columns[k] % recorder.width, tile.values, 1, failed)
        k += 1
        tile.work.stops += 1
    tile.reached[lane] = k
    if k < task.count:
        flat(tile.next_stop)[lane] = task.stops[k]
    return k == task.count


@internal
def _take(task: Task, queue: Queue, tile: Tile, lane: int, number: int) -> int:
    work, t = tile.work, queue.times[number]
    load_cell(task.cells, number, tile.firing)
    _fill(tile.p, lane, work.p, tile.firing.kernels.rows)
    _fill(tile.atol, lane, at(task.atol, number * task.atol_stride), tile.kernels.states)
    tile.numbers[lane], tile.reached[lane], work.jumped = number, queue.reached[number], queue.jumped[number]
    flat(tile.step)[lane], flat(tile.last_stop)[lane], flat(tile.limit)[lane] = (
        task.steps[number],
        t,
        math.inf,
    )
    flat(tile.attempts)[lane] = flat(tile.creeping)[lane] = flat(tile.forced)[lane] = 0.0
    _fill(tile.survey, lane, _survey_of(tile, number), 2 * tile.kernels.states * tile.surveying)
    if task.cells.status[number] == ALIVE:
        return _arrive(task, tile, lane, t, 0)
    _fill(tile.y, lane, work.y, tile.firing.kernels.states)
    return task.cells.status[number]


@internal
def exchange(task: Task, queue: Queue, tile: Tile, lane: int, status: int) -> None:
    """Give back the lane's cell as far as it has come, and take the next that has a step to make."""
    n = tile.firing.kernels.states
    while True:
        number = tile.numbers[lane]
        if number != IDLE:
            if status != ALIVE:
                pass_stops(task, tile, lane, True)
            _read(tile.y, lane, at(task.cells.y, number * n), n)
            _read(tile.survey, lane, _survey_of(tile, number), 2 * n * tile.surveying)
            task.cells.status[number], task.steps[number] = status, flat(tile.step)[lane]
            queue.times[number], queue.reached[number] = flat(tile.time)[lane], tile.reached[lane]
            queue.jumped[number] = flat(tile.jumped)[lane]
        place = fetch_and_add(queue.taken, 1)
        if place >= queue.count:
            tile.numbers[lane], flat(tile.busy)[lane] = IDLE, 0.0
            return
        status = _take(task, queue, tile, lane, queue.numbers[place])
        if status == ALIVE and not pass_stops(task, tile, lane, False):
            if flat(tile.step)[lane] == 0.0:
                flat(tile.step)[lane] = FIRST_STEP * (flat(tile.next_stop)[lane] - flat(tile.time)[lane])
            flat(tile.busy)[lane] = 1.0
            return
