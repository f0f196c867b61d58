"""Solving z = base + weight f(z) for a tile, each cell to its own tolerance."""

import math
from typing import Any

from burstgen.runtime.built.program import LARGEST_PIVOT_CHECK
from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import bitset, lane_sum, spread, where
from burstgen.runtime.native.pointers import at, call, prefetch
from burstgen.runtime.solvers.theta.damping import FULLY_DAMPED, strength
from burstgen.runtime.solvers.theta.local_error import estimate_errors
from burstgen.runtime.solvers.theta.separate_step import (
    damp,
    fill_noisy_rows,
    iterate,
    measure_ringing,
    two_iterations,
)
from burstgen.runtime.solvers.theta.workspace import RESIDUALS, Population, Worker

_WITH_SAME_FACTORS, _WITH_NEW_FACTORS = 8, 9
"""A fused iteration with the first factors costs a sixth of one with new ones."""
_LAST_CHANGE = 10.0
"""In tolerances. Once the changes are this small, the next would be smaller still by about a digit."""
_LAST_IF_RINGING = 100.0
"""By default, as much as the ringing that `damping` lets pass."""
_FAR_OFF = 0.2
"""An iteration that changes the states by more than this share has not come near the solution."""


@inlined
def prefetch_next_tile(population: Population, worker: Worker) -> None:
    """Start loading another half of the next tile. All of it at once would stall the processor."""
    if population.tiles.streaming:
        first = worker.step.ahead
        worker.step.ahead += (population.tiles.length + 1) // 2
        for row in range(first, worker.step.ahead):
            prefetch(at(population.tiles.rows, row))


@inlined
def _judge(population: Population, worker: Worker, active: Any) -> tuple[Any, Any]:
    """Of the lanes that an iteration has changed, those that have failed and those that need another."""
    r, shares = worker.newton.residual, worker.pool.shares
    own, squares = population.kernels.states - population.pooled, worker.newton.squares[0]
    for k in range(population.pooled):
        shares[RESIDUALS + k] = where(active, r[own + k], shares[RESIDUALS + k])
        squares += 0.0 * r[own + k]
    sound = (squares < 1e300) & (worker.newton.matrix[population.kernels.entries] <= LARGEST_PIVOT_CHECK)
    return active & ~sound, active & sound & (squares > (_LAST_CHANGE * population.accuracy.rtol) ** 2)


@internal
def _damp(population: Population, worker: Worker, y: Any, z: Any, damping: Any) -> None:
    worker.newton.active[0] = damping
    worker.counts.damped_steps += int(lane_sum(where(damping > 0.0, 1.0, 0.0)))
    if population.code.damp:
        call(population.code.damp, y, z, worker.p, worker.p)
    else:
        damp(population, worker, y, z)


@inlined
def _judge_further(population: Population, worker: Worker, active: Any) -> tuple[Any, Any]:
    failed, active = _judge(population, worker, active)
    worker.counts.further_iterations += 1
    close = worker.newton.squares[0] <= (_LAST_IF_RINGING * population.accuracy.rtol) ** 2
    return failed, active & ~(close & (worker.newton.ringing[0] > FULLY_DAMPED))


@internal
def _go_on(population: Population, worker: Worker, y: Any, z: Any, active: Any, damping: Any) -> Any:
    """First with the same factors. Where their changes grow, the lane starts again from y with new ones."""
    diverged, damped, last = active & ~active, bitset(damping > 0.0), spread(math.inf)
    if damped:
        _damp(population, worker, y, z, damping)
    for _ in range(_WITH_SAME_FACTORS if population.code.further_iteration else 0):
        worker.newton.active[0] = where(active, 1.0, 0.0)
        call(population.code.further_iteration, y, z, worker.p, worker.p)
        lost, active = _judge_further(population, worker, active)
        diverged |= lost | (active & (worker.newton.squares[0] > last))
        active, last = active & ~diverged, worker.newton.squares[0]
        if not bitset(active):
            break
    active, failed = active | diverged, active & ~active
    if not bitset(active):
        return failed
    if population.code.damp and not damped:
        _damp(population, worker, y, z, damping)  # In no lane: it completes `base`.
    fill_noisy_rows(population, worker, y, z)
    diverged |= active & (worker.newton.squares[0] > _FAR_OFF**2)
    for i in range(population.kernels.states - population.pooled):
        z[i] = where(diverged, y[i], z[i])
    for _ in range(_WITH_NEW_FACTORS):
        worker.newton.active[0] = where(active, 1.0, 0.0)
        iterate(population, worker, z, True)
        lost, active = _judge_further(population, worker, active)
        failed |= lost
        if not bitset(active):
            break
    return failed | active


@inlined
def newton(
    population: Population, worker: Worker, y: Any, z: Any, drawn: Any, active: Any, after_jump: Any
) -> Any:
    """Step the `active` lanes from y to z, and give those that did not converge. Those `after_jump` are damped.

    A lane that has converged is left alone, so its result does not depend on its neighbours.
    """
    if population.code.two_iterations:
        call(population.code.two_iterations, y, z, worker.p, drawn)
    else:
        worker.newton.active[0] = where(active, 1.0, 0.0)
        two_iterations(population, worker, y, z)
    if not population.model.fused_noise:
        measure_ringing(population, worker, y, z)
    worker.step.records = estimate_errors(population, worker, y, z) if worker.step.estimating else 0
    failed, unfinished = _judge(population, worker, active)
    ringing = active & ~failed & (after_jump | (worker.newton.ringing[0] > 1.0))
    if bitset(unfinished | ringing):
        damping = where(ringing, where(after_jump, 1.0, strength(worker.newton.ringing[0])), 0.0)
        failed |= _go_on(population, worker, y, z, unfinished | ringing, damping)
    return failed
