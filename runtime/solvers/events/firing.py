"""Firing events as SBML Level 3 defines it (section 4.12), and random jumps."""

import math
from typing import Any

from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.pointers import at, call
from burstgen.runtime.native.random import EVENTS, uniforms
from burstgen.runtime.solvers.adaptive.cell import Cell, look
from burstgen.runtime.solvers.events.queue import DRAWS, PENDING, TRIGGERS
from burstgen.runtime.solvers.failures import ALIVE, BAD_DELAY, ENDLESS_EVENTS, TOO_MANY_PENDING

_LONGEST_CASCADE = 100_000


@internal
def copy_memory(cell: Cell, source: Any, target: Any) -> None:
    agenda = cell.agenda
    if agenda.events + agenda.jumps > 0:
        for k in range(agenda.queue + int(source[PENDING]) * agenda.width):
            target[k] = source[k]


@internal
def next_due(cell: Cell) -> float:
    """The time of the next delayed event or jump."""
    agenda, memory, due = cell.agenda, cell.memory, math.inf
    for k in range(agenda.jumps + int(memory[PENDING])):
        place = agenda.queue + (
            k - agenda.jumps if k < agenda.jumps else (k - agenda.jumps) * agenda.width + 1
        )
        if memory[place] < due:
            due = memory[place]
    return due


@internal
def _draw(cell: Cell) -> float:
    cell.memory[DRAWS] += 1.0
    count = int(cell.memory[DRAWS])
    return uniforms(cell.key, cell.number, EVENTS, count, count >> 32)[0]


@internal
def _assign(cell: Cell, seen: Any, state: int, value: float) -> None:
    pooled = state - (cell.kernels.states - cell.drive.pooled)
    if pooled >= 0:
        cell.drive.lines[3 * pooled + 2] += value - seen[state]
    else:
        cell.y[state] = value
    seen[state] = value


@internal
def _remove(cell: Cell, place: int) -> None:
    agenda, memory = cell.agenda, cell.memory
    memory[PENDING] -= 1.0
    for k in range(agenda.queue + place * agenda.width, agenda.queue + int(memory[PENDING]) * agenda.width):
        memory[k] = memory[k + agenda.width]


@internal
def _follow_triggers(cell: Cell, t: float) -> int:
    """Queue the events whose trigger has become true, and drop the non-persistent whose trigger has not stayed so."""
    agenda, memory = cell.agenda, cell.memory
    for event in range(agenda.events):
        before, now = memory[TRIGGERS + event], cell.switches[event]
        memory[TRIGGERS + event] = now
        pending = int(memory[PENDING])
        if now > before:
            if agenda.queue + (pending + 1) * agenda.width > agenda.memory:
                return TOO_MANY_PENDING
            entry = at(memory, agenda.queue + pending * agenda.width)
            effects = at(cell.effects, agenda.first_effect[event])
            if not effects[0] >= 0.0:
                return BAD_DELAY
            entry[0], entry[1] = event, t + effects[0]
            for k in range(agenda.first_target[event + 1] - agenda.first_target[event]):
                entry[2 + k] = effects[2 + k]
            memory[PENDING] += 1.0
        elif now < before and not agenda.persistent[event]:
            for place in range(pending - 1, -1, -1):
                if memory[agenda.queue + place * agenda.width] == event:
                    _remove(cell, place)
    return ALIVE


@internal
def _choose(cell: Cell, t: float) -> int:
    """The due event of the highest priority, or -1. Equal priorities draw lots; without any, the first goes."""
    agenda, chosen, best, equals = cell.agenda, -1, -math.inf, 0.0
    for place in range(int(cell.memory[PENDING])):
        entry = at(cell.memory, agenda.queue + place * agenda.width)
        if entry[1] <= t:
            priority = cell.effects[agenda.first_effect[int(entry[0])] + 1]
            if chosen < 0 or priority > best:
                chosen, best, equals = place, priority, 1.0
            elif priority == best and best > -math.inf:
                equals += 1.0
                if _draw(cell) * equals < 1.0:
                    chosen = place
    return chosen


@internal
def _execute(cell: Cell, seen: Any, place: int) -> None:
    """Assign an event's values. Where it resizes a compartment, the amounts in it stay."""
    agenda = cell.agenda
    entry = at(cell.memory, agenda.queue + place * agenda.width)
    event = int(entry[0])
    values = at(entry, 2) if agenda.early_values[event] else at(cell.effects, agenda.first_effect[event] + 2)
    for k in range(agenda.first_target[event + 1] - agenda.first_target[event]):
        state = agenda.targets[agenda.first_target[event] + k]
        size = cell.effects[agenda.size_of[state]] if agenda.as_amount[state] else 1.0
        _assign(cell, seen, state, values[k] * size)
    call(agenda.effects, seen, cell.p, cell.sizes, cell.sizes)
    for state in range(cell.kernels.states):
        where = agenda.size_of[state]
        if where >= 0 and not agenda.as_amount[state]:
            _assign(cell, seen, state, seen[state] * (cell.effects[where] / cell.sizes[where]))
    _remove(cell, place)


@internal
def _jump(cell: Cell, seen: Any, jump: int) -> None:
    """Every share is taken of the value before the jump."""
    agenda, before = cell.agenda, cell.between
    for state in range(cell.kernels.states):
        before[state] = seen[state]
    for k in range(agenda.first_move[jump], agenda.first_move[jump + 1]):
        move = at(agenda.moves, 4 * k)
        moved = agenda.shares[k] * before[move[0]]
        _assign(cell, seen, move[0], seen[move[0]] - moved)
        if move[1] >= 0:
            amount = moved * cell.p[move[2]] if move[2] >= 0 else moved
            _assign(
                cell, seen, move[1], seen[move[1]] + (amount / cell.p[move[3]] if move[3] >= 0 else amount)
            )


@internal
def settle(cell: Cell, t: float) -> int:
    """Carry out all that is due at time t, leaving the switches' values in `cell.switches`. Gives a failure code."""
    agenda, seen = cell.agenda, look(cell, t, cell.y)
    times = at(cell.memory, agenda.queue - agenda.jumps)
    for jump in range(agenda.jumps):
        while not times[jump] > t:
            if times[jump] <= t:
                _jump(cell, seen, jump)
                cell.fired += 1
                cell.interrupted = 1
            times[jump] = t - math.log(_draw(cell)) / agenda.jump_rates[jump]
    for _ in range(_LONGEST_CASCADE):
        call(cell.kernels.switches, seen, cell.p, cell.switches, cell.switches)
        if agenda.events == 0:
            return ALIVE
        call(agenda.effects, seen, cell.p, cell.effects, cell.effects)
        status = _follow_triggers(cell, t)
        place = _choose(cell, t)
        if status != ALIVE or place < 0:
            return status
        _execute(cell, seen, place)
        cell.fired += 1
        cell.interrupted = 1
    return ENDLESS_EVENTS
