"""One step for one tile of cells.

y' = y + h ((1 - w) f(t, y, p) + w f(t', y', p')) + Σ_j b(p_j) K_j ∂f/∂p_j
"""

from typing import Any

from burstgen.runtime.failures import ALIVE
from burstgen.runtime.manifest import TIME_ROW, WEIGHT_ROW
from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import LANES, bitset, lane_sum, spread, where
from burstgen.runtime.native.pointers import at, call, prefetch
from burstgen.runtime.native.random import NOISE
from burstgen.runtime.theta.careful import redo
from burstgen.runtime.theta.newton import solve
from burstgen.runtime.theta.noise import KICK, NEXT, advance_noise
from burstgen.runtime.theta.workspace import (
    DUE,
    LIVING,
    MARKS,
    RESIDUALS,
    STATUS,
    SWITCHED,
    Population,
    Worker,
)


@internal
def load_parameters(population: Population, worker: Worker, tile: int) -> None:
    stored = at(population.tiles, tile * population.tile_rows + 2 * population.copy_rows)
    for k in range(population.varying):
        worker.p[population.varying_rows[k]] = stored[k]


@internal
def set_clocks(population: Population, worker: Worker) -> None:
    p, first = worker.p, population.first_clock_row
    count = population.kernels.rows - first
    for side in range(2):
        p[TIME_ROW] = spread(worker.end if side else worker.start)
        call(population.kernels.clock, p, p, p, p)
        for k in range(count):
            worker.clocks[side * count + k] = p[first + k]


@internal
def turn_to(population: Population, worker: Worker, copy: Any, side: int) -> None:
    """Make `p` and a copy's shared rows those of the step's start (side 0) or end (side 1)."""
    p, n, first = worker.p, population.kernels.states, population.first_clock_row
    count = population.kernels.rows - first
    p[TIME_ROW] = spread(worker.end if side else worker.start)
    for k in range(count):
        p[first + k] = worker.clocks[side * count + k]
    for j in range(worker.noise.count):
        p[population.noisy_rows[j]] = copy[n + j]
    for k in range(population.pooled):
        copy[n - population.pooled + k] = spread(worker.pool[side * population.pooled + k])


@inlined
def _clip(population: Population, worker: Worker, y: Any, z: Any, alive: Any) -> Any:
    """Set species to 0 that fell below it within the tolerance. Gives the lanes where one fell further."""
    further = alive & ~alive
    for i in range(population.kernels.states - population.pooled):
        if population.reacts[i]:
            fell = alive & (z[i] < 0.0) & (y[i] >= 0.0)
            slightly = fell & (z[i] > -population.atol[i])
            z[i] = where(slightly, 0.0, z[i])
            worker.clipped += int(lane_sum(where(slightly, 1.0, 0.0)))
            further |= fell & ~slightly
    return further


@inlined
def _add_to_sums(population: Population, worker: Worker, alive: Any, switched: Any, unsolved: Any) -> None:
    sums, pooled = worker.sums, population.pooled
    sums[LIVING] += where(alive, 1.0, 0.0)
    sums[SWITCHED] += where(alive & switched, 1.0, 0.0)
    for k in range(RESIDUALS, RESIDUALS + 2 * pooled):
        sums[k] += where(alive, worker.shares[k], 0.0)
    for k in range(pooled * pooled):
        entry = where(
            unsolved, 1.0 if k % (pooled + 1) == 0 else 0.0, worker.matrix[population.kernels.corner[k]]
        )
        sums[RESIDUALS + 2 * pooled + k] += where(alive, entry, 0.0)


@internal
def step_tile(population: Population, worker: Worker, tile: int) -> None:
    """Try the worker's present step, from the tile's accepted copy into the other."""
    kernels, noise, p = population.kernels, worker.noise, worker.p
    n, h, reach = kernels.states, worker.end - worker.start, worker.reach
    y = at(population.tiles, tile * population.tile_rows + worker.current * population.copy_rows)
    z = at(population.tiles, tile * population.tile_rows + (1 - worker.current) * population.copy_rows)
    marks = n + noise.count
    if population.varying:
        load_parameters(population, worker, tile)
        set_clocks(population, worker)

    for j in range(noise.count):
        mean = at(p, kernels.rows + j)
        advance_noise(
            noise, j, at(y, n + j), mean, tile * LANES, NOISE, worker.step, worker.depth, worker.position, h
        )
        z[n + j], p[population.kick_rows[j]] = noise.scratch[NEXT], noise.scratch[KICK]
    for k in range(marks, marks + MARKS):
        z[k] = y[k]
    turn_to(population, worker, y, 0)
    p[WEIGHT_ROW] = spread((1.0 - population.implicitness) * h)
    call(population.explicit, y, p, worker.base, p)
    if worker.watched:
        call(kernels.switches, y, p, worker.switches, p)

    for i in range(n - population.pooled):
        guess = y[i] + reach * (z[i] - y[i])
        z[i] = where(guess * y[i] >= 0.0, guess, y[i])
        prefetch(at(y, population.tile_rows + i))
    turn_to(population, worker, z, 1)
    p[WEIGHT_ROW] = spread(population.implicitness * h)
    alive = y[marks + STATUS] == ALIVE
    unsolved, lowest = solve(population, worker, z, alive)
    worker.tile_steps += 1

    switched = alive & ~alive
    if worker.watched:
        later = at(worker.switches, kernels.switch_count)
        call(kernels.switches, z, p, later, p)
        for k in range(worker.watched):
            switched |= abs(later[k] - worker.switches[k]) > 0.0
    difficult = unsolved | switched | (y[marks + DUE] <= worker.end)
    if bitset(lowest < 0.0):
        difficult |= _clip(population, worker, y, z, alive)
    for k in range(population.pooled):
        worker.shares[RESIDUALS + population.pooled + k] = spread(0.0)
    lanes, switches = int(bitset(difficult & alive)), int(bitset(switched))
    if lanes:
        for lane in range(LANES):
            if lanes >> lane & 1:
                redo(population, worker, y, z, tile * LANES + lane, switches >> lane & 1 == 1)
    if population.pooled:
        _add_to_sums(population, worker, z[marks + STATUS] == ALIVE, switched, unsolved)
