"""What `fused_step` does, from the generator's separate kernels: for models that are not fused, and for hard steps.

Shared species are held at their guessed values. Eliminating a cell's own states leaves its residual for them,
and in the matrix its Schur complement: all that the population's Newton step needs from it.
"""

from typing import Any

from burstgen.runtime.built.manifest import WEIGHT_ROW
from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import spread, where
from burstgen.runtime.native.pointers import at, call
from burstgen.runtime.native.sparse_lu import solve_corner
from burstgen.runtime.solvers.theta.damping import from_chord, if_stiff, relative_change
from burstgen.runtime.solvers.theta.fused_step import either_sign
from burstgen.runtime.solvers.theta.workspace import Population, Worker


@inlined
def fill_noisy_rows(population: Population, worker: Worker, y: Any, z: Any) -> None:
    """Put the noisy parameters at the step's two ends where the separate kernels read them."""
    for j in range(worker.noise.count):
        row, value = population.model.noisy_rows[j], population.kernels.states + j
        worker.p[row], worker.p[population.kernels.rows + row] = z[value], y[value]


@internal
def _solve(population: Population, worker: Worker) -> None:
    """Turn `worker.newton.residual` into the own states' changes, then the shared species' reduced residuals."""
    kernels, r, m = population.kernels, worker.newton.residual, worker.newton.matrix
    n, own = kernels.states, kernels.states - population.pooled
    call(kernels.forward, m, r, r, kernels.table)
    for i in range(own, n):
        worker.scratch.corner[i - own], r[i] = r[i], spread(0.0)
    if kernels.shared > population.pooled:
        solve_corner(m, kernels.corner, at(r, n - kernels.shared), kernels.shared, worker.scratch.corner)
    call(kernels.backward, m, r, r, kernels.table)
    for i in range(own, n):
        r[i] = worker.scratch.corner[i - own]


@internal
def _residual(population: Population, worker: Worker, z: Any, new_factors: bool) -> None:
    """New factors of a model that is not fused leave the matrix's diagonal."""
    kernels, p, r, m = population.kernels, worker.p, worker.newton.residual, worker.newton.matrix
    call(kernels.jacobian if new_factors else kernels.rates, z, p, r, m)
    if new_factors:
        for i in range(0 if population.code.two_iterations else kernels.states):
            worker.newton.diagonal[i] = m[kernels.diagonal[i]]
        call(kernels.factor, m, m, m, kernels.table)
    for i in range(kernels.states):
        r[i] = (worker.newton.base[i] - z[i]) + p[WEIGHT_ROW] * r[i]


@internal
def _update(population: Population, worker: Worker, z: Any) -> None:
    _solve(population, worker)
    squares = signs = spread(0.0)
    for i in range(population.kernels.states - population.pooled):
        change = where(worker.newton.active[0], worker.newton.residual[i], 0.0)
        z[i] += change
        relative = relative_change(change, z[i], worker.newton.floors[i])
        squares += relative * relative
        signs = either_sign(signs, z[i])
    worker.newton.squares[0], worker.newton.signs[0] = squares, signs


@inlined
def iterate(population: Population, worker: Worker, z: Any, new_factors: bool) -> None:
    """One iteration in the lanes of `worker.newton.active`."""
    _residual(population, worker, z, new_factors)
    _update(population, worker, z)


@internal
def two_iterations(population: Population, worker: Worker, y: Any, z: Any) -> None:
    newton = worker.newton
    own = population.kernels.states - population.pooled
    fill_noisy_rows(population, worker, y, z)
    call(population.code.explicit, y, at(worker.p, population.kernels.rows), newton.base, worker.p)
    for i in range(own):
        z[i] = y[i]
    _residual(population, worker, z, True)
    for i in range(own):
        newton.errors[i] = newton.residual[i]
    _update(population, worker, z)
    iterate(population, worker, z, False)


@inlined
def distance_from_chord(worker: Worker, y: Any, z: Any, i: int) -> Any:
    return from_chord(worker.newton.base[i], y[i], z[i] - y[i], worker.newton.implicitness[0])


@inlined
def measure_ringing(population: Population, worker: Worker, y: Any, z: Any) -> None:
    """Where the step's kernel cannot know which states the noise drives."""
    newton, ringing = worker.newton, spread(0.0)
    for k in range(population.model.driven_count):
        i = population.model.driven[k]
        weight = if_stiff(newton.diagonal[i], newton.ringing_weights[i])
        relative = relative_change(weight * distance_from_chord(worker, y, z, i), z[i], newton.floors[i])
        ringing += relative * relative
    newton.ringing[0] = ringing


@internal
def damp(population: Population, worker: Worker, y: Any, z: Any) -> None:
    newton, distances = worker.newton, worker.scratch.distances
    n = population.kernels.states
    for i in range(n):
        distance = distance_from_chord(worker, y, z, i) if i < n - population.pooled else spread(0.0)
        newton.residual[i] = distances[i] = distance
    _solve(population, worker)
    for i in range(n):
        change = newton.active[0] * (newton.residual[i] - distances[i])
        newton.base[i] += where(newton.active[0], change, 0.0)
