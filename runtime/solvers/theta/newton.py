"""Solving z = base + weight f(z) for a tile, each cell to its own tolerance."""

from typing import Any

from burstgen.runtime.built.program import LARGEST_PIVOT_CHECK
from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import bitset, lane_sum, where
from burstgen.runtime.native.pointers import at, call, prefetch
from burstgen.runtime.solvers.theta.damping import strength
from burstgen.runtime.solvers.theta.separate_step import damp, fill_noisy_rows, iterate, two_iterations
from burstgen.runtime.solvers.theta.workspace import RESIDUALS, Population, Worker

_WITH_SAME_FACTORS, _MOST_FURTHER = 6, 15
"""A fused iteration with the first factors costs a sixth of one with new ones."""
_LAST_CHANGE = 10.0
"""In tolerances. Once the changes are this small, the next would be smaller still by about a digit."""
_LAST_IF_RINGING = 100.0
"""By default, as much as the ringing that `damping` lets pass."""
_ASTRAY = 0.2
"""An iteration that changes the states by more than this share has not come near the solution."""


@inlined
def prefetch_next_tile(population: Population, worker: Worker) -> None:
    """Start loading another half of the next tile. All of it at once would stall the processor."""
    if population.streaming:
        first = worker.ahead
        worker.ahead += (population.tile_rows + 1) // 2
        for row in range(first, worker.ahead):
            prefetch(at(population.tiles, row))


@inlined
def _judge(population: Population, worker: Worker, active: Any) -> tuple[Any, Any]:
    """Of the lanes that an iteration has changed, those that have failed and those that need another."""
    own, squares = population.kernels.states - population.pooled, worker.squares[0]
    for k in range(population.pooled):
        worker.shares[RESIDUALS + k] = where(active, worker.residual[own + k], worker.shares[RESIDUALS + k])
        squares += 0.0 * worker.residual[own + k]
    sound = (squares < 1e300) & (worker.matrix[population.kernels.entries] <= LARGEST_PIVOT_CHECK)
    return active & ~sound, active & sound & (squares > (_LAST_CHANGE * population.rtol) ** 2)


@internal
def _damp(population: Population, worker: Worker, y: Any, z: Any, damping: Any) -> None:
    worker.active[0] = damping
    worker.damped += int(lane_sum(where(damping > 0.0, 1.0, 0.0)))
    if population.damp:
        call(population.damp, y, z, worker.p, worker.p)
    else:
        damp(population, worker, y, z)


@internal
def _go_on(population: Population, worker: Worker, y: Any, z: Any, active: Any, damping: Any) -> Any:
    """First with the same factors. Those can lead a lane astray, which then starts again from y with new ones."""
    cheap, failed = _WITH_SAME_FACTORS if population.further_iteration else 0, active & ~active
    for iteration in range(_MOST_FURTHER):
        # Even in no lane, the fused damping completes `base`, which new factors need.
        if iteration == (0 if bitset(damping > 0.0) else cheap):
            _damp(population, worker, y, z, damping)
        if iteration == cheap:
            fill_noisy_rows(population, worker, y, z)
            astray = active & (worker.squares[0] > _ASTRAY**2)
            for i in range(population.kernels.states - population.pooled):
                z[i] = where(astray, y[i], z[i])
        worker.active[0] = where(active, 1.0, 0.0)
        worker.iterations += 1
        if iteration < cheap:
            call(population.further_iteration, y, z, worker.p, worker.p)
        else:
            iterate(population, worker, z, True)
        lost, active = _judge(population, worker, active)
        active &= (worker.ringing[0] <= 2.0) | (worker.squares[0] > (_LAST_IF_RINGING * population.rtol) ** 2)
        failed |= lost
        if bitset(active) == 0:
            break
    return failed | active


@inlined
def newton(
    population: Population, worker: Worker, y: Any, z: Any, drawn: Any, active: Any, rough: Any
) -> Any:
    """Step the `active` lanes from y to z, and give those that did not converge. The `rough` ones are always damped.

    A lane that has converged is left alone, so its result does not depend on its neighbours.
    """
    if population.two_iterations:
        call(population.two_iterations, y, z, worker.p, drawn)
    else:
        worker.active[0] = where(active, 1.0, 0.0)
        two_iterations(population, worker, y, z)
    failed, unfinished = _judge(population, worker, active)
    ringing = active & ~failed & (rough | (worker.ringing[0] > 1.0))
    if bitset(unfinished | ringing):
        damping = where(ringing, where(rough, 1.0, strength(worker.ringing[0])), 0.0)
        failed |= _go_on(population, worker, y, z, unfinished | ringing, damping)
    return failed
