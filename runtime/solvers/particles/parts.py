"""One cell's part of the pool of shared species, between two mixings.

Reactions take from the part, so that no molecule is used twice. Events are about the pool: their triggers and
formulas see the mean over all cells, and an assignment changes the part by as much as it changes that mean.
"""

from typing import Any

import numpy as np

from burstgen.runtime.native.jit import internal
from burstgen.runtime.solvers.events.table import TRIGGERS
from burstgen.runtime.solvers.failures import BAD_AMOUNT
from burstgen.runtime.solvers.particles.propensities import apply, propensities_at, update_y
from burstgen.runtime.solvers.particles.windows import triggers_differ
from burstgen.runtime.solvers.particles.workspace import Particles

DRIFT, ASSIGNED, JUMPED, TRIGGER, REPORTS = range(5)
"""What a cell reports of an interval: how far its part drifted, in units of what is allowed; the two times of
its `Part`; and one of the following."""
FAR, NEAR, CROSSED = 0.0, 1.0, 2.0
_DRIFT, _GRAIN = 0.01, 0.02
"""How far a cell's reactions may be expected to move its part: relative to the pool, and in molecules."""
_JUMP = 0.005
"""The share of the whole pool by which one cell's event may change it before the others must hear of it."""


@internal
def update_y_from_pool(cell: Particles) -> None:
    """Like `update_y`, but with the whole pool in place of the cell's part."""
    update_y(cell)
    for i in range(cell.part.first, cell.network.states):
        cell.work.y[i] = cell.part.pool[i] / cell.scale[i]


@internal
def take_assignments(cell: Particles) -> None:
    """After events have changed `work.y`. What a part cannot hold in whole molecules is owed to the pool."""
    part = cell.part
    for i in range(cell.network.states):
        value = cell.work.y[i] * cell.scale[i]
        if i < part.first:
            cell.amounts[i] = value if cell.work.y[i] != cell.amounts[i] / cell.scale[i] else cell.amounts[i]
        elif cell.work.y[i] != part.pool[i] / cell.scale[i]:
            due = cell.amounts[i] + part.owed[i] + (value - part.pool[i])
            cell.amounts[i] = max(np.floor(due), 0.0) if cell.network.reacts[i] else due
            if (
                abs(value - part.pool[i])
                > _JUMP * part.cells * abs(part.pool[i]) + 2.0 * cell.network.reacts[i]
            ):
                part.jumped = cell.now
            part.owed[i], part.pool[i], part.assigned = due - cell.amounts[i], value, cell.now
            if cell.network.reacts[i] and not 0.0 <= value < np.inf:
                cell.status = BAD_AMOUNT


@internal
def begin_interval(cell: Particles, means: Any, cells: int) -> None:
    part = cell.part
    part.cells, part.assigned, part.jumped = cells, np.inf, np.inf
    for i in range(part.first, cell.network.states):
        part.pool[i], part.origin[i] = means[i], cell.amounts[i]
        part.owed[i] = part.excursion[i] = part.speed[i] = 0.0


@internal
def follow_part(cell: Particles) -> None:
    """Note how far the part has moved and how fast it is moving.

    Of a pool with few molecules, a greedy cell takes the one that it was given and then waits. Only its rate
    shows that the mixing is too slow. That is taken with one molecule at least, so that luck has no say.
    """
    part, network, status = cell.part, cell.network, cell.status
    for i in range(part.first, network.states):
        part.excursion[i] = max(part.excursion[i], abs(cell.amounts[i] - part.origin[i]))
        part.kept[i], part.flow[i] = cell.amounts[i], 0.0
        cell.amounts[i] = (
            max(cell.amounts[i], 1.0) if network.reacts[i] and part.pool[i] > 0.0 else cell.amounts[i]
        )
    propensities_at(cell, cell.now, cell.propensities)
    for j in range(network.channels):
        apply(network, part.flow, j, cell.propensities[j])
    for i in range(part.first, network.states):
        cell.amounts[i], part.speed[i] = part.kept[i], max(part.speed[i], abs(part.flow[i]))
    cell.status = status
    update_y(cell)


@internal
def end_interval(cell: Particles, length: float, report: Any) -> None:
    """A part that has settled, as in a fast equilibrium, has drifted less than its speed suggests."""
    part = cell.part
    report[DRIFT], report[ASSIGNED], report[JUMPED] = 0.0, part.assigned, part.jumped
    for i in range(part.first, cell.network.states):
        excursion = max(part.excursion[i], abs(cell.amounts[i] - part.origin[i]))
        drift = min(part.speed[i] * length, excursion + 1.0)
        report[DRIFT] = max(report[DRIFT], drift / (_DRIFT * abs(part.pool[i]) + _GRAIN))
        cell.amounts[i] += part.owed[i]


@internal
def probe_triggers(cell: Particles, t: float, reach: Any) -> float:
    """Whether the pool, as it now is, has changed one of the cell's triggers, or may within `reach`."""
    work = cell.work
    for k in range(work.events.count):
        work.switches[k] = work.record[TRIGGERS + k]
    update_y_from_pool(cell)
    if triggers_differ(cell, t):
        return CROSSED
    for i in range(cell.part.first, cell.network.states):
        for side in (-1.0, 1.0):
            work.y[i] = max(cell.part.pool[i] + side * reach[i], 0.0) / cell.scale[i]
            if reach[i] > 0.0 and triggers_differ(cell, t):
                return NEAR
        update_y_from_pool(cell)
    return FAR
