"""Which cells of a tile a step cannot be trusted for, so that they go to the fallback."""

import math
from typing import Any

from burstgen.runtime.built.program import Program
from burstgen.runtime.native.jit import inlined
from burstgen.runtime.native.lanes import LANES, bitset, is_minus, lane_sum, spread, where
from burstgen.runtime.native.pointers import at, call, flat
from burstgen.runtime.solvers.events.table import TRIGGERS
from burstgen.runtime.solvers.theta.separate_step import fill_noisy_rows
from burstgen.runtime.solvers.theta.workspace import DUE, SLOT, Population, Worker


@inlined
def changed(
    population: Population, worker: Worker, kernel: int, y: Any, z: Any, first: int, last: int
) -> Any:
    """The lanes in which one of these outputs of a kernel differs between the step's ends."""
    before, changes = worker.scratch.switches, spread(0.0) > 0.0
    after = at(before, max(population.kernels.switch_count, population.model.denominator_count))
    call(kernel, y, at(worker.p, population.kernels.rows), before, before)
    call(kernel, z, worker.p, after, after)
    for k in range(first, last):
        changes |= abs(after[k] - before[k]) > 0.0
    return changes


def pool_triggers(program: Program) -> bool:
    """Whether a shared species may set off an event: directly, or through a delay or a constraint."""
    manifest, module = program.manifest, program.module
    names = [name for name, value in vars(module).items() if isinstance(value, int)][: len(manifest.states)]
    direct = not set(names[len(names) - manifest.shared :]).isdisjoint(module.switches.names)
    return bool(manifest.events and (direct or manifest.delays or manifest.constrained))


@inlined
def _mark_unseen_triggers(population: Population, worker: Worker, y: Any, tile: int) -> None:
    """Make the cells fall back whose triggers at the step's start, in `switches`, are not those on record.

    A step's cells see a guess of the pool. The accepted pool, or other cells' events, can pass a threshold unseen.
    """
    flags = at(flat(y), (population.kernels.states + worker.noise.count) * LANES)
    for lane in range(min(LANES, population.tiles.cells - tile * LANES)):
        slot = 2 * (tile * LANES + lane) + int(flags[SLOT * LANES + lane])
        record = at(population.tiles.records, slot * population.tiles.record_length + TRIGGERS)
        for k in range(worker.work.events.count):
            if flat(worker.scratch.switches)[k * LANES + lane] != record[k]:
                flags[DUE * LANES + lane] = -math.inf


@inlined
def _clip(population: Population, worker: Worker, y: Any, z: Any, alive: Any) -> Any:
    """Set species to 0 that fell below it within the tolerance. Gives the lanes where one fell further."""
    further = alive & ~alive
    for i in range(population.kernels.states - population.pooled):
        fell = alive & (z[i] < 0.0) & (y[i] >= 0.0)
        if population.model.reacts[i] and bitset(fell):
            slightly = fell & (z[i] > -population.accuracy.atol[i])
            z[i] = where(slightly, 0.0, z[i])
            worker.counts.clips += int(lane_sum(where(slightly, 1.0, 0.0)))
            further |= fell & ~slightly
    return further


@inlined
def switched_lanes(population: Population, worker: Worker, y: Any, z: Any, tile: int) -> Any:
    """Where a condition, a trigger or a pulse has changed during the step."""
    if not worker.step.watched:
        return spread(0.0) > 0.0
    fill_noisy_rows(population, worker, y, z)
    switched = changed(population, worker, population.kernels.switches, y, z, 0, worker.step.watched)
    if population.model.pool_triggers:
        _mark_unseen_triggers(population, worker, y, tile)
    return switched


@inlined
def jumped_lanes(population: Population, worker: Worker, y: Any, z: Any, switched: Any) -> Any:
    """Where values may have jumped: the `switched` lanes but for smooth pulses, and those with an event due."""
    sharp, due = population.model.sharp_switches, y[population.kernels.states + worker.noise.count + DUE]
    if worker.step.watched > sharp:
        switched = changed(population, worker, population.kernels.switches, y, z, 0, sharp)
    return switched | ((due > -math.inf) & (due <= worker.step.end))


@inlined
def beyond_a_pole(population: Population, worker: Worker, y: Any, z: Any) -> Any:
    if not population.code.denominators:
        return spread(0.0) > 0.0
    fill_noisy_rows(population, worker, y, z)
    return changed(
        population, worker, population.code.denominators, y, z, 0, population.model.denominator_count
    )


@inlined
def below_zero(population: Population, worker: Worker, y: Any, z: Any, alive: Any) -> Any:
    if population.code.correct or bitset(is_minus(worker.newton.signs[0]) & alive):
        return _clip(population, worker, y, z, alive)
    return alive & ~alive
