"""One step of the θ-scheme for one tile of cells, from the accepted states y to the tried ones z.

    z = y + h ((1 - w) f(t, y, p) + w f(t', z, p')) + Σ_j b(p_j) K_j ∂f/∂p_j

p' are the noisy parameters after the step, and w is the implicitness. `step_tile` goes through it in order,
and `reference.py` has the same step in plain NumPy.
"""

from typing import Any

import numpy as np

from burstgen.runtime.built.manifest import TIME_ROW, WEIGHT_ROW
from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import LANES, bitset, spread, where
from burstgen.runtime.native.pointers import at, call, invoke
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.theta.checks import (
    below_zero,
    beyond_a_pole,
    changed,
    jumped_lanes,
    switched_lanes,
)
from burstgen.runtime.solvers.theta.local_error import is_watched, note_errors
from burstgen.runtime.solvers.theta.newton import newton, prefetch_next_tile
from burstgen.runtime.solvers.theta.noise import NEXT, NOISE_TERM, advance_noise, draw
from burstgen.runtime.solvers.theta.separate_step import fill_noisy_rows
from burstgen.runtime.solvers.theta.workspace import (
    DUE,
    FLAGS,
    LIVING,
    RESIDUALS,
    STATUS,
    SWITCHED,
    Population,
    Worker,
    accepted,
    tried,
)

_MOST_CORRECTIONS = 7


@inlined
def step_tile(population: Population, worker: Worker, tile: int) -> None:
    code, step = population.code, worker.step
    y, z = accepted(population, worker, tile), tried(population, worker, tile)
    flags = at(y, population.kernels.states + worker.noise.count)
    step.ahead = (tile + 1) * population.tiles.length
    step.estimating = is_watched(population, worker, tile)
    worker.counts.tile_steps += 1
    prefetch_next_tile(population, worker)

    # What the step is given: parameters, the pool, the noise, and the delayed values.
    load_parameters(population, worker, tile)
    _load_pool_and_flags(population, worker, y, z)
    drawn = _step_noise(population, worker, y, z, tile)
    breakpoints = invoke(code.fill_delays, (population, worker, tile, y, 1)) if code.delays else 0
    if not population.model.fused_noise:
        fill_noisy_rows(population, worker, y, z)

    # The implicit equation, then any algebraic rules and fast equilibria.
    alive = flags[STATUS] == ALIVE
    jumping = code.across_jumps != 0 and step.watched == 0 and step.start < step.end
    jumping = jumping and bitset(alive & (flags[DUE] <= step.end)) != 0
    if jumping:
        invoke(code.across_jumps, (population, worker, y, z, tile))
        unsolved = worker.newton.active[0] > 0.0
    else:
        unsolved = newton(population, worker, y, z, drawn, alive, alive & ~alive)
    inconsistent = invoke(code.correct, (population, worker, y, z)) if code.correct else 0
    prefetch_next_tile(population, worker)

    # The fallback, for each cell in which the step failed or something happened.
    switched = switched_lanes(population, worker, y, z, tile)
    unsolved |= beyond_a_pole(population, worker, y, z)
    difficult = unsolved | below_zero(population, worker, y, z, alive)
    if not jumping:
        difficult |= flags[DUE] <= step.end
    interrupted = np.int64(bitset(switched)) | breakpoints
    lanes = (np.int64(bitset(difficult)) | inconsistent | interrupted) & np.int64(bitset(alive))
    if not jumping:
        note_errors(population, worker, tile, np.int64(bitset(alive)) & ~lanes)
    if code.delays:
        switched = jumped_lanes(population, worker, y, z, switched)
        lanes &= ~np.int64(bitset(switched)) if step.probing else lanes
    for lane in range(LANES if lanes else 0):
        if lanes >> lane & 1:
            invoke(code.fallback, (population, worker, y, z, tile * LANES + lane, interrupted >> lane & 1))

    # What later steps and the coupling need of this one.
    if code.delays:
        fill_noisy_rows(population, worker, y, z)
        invoke(code.remember, (population, worker, tile, z))
    if population.groups.sum_count:
        alive = z[population.kernels.states + worker.noise.count + STATUS] == ALIVE
        _add_to_sums(population, worker, alive, switched, unsolved)


@internal
def step_tiles(population: Population, worker: Worker, first: int, last: int) -> None:
    for tile in range(first, last):
        step_tile(population, worker, tile)


@internal
def set_times(population: Population, worker: Worker, start: Any, end: Any) -> None:
    """Compute what depends on each lane's step and the constant parameters alone."""
    worker.newton.step[0], implicitness = end - start, population.accuracy.implicitness
    for side in range(2):
        p = at(worker.p, side * population.kernels.rows)
        p[TIME_ROW] = start if side else end
        p[WEIGHT_ROW] = (end - start) * (1.0 - implicitness if side else implicitness)
    _prepare(population, worker, True, True)


@inlined
def _prepare(population: Population, worker: Worker, clock: Any, rates: Any) -> None:
    for side in range(2 if clock and population.code.clock else 0):
        p = at(worker.p, side * population.kernels.rows)
        call(population.code.clock, p, p, p, p)
    if rates and population.code.prepare:
        call(population.code.prepare, worker.p, worker.p, worker.p, worker.p)


@internal
def prepare_step(population: Population, worker: Worker) -> None:
    set_times(population, worker, spread(worker.step.start), spread(worker.step.end))
    _look_for_pulses(population, worker)


@internal
def _look_for_pulses(population: Population, worker: Worker) -> None:
    """Their landmarks depend on no state, so they can be ruled out for all cells that share their parameters."""
    kernels, step, unused = population.kernels, worker.step, worker.newton.base
    step.watched = population.model.sharp_switches
    if kernels.switch_count > step.watched and not step.refined:
        for j in range(worker.noise.count):
            row = population.model.noisy_rows[j]
            worker.p[row] = worker.p[kernels.rows + row] = worker.newton.processes[3 * j]
        passed = changed(
            population, worker, kernels.switches, unused, unused, step.watched, kernels.switch_count
        )
        if bitset(passed):
            step.watched = kernels.switch_count


@inlined
def load_parameters(population: Population, worker: Worker, tile: int) -> None:
    """Bring in the parameters that differ between cells."""
    tiles, p, p_before = population.tiles, worker.p, at(worker.p, population.kernels.rows)
    stored, rows = at(tiles.rows, tile * tiles.length + 2 * tiles.copy_length), tiles.varying_rows
    for k in range(tiles.at_both_ends):
        row, value = rows[k], stored[k]
        p[row] = p_before[row] = value
    for k in range(tiles.at_both_ends, tiles.varying):
        p[rows[k]] = stored[k]
    _prepare(population, worker, tiles.own_clock, tiles.own_rates)
    if tiles.own_pulses:
        _look_for_pulses(population, worker)


@inlined
def _load_pool_and_flags(population: Population, worker: Worker, y: Any, z: Any) -> None:
    """Every cell sees the shared species go from their accepted values to the guess of `coupling`."""
    n, pooled, pool = population.kernels.states, population.pooled, worker.pool
    for k in range(n + worker.noise.count, n + worker.noise.count + FLAGS):
        z[k] = y[k]
    for k in range(pooled):
        y[n - pooled + k], z[n - pooled + k] = spread(pool.values[k]), spread(pool.values[pooled + k])
        pool.shares[RESIDUALS + pooled + k] = spread(0.0)


@inlined
def _step_noise(population: Population, worker: Worker, y: Any, z: Any, tile: int) -> Any:
    """Draw the Brownian increments, and step each noisy parameter that the fused kernel does not step itself."""
    noise, n, p_before = worker.noise, population.kernels.states, at(worker.p, population.kernels.rows)
    drawn = draw(noise, tile)
    for j in range(noise.count):
        if not (population.model.fused_noise and noise.kernels[j]):
            advance_noise(noise, j, tile, at(y, n + j), at(worker.newton.processes, 3 * j), drawn)
            z[n + j] = noise.scratch[NEXT]
            p_before[population.model.noise_term_rows[j]] = noise.scratch[NOISE_TERM]
    return drawn


@internal
def correct(population: Population, worker: Worker, y: Any, z: Any) -> Any:
    """Move z onto its algebraic rules and fast equilibria. Gives the lanes, as bits, that did not get there."""
    n, step, solved = population.kernels.states, worker.scratch.corrections, spread(0.0) > 0.0
    fill_noisy_rows(population, worker, y, z)
    for _ in range(_MOST_CORRECTIONS):
        call(population.code.corrections, z, worker.p, step, step)
        solved = step[n] != 0.0
        if bitset(~solved) == 0:
            break
        for i in range(n - population.pooled):
            z[i] = where(solved, z[i], z[i] + step[i])
    return np.int64(bitset(~solved))


@inlined
def _add_to_sums(population: Population, worker: Worker, alive: Any, switched: Any, unsolved: Any) -> None:
    sums, pooled = worker.pool.sums, population.pooled
    sums[LIVING] += where(alive, 1.0, 0.0)
    sums[SWITCHED] += where(alive & switched, 1.0, 0.0)
    for k in range(RESIDUALS, RESIDUALS + 2 * pooled):
        sums[k] += where(alive, worker.pool.shares[k], 0.0)
    for i in range(pooled):
        for j in range(pooled):
            entry = worker.newton.matrix[population.kernels.corner[i * pooled + j]]
            entry = where(unsolved, 1.0 if i == j else 0.0, entry)
            sums[RESIDUALS + (2 + i) * pooled + j] += where(alive, entry, 0.0)
