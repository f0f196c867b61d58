"""One step of a tile in which random jumps are due, with every cell still in its lane.

Each cell cuts the step into pieces of its own, which end at its jumps. A jump starts fast transients, which the
trapezoidal rule would not damp. So the pieces are damped, start short and grow, and the next step is taken in the
same way. A cell without a jump takes the whole step as its first piece, and waits.
"""

import math
from typing import Any

import numpy as np

from burstgen.runtime.native import functions
from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import LANES, bitset, spread, traced, where
from burstgen.runtime.native.pointers import at, flat
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.events.firing import next_due
from burstgen.runtime.solvers.events.jumps import fire_jumps
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.theta.checks import below_zero, beyond_a_pole
from burstgen.runtime.solvers.theta.local_error import note_errors
from burstgen.runtime.solvers.theta.newton import newton
from burstgen.runtime.solvers.theta.scheme import set_times
from burstgen.runtime.solvers.theta.workspace import DUE, RESIDUALS, SLOT, STATUS, Population, Worker
from burstgen.runtime.solvers.workspace import copy_record

minimum, maximum = traced(functions.minimum), traced(functions.maximum)
_SHORTEST, _LONGEST = 1 / 16, 1 / 4
"""Shares of the step. Between these, a piece is twice as long as the time since the last jump."""


def jumps_stay_in_lanes(job: Job) -> bool:
    """Else the fallback takes them. Where steps hold several, halving would not show the pieces' error."""
    manifest, block = job.program.manifest, job.request.block
    pool = {state.id for state in manifest.states[len(manifest.states) - job.pooled :]}
    moved = {
        id_ for jump in block.jumps.values() for move in jump.moves for id_ in (move.source, move.target)
    }
    rare = 0 < sum(jump.rate for jump in block.jumps.values()) * (job.request.step or math.inf) <= 1
    return rare and not (
        block.noise or manifest.events or manifest.delays or manifest.constrained or moved & pool
    )


@inlined
def _fire(population: Population, worker: Worker, y: Any, z: Any, tile: int, now: Any, due: Any) -> Any:
    """In the `due` lanes, on the record that is being tried. Gives those in which a jump was made."""
    length = population.tiles.record_length
    work, flags, times = worker.work, population.kernels.states * LANES, worker.newton.active
    times[0] = now
    for lane in range(LANES):
        if bitset(due) >> lane & 1:
            own, work.number = at(flat(z), lane), tile * LANES + lane
            records = at(population.tiles.records, 2 * work.number * length)
            tried = 1 - int(flat(y)[flags + SLOT * LANES + lane])
            copy_record(work, at(records, int(own[flags + SLOT * LANES]) * length), work.record)
            if not fire_jumps(work, flat(times)[lane], own, at(flat(worker.p), lane), LANES):
                flat(times)[lane] = math.nan
            copy_record(work, work.record, at(records, tried * length))
            own[flags + DUE * LANES], own[flags + SLOT * LANES] = next_due(work), tried
    return due & (times[0] == now)


@inlined
def _take_piece(
    population: Population, worker: Worker, z: Any, until: Any, moving: Any, after_jump: Any
) -> Any:
    """Move z on, and add what that does to the pool to the rows after the piece. Gives the lanes that failed."""
    n, pooled, tried = population.kernels.states, population.pooled, worker.scratch.piece
    share = (until - worker.step.start) / (worker.step.end - worker.step.start)
    for k in range(pooled):
        first, last = worker.pool.values[k], worker.pool.values[pooled + k]
        tried[n - pooled + k] = where(until < worker.step.end, first + share * (last - first), last)
    failed = newton(population, worker, z, tried, worker.p, moving, after_jump)
    failed |= moving & beyond_a_pole(population, worker, z, tried)
    failed |= below_zero(population, worker, z, tried, moving)
    for i in range(n):
        z[i] = where(moving, tried[i], z[i])
    for k in range(pooled):
        tried[n + k] += where(moving, worker.pool.shares[RESIDUALS + k], 0.0)
    for k in range(pooled * pooled):
        entry = worker.newton.matrix[population.kernels.corner[k]] - (0.0 if k % (pooled + 1) else 1.0)
        tried[n + pooled + k] += where(moving, entry, 0.0)
    return failed


@internal
def step_across_jumps(population: Population, worker: Worker, y: Any, z: Any, tile: int) -> None:
    """In place of `newton`. Leaves 1 in `worker.newton.active` for the lanes that failed."""
    start, end, matrix = worker.step.start, worker.step.end, worker.newton.matrix
    n, pooled, h = population.kernels.states, population.pooled, end - start
    sums, due = at(worker.scratch.piece, n), at(z, n + DUE)
    for i in range(n):
        z[i] = y[i]
    for k in range(pooled * (1 + pooled)):
        sums[k] = spread(0.0)
    now, sound = spread(start), y[n + STATUS] == ALIVE
    # A step is also due after one with a jump, which may have been at its very end.
    after_jump, jumped, last_jump = due[0] <= end, sound & ~sound, now
    while True:
        fired = _fire(population, worker, y, z, tile, now, sound & (due[0] <= now))
        jumped, last_jump, moving = (jumped | fired, where(fired, now, last_jump), sound & (now < end))
        if not bitset(moving):
            break
        length = maximum(minimum(2.0 * (now - last_jump), _LONGEST * h), _SHORTEST * h)
        until = now + length
        until = where(after_jump & (now < until) & (until + 0.2 * length < end), until, end)
        until = where(moving, minimum(due[0], until), now)
        set_times(population, worker, now, until)
        sound &= ~_take_piece(population, worker, z, until, moving, after_jump)
        note_errors(population, worker, tile, np.int64(bitset(sound & moving & ~after_jump)))
        now = until
    due[0] = where(jumped, -math.inf, due[0])
    for k in range(pooled):
        z[n - pooled + k], worker.pool.shares[RESIDUALS + k] = spread(worker.pool.values[pooled + k]), sums[k]
    for k in range(pooled * pooled):
        matrix[population.kernels.corner[k]] = sums[pooled + k] + (0.0 if k % (pooled + 1) else 1.0)
    set_times(population, worker, spread(start), spread(end))
    worker.newton.active[0] = where(sound, 0.0, 1.0)
