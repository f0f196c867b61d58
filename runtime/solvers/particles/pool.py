"""Shared species: each cell reacts with its own part of the pool, and the parts are stirred at intervals.

The pool so changes by the mean over cells. It is never negative, mass is conserved exactly, and one cell
alone is the model as written. The intervals are so short that the parts drift apart by about half a percent,
and no cell moves its own by much more than one. They shrink as the pool nears an event's threshold, until it
is crossed by single molecules. One that turns out much too long is run again from the same random numbers.

The first thread stirs and decides, in the order of the cells. The others only run the intervals with it.
"""

import math
from typing import Any

import numpy as np

from burstgen.runtime.native.jit import entry, internal
from burstgen.runtime.native.pointers import at, invoke
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.native.threads import barrier
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.particles.generator import uniform
from burstgen.runtime.solvers.particles.march import ADVANCE, FIRST_STEP, PROBE, RECORD, Batch, ParticleWorker
from burstgen.runtime.solvers.particles.parts import ASSIGNED, CROSSED, DRIFT, NEAR, REPORTS, TRIGGER
from burstgen.runtime.solvers.particles.workspace import AMOUNTS
from burstgen.runtime.solvers.workspace import copy_record

_APART = 0.005
_GRAIN = 0.1
"""The molecules that the parts may drift apart however small the pool: a firing in about ten intervals."""
_CHANCE = 8.0
"""So many molecules may move in one interval by chance, without showing that it was too long."""
_OVERSHOOT = 1e-6
"""By how much of itself a large pool may pass a threshold that all cells share."""
_TOO_LONG = 4.0
"""An interval that is this many times as long as it should be is run again."""


class Pool(Struct):
    run_cells: int
    """Its address."""
    generator: Doubles
    watched: Integers
    """For each state, whether it is shared and a trigger may depend on it."""
    own: Doubles
    """Like the batch's, at the start of the interval; `memories` and `status` likewise."""
    memories: Doubles
    status: Integers
    interval: float = 0.0
    unsettled: int = 1
    """Whether the cells have yet to hear of a change of the pool, and to fire the events that it triggers."""
    finished: int = 0


@internal
def _total(batch: Batch, parts: Any) -> tuple[float, int]:
    """The sum of one species over the living cells, and their number."""
    total, living = 0.0, 0
    for number in range(batch.cells):
        if batch.status[number] == ALIVE:
            total, living = total + parts[number * batch.length], living + 1
    return total, living


@internal
def _take_means(batch: Batch, worker: ParticleWorker) -> None:
    w = worker.particles
    for i in range(w.part.first, w.network.states):
        total, living = _total(batch, at(batch.own, AMOUNTS + i))
        batch.means[i] = (max(total, 0.0) if w.network.reacts[i] else total) / living


@internal
def _stir(batch: Batch, pool: Pool, worker: ParticleWorker) -> None:
    """Give each cell the mean. In whole molecules, what is left over goes to cells from a random one on."""
    w = worker.particles
    _take_means(batch, worker)
    for i in range(w.part.first, w.network.states):
        parts = at(batch.own, AMOUNTS + i)
        total, living = _total(batch, parts)
        even, left, turn = batch.means[i], 0.0, 0
        if w.network.reacts[i] and not w.fractions:
            even, turn = np.floor(even), int(uniform(pool.generator) * living)
            left = total - even * living
        for number in range(batch.cells):
            if batch.status[number] == ALIVE:
                parts[number * batch.length] = even + min(max(left - turn, 0.0), 1.0)
                turn = turn + 1 if turn + 1 < living else 0


@internal
def _excess_of_drift(batch: Batch, pool: Pool, worker: ParticleWorker) -> float:
    """The interval's length relative to what the drift of the parts allows. Sets how far the next may reach."""
    w, excess, assigned, living = worker.particles, 0.0, 0.0, 0
    for i in range(w.part.first, w.network.states):
        before, after, counted = at(pool.own, AMOUNTS + i), at(batch.own, AMOUNTS + i), w.network.reacts[i]
        (was, living), now, apart, squares = _total(batch, before), _total(batch, after)[0], 0.0, 0.0
        for number in range(batch.cells):
            if batch.status[number] == ALIVE:
                own = after[number * batch.length] - before[number * batch.length] - (now - was) / living
                apart, squares = apart + abs(own), squares + own * own
        allowed = _APART * max(abs(was), abs(now))
        if apart > 0.0:
            by_chance = apart <= _TOO_LONG * allowed + _CHANCE * counted
            excess = max(
                excess, min(apart / (allowed + _GRAIN * counted), _TOO_LONG if by_chance else math.inf)
            )
        batch.reach[i] = pool.watched[i] * (2.0 * abs(now - was) + 3.0 * math.sqrt(squares)) / living
    for number in range(batch.cells):
        if batch.status[number] == ALIVE:
            excess = max(excess, batch.reports[REPORTS * number + DRIFT])
            assigned += batch.reports[REPORTS * number + ASSIGNED]
    # An event of the whole population, such as a change of medium, needs the pool as it is at that instant.
    return math.inf if 2.0 * assigned > living else excess


@internal
def _excess_of_reach(batch: Batch, worker: ParticleWorker, least: float) -> float:
    """Likewise for the triggers that the probe found `least` or nearer. The fewer, the less they matter."""
    w, excess, count = worker.particles, 0.0, 0
    for number in range(batch.cells):
        count += batch.status[number] == ALIVE and batch.reports[REPORTS * number + TRIGGER] >= least
    for i in range(w.part.first, w.network.states):
        if count > 0 and batch.reach[i] > 0.0:
            allowed = 3.0 * w.network.reacts[i] + _OVERSHOOT * abs(batch.means[i]) * batch.cells**2 / count
            excess = max(excess, batch.reach[i] * batch.cells / allowed)
    return excess


@internal
def _copy(batch: Batch, worker: ParticleWorker, source: Any, target: Any) -> None:
    for k in range(batch.cells * batch.length):
        target.own[k] = source.own[k]
    for number in range(batch.cells):
        target.status[number], first = source.status[number], number * batch.memory
        copy_record(worker.particles.work, at(source.memories, first), at(target.memories, first))


@internal
def _run_together(batch: Batch, pool: Pool, worker: ParticleWorker) -> bool:
    """False once the segment is finished or the run was stopped."""
    signals = worker.particles.work.signals
    if not barrier(signals, worker.thread, batch.threads) or pool.finished:
        return False
    invoke(pool.run_cells, (batch, worker))
    return barrier(signals, worker.thread, batch.threads)


@internal
def _run_interval(batch: Batch, pool: Pool, worker: ParticleWorker, stop: float) -> bool:
    """Move the batch's start towards the stop."""
    w, shortest = worker.particles, 1e-12 * abs(batch.start) + 1e-15 * abs(stop)
    pool.interval = pool.interval if pool.interval > 0.0 else FIRST_STEP * (stop - batch.start)
    _stir(batch, pool, worker)
    _copy(batch, worker, batch, pool)
    while True:
        end = min(batch.start + max(pool.interval, shortest), stop)
        batch.task, batch.stops[0], length, crossed = ADVANCE, end, end - batch.start, 0.0
        if not _run_together(batch, pool, worker):
            return False
        excess, moved = _excess_of_drift(batch, pool, worker), False
        for i in range(w.part.first, w.network.states):
            moved |= batch.reach[i] > 0.0
        if moved:
            _take_means(batch, worker)
            batch.task = PROBE
            if not _run_together(batch, pool, worker):
                return False
            crossed = _excess_of_reach(batch, worker, CROSSED)
            excess = max(excess, crossed, min(_excess_of_reach(batch, worker, NEAR), 2.0))
        factor = max(0.25, min(1.5, 0.9 / excess))
        if length > 0.0 and (factor < 1.0 or end < stop):
            pool.interval = factor * length
        if excess <= _TOO_LONG or length <= 2.0 * shortest:
            batch.start, pool.unsettled = end, crossed > 0.0 and length > 0.0
            return True
        _copy(batch, worker, pool, batch)
        _take_means(batch, worker)


@entry
def run_stirring(
    batch: Batch, pool: Pool, worker: ParticleWorker, count: int, stops: Any, columns: Any
) -> None:
    """The batch has room for one stop, through which the intervals and the outputs are passed."""
    if worker.thread > 0:
        while _run_together(batch, pool, worker):
            pass
        return
    for k in range(count):
        batch.columns[0] = -1
        while batch.start < stops[k] or pool.unsettled:
            if not _run_interval(batch, pool, worker, stops[k]):
                return
        if columns[k] >= 0:
            _take_means(batch, worker)
            batch.task, batch.stops[0], batch.columns[0] = RECORD, stops[k], columns[k]
            if not _run_together(batch, pool, worker):
                return
    pool.finished = 1
    _run_together(batch, pool, worker)
