"""RODAS on a tile, for stiff cells. `adaptive/rosenbrock.py` has its coefficients.

    (I - γ h J) k_i = γ h (f(t + c_i h, y + Σ a_ij k_j) + d_i h ∂f/∂t) + γ Σ C_ij k_j,    γ = 1/4

The last stage starts from the embedded solution, so it is both the error estimate and the final correction.
"""

import math
from typing import Any

from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import spread, where
from burstgen.runtime.native.pointers import at, call
from burstgen.runtime.solvers.adaptive.control import blur_of_time
from burstgen.runtime.solvers.adaptive.rosenbrock import GAMMA, NODES, A, C, D, bends
from burstgen.runtime.solvers.adaptive.tiles.tile import Tile, error_norm, factor, linearise, set_time, solve
from burstgen.runtime.solvers.workspace import STAGES


@inlined
def _stage(tile: Tile, stage: int, h: Any) -> None:
    """Inlined with a constant `stage`, so that the sums are unrolled."""
    n, k, y, point = tile.kernels.states, tile.stages, tile.y, tile.y_new
    r, carried, f_t = at(k, stage * n), tile.scratch, at(tile.scratch, n)
    for i in range(n):
        value, rest = y[i], GAMMA * D[stage] * h * h * f_t[i] if tile.drift else spread(0.0)
        for j in range(stage):
            value, rest = value + A[stage, j] * k[j * n + i], rest + GAMMA * C[stage, j] * k[j * n + i]
        point[i], carried[i] = value, rest
    if stage > 0:
        set_time(tile, tile.end[0] if NODES[stage] == 1.0 else tile.time[0] + NODES[stage] * h)
        call(tile.kernels.rates, point, tile.p, r, r)
    for i in range(n):
        r[i] = GAMMA * h * r[i] + carried[i]
    solve(tile, r)


@internal
def attempt(tile: Tile) -> None:
    n, h, driven = tile.kernels.states, tile.end[0] - tile.time[0], spread(0.0)
    linearise(tile, GAMMA * h)
    sound = factor(tile)
    if tile.drift:
        f_t = at(tile.scratch, n)
        call(tile.drift, tile.y, tile.p, f_t, f_t)
        for i in range(n):
            driven += abs(f_t[i])
    _stage(tile, 0, h)
    _stage(tile, 1, h)
    _stage(tile, 2, h)
    _stage(tile, 3, h)
    _stage(tile, 4, h)
    _stage(tile, 5, h)
    errors, y_new = at(tile.stages, (STAGES - 1) * n), tile.y_new
    for i in range(n):
        y_new[i] += errors[i]
    blur = where(driven > 0.0, blur_of_time(tile.jumped[0], tile.end[0]), 0.0)
    tile.error[0] = where(sound, error_norm(tile, errors, blur), math.inf)


@internal
def bend(tile: Tile) -> None:
    n = tile.kernels.states
    for i in range(n):
        tile.bends[i], tile.bends[n + i] = bends(tile.stages, n, i)
