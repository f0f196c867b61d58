"""Moving one cell's states onto its algebraic rules and fast equilibria, by a damped Newton iteration."""

import math

from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.pointers import at, call
from burstgen.runtime.solvers.failures import ALIVE, INCONSISTENT
from burstgen.runtime.solvers.workspace import CellWorkspace, state_at

_MOST_ITERATIONS, _KEEP_SIGNS_FOR, _LEAST_DAMPING = 400, 30, 1e-6
_DRAINED_AFTER = 150


@internal
def make_consistent(work: CellWorkspace, t: float) -> int:
    """A step for algebraic rules is halved until their residual falls.

    At first no positive state may pass 0, which keeps the iteration on the physical root of a binding equilibrium.
    Reactants that run out together are a multiple root, which it only ever approaches, so their last traces are taken
    away. Gives a failure code.
    """
    n, y = work.kernels.states, work.y
    step, start, direction = work.newton, at(work.newton, n + 2), at(work.newton, 2 * n + 2)
    previous, damping = math.inf, 1.0
    for iteration in range(_MOST_ITERATIONS):
        call(work.corrections, state_at(work, t, y), work.p, step, step)
        residual, moves = step[n + 1], False
        for i in range(n):
            residual += 0.0 * step[i]
            moves |= not abs(step[i]) <= 1e-15 * abs(y[i])
        if step[n] != 0.0 or not moves:
            return ALIVE
        if iteration == _DRAINED_AFTER:
            for i in range(work.algebraic, n):
                y[i] = 0.0 if abs(y[i]) < work.atol[i] and y[i] * step[i] < 0.0 else y[i]
            continue
        if residual < previous or residual == 0.0 or (residual < math.inf and damping < _LEAST_DAMPING):
            previous, damping = residual, 1.0
            for i in range(n):
                start[i], direction[i] = y[i], step[i]
                if iteration < _KEEP_SIGNS_FOR and y[i] > 0.0 and y[i] + step[i] < -1e-9 * y[i]:
                    damping = min(damping, -0.9 * y[i] / step[i])
        elif previous == math.inf:
            # The first guess is where the equations have no slope or no value, as 0 often is.
            for i in range(work.algebraic):
                y[i] = 1.0 if y[i] == 0.0 else -0.7 * y[i]
            continue
        else:
            damping *= 0.5
        for i in range(n):
            y[i] = start[i] + damping * direction[i]
    return INCONSISTENT
