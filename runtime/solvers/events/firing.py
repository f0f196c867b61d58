"""Firing events as SBML Level 3 defines it (section 4.12), and random jumps."""

import math
from typing import Any

from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.pointers import at, call, invoke
from burstgen.runtime.solvers.events.jumps import draw, fire_jumps
from burstgen.runtime.solvers.events.table import PENDING, TRIGGERS
from burstgen.runtime.solvers.failures import ALIVE, BAD_DELAY, ENDLESS_EVENTS, INCONSISTENT, TOO_MANY_PENDING
from burstgen.runtime.solvers.workspace import CellWorkspace, state_at

_LONGEST_CASCADE = 100_000


@internal
def next_due(work: CellWorkspace) -> float:
    """The time of the next delayed event or jump."""
    table, record, due = work.events, work.record, math.inf
    for k in range(table.jumps + int(record[PENDING])):
        place = table.queue + (k - table.jumps if k < table.jumps else (k - table.jumps) * table.width + 1)
        if record[place] < due:
            due = record[place]
    return due


@internal
def _assign(work: CellWorkspace, seen: Any, state: int, value: float) -> None:
    pooled = state - (work.kernels.states - work.prescribed.pooled)
    if pooled >= 0:
        work.prescribed.lines[3 * pooled + 2] += value - seen[state]
    else:
        work.y[state] = value
    seen[state] = value


@internal
def _remove(work: CellWorkspace, place: int) -> None:
    table, record = work.events, work.record
    record[PENDING] -= 1.0
    for k in range(table.queue + place * table.width, table.queue + int(record[PENDING]) * table.width):
        record[k] = record[k + table.width]


@internal
def _follow_triggers(work: CellWorkspace, t: float) -> int:
    """Queue the events whose trigger has become true, and drop the non-persistent whose trigger has not stayed so."""
    table, record = work.events, work.record
    for event in range(table.count):
        before, now = record[TRIGGERS + event], work.switches[event]
        record[TRIGGERS + event] = now
        pending = int(record[PENDING])
        if now > before:
            if table.queue + (pending + 1) * table.width > table.record_length:
                return TOO_MANY_PENDING
            entry = at(record, table.queue + pending * table.width)
            effects = at(work.effects, table.first_effect[event])
            if not effects[0] >= 0.0:
                return BAD_DELAY
            entry[0], entry[1] = event, t + effects[0]
            for k in range(table.first_target[event + 1] - table.first_target[event]):
                entry[2 + k] = effects[2 + k]
            record[PENDING] += 1.0
        elif now < before and not table.persistent[event]:
            for place in range(pending - 1, -1, -1):
                if record[table.queue + place * table.width] == event:
                    _remove(work, place)
    return ALIVE


@internal
def _choose(work: CellWorkspace, t: float) -> int:
    """The due event of the highest priority, or -1. Equal priorities draw lots; without any, the first goes."""
    table, chosen, best, equals = work.events, -1, -math.inf, 0.0
    for place in range(int(work.record[PENDING])):
        entry = at(work.record, table.queue + place * table.width)
        if entry[1] <= t:
            priority = work.effects[table.first_effect[int(entry[0])] + 1]
            if chosen < 0 or priority > best:
                chosen, best, equals = place, priority, 1.0
            elif priority == best and best > -math.inf:
                equals += 1.0
                if draw(work) * equals < 1.0:
                    chosen = place
    return chosen


@internal
def _execute(work: CellWorkspace, seen: Any, place: int) -> None:
    """Assign an event's values. Where it resizes a compartment, the amounts in it stay."""
    table = work.events
    entry = at(work.record, table.queue + place * table.width)
    event = int(entry[0])
    values = at(entry, 2) if table.early_values[event] else at(work.effects, table.first_effect[event] + 2)
    for k in range(table.first_target[event + 1] - table.first_target[event]):
        state = table.targets[table.first_target[event] + k]
        size = work.effects[table.size_of[state]] if table.as_amount[state] else 1.0
        _assign(work, seen, state, values[k] * size)
    call(table.effects, seen, work.p, work.sizes, work.sizes)
    for state in range(work.kernels.states):
        where = table.size_of[state]
        if where >= 0 and not table.as_amount[state]:
            _assign(work, seen, state, seen[state] * (work.effects[where] / work.sizes[where]))
    _remove(work, place)


@internal
def _jump(work: CellWorkspace, seen: Any, t: float) -> None:
    for state in range(work.kernels.states):
        work.newton[state] = seen[state]
    if fire_jumps(work, t, work.newton, work.p, 1):
        work.interrupted = 1
        for state in range(work.kernels.states):
            _assign(work, seen, state, work.newton[state])


@internal
def fire_due(work: CellWorkspace, t: float) -> int:
    """Carry out all that is due at time t, leaving the switches' values in `work.switches`. Gives a failure code."""
    table, seen = work.events, state_at(work, t, work.y)
    if table.jumps:
        _jump(work, seen, t)
    for _ in range(_LONGEST_CASCADE):
        if work.make_consistent and invoke(work.make_consistent, (work, t)) != ALIVE:
            return INCONSISTENT
        seen = state_at(work, t, work.y) if work.history.delays else seen
        call(work.kernels.switches, seen, work.p, work.switches, work.switches)
        if table.count == 0:
            return ALIVE
        call(table.effects, seen, work.p, work.effects, work.effects)
        status = _follow_triggers(work, t)
        place = _choose(work, t)
        if status != ALIVE or place < 0:
            return status
        _execute(work, seen, place)
        work.fired += 1
        work.interrupted = 1
    return ENDLESS_EVENTS
