"""One step for one tile of cells.

y' = y + h ((1 - w) f(t, y, p) + w f(t', y', p')) + Σ_j b(p_j) K_j ∂f/∂p_j
"""

import math
from typing import Any

import numpy as np

from burstgen.runtime.built.manifest import TIME_ROW, WEIGHT_ROW
from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import LANES, bitset, is_minus, lane_sum, spread, where
from burstgen.runtime.native.pointers import at, call, flat, invoke
from burstgen.runtime.solvers.events.table import TRIGGERS
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.theta.newton import fill_noisy_rows, newton, prefetch_next_tile
from burstgen.runtime.solvers.theta.noise import NEXT, NOISE_TERM, advance_noise, draw
from burstgen.runtime.solvers.theta.workspace import (
    DUE,
    FLAGS,
    LIVING,
    RESIDUALS,
    SLOT,
    STATUS,
    SWITCHED,
    Population,
    Worker,
)

_MOST_CORRECTIONS = 7


@inlined
def _changed(
    population: Population, worker: Worker, kernel: int, y: Any, z: Any, first: int, last: int
) -> Any:
    """The lanes in which one of these outputs of a kernel differs between the step's ends."""
    before, changes = worker.switches, spread(0.0) > 0.0
    after = at(before, max(population.kernels.switch_count, population.denominator_count))
    call(kernel, y, at(worker.p, population.kernels.rows), before, before)
    call(kernel, z, worker.p, after, after)
    for k in range(first, last):
        changes |= abs(after[k] - before[k]) > 0.0
    return changes


@inlined
def _mark_unseen_triggers(population: Population, worker: Worker, y: Any, tile: int) -> None:
    """Make the cells fall back whose triggers at the step's start, in `worker.switches`, are not those on record.

    A step's cells see a guess of the pool. The accepted pool, or other cells' events, can pass a threshold unseen.
    """
    flags = at(flat(y), (population.kernels.states + worker.noise.count) * LANES)
    for lane in range(min(LANES, population.cells - tile * LANES)):
        slot = 2 * (tile * LANES + lane) + int(flags[SLOT * LANES + lane])
        record = at(population.records, slot * population.record_length + TRIGGERS)
        for k in range(worker.work.events.count):
            if flat(worker.switches)[k * LANES + lane] != record[k]:
                flags[DUE * LANES + lane] = -math.inf


@internal
def prepare_step(population: Population, worker: Worker) -> None:
    """Compute what depends on the step and the constant parameters alone."""
    h = worker.end - worker.start
    for side in range(2):
        p = at(worker.p, side * population.kernels.rows)
        p[TIME_ROW] = spread(worker.start if side else worker.end)
        p[WEIGHT_ROW] = spread(h * (1.0 - population.implicitness if side else population.implicitness))
        call(population.kernels.clock, p, p, p, p)
    worker.step[0] = spread(h)
    if population.prepare:
        call(population.prepare, worker.p, worker.p, worker.p, worker.p)
    # The landmarks of pulses depend on no state, so they can be ruled out here, for all these cells at once.
    worker.watched = population.sharp_switches
    if population.kernels.switch_count > worker.watched and not worker.refined:
        count = population.kernels.switch_count
        for j in range(worker.noise.count):
            row = population.noisy_rows[j]
            worker.p[row] = worker.p[population.kernels.rows + row] = worker.processes[3 * j]
        if bitset(
            _changed(
                population,
                worker,
                population.kernels.switches,
                worker.base,
                worker.base,
                worker.watched,
                count,
            )
        ):
            worker.watched = count


@inlined
def load_parameters(population: Population, worker: Worker, tile: int) -> None:
    """Bring in the parameters that differ between cells."""
    if population.varying:
        stored, rows = (
            at(population.tiles, tile * population.tile_rows + 2 * population.copy_rows),
            population.kernels.rows,
        )
        for k in range(population.varying):
            row = population.varying_rows[k]
            worker.p[row] = stored[k]
            if row < rows:
                worker.p[rows + row] = stored[k]
        prepare_step(population, worker)


@inlined
def _clip(population: Population, worker: Worker, y: Any, z: Any, alive: Any) -> Any:
    """Set species to 0 that fell below it within the tolerance. Gives the lanes where one fell further."""
    further = alive & ~alive
    for i in range(population.kernels.states - population.pooled):
        fell = alive & (z[i] < 0.0) & (y[i] >= 0.0)
        if population.reacts[i] and bitset(fell):
            slightly = fell & (z[i] > -population.atol[i])
            z[i] = where(slightly, 0.0, z[i])
            worker.clipped += int(lane_sum(where(slightly, 1.0, 0.0)))
            further |= fell & ~slightly
    return further


@internal
def correct(population: Population, worker: Worker, y: Any, z: Any) -> Any:
    """Move z onto its algebraic rules and fast equilibria. Gives the lanes, as bits, that did not get there."""
    n, step, solved = population.kernels.states, worker.corrections, spread(0.0) > 0.0
    fill_noisy_rows(population, worker, y, z)
    for _ in range(_MOST_CORRECTIONS):
        call(population.corrections, z, worker.p, step, step)
        solved = step[n] != 0.0
        if bitset(~solved) == 0:
            break
        for i in range(n - population.pooled):
            z[i] = where(solved, z[i], z[i] + step[i])
    return np.int64(bitset(~solved))


@inlined
def _add_to_sums(population: Population, worker: Worker, alive: Any, switched: Any, unsolved: Any) -> None:
    sums, pooled = worker.sums, population.pooled
    sums[LIVING] += where(alive, 1.0, 0.0)
    sums[SWITCHED] += where(alive & switched, 1.0, 0.0)
    for k in range(RESIDUALS, RESIDUALS + 2 * pooled):
        sums[k] += where(alive, worker.shares[k], 0.0)
    for i in range(pooled):
        for j in range(pooled):
            entry = where(
                unsolved, 1.0 if i == j else 0.0, worker.matrix[population.kernels.corner[i * pooled + j]]
            )
            sums[RESIDUALS + (2 + i) * pooled + j] += where(alive, entry, 0.0)


@internal
def step_tile(population: Population, worker: Worker, tile: int) -> None:
    """Try the worker's present step, from the tile's accepted copy into the other."""
    kernels, noise, pooled = population.kernels, worker.noise, population.pooled
    n, p_before = kernels.states, at(worker.p, kernels.rows)
    y = at(population.tiles, tile * population.tile_rows + worker.current * population.copy_rows)
    z = at(population.tiles, tile * population.tile_rows + (1 - worker.current) * population.copy_rows)
    flags = n + noise.count
    worker.ahead = (tile + 1) * population.tile_rows
    prefetch_next_tile(population, worker)
    load_parameters(population, worker, tile)
    drawn = draw(noise, tile)
    for j in range(noise.count):
        if not (population.fused_noise and noise.kernels[j]):
            advance_noise(noise, j, tile, at(y, n + j), at(worker.processes, 3 * j), drawn)
            z[n + j], p_before[population.noise_term_rows[j]] = noise.scratch[NEXT], noise.scratch[NOISE_TERM]
    for k in range(flags, flags + FLAGS):
        z[k] = y[k]
    for k in range(pooled):
        y[n - pooled + k], z[n - pooled + k] = spread(worker.pool[k]), spread(worker.pool[pooled + k])
        worker.shares[RESIDUALS + pooled + k] = spread(0.0)

    if not population.fused_noise:
        fill_noisy_rows(population, worker, y, z)
    echoes = 0
    if population.delays:
        fill_noisy_rows(population, worker, y, y)
        echoes = invoke(population.fill_delays, (population, worker, tile, y, 1))
        if not population.fused_noise:
            fill_noisy_rows(population, worker, y, z)
    alive = y[flags + STATUS] == ALIVE
    unsolved = newton(population, worker, y, z, drawn, alive)
    inconsistent = invoke(population.correct, (population, worker, y, z)) if population.correct else 0
    prefetch_next_tile(population, worker)
    worker.tile_steps += 1

    switched = alive & ~alive
    if worker.watched:
        fill_noisy_rows(population, worker, y, z)
        switched = _changed(population, worker, population.kernels.switches, y, z, 0, worker.watched)
        if pooled and worker.work.events.count:
            _mark_unseen_triggers(population, worker, y, tile)
    if population.denominators:
        fill_noisy_rows(population, worker, y, z)
        unsolved |= _changed(
            population, worker, population.denominators, y, z, 0, population.denominator_count
        )
    difficult = unsolved | switched | (y[flags + DUE] <= worker.end)
    if population.correct or bitset(is_minus(worker.signs[0]) & alive):
        difficult |= _clip(population, worker, y, z, alive)
    lanes, switches = np.int64(bitset(difficult)) | echoes | inconsistent, np.int64(bitset(switched)) | echoes
    lanes &= np.int64(bitset(alive))
    if lanes:
        for lane in range(LANES):
            if lanes >> lane & 1:
                invoke(
                    population.fallback, (population, worker, y, z, tile * LANES + lane, switches >> lane & 1)
                )
    if population.delays:
        fill_noisy_rows(population, worker, y, z)
        invoke(population.remember, (population, worker, tile, z))
    if pooled:
        _add_to_sums(population, worker, z[flags + STATUS] == ALIVE, switched, unsolved)
