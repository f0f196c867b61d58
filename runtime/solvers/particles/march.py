"""Taking cells from stop to stop: the events, the windows in time, and the method's steps between them."""

import math

from burstgen.runtime.native.jit import entry, internal
from burstgen.runtime.native.pointers import at, call, invoke
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.native.threads import STOP, acquire
from burstgen.runtime.output.recording import Recorder, gather, write
from burstgen.runtime.solvers.events.firing import fire_due, next_due
from burstgen.runtime.solvers.failures import ALIVE, STOPPED, TOO_MANY_FIRINGS
from burstgen.runtime.solvers.particles.generator import exponential, seed
from burstgen.runtime.solvers.particles.parts import (
    JOLTED,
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
from burstgen.runtime.solvers.particles.workspace import (
    BUDGET,
    STEP,
    Particles,
    add_supply,
    make_whole,
    publish,
)
from burstgen.runtime.solvers.workspace import CellTable, load_cell, state_at, store_cell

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
    table: CellTable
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
    work = w.work
    while w.status == ALIVE and work.events.count:
        show_pool(w)
        fired = work.fired
        w.status = fire_due(work, w.now)
        if work.fired == fired:
            break
        take_assignments(w)
        make_whole(w)


@internal
def _prepare_step(w: Particles, until: float) -> bool:
    """Set `end`, the ceilings and `work.y`. False if the time until `end` is to pass without reactions."""
    work = w.work
    w.end = min(until, next_due(work)) if work.events.count else until
    publish(w)
    usable = open_window(w)
    if w.network.bound_triggers:
        show_pool(w)
        stop_at_trigger(w)
    if w.part.first < w.network.states:
        follow_part(w)
        if work.events.count:
            # The steps look out for a change of these, and know only the part.
            call(work.kernels.switches, state_at(work, w.now, work.y), work.p, work.switches, work.switches)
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
        if w.status != ALIVE or w.now >= until or w.part.jolted < math.inf:
            return
        if acquire(at(w.work.signals, STOP)):
            w.status = STOPPED
            return
        if _prepare_step(w, until):
            start = w.now
            invoke(worker.step, (w, worker.extra))
            if w.enough > 0.0:
                add_supply(w, w.now - start)
        else:
            w.now = w.end
        work -= _FIRINGS_IN_A_STEP
        if w.firings - work > _PATIENCE:
            if _PATIENCE * (until - w.now) > _HOPELESS * (w.now - mark):
                w.status = TOO_MANY_FIRINGS
            mark, work = w.now, w.firings


@internal
def _load(batch: Batch, w: Particles, number: int) -> None:
    work, network = w.work, w.network
    load_cell(batch.table, number, work)
    for k in range(batch.length):
        w.own[k] = batch.own[number * batch.length + k]
    for i in range(network.states):
        w.scale[i] = batch.scales[number * batch.scale_stride + i]
        work.atol[i] = w.atol if w.atol > 0.0 else w.tolerance / w.scale[i]
    for j in range(network.channels):
        w.conversion[j] = w.per_unit
        for k in range(3 * j, 3 * j + 3):
            if network.factors[k] < network.states:
                w.conversion[j] /= w.scale[network.factors[k]]
    if math.isnan(w.own[BUDGET]):
        seed(w.own, work.key, number)
        w.own[BUDGET] = exponential(w.own)
    w.now, w.status, w.before_trigger = batch.start, batch.status[number], -math.inf


@entry
def run_cells(batch: Batch, worker: ParticleWorker) -> None:
    w, recorder, values = worker.particles, worker.recorder, worker.values
    work = w.work
    for number in range(worker.thread, batch.cells, batch.threads):
        report, moving = at(batch.reports, REPORTS * number), batch.task == ADVANCE
        if moving and w.part.first < w.network.states and report[JOLTED] < math.inf:
            continue
        _load(batch, w, number)
        begin_interval(w, batch.means, batch.cells)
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
                gather(recorder, state_at(work, batch.stops[k], work.y), work.p, values)
                write(recorder, number, batch.columns[k] % recorder.width, values, 1, w.status != ALIVE)
            worker.done += 1
        if moving and w.part.first < w.network.states:
            end_interval(w, batch.stops[0] - batch.start, report)
        for k in range(batch.length):
            batch.own[number * batch.length + k] = w.own[k]
        store_cell(batch.table, number, work)
        batch.status[number] = w.status
