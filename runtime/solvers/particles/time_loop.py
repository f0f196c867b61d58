"""Taking cells from stop to stop: the events, the windows in time, and the method's steps between them."""

import math

from burstgen.runtime.native.jit import entry, internal
from burstgen.runtime.native.pointers import at, call, invoke
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.native.threads import STOP, acquire
from burstgen.runtime.output.recording import Recorder, gather, write
from burstgen.runtime.solvers.events.firing import fire_due, next_due
from burstgen.runtime.solvers.failures import ALIVE, STOPPED, TOO_MANY_FIRINGS
from burstgen.runtime.solvers.particles import parts
from burstgen.runtime.solvers.particles.generator import exponential, seed
from burstgen.runtime.solvers.particles.propensities import add_supply, round_amounts, update_y
from burstgen.runtime.solvers.particles.windows import open_window, stop_at_trigger
from burstgen.runtime.solvers.particles.workspace import HAZARD, STEP, Particles
from burstgen.runtime.solvers.workspace import CellTable, load_cell, state_at, store_cell

ADVANCE, RECORD, PROBE = range(3)
"""What is done with each cell. One that is advanced is also recorded at the stops that have a column."""
FIRST_STEP = 1e-4
"""Relative to the time until the next stop."""
_FIRINGS_IN_A_STEP = 20
_PATIENCE, _HOPELESS = 1e8, 1e13
"""After this many firings or their worth in steps, a cell that needs that many to go on is given up."""


class Task(Struct):
    """All cells, and the stops to take them to. `carried` has a row of `length` for each."""

    carried: Doubles
    length: int
    scales: Doubles
    scale_stride: int
    table: CellTable
    status: Integers
    cells: int
    threads: int
    count: int
    stops: Doubles
    columns: Integers
    means: Doubles
    """For each shared state, the pool; `reach` is how far it may move in the next interval."""
    reach: Doubles
    reports: Doubles
    start: float = 0.0
    action: int = ADVANCE


class Worker(Struct):
    """What one thread needs. It takes every cell whose number leaves the remainder `thread`."""

    thread: int
    cell: Particles
    step: int
    """The address of the method's step."""
    scratch: Doubles
    """The method's own workspace, whose type only the step knows."""
    recorder: Recorder
    values: Doubles
    done: int = 0
    only: int = -1
    """The one cell to take instead, whose history its workspace holds."""


@internal
def _fire_events(cell: Particles) -> None:
    """Fire the events that are due. Rounding what they assign may trigger more."""
    work = cell.work
    while cell.status == ALIVE and work.events.count:
        parts.update_y_from_pool(cell)
        fired = work.fired
        cell.status = fire_due(work, cell.now)
        if work.fired == fired:
            break
        parts.take_assignments(cell)
        round_amounts(cell)
        if cell.remember:
            invoke(cell.remember, (cell,))


@internal
def _prepare_step(cell: Particles, until: float) -> bool:
    """Set `end`, the ceilings and `work.y`. False if the time until `end` is to pass without reactions."""
    work = cell.work
    cell.end = min(until, next_due(work)) if work.events.count else until
    if cell.keep_pace:
        invoke(cell.keep_pace, (cell,))
    update_y(cell)
    usable = open_window(cell)
    if cell.network.bound_triggers:
        parts.update_y_from_pool(cell)
        stop_at_trigger(cell)
    if cell.part.first < cell.network.states:
        parts.follow_part(cell)
        if work.events.count:
            # The steps look out for a change of these, and know only the part.
            call(
                work.kernels.switches, state_at(work, cell.now, work.y), work.p, work.switches, work.switches
            )
    return usable


@internal
def _advance(worker: Worker, until: float) -> None:
    cell = worker.cell
    mark, effort = cell.now, cell.firings
    cell.longest = min(cell.step_limit, 2.0 * (until - cell.now))
    if cell.carried[STEP] == 0.0:
        cell.carried[STEP] = FIRST_STEP * (until - cell.now)
    while True:
        if cell.remember:
            invoke(cell.remember, (cell,))
        _fire_events(cell)
        if cell.status != ALIVE or cell.now >= until or cell.part.jumped < math.inf:
            return
        if acquire(at(cell.work.signals, STOP)):
            cell.status = STOPPED
            return
        if _prepare_step(cell, until):
            start = cell.now
            invoke(worker.step, (cell, worker.scratch))
            if cell.enough > 0.0:
                add_supply(cell, cell.now - start)
        else:
            cell.now = cell.end
        effort -= _FIRINGS_IN_A_STEP
        if cell.firings - effort > _PATIENCE:
            if _PATIENCE * (until - cell.now) > _HOPELESS * (cell.now - mark):
                cell.status = TOO_MANY_FIRINGS
            mark, effort = cell.now, cell.firings


@internal
def _load(task: Task, cell: Particles, number: int) -> None:
    work, network = cell.work, cell.network
    load_cell(task.table, number, work)
    for k in range(task.length):
        cell.carried[k] = task.carried[number * task.length + k]
    for i in range(network.states):
        cell.scale[i] = task.scales[number * task.scale_stride + i]
        work.atol[i] = cell.atol if cell.atol > 0.0 else cell.tolerance / cell.scale[i]
    for j in range(network.channels):
        cell.conversion[j] = cell.per_unit
        for k in range(3 * j, 3 * j + 3):
            if network.factors[k] < network.states:
                cell.conversion[j] /= cell.scale[network.factors[k]]
    if math.isnan(cell.carried[HAZARD]):
        seed(cell.carried, work.key, number)
        cell.carried[HAZARD] = exponential(cell.carried)
    cell.now, cell.status, cell.before_trigger = task.start, task.status[number], -math.inf


@entry
def run_cells(task: Task, worker: Worker) -> None:
    """Load each of this thread's cells, do the task's action, and store it."""
    cell, recorder, values = worker.cell, worker.recorder, worker.values
    work = cell.work
    first, last = (worker.thread, task.cells) if worker.only < 0 else (worker.only, worker.only + 1)
    for number in range(first, last, task.threads):
        report, moving = at(task.reports, parts.REPORTS * number), task.action == ADVANCE
        if moving and cell.part.first < cell.network.states and report[parts.JUMPED] < math.inf:
            continue
        _load(task, cell, number)
        parts.begin_interval(cell, task.means, task.cells)
        if task.action == PROBE:
            report[parts.TRIGGER] = parts.probe_triggers(cell, task.stops[0], task.reach)
            continue
        if moving and cell.status == ALIVE:
            round_amounts(cell)
        for k in range(task.count):
            if moving and cell.status == ALIVE:
                _advance(worker, task.stops[k])
            if cell.status == STOPPED:
                return
            if task.columns[k] >= 0:
                parts.update_y_from_pool(cell)
                gather(recorder, state_at(work, task.stops[k], work.y), work.p, values)
                write(recorder, number, task.columns[k] % recorder.width, values, 1, cell.status != ALIVE)
            worker.done += 1
        if moving and cell.part.first < cell.network.states:
            parts.end_interval(cell, task.stops[0] - task.start, report)
        for k in range(task.length):
            task.carried[number * task.length + k] = cell.carried[k]
        store_cell(task.table, number, work)
        task.status[number] = cell.status
