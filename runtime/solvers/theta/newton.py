"""Solving z = base + weight f(z) for a tile, each cell to its own tolerance.

Shared species are held at their guessed values. Eliminating a cell's own states leaves its residual for them,
and in the matrix its Schur complement: all that the population's Newton step needs from it.
"""

from typing import Any

from burstgen.runtime.built.manifest import WEIGHT_ROW
from burstgen.runtime.built.program import LARGEST_PIVOT_CHECK
from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import bitset, spread, where
from burstgen.runtime.native.pointers import at, call, prefetch
from burstgen.runtime.native.sparse_lu import solve_corner
from burstgen.runtime.solvers.theta.fused_step import either_sign, relative_change
from burstgen.runtime.solvers.theta.workspace import RESIDUALS, Population, Worker

_FUSED_ITERATIONS, _MOST_ITERATIONS = 3, 10
_LAST_CHANGE = 10.0
"""In tolerances. Once the changes are this small, each iteration gains more than a digit."""


@inlined
def prefetch_next_tile(population: Population, worker: Worker) -> None:
    """Start loading another third of the next tile. All of it at once would stall the processor."""
    if population.streaming:
        first = worker.ahead
        worker.ahead += (population.tile_rows + 2) // 3
        for row in range(first, worker.ahead):
            prefetch(at(population.tiles, row))


@inlined
def fill_noisy_rows(population: Population, worker: Worker, y: Any, z: Any) -> None:
    """Put the noisy parameters at the step's two ends where the separate kernels read them."""
    for j in range(worker.noise.count):
        row, value = population.noisy_rows[j], population.kernels.states + j
        worker.p[row], worker.p[population.kernels.rows + row] = z[value], y[value]


@internal
def _iterate(population: Population, worker: Worker, y: Any, z: Any, iteration: int, active: Any) -> None:
    """Any iteration, from the separate kernels. The second keeps the first one's factors."""
    kernels, p, r, m, base = population.kernels, worker.p, worker.residual, worker.matrix, worker.base
    n, own = kernels.states, kernels.states - population.pooled
    fill_noisy_rows(population, worker, y, z)
    # The fused kernels keep only the rows of `base` that they need themselves.
    if iteration == (_FUSED_ITERATIONS if population.first_iteration else 0):
        call(population.explicit, y, at(p, kernels.rows), base, p)
    if iteration == 0:
        for i in range(own):
            z[i] = y[i]
    call(kernels.rates if iteration == 1 else kernels.jacobian, z, p, r, m)
    if iteration != 1:
        call(kernels.factor, m, m, m, kernels.table)
    weight = p[WEIGHT_ROW]
    for i in range(n):
        r[i] = (base[i] - z[i]) + weight * r[i]
    call(kernels.forward, m, r, r, kernels.table)
    for i in range(own, n):
        worker.corner[i - own], r[i] = r[i], spread(0.0)
    if kernels.shared > population.pooled:
        solve_corner(m, kernels.corner, at(r, n - kernels.shared), kernels.shared, worker.corner)
    call(kernels.backward, m, r, r, kernels.table)
    for i in range(own, n):
        r[i] = worker.corner[i - own]
    squares = signs = spread(0.0)
    for i in range(own):
        change = where(active, r[i], 0.0)
        z[i] += change
        relative = relative_change(change, z[i], worker.floors[i])
        squares += relative * relative
        signs = either_sign(signs, z[i])
    worker.squares[0], worker.signs[0] = squares, signs


@internal
def _iterate_with_same_factors(
    population: Population, worker: Worker, y: Any, z: Any, drawn: Any, active: Any
) -> None:
    """One more iteration with the same factors is usually enough, and costs a third of one with new ones."""
    own, signs = population.kernels.states - population.pooled, worker.signs[0]
    for i in range(own):
        worker.kept[i] = z[i]
    call(population.third_iteration, y, z, worker.p, drawn)
    for i in range(own):
        z[i] = where(active, z[i], worker.kept[i])
    worker.signs[0] = where(active, worker.signs[0], signs)


@inlined
def newton(population: Population, worker: Worker, y: Any, z: Any, drawn: Any, active: Any) -> Any:
    """Step the `active` lanes from y to z, and give those that did not converge.

    A lane that has converged is left alone, so its result does not depend on its neighbours.
    """
    own, failed = population.kernels.states - population.pooled, active & ~active
    for iteration in range(1, _MOST_ITERATIONS):
        if iteration == 1 and population.first_iteration:
            call(population.first_iteration, y, z, worker.p, drawn)
            prefetch_next_tile(population, worker)
            call(population.second_iteration, y, z, worker.p, drawn)
        elif iteration == 2 and population.first_iteration:
            _iterate_with_same_factors(population, worker, y, z, drawn, where(active, 1.0, 0.0))
        else:
            for part in range(0 if iteration == 1 else iteration, iteration + 1):
                _iterate(population, worker, y, z, part, where(active, 1.0, 0.0))
        worker.iterations += iteration > 1
        squares = worker.squares[0]
        for k in range(population.pooled):
            worker.shares[RESIDUALS + k] = where(
                active, worker.residual[own + k], worker.shares[RESIDUALS + k]
            )
            squares += 0.0 * worker.residual[own + k]
        sound = (squares < 1e300) & (worker.matrix[population.kernels.entries] <= LARGEST_PIVOT_CHECK)
        failed |= active & ~sound
        active &= sound & (squares > (_LAST_CHANGE * population.rtol) ** 2)
        if bitset(active) == 0:
            break
    return failed | active
