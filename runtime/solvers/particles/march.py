"""Taking cells from stop to stop: the events, the windows in time, and the method's steps between them."""

import math

from burstgen.runtime.native.jit import entry, internal
from burstgen.runtime.native.pointers import at, call, invoke
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.native.threads import STOP, acquire
from burstgen.runtime.output.recording import Recorder, gather, write
from burstgen.runtime.solvers.adaptive.cell import begin, look
from burstgen.runtime.solvers.events.firing import copy_memory, next_due, settle
from burstgen.runtime.solvers.failures import ALIVE, STOPPED, TOO_MANY_FIRINGS
from burstgen.runtime.solvers.particles.generator import exponential, seed
from burstgen.runtime.solvers.particles.parts import (
    REPORTS,
    TRIGGER,
    begin_interval,
    end_interval,
    follow_part,
    probe_triggers,
    show_pool,
    take_assignments,
)
from burstgen.runtime.solvers.particles.windows import open_window, stop_at_trigger
from burstgen.runtime.solvers.particles.workspace import BUDGET, STEP, Particles, make_whole, publish

ADVANCE, RECORD, PROBE = range(3)
"""What is done with each cell. One that is advanced is also recorded at the stops that have a column."""
FIRST_STEP = 1e-4
"""Relative to the time until the next stop."""
_FIRINGS_IN_A_STEP = 20
_PATIENCE, _HOPELESS = 1e8, 1e13
"""After this many firings or their worth in steps, a cell that needs that many to go on is given up."""


class Batch(Struct):
    """All cells' values by cell, and the stops to take them to."""

    own: Doubles
    length: int
    scales: Doubles
    scale_stride: int
    p: Doubles
    varying: int
    varying_rows: Integers
    varying_values: Doubles
    memories: Doubles
    memory: int
    status: Integers
    cells: int
    threads: int
    count: int
    stops: Doubles
    columns: Integers
    means: Doubles
    """For each shared state, the pool; `reach` is how far it may move in the next interval."""
    reach: Doubles
    reports: Doubles
    start: float = 0.0
    task: int = ADVANCE


class ParticleWorker(Struct):
    """What one thread needs. It takes every cell whose number leaves the remainder `thread`."""

    thread: int
    particles: Particles
    step: int
    """The address of the method's step."""
    extra: Doubles
    """The method's own workspace, whose type only the step knows."""
    recorder: Recorder
    values: Doubles
    done: int = 0


@internal
def _settle(w: Particles) -> None:
    """Fire the events that are due. Rounding what they assign may trigger more."""
    cell = w.cell
    while w.status == ALIVE and cell.agenda.events:
        show_pool(w)
        fired = cell.fired
        w.status = settle(cell, w.now)
        if cell.fired == fired:
            break
        take_assignments(w)
        make_whole(w)


@internal
def _prepare_step(w: Particles, until: float) -> bool:
    """Set `end`, the ceilings and `cell.y`. False if the time until `end` is to pass without reactions."""
    cell = w.cell
    w.end = min(until, next_due(cell)) if cell.agenda.events else until
    publish(w)
    usable = open_window(w)
    if w.network.bound_triggers:
        show_pool(w)
        stop_at_trigger(w)
    if w.part.first < w.network.states:
        follow_part(w)
        if cell.agenda.events:
            # The steps look out for a change of these, and know only the part.
            call(cell.kernels.switches, look(cell, w.now, cell.y), cell.p, cell.switches, cell.switches)
    return usable


@internal
def _advance(worker: ParticleWorker, until: float) -> None:
    w = worker.particles
    mark, work = w.now, w.firings
    w.longest = min(w.step_limit, 2.0 * (until - w.now))
    if w.own[STEP] == 0.0:
        w.own[STEP] = FIRST_STEP * (until - w.now)
    while True:
        _settle(w)
        if w.status != ALIVE or w.now >= until:
            return
        if acquire(at(w.cell.signals, STOP)):
            w.status = STOPPED
            return
        if _prepare_step(w, until):
            invoke(worker.step, (w, worker.extra))
        else:
            w.now = w.end
        work -= _FIRINGS_IN_A_STEP
        if w.firings - work > _PATIENCE:
            if _PATIENCE * (until - w.now) > _HOPELESS * (w.now - mark):
                w.status = TOO_MANY_FIRINGS
            mark, work = w.now, w.firings


@internal
def _load(batch: Batch, w: Particles, number: int) -> None:
    cell, network = w.cell, w.network
    for row in range(cell.kernels.rows):
        cell.p[row] = batch.p[row]
    for k in range(batch.varying):
        cell.p[batch.varying_rows[k]] = batch.varying_values[number * batch.varying + k]
    for k in range(batch.length):
        w.own[k] = batch.own[number * batch.length + k]
    for i in range(network.states):
        w.scale[i] = batch.scales[number * batch.scale_stride + i]
        cell.atol[i] = w.atol if w.atol > 0.0 else w.tolerance / w.scale[i]
    for j in range(network.channels):
        w.conversion[j] = w.per_unit
        for k in range(3 * j, 3 * j + 3):
            if network.factors[k] < network.states:
                w.conversion[j] /= w.scale[network.factors[k]]
    copy_memory(cell, at(batch.memories, number * batch.memory), cell.memory)
    begin(cell, number)
    if math.isnan(w.own[BUDGET]):
        seed(w.own, cell.key, number)
        w.own[BUDGET] = exponential(w.own)
    w.now, w.status, w.before_trigger = batch.start, batch.status[number], -math.inf


@entry
def run_cells(batch: Batch, worker: ParticleWorker) -> None:
    w, recorder, values = worker.particles, worker.recorder, worker.values
    cell = w.cell
    for number in range(worker.thread, batch.cells, batch.threads):
        _load(batch, w, number)
        begin_interval(w, batch.means)
        report, moving = at(batch.reports, REPORTS * number), batch.task == ADVANCE
        if batch.task == PROBE:
            report[TRIGGER] = probe_triggers(w, batch.stops[0], batch.reach)
            continue
        if moving and w.status == ALIVE:
            make_whole(w)
        for k in range(batch.count):
            if moving and w.status == ALIVE:
                _advance(worker, batch.stops[k])
            if w.status == STOPPED:
                return
            if batch.columns[k] >= 0:
                show_pool(w)
                gather(recorder, look(cell, batch.stops[k], cell.y), cell.p, values)
                write(recorder, number, batch.columns[k] % recorder.width, values, 1, w.status != ALIVE)
            worker.done += 1
        if moving and w.part.first < w.network.states:
            end_interval(w, batch.stops[0] - batch.start, report)
        for k in range(batch.length):
            batch.own[number * batch.length + k] = w.own[k]
        copy_memory(cell, cell.memory, at(batch.memories, number * batch.memory))
        batch.status[number] = w.status
