"""Shared species: each cell reacts with its own part of the pool, and the parts are stirred at intervals.

The pool so changes by the mean over cells. It is never negative, mass is conserved exactly, and one cell
alone is the model as written. An interval that turns out much too long (`drift`) is run again from the same
random numbers. An event that jolts the pool ends the interval: its cell is kept as it is, since a second try
might not fire the event again, and the others are run to that time.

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
from burstgen.runtime.solvers.particles.drift import (
    TOO_LONG,
    common_event,
    excess_of_drift,
    excess_of_reach,
    first_jolt,
    total_of,
)
from burstgen.runtime.solvers.particles.generator import uniform
from burstgen.runtime.solvers.particles.march import ADVANCE, FIRST_STEP, PROBE, RECORD, Batch, ParticleWorker
from burstgen.runtime.solvers.particles.parts import CROSSED, JOLTED, NEAR, REPORTS
from burstgen.runtime.solvers.particles.workspace import AMOUNTS
from burstgen.runtime.solvers.workspace import copy_record

_NEAR_MOLECULES, _LANGEVIN_MOLECULES = 3.0, 300.0
"""The reach of an interval next to a threshold, and what method cle may overshoot without a second try: with
other steps its path is another, so trying again and again would keep the pool from ever crossing."""


class Pool(Struct):
    run_cells: int
    """Its address."""
    generator: Doubles
    watched: Integers
    """For each state, whether it is shared and a trigger may depend on it."""
    own: Doubles
    """Like the batch's, at the start of the interval; the next three likewise."""
    memories: Doubles
    status: Integers
    means: Doubles
    interval: float = 0.0
    unsettled: int = 1
    """Whether the cells have yet to hear of a change of the pool, and to fire the events that it triggers."""
    finished: int = 0


@internal
def _take_means(batch: Batch, worker: ParticleWorker) -> None:
    w = worker.particles
    for i in range(w.part.first, w.network.states):
        total, living = total_of(batch, at(batch.own, AMOUNTS + i))
        batch.means[i] = (max(total, 0.0) if w.network.reacts[i] else total) / living


@internal
def _stir(batch: Batch, pool: Pool, worker: ParticleWorker) -> None:
    """Give each cell the mean. In whole molecules, what is left over goes to cells from a random one on."""
    w = worker.particles
    _take_means(batch, worker)
    for i in range(w.part.first, w.network.states):
        parts = at(batch.own, AMOUNTS + i)
        total, living = total_of(batch, parts)
        even, left, turn = batch.means[i], 0.0, 0
        pool.means[i] = even
        if w.network.reacts[i] and not w.fractions:
            even, turn = np.floor(even), int(uniform(pool.generator) * living)
            left = total - even * living
        for number in range(batch.cells):
            if batch.status[number] == ALIVE:
                parts[number * batch.length] = even + min(max(left - turn, 0.0), 1.0)
                turn = turn + 1 if turn + 1 < living else 0


@internal
def _copy(batch: Batch, worker: ParticleWorker, source: Any, target: Any, kept: float) -> None:
    """All cells but those that jolted the pool at the time `kept`."""
    for number in range(batch.cells):
        report = at(batch.reports, REPORTS * number)
        if report[JOLTED] != kept:
            for k in range(number * batch.length, (number + 1) * batch.length):
                target.own[k] = source.own[k]
            target.status[number], first, report[JOLTED] = (
                source.status[number],
                number * batch.memory,
                math.inf,
            )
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
def _judge(batch: Batch, pool: Pool, worker: ParticleWorker, jolted: bool) -> tuple[float, bool]:
    """The interval's excess, and whether the pool has crossed a threshold. NaN if the run was stopped."""
    w, moved = worker.particles, False
    excess = excess_of_drift(batch, w, pool.own, pool.watched, jolted)
    for i in range(w.part.first, w.network.states):
        moved |= batch.reach[i] > 0.0
    if not moved:
        return excess, False
    _take_means(batch, worker)
    batch.task = PROBE
    if not _run_together(batch, pool, worker):
        return math.nan, False
    crossed = excess_of_reach(batch, w, CROSSED, _LANGEVIN_MOLECULES if w.fractions else _NEAR_MOLECULES)
    near = min(excess_of_reach(batch, w, NEAR, _NEAR_MOLECULES), 2.0)
    return max(excess, near, 0.0 if jolted else crossed), crossed > 0.0


@internal
def _run_interval(batch: Batch, pool: Pool, worker: ParticleWorker, stop: float) -> bool:
    """Move the batch's start towards the stop."""
    start, shortest = batch.start, 1e-12 * abs(batch.start) + 1e-15 * abs(stop)
    pool.interval = pool.interval if pool.interval > 0.0 else FIRST_STEP * (stop - start)
    planned = start + max(pool.interval, shortest)
    _stir(batch, pool, worker)
    _copy(batch, worker, batch, pool, math.nan)
    end = min(planned, stop)
    while True:
        batch.task, batch.stops[0], kept = ADVANCE, end, math.nan
        if not _run_together(batch, pool, worker):
            return False
        common, jolt, brief = common_event(batch), first_jolt(batch), end - start <= 4.0 * shortest
        if common < math.inf and not brief:
            # Such an event needs the pool as it is at that instant, so it gets an interval of its own.
            end = common - shortest if common - start > 2.0 * shortest else start + 3.0 * shortest
        elif jolt < end - 2.0 * shortest:
            end, kept = max(jolt, start + shortest), jolt
        else:
            excess, crossed = _judge(batch, pool, worker, jolt < math.inf)
            if math.isnan(excess):
                return False
            factor = max(0.25, min(1.5, 0.9 / excess))
            if end == planned or (factor < 1.0 and not brief):
                pool.interval = factor * (end - start)
            if excess <= TOO_LONG or brief:
                batch.start, pool.unsettled = end, crossed and end > start
                return True
            end = planned = start + pool.interval
        _copy(batch, worker, pool, batch, kept)
        for i in range(worker.particles.part.first, worker.particles.network.states):
            batch.means[i] = pool.means[i]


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
