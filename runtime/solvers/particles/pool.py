"""Shared species: each cell reacts with its own part of the pool, and the parts are mixed at intervals.

The pool so changes by the mean over cells. It is never negative, mass is conserved exactly, and one cell
alone is the model as written. An interval that turns out much too long (`drift`) is run again from the same
random numbers. An event that makes the pool jump ends the interval: its cell is kept as it is, since a second try
might not fire the event again, and the others are run to that time.

The first thread mixes and decides, in the order of the cells. The others only run the intervals with it.
"""

import math
from typing import Any

import numpy as np

from burstgen.runtime.native.jit import entry, internal
from burstgen.runtime.native.pointers import at, invoke
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.native.threads import barrier
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.particles import drift
from burstgen.runtime.solvers.particles.generator import uniform
from burstgen.runtime.solvers.particles.parts import CROSSED, JUMPED, NEAR, REPORTS
from burstgen.runtime.solvers.particles.time_loop import ADVANCE, FIRST_STEP, PROBE, RECORD, Task, Worker
from burstgen.runtime.solvers.particles.workspace import AMOUNTS
from burstgen.runtime.solvers.workspace import copy_record

_NEAR_MOLECULES, _LANGEVIN_MOLECULES = 3.0, 300.0
"""The reach of an interval next to a threshold, and what method cle may overshoot without a second try: with
other steps its path is another, so trying again and again would keep the pool from ever crossing."""


class Pool(Struct):
    """What the first thread needs to mix the pool and to run an interval again."""

    run_cells: int
    """Its address."""
    generator: Doubles
    watched: Integers
    """For each state, whether it is shared and a trigger may depend on it."""
    saved: Task
    """The cells at the start of the interval."""
    interval: float = 0.0
    events_due: int = 1
    """Whether the cells have yet to hear of a change of the pool, and to fire the events that it triggers."""
    finished: int = 0


@internal
def _take_means(task: Task, worker: Worker) -> None:
    cell = worker.cell
    for i in range(cell.part.first, cell.network.states):
        total, living = drift.total_of(task, at(task.carried, AMOUNTS + i))
        task.means[i] = (max(total, 0.0) if cell.network.reacts[i] else total) / living


@internal
def _mix(task: Task, pool: Pool, worker: Worker) -> None:
    """Give each cell the mean. In whole molecules, what is left over goes to cells from a random one on."""
    cell = worker.cell
    _take_means(task, worker)
    for i in range(cell.part.first, cell.network.states):
        parts = at(task.carried, AMOUNTS + i)
        total, living = drift.total_of(task, parts)
        even, left, turn = task.means[i], 0.0, 0
        if cell.network.reacts[i] and not cell.fractions:
            even, turn = np.floor(even), int(uniform(pool.generator) * living)
            left = total - even * living
        for number in range(task.cells):
            if task.status[number] == ALIVE:
                parts[number * task.length] = even + min(max(left - turn, 0.0), 1.0)
                turn = turn + 1 if turn + 1 < living else 0


@internal
def _copy(task: Task, worker: Worker, source: Task, target: Task, kept: float) -> None:
    """All cells but those that made the pool jump at the time `kept`."""
    for number in range(task.cells):
        report = at(task.reports, REPORTS * number)
        if report[JUMPED] != kept:
            for k in range(number * task.length, (number + 1) * task.length):
                target.carried[k] = source.carried[k]
            target.status[number], report[JUMPED] = source.status[number], math.inf
            first = number * task.table.record_length
            copy_record(worker.cell.work, at(source.table.records, first), at(target.table.records, first))
    for i in range(worker.cell.part.first, worker.cell.network.states):
        target.means[i] = source.means[i]


@internal
def _run_together(task: Task, pool: Pool, worker: Worker) -> bool:
    """False once the segment is finished or the run was stopped."""
    signals = worker.cell.work.signals
    if not barrier(signals, worker.thread, task.threads) or pool.finished:
        return False
    invoke(pool.run_cells, (task, worker))
    return barrier(signals, worker.thread, task.threads)


@internal
def _judge(task: Task, pool: Pool, worker: Worker, jumped: bool) -> tuple[float, bool]:
    """The interval's excess, and whether the pool has crossed a threshold. NaN if the run was stopped."""
    cell, moved = worker.cell, False
    excess = drift.excess_of_drift(task, cell, pool.saved.carried, pool.watched, jumped)
    for i in range(cell.part.first, cell.network.states):
        moved |= task.reach[i] > 0.0
    if not moved:
        return excess, False
    _take_means(task, worker)
    task.action = PROBE
    if not _run_together(task, pool, worker):
        return math.nan, False
    overshoot = _LANGEVIN_MOLECULES if cell.fractions else _NEAR_MOLECULES
    crossed = drift.excess_of_reach(task, cell, CROSSED, overshoot)
    near = min(drift.excess_of_reach(task, cell, NEAR, _NEAR_MOLECULES), 2.0)
    return max(excess, near, 0.0 if jumped else crossed), crossed > 0.0


@internal
def _run_interval(task: Task, pool: Pool, worker: Worker, stop: float) -> bool:
    """Move the task's start towards the stop."""
    start, shortest = task.start, 1e-12 * abs(task.start) + 1e-15 * abs(stop)
    pool.interval = pool.interval if pool.interval > 0.0 else FIRST_STEP * (stop - start)
    planned = start + max(pool.interval, shortest)
    _mix(task, pool, worker)
    _copy(task, worker, task, pool.saved, math.nan)
    end = min(planned, stop)
    while True:
        task.action, task.stops[0], kept = ADVANCE, end, math.nan
        if not _run_together(task, pool, worker):
            return False
        common, jump, brief = drift.common_event(task), drift.first_jump(task), end - start <= 4.0 * shortest
        if common < math.inf and not brief:
            # Such an event needs the pool as it is at that instant, so it gets an interval of its own.
            end = common - shortest if common - start > 2.0 * shortest else start + 3.0 * shortest
        elif jump < end - 2.0 * shortest:
            end, kept = max(jump, start + shortest), jump
        else:
            excess, crossed = _judge(task, pool, worker, jump < math.inf)
            if math.isnan(excess):
                return False
            factor = max(0.25, min(1.5, 0.9 / excess))
            if end == planned or (factor < 1.0 and not brief):
                pool.interval = factor * (end - start)
            if excess <= drift.TOO_LONG or brief:
                task.start, pool.events_due = end, crossed and end > start
                return True
            end = planned = start + pool.interval
        _copy(task, worker, pool.saved, task, kept)


@entry
def run_with_pool(task: Task, pool: Pool, worker: Worker, count: int, stops: Any, columns: Any) -> None:
    """The task has room for one stop, through which the intervals and the outputs are passed."""
    if worker.thread > 0:
        while _run_together(task, pool, worker):
            pass
        return
    for k in range(count):
        task.columns[0] = -1
        while task.start < stops[k] or pool.events_due:
            if not _run_interval(task, pool, worker, stops[k]):
                return
        if columns[k] >= 0:
            _take_means(task, worker)
            task.action, task.stops[0], task.columns[0] = RECORD, stops[k], columns[k]
            if not _run_together(task, pool, worker):
                return
    pool.finished = 1
    _run_together(task, pool, worker)
