"""One cell's step taken again by the error-controlled solver, along the same noise and the same pool.

This is for cells in which Newton's method failed, a species went below 0, a switch changed or an event is due.
"""

import math
from typing import Any

from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import at, flat, invoke
from burstgen.runtime.solvers.events.firing import next_due
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.theta.delays import point_at
from burstgen.runtime.solvers.theta.workspace import DUE, RESIDUALS, SLOT, STATUS, Population, Worker
from burstgen.runtime.solvers.workspace import begin_cell, copy_record

EVENT_SHARE = 0.03
"""The share of the run's tolerances with which switches and events are located."""


@internal
def fall_back(population: Population, worker: Worker, old: Any, new: Any, number: int, switched: int) -> None:
    work, prescribed, lane = worker.work, worker.work.prescribed, number % LANES
    y = at(flat(old), lane)
    z = at(flat(new), lane)
    p = at(flat(worker.p), lane)
    shares = at(flat(worker.shares), lane)
    n, pooled, h = population.kernels.states, population.pooled, worker.end - worker.start
    flags = n + prescribed.noisy

    for row in range(population.kernels.rows):
        work.p[row] = p[row * LANES]
    for i in range(n):
        work.y[i] = y[i * LANES]
    prescribed.start, prescribed.length = worker.start, h
    for j in range(prescribed.noisy):
        before, after = y[(n + j) * LANES], z[(n + j) * LANES]
        area = p[(population.kernels.rows + population.noise_term_rows[j]) * LANES] / h if h > 0.0 else 0.0
        if worker.noise.kernels[j] != 0:
            area += (population.implicitness - 0.5) * (after - before)
        prescribed.curves[4 * j] = before
        prescribed.curves[4 * j + 1] = after
        prescribed.curves[4 * j + 2] = 6.0 * area
    for k in range(pooled):
        prescribed.lines[3 * k] = worker.pool[k]
        prescribed.lines[3 * k + 1] = worker.pool[pooled + k]
        prescribed.lines[3 * k + 2] = 0.0
    slot = int(y[(flags + SLOT) * LANES])
    copy_record(work, at(population.records, (2 * number + slot) * population.record_length), work.record)
    begin_cell(work, number)
    point_at(population, worker, number)
    work.history.fault = 0
    rescue = not switched and y[(flags + DUE) * LANES] > worker.end
    work.step, work.interrupted, work.slack = h, switched, 1.0 / EVENT_SHARE if rescue else 1.0

    status = invoke(population.advance, (work, worker.start, worker.end))

    copy_record(work, work.record, at(population.records, (2 * number + 1 - slot) * population.record_length))
    for i in range(n - pooled):
        value = work.y[i] if status == ALIVE else y[i * LANES]
        if population.reacts[i] and -10.0 * population.atol[i] < value < 0.0 <= y[i * LANES]:
            value = 0.0
            worker.clipped += 1
        z[i * LANES] = value
    for k in range(pooled):
        shares[(RESIDUALS + k) * LANES] = work.y[n - pooled + k] - worker.pool[pooled + k]
        shares[(RESIDUALS + pooled + k) * LANES] = prescribed.lines[3 * k + 2]
    # After a jump the next step falls back too, since the trapezoidal rule would not damp the fast transient.
    due = -math.inf if work.interrupted else next_due(work)
    z[(flags + STATUS) * LANES], z[(flags + DUE) * LANES], z[(flags + SLOT) * LANES] = status, due, 1 - slot
    worker.fallbacks += 1
    worker.rescued += rescue
