"""Shared species: each cell reacts with its own part of the pool, and the parts are stirred at intervals.

The pool so changes by the mean over cells. It is never negative, mass is conserved exactly, and one cell
alone is the model as written. The intervals are so short that the parts drift apart by about half a percent.
One that turns out much too long is run again from the same random numbers.

The first thread stirs and decides, in the order of the cells. The others only run the intervals with it.
"""

from typing import Any

import numpy as np

from burstgen.runtime.native.jit import entry, internal
from burstgen.runtime.native.pointers import at, invoke
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.native.threads import meet
from burstgen.runtime.solvers.events.firing import copy_memory
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.particles.generator import uniform
from burstgen.runtime.solvers.particles.march import Batch, ParticleWorker
from burstgen.runtime.solvers.particles.workspace import AMOUNTS

_DRIFT = 0.005
_GRAIN = 0.1
"""The molecules that the parts may drift apart however small the pool: a firing in about ten intervals."""
_CHANCE = 8.0
"""So many molecules may move in one interval by chance, without showing that it was too long."""


class Pool(Struct):
    shared: int
    run_cells: int
    """Its address."""
    generator: Doubles
    shortest: float
    own: Doubles
    """Like the batch's, at the start of the interval; `memories` and `status` likewise."""
    memories: Doubles
    status: Integers
    interval: float = 0.0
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
def _stir(batch: Batch, pool: Pool, worker: ParticleWorker, whole: bool) -> None:
    """Give each cell the mean. In whole molecules, what is left over goes to cells from a random one on."""
    network = worker.particles.network
    for i in range(network.states - pool.shared, network.states):
        parts = at(batch.own, AMOUNTS + i)
        total, living = _total(batch, parts)
        even, left, turn = total / living, 0.0, 0
        if whole and network.reacts[i]:
            even, turn = np.floor(even), int(uniform(pool.generator) * living)
            left = total - even * living
        for number in range(batch.cells):
            if batch.status[number] == ALIVE:
                parts[number * batch.length] = even + min(max(left - turn, 0.0), 1.0)
                turn = turn + 1 if turn + 1 < living else 0


@internal
def _judge(batch: Batch, pool: Pool, worker: ParticleWorker) -> tuple[bool, float]:
    """Whether the interval was short enough, and the factor for the next."""
    network, short, excess = worker.particles.network, True, 0.0
    for i in range(network.states - pool.shared, network.states):
        before, after = at(pool.own, AMOUNTS + i), at(batch.own, AMOUNTS + i)
        (was, living), now, apart = _total(batch, before), _total(batch, after)[0], 0.0
        for number in range(batch.cells):
            if batch.status[number] == ALIVE and network.reacts[i]:
                apart += abs(
                    after[number * batch.length] - before[number * batch.length] - (now - was) / living
                )
        allowed = _DRIFT * max(was, now, 0.0)
        short &= apart <= 4.0 * allowed + _CHANCE
        excess = max(excess, apart / (allowed + _GRAIN))
    return short, max(0.25, min(1.5, 0.9 / excess))


@internal
def _copy(batch: Batch, worker: ParticleWorker, source: Any, target: Any) -> None:
    for k in range(batch.cells * batch.length):
        target.own[k] = source.own[k]
    for number in range(batch.cells):
        target.status[number], first = source.status[number], number * batch.memory
        copy_memory(worker.particles.cell, at(source.memories, first), at(target.memories, first))


@internal
def _run_together(batch: Batch, pool: Pool, worker: ParticleWorker) -> bool:
    """False once the leg is finished or the run was stopped."""
    signals = worker.particles.cell.signals
    if not meet(signals, worker.thread, batch.threads) or pool.finished:
        return False
    invoke(pool.run_cells, (batch, worker))
    return meet(signals, worker.thread, batch.threads)


@internal
def _run_interval(batch: Batch, pool: Pool, worker: ParticleWorker, stop: float) -> bool:
    """Move the batch's start towards the stop."""
    _stir(batch, pool, worker, not worker.particles.fractions)
    _copy(batch, worker, batch, pool)
    while True:
        end = batch.stops[0] = min(batch.start + pool.interval, stop)
        if not _run_together(batch, pool, worker):
            return False
        (short, factor), length = _judge(batch, pool, worker), end - batch.start
        if length > 0.0 and (factor < 1.0 or end < stop):
            pool.interval = max(factor * length, pool.shortest)
        if short or length <= 2.0 * pool.shortest:
            batch.start = end
            return True
        _copy(batch, worker, pool, batch)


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
        batch.moving, batch.columns[0], going = 1, -1, True
        while going:
            if not _run_interval(batch, pool, worker, stops[k]):
                return
            going = batch.start < stops[k]
        if columns[k] >= 0:
            _copy(batch, worker, batch, pool)
            _stir(batch, pool, worker, False)
            batch.moving, batch.columns[0] = 0, columns[k]
            if not _run_together(batch, pool, worker):
                return
            _copy(batch, worker, pool, batch)
    pool.finished = 1
    _run_together(batch, pool, worker)
