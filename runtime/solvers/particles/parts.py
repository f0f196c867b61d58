"""One cell's part of the pool of shared species, between two mixings.

Reactions take from the part, so that no molecule is used twice. Events are about the pool: their triggers and
formulas see the mean over all cells, and an assignment changes the part by as much as it changes that mean.
"""

from typing import Any

import numpy as np

from burstgen.runtime.native.jit import internal
from burstgen.runtime.solvers.events.table import TRIGGERS
from burstgen.runtime.solvers.failures import BAD_AMOUNT
from burstgen.runtime.solvers.particles.windows import triggers_differ
from burstgen.runtime.solvers.particles.workspace import Particles, apply, evaluate, publish

DRIFT, ASSIGNED, JOLTED, TRIGGER, REPORTS = range(5)
"""What a cell reports of an interval: how far its part drifted, in units of what is allowed; the two times of
its `Part`; and one of the following."""
FAR, NEAR, CROSSED = 0.0, 1.0, 2.0
_DRIFT, _GRAIN = 0.01, 0.02
"""How far a cell's reactions may be expected to move its part: relative to the pool, and in molecules."""
_JOLT = 0.005
"""The share of the whole pool by which one cell's event may change it before the others must hear of it."""


@internal
def show_pool(w: Particles) -> None:
    """Like `publish`, but with the whole pool in place of the cell's part."""
    publish(w)
    for i in range(w.part.first, w.network.states):
        w.work.y[i] = w.part.pool[i] / w.scale[i]


@internal
def take_assignments(w: Particles) -> None:
    """After events have changed `work.y`. What a part cannot hold in whole molecules is owed to the pool."""
    part = w.part
    for i in range(w.network.states):
        value = w.work.y[i] * w.scale[i]
        if i < part.first:
            w.amounts[i] = value if w.work.y[i] != w.amounts[i] / w.scale[i] else w.amounts[i]
        elif w.work.y[i] != part.pool[i] / w.scale[i]:
            due = w.amounts[i] + part.owed[i] + (value - part.pool[i])
            w.amounts[i] = max(np.floor(due), 0.0) if w.network.reacts[i] else due
            if abs(value - part.pool[i]) > _JOLT * part.cells * abs(part.pool[i]) + 2.0 * w.network.reacts[i]:
                part.jolted = w.now
            part.owed[i], part.pool[i], part.assigned = due - w.amounts[i], value, w.now
            if w.network.reacts[i] and not 0.0 <= value < np.inf:
                w.status = BAD_AMOUNT


@internal
def begin_interval(w: Particles, means: Any, cells: int) -> None:
    part = w.part
    part.cells, part.assigned, part.jolted = cells, np.inf, np.inf
    for i in range(part.first, w.network.states):
        part.pool[i], part.origin[i] = means[i], w.amounts[i]
        part.owed[i] = part.excursion[i] = part.speed[i] = 0.0


@internal
def follow_part(w: Particles) -> None:
    """Note how far the part has moved and how fast it is moving.

    Of a pool with few molecules, a greedy cell takes the one that it was given and then waits. Only its rate
    shows that the mixing is too slow. That is taken with one molecule at least, so that luck has no say.
    """
    part, network, status = w.part, w.network, w.status
    for i in range(part.first, network.states):
        part.excursion[i] = max(part.excursion[i], abs(w.amounts[i] - part.origin[i]))
        part.kept[i], part.flow[i] = w.amounts[i], 0.0
        w.amounts[i] = max(w.amounts[i], 1.0) if network.reacts[i] and part.pool[i] > 0.0 else w.amounts[i]
    evaluate(w, w.now, w.propensities)
    for j in range(network.channels):
        apply(network, part.flow, j, w.propensities[j])
    for i in range(part.first, network.states):
        w.amounts[i], part.speed[i] = part.kept[i], max(part.speed[i], abs(part.flow[i]))
    w.status = status
    publish(w)


@internal
def end_interval(w: Particles, length: float, report: Any) -> None:
    """A part that has settled, as in a fast equilibrium, has drifted less than its speed suggests."""
    part = w.part
    report[DRIFT], report[ASSIGNED], report[JOLTED] = 0.0, part.assigned, part.jolted
    for i in range(part.first, w.network.states):
        excursion = max(part.excursion[i], abs(w.amounts[i] - part.origin[i]))
        drift = min(part.speed[i] * length, excursion + 1.0)
        report[DRIFT] = max(report[DRIFT], drift / (_DRIFT * abs(part.pool[i]) + _GRAIN))
        w.amounts[i] += part.owed[i]


@internal
def probe_triggers(w: Particles, t: float, reach: Any) -> float:
    """Whether the pool, as it now is, has changed one of the cell's triggers, or may within `reach`."""
    work = w.work
    for k in range(work.events.count):
        work.switches[k] = work.record[TRIGGERS + k]
    show_pool(w)
    if triggers_differ(w, t):
        return CROSSED
    for i in range(w.part.first, w.network.states):
        for side in (-1.0, 1.0):
            work.y[i] = max(w.part.pool[i] + side * reach[i], 0.0) / w.scale[i]
            if reach[i] > 0.0 and triggers_differ(w, t):
                return NEAR
        show_pool(w)
    return FAR
