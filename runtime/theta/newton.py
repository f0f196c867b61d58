"""Solving z = base + weight f(z) for a tile, each cell to its own tolerance.

Shared species are held at their guessed values. Eliminating a cell's own states leaves its residual for them,
and in the matrix its Schur complement: all that the population's Newton step needs from it.
"""

from typing import Any

from burstgen.runtime.manifest import WEIGHT_ROW
from burstgen.runtime.native.jit import inlined
from burstgen.runtime.native.lanes import bitset, rough_reciprocal, spread, where
from burstgen.runtime.native.pointers import at, call
from burstgen.runtime.native.sparse_lu import solve_corner
from burstgen.runtime.program import LARGEST_PIVOT_CHECK
from burstgen.runtime.theta.workspace import RESIDUALS, Population, Worker

_MOST_ITERATIONS = 10


@inlined
def solve(population: Population, worker: Worker, z: Any, active: Any) -> tuple[Any, Any]:
    """Iterate in the `active` lanes. Gives those that did not converge, and each lane's lowest state.

    The second iteration keeps the first one's factors. A lane that has converged is left alone, so its result
    does not depend on its neighbours.
    """
    kernels, p, r, m, base = population.kernels, worker.p, worker.r, worker.matrix, worker.base
    n, own = kernels.states, kernels.states - population.pooled
    failed, previous, lowest = active & ~active, spread(0.0), spread(0.0)
    for iteration in range(_MOST_ITERATIONS):
        if iteration == 1:
            call(kernels.rates, z, p, r, r)
        else:
            call(kernels.jacobian, z, p, r, m)
            call(kernels.factor, m, m, m, kernels.table)
        weight = p[WEIGHT_ROW]
        for i in range(n):
            r[i] = (base[i] - z[i]) + weight * r[i]
        call(kernels.forward, m, r, r, kernels.table)
        squares = spread(0.0)
        for k in range(population.pooled):
            worker.shares[RESIDUALS + k] = where(active, r[own + k], worker.shares[RESIDUALS + k])
            squares += 0.0 * r[own + k]
            r[own + k] = spread(0.0)
        if kernels.shared > population.pooled:
            solve_corner(m, kernels.corner, at(r, n - kernels.shared), kernels.shared, worker.corner)
        call(kernels.backward, m, r, r, kernels.table)

        lowest = spread(0.0)
        for i in range(own):
            change = where(active, r[i], 0.0)
            value = z[i] + change
            z[i] = value
            lowest = where(value < lowest, value, lowest)
            scaled = change * rough_reciprocal(population.atol[i] + population.rtol * abs(value))
            squares += scaled * scaled
        worker.iterations += 1

        # With the rate of contraction q < 1/4, the remaining error is at most about 2 q times the last change.
        contracted = (16.0 * squares < previous) & (4.0 * squares * squares <= previous) & (squares <= 1e4)
        broken = active & ~((squares < 1e300) & (m[kernels.entries] <= LARGEST_PIVOT_CHECK))
        failed |= broken
        active &= ~(broken | contracted | (squares <= 1.0))
        previous = squares
        if bitset(active) == 0:
            break
    return failed | active, lowest
