"""One cell's step taken again by the error-controlled solver, along the same noise and the same pool.

This is for cells in which Newton's method failed, a species went below 0, a switch changed or an event is due.
"""

import math
from typing import Any

from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import at, flat, invoke
from burstgen.runtime.solvers.adaptive.cell import begin
from burstgen.runtime.solvers.events.firing import copy_memory, next_due
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.theta.workspace import DUE, RESIDUALS, SLOT, STATUS, Population, Worker

EVENT_SHARE = 0.03
"""The share of the run's tolerances with which switches and events are located."""


@internal
def redo(population: Population, worker: Worker, old: Any, new: Any, number: int, switched: int) -> None:
    cell, drive, lane = worker.cell, worker.cell.drive, number % LANES
    y, z, p, shares = (
        at(flat(old), lane),
        at(flat(new), lane),
        at(flat(worker.p), lane),
        at(flat(worker.shares), lane),
    )
    n, pooled, h = population.kernels.states, population.pooled, worker.end - worker.start
    marks = n + drive.noisy

    for row in range(population.kernels.rows):
        cell.p[row] = p[row * LANES]
    for i in range(n):
        cell.y[i] = y[i * LANES]
    drive.start, drive.length = worker.start, h
    for j in range(drive.noisy):
        before, after = y[(n + j) * LANES], z[(n + j) * LANES]
        area = p[(population.kernels.rows + population.kick_rows[j]) * LANES] / h if h > 0.0 else 0.0
        if worker.noise.kernels[j] != 0:
            area += (population.implicitness - 0.5) * (after - before)
        drive.curves[4 * j], drive.curves[4 * j + 1], drive.curves[4 * j + 2] = before, after, 6.0 * area
    for k in range(pooled):
        drive.lines[3 * k], drive.lines[3 * k + 1], drive.lines[3 * k + 2] = (
            worker.pool[k],
            worker.pool[pooled + k],
            0.0,
        )
    slot = int(y[(marks + SLOT) * LANES])
    copy_memory(cell, at(population.memories, (2 * number + slot) * population.memory), cell.memory)
    begin(cell, number)
    rescue = not switched and y[(marks + DUE) * LANES] > worker.end
    cell.step, cell.interrupted, cell.slack = h, switched, 1.0 / EVENT_SHARE if rescue else 1.0

    status = invoke(population.advance, (cell, worker.start, worker.end))

    copy_memory(cell, cell.memory, at(population.memories, (2 * number + 1 - slot) * population.memory))
    for i in range(n - pooled):
        value = cell.y[i] if status == ALIVE else y[i * LANES]
        if population.reacts[i] and -10.0 * population.atol[i] < value < 0.0 <= y[i * LANES]:
            value = 0.0
            worker.clipped += 1
        z[i * LANES] = value
    for k in range(pooled):
        shares[(RESIDUALS + k) * LANES] = cell.y[n - pooled + k] - worker.pool[pooled + k]
        shares[(RESIDUALS + pooled + k) * LANES] = drive.lines[3 * k + 2]
    # After a jump the next step is careful too, since the trapezoidal rule would not damp the fast transient.
    due = -math.inf if cell.interrupted else next_due(cell)
    z[(marks + STATUS) * LANES], z[(marks + DUE) * LANES], z[(marks + SLOT) * LANES] = status, due, 1 - slot
    worker.careful += 1
    worker.rescued += rescue
