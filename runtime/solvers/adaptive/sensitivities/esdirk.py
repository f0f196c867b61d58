"""One step of the sensitivities s = ∂y/∂θ, along the course that the states have just taken.

    s' = J(t) s + b(t),    J = ∂f/∂y,    b = ∂f/∂θ

This is linear, so each stage of a diagonally implicit method is one solve, and all directions share its matrix:

    (I - γ h J_i) S_i = s + Σ_{j<i} a_ij Z_j + γ h b_i,    Z_i = h (J_i S_i + b_i)

The method is the L-stable implicit half of Kennedy and Carpenter's ARK4(3)6L[2]SA (2003), whose first stage is explicit
and whose last is the result. Each later Z_j is a known sum of s, Z_0 and the S_j, so only those are kept.
"""

import math
from typing import Any

import numpy as np

from burstgen.runtime.built.manifest import WEIGHT_ROW
from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import approximate_reciprocal, spread, where
from burstgen.runtime.native.pointers import at, call
from burstgen.runtime.solvers.adaptive.control import blur_of_time, on_curve, tolerance
from burstgen.runtime.solvers.adaptive.rosenbrock import triangle
from burstgen.runtime.solvers.adaptive.tiles.tile import Tile, factor, set_time, solve

STAGES, GAMMA = 6, 0.25
A = np.diag([0] + [GAMMA] * 5) + triangle(
    [1 / 4],
    [8611 / 62500, -1743 / 31250],
    [5012029 / 34652500, -654441 / 2922500, 174375 / 388108],
    [15267082809 / 155376265600, -71443401 / 120774400, 730878875 / 902184768, 2285395 / 8070912],
    [82889 / 524892, 0, 15625 / 83664, 69875 / 102672, -2260 / 8211],
)
EMBEDDED = np.array(
    [
        4586570599 / 29645900160,
        0,
        178811875 / 945068544,
        814220225 / 1159782912,
        -3700637 / 11593932,
        61727 / 225920,
    ]
)
_NODES = A.sum(axis=1) * (1 - 1e-10)
"""A little short, so that rounding cannot put the last one beyond a switch."""
_KEPT = np.vstack([GAMMA * np.eye(STAGES)[0], A[1:]])
"""γ Z_0 and the S_i - s, from the Z_j."""
_WEIGHTS = np.vstack([np.tril(A, -1), A[-1] - EMBEDDED]) @ np.linalg.inv(_KEPT)
"""From those, each stage's sum and then the error."""
_OWN = np.append(np.ones(STAGES), 0) - _WEIGHTS[:, 1:].sum(axis=1)
"""The weight of s in each."""

_SLACK = 10.0
"""By which the estimated error may exceed the tolerance. It is that of order 3, and the result has order 4."""
_SMALL = 0.1
"""A sensitivity is small below this share of y / θ, and then has an absolute tolerance."""


@inlined
def _combine(tile: Tile, row: int, target: Any) -> None:
    """Inlined with a constant `row`, so that the sums are unrolled."""
    size, kept = tile.kernels.states * tile.sensitivities.count, tile.sensitivities.stages
    s = at(tile.y, tile.kernels.states)
    for i in range(size):
        total = _OWN[row] * s[i]
        for j in range(row):
            total += _WEIGHTS[row, j] * kept[j * size + i]
        target[i] = total


@internal
def _linearise(tile: Tile, t: Any, share: Any) -> None:
    """The matrix at this time and share of the states' step. Leaves the states in `scratch`."""
    n, point = tile.kernels.states, tile.scratch
    for i in range(n):
        point[i] = on_curve(tile.y[i], tile.y_new[i], tile.bends[i], tile.bends[n + i], share)
    set_time(tile, t)
    call(tile.kernels.jacobian, point, tile.p, at(point, n), tile.matrix)


@inlined
def _stage(tile: Tile, stage: int, h: Any) -> Any:
    """Gives the lanes whose pivots are sound."""
    n, own, way = tile.kernels.states, tile.sensitivities, _NODES[stage] * h
    r = at(own.stages, stage * n * own.count)
    _combine(tile, stage, r)
    _linearise(tile, tile.time[0] + way, way / (tile.end[0] - tile.time[0]))
    call(own.forcing, tile.scratch, tile.p, r, r)
    sound = factor(tile)
    for k in range(own.count):
        solve(tile, at(r, k * n))
    return sound


@inlined
def _error_norm(tile: Tile, k: int, errors: Any, blur: Any) -> Any:
    """A sensitivity that has been given up as NaN does not count."""
    n, rtol, y, atol = tile.kernels.states, tile.work.rtol, tile.y_new, tile.atol
    old, new, norm = at(tile.y, n * (1 + k)), at(y, n * (1 + k)), spread(0.0)
    scale, total = _SMALL * tile.p[tile.sensitivities.first_scale + k], spread(0.0)
    lost = spread(0.0)
    for i in range(n):
        allowed = tolerance(old[i], new[i], scale * (atol[i] + rtol * abs(y[i])), rtol, blur)
        part = abs(errors[i]) * approximate_reciprocal(allowed)
        norm, total, lost = where(part > norm, part, norm), total + errors[i], lost + old[i]
    return where(lost != lost, 0.0, where(abs(total) < math.inf, norm / _SLACK, math.inf))


@internal
def step_sensitivities(tile: Tile) -> None:
    """Fill the rest of `y_new`, up to the attempt's end or its first switch, and add their error to `error`."""
    n, own = tile.kernels.states, tile.sensitivities
    h, size = where(tile.after[0] <= tile.end[0], tile.before[0], tile.end[0]) - tile.time[0], n * own.count
    tile.p[WEIGHT_ROW] = GAMMA * h
    _linearise(tile, tile.time[0], spread(0.0))
    for k in range(own.count):
        call(own.product, tile.matrix, at(tile.y, n * (1 + k)), at(own.stages, n * k), own.stages)
    call(own.forcing, tile.y, tile.p, own.stages, own.stages)
    sound = (
        _stage(tile, 1, h) & _stage(tile, 2, h) & _stage(tile, 3, h) & _stage(tile, 4, h) & _stage(tile, 5, h)
    )
    for i in range(size):
        tile.y_new[n + i] = own.stages[(STAGES - 1) * size + i]
    _combine(tile, STAGES, own.stages)
    error = where(sound, tile.error[0], math.inf)
    blur = blur_of_time(tile.jumped[0], tile.end[0]) if tile.drift else spread(0.0)
    for k in range(own.count):
        solve(tile, at(own.stages, n * k))  # The embedded method does not damp the error of stiff modes.
        part = _error_norm(tile, k, at(own.stages, n * k), blur)
        error = where(part > error, part, error)
    tile.error[0] = error
