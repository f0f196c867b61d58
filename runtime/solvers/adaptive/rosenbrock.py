"""One step of RODAS, a stiffly accurate Rosenbrock method of order 4(3) (Hairer and Wanner 1996, VI.4).

    (I - γ h J) k_i = γ h (f(t + c_i h, y + Σ a_ij k_j) + d_i h ∂f/∂t) + γ Σ C_ij k_j,    γ = 1/4

The last stage starts from the embedded solution, so it is both the error estimate and the final correction.
"""

import math
from typing import Any

import numpy as np

from burstgen.runtime.built.manifest import WEIGHT_ROW
from burstgen.runtime.built.program import LARGEST_PIVOT_CHECK
from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.pointers import at, call, invoke
from burstgen.runtime.native.sparse_lu import solve_corner
from burstgen.runtime.solvers.adaptive.control import (
    RESOLUTION,
    blur_of_time,
    leap_over_zero,
    on_curve,
    regrows,
    tolerance,
)
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.workspace import STAGES, CellWorkspace, state_at


def triangle(*rows: list[float]) -> np.ndarray:
    """A tableau from its rows below the first."""
    return np.array([row + [0.0] * (len(rows) + 1 - len(row)) for row in ([], *rows)])


GAMMA = 0.25
NODES = np.array([0.0, 0.386, 0.21, 0.63, 1.0, 1.0])
D = np.array([0.25, -0.1043, 0.1035, -0.0362, 0.0, 0.0])
_FIFTH = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950]
A = triangle(
    [1.544],
    [0.9466785280815826, 0.2557011698983284],
    [3.314825187068521, 2.896124015972201, 0.9986419139977817],
    _FIFTH,
    [*_FIFTH, 1.0],
)
C = triangle(
    [-5.6688],
    [-2.430093356833875, -0.2063599157091915],
    [-0.1073529058151375, -9.594562251023355, -20.47028614809616],
    [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160],
    [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
)
QUADRATIC = np.array(
    [10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568723, 1.025137723295662]
)
CUBIC = np.array(
    [-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872]
)


@inlined
def bends(stages: Any, n: int, i: int) -> tuple[Any, Any]:
    """The coefficients of `on_curve` for one state."""
    quadratic, cubic = QUADRATIC[0] * stages[i], CUBIC[0] * stages[i]
    for j in range(1, STAGES - 1):
        quadratic += QUADRATIC[j] * stages[j * n + i]
        cubic += CUBIC[j] * stages[j * n + i]
    return quadratic, cubic


@internal
def error_norm(work: CellWorkspace, error: Any, blur: float) -> float:
    """The largest error in units of its tolerance; infinite if any is not finite."""
    norm = 0.0
    for i in range(work.kernels.states):
        least = work.atol[i] + work.allowance[i]
        part = abs(error[i]) / tolerance(work.y[i], work.y_new[i], least, work.rtol, blur)
        if work.divides[i] and part < math.inf:
            part = max(part, leap_over_zero(work.y[i], work.y_new[i]) * work.slack / work.atol[i])
        if not part <= norm:
            norm = part if part < math.inf else math.inf
    return norm


@inlined
def _drift(work: CellWorkspace, t: float, end: float) -> bool:
    """Put ∂f/∂t into `work.f_t`, and say whether any of it is not 0. The first stage must hold f."""
    n, later, moving = work.kernels.states, t + 1e-6 * (end - t) + RESOLUTION * abs(t), 0
    if work.drift:
        call(work.drift, work.y, work.p, work.f_t, work.f_t)
    elif later < end:
        call(work.kernels.rates, state_at(work, later, work.y), work.p, work.f_t, work.f_t)
        for i in range(n):
            work.f_t[i] = (work.f_t[i] - work.stages[i]) / (later - t)
    else:
        return False
    for i in range(n):
        moving += work.f_t[i] != 0.0
    return moving > 0


@internal
def _rates_in_equilibrium(work: CellWorkspace, t: float, f: Any) -> None:
    """The rates at `work.y_new`, if the kernel's few iterations did not bring the fast reactions to rest there.

    They fall short wherever two reactants are about to run out together, however short the step. The rates depend on
    the conserved totals alone, so they are those of the equilibrium that the full iteration finds.
    """
    n, total, largest, moved = work.kernels.states, 0.0, 0.0, 0.0
    for i in range(n):
        total += f[i]
        largest, moved = max(largest, abs(work.y[i])), max(moved, abs(work.y_new[i]))
    # A steady flux carries the states far from the equilibrium in a long step, and the totals drown in their rounding.
    if math.isnan(total) and moved <= 10.0 * largest:
        for i in range(n):
            work.between[i], work.y[i] = work.y[i], work.y_new[i]
        solved = invoke(work.make_consistent, (work, t)) == ALIVE
        for i in range(work.algebraic if work.timeless else 0):
            solved &= abs(work.y[i] - work.between[i]) <= 0.01 * abs(work.between[i]) + work.atol[i]
        if solved:
            call(work.kernels.rates, state_at(work, t, work.y), work.p, f, f)
        for i in range(n):
            work.y[i] = work.between[i]


@inlined
def attempt(work: CellWorkspace, t: float, end: float) -> float:
    return attempt_length(work, t, end, end - t)


@internal
def attempt_length(work: CellWorkspace, t: float, end: float, h: float) -> float:
    """Step from `work.y` to `work.y_new` and give the error's norm. The length h is end - t, unless time is held.

    A small pivot counts as an infinite error: a shorter step brings the matrix nearer to I and mends it.
    """
    kernels, prescribed, m, p, y_new = work.kernels, work.prescribed, work.matrix, work.p, work.y_new
    n = kernels.states
    p[WEIGHT_ROW] = GAMMA * h
    call(kernels.jacobian, state_at(work, t, work.y), p, work.stages, m)
    for i in range(n):
        if regrows(work.y[i], GAMMA * h * work.stages[i], m[kernels.diagonal[i]], work.atol[i]):
            work.regrown[i] = 1.0
    k = 0
    while prescribed.columns[k] >= 0:
        m[prescribed.columns[k]] = 0.0
        k += 1
    call(kernels.factor, m, m, m, kernels.table)
    if not m[kernels.entries] <= LARGEST_PIVOT_CHECK:
        return math.inf
    moves = not work.timeless or work.sample_step != 0  # Delayed values move even while time is held.
    timed = not work.autonomous and moves and t < end and _drift(work, t, end)

    for stage in range(STAGES):
        r = at(work.stages, stage * n)
        if stage > 0:
            for i in range(n):
                value = work.y[i]
                for j in range(stage):
                    value += A[stage, j] * work.stages[j * n + i]
                y_new[i] = value
            now = end if NODES[stage] == 1.0 else t + NODES[stage] * (end - t)
            call(kernels.rates, state_at(work, now, y_new), p, r, r)
            # Long steps could take an algebraic rule to another of its solutions.
            if work.make_consistent and (not work.algebraic or work.timeless or h < 1e-9 * abs(t)):
                _rates_in_equilibrium(work, now, r)
        for i in range(n):
            value = (r[i] + D[stage] * h * work.f_t[i] if timed else r[i]) * (GAMMA * h)
            for j in range(stage):
                value += GAMMA * C[stage, j] * work.stages[j * n + i]
            r[i] = value
        call(kernels.forward, m, r, r, kernels.table)
        if kernels.shared > prescribed.pooled:
            solve_corner(m, kernels.corner, at(r, n - kernels.shared), kernels.shared, work.corner)
        call(kernels.backward, m, r, r, kernels.table)
    error = at(work.stages, (STAGES - 1) * n)
    for i in range(n):
        y_new[i] += error[i]
        work.bends[i], work.bends[n + i] = bends(work.stages, n, i)
    return error_norm(work, error, blur_of_time(work.jumped, end) if timed else 0.0) / work.slack


@internal
def interpolate(work: CellWorkspace, s: float) -> None:
    """The state at the fraction s of the last attempt, to third order, in `work.between`."""
    n = work.kernels.states
    for i in range(n):
        work.between[i] = on_curve(work.y[i], work.y_new[i], work.bends[i], work.bends[n + i], s)
