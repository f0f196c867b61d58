"""One cell's step taken again by the error-controlled solver, along the same noise and the same pool.

This is for cells in which Newton's method failed, a species went below 0, a switch changed or an event is due.
"""

import math
from typing import Any

from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import at, flat, invoke
from burstgen.runtime.solvers.events.firing import next_due
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.theta.workspace import DUE, RESIDUALS, SLOT, STATUS, Population, Worker
from burstgen.runtime.solvers.workspace import begin_cell, copy_record

EVENT_SHARE = 0.03
"""The share of the run's tolerances with which switches and events are located."""


@inlined
def _prescribe(population: Population, worker: Worker, y: Any, z: Any, p_before: Any) -> None:
    """The courses of the noise and of the pool within this step, from one lane's rows."""
    prescribed, n, pooled = worker.work.prescribed, population.kernels.states, population.pooled
    h = worker.step.end - worker.step.start
    prescribed.start, prescribed.length = worker.step.start, h
    for j in range(prescribed.noisy):
        before, after = y[(n + j) * LANES], z[(n + j) * LANES]
        area = p_before[population.model.noise_term_rows[j] * LANES] / h if h > 0.0 else 0.0
        if worker.noise.kernels[j] != 0:
            area += (population.accuracy.implicitness - 0.5) * (after - before)
        prescribed.curves[4 * j] = before
        prescribed.curves[4 * j + 1] = after
        prescribed.curves[4 * j + 2] = 6.0 * area
    for k in range(pooled):
        prescribed.lines[3 * k] = worker.pool.values[k]
        prescribed.lines[3 * k + 1] = worker.pool.values[pooled + k]
        prescribed.lines[3 * k + 2] = 0.0


@internal
def fall_back(population: Population, worker: Worker, old: Any, new: Any, number: int, switched: int) -> None:
    work, prescribed, step, lane = worker.work, worker.work.prescribed, worker.step, number % LANES
    y, z = at(flat(old), lane), at(flat(new), lane)
    p, shares = at(flat(worker.p), lane), at(flat(worker.pool.shares), lane)
    n, pooled, length = population.kernels.states, population.pooled, population.tiles.record_length
    flags, records = n + prescribed.noisy, at(population.tiles.records, 2 * number * length)

    for row in range(population.kernels.rows):
        work.p[row] = p[row * LANES]
    for i in range(n):
        work.y[i] = y[i * LANES]
    _prescribe(population, worker, y, z, at(p, population.kernels.rows * LANES))
    slot = int(y[(flags + SLOT) * LANES])
    copy_record(work, at(records, slot * length), work.record)
    begin_cell(work, number)
    due = y[(flags + DUE) * LANES]
    rescue = not switched and due > step.end
    work.step, work.interrupted = step.end - step.start, switched
    work.slack = 1.0 if switched or -math.inf < due <= step.end else 1.0 / EVENT_SHARE

    if population.code.delays:
        status = invoke(population.code.advance_delayed, (population, worker, number))
    else:
        status = invoke(population.code.advance, (work, step.start, step.end))

    copy_record(work, work.record, at(records, (1 - slot) * length))
    for i in range(n - pooled):
        value = work.y[i] if status == ALIVE else y[i * LANES]
        if population.model.reacts[i] and -10.0 * population.accuracy.atol[i] < value < 0.0 <= y[i * LANES]:
            value = 0.0
            worker.counts.clips += 1
        z[i * LANES] = value
    for k in range(pooled):
        shares[(RESIDUALS + k) * LANES] = work.y[n - pooled + k] - worker.pool.values[pooled + k]
        shares[(RESIDUALS + pooled + k) * LANES] = prescribed.lines[3 * k + 2]
    # After a jump the next step falls back too, since the trapezoidal rule would not damp the fast transient.
    due = -math.inf if work.interrupted else next_due(work)
    z[(flags + STATUS) * LANES], z[(flags + DUE) * LANES], z[(flags + SLOT) * LANES] = status, due, 1 - slot
    worker.counts.fallback_steps += 1
    worker.counts.failed_steps += rescue
