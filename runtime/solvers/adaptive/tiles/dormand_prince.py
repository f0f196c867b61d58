"""The explicit Runge-Kutta pair of order 5(4) of Dormand and Prince (1980) on a tile, for cells that are not stiff.

    k_i = f(t + c_i h, y + h Σ a_ij k_j),    error = h Σ e_j k_j

The last stage is evaluated at the new state. Between the ends, the course is the cubic with their values and slopes.
"""

from typing import Any

import numpy as np

from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import spread, where
from burstgen.runtime.native.pointers import at, call
from burstgen.runtime.solvers.adaptive.control import blur_of_time
from burstgen.runtime.solvers.adaptive.rosenbrock import triangle
from burstgen.runtime.solvers.adaptive.tiles.tile import Tile, error_norm, linearise, set_time

STAGES = 7
NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
A = triangle(
    [1 / 5],
    [3 / 40, 9 / 40],
    [44 / 45, -56 / 15, 32 / 9],
    [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
    [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
    [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
)
E = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])


@inlined
def _stage(tile: Tile, stage: int, h: Any) -> None:
    """Inlined with a constant `stage`, so that the sums are unrolled."""
    n, k, y, point = tile.kernels.states, tile.stages, tile.y, tile.y_new
    for i in range(n):
        slope = A[stage, 0] * k[i]
        for j in range(1, stage):
            slope += A[stage, j] * k[j * n + i]
        point[i] = y[i] + h * slope
    set_time(tile, tile.end[0] if NODES[stage] == 1.0 else tile.time[0] + NODES[stage] * h)
    call(tile.kernels.rates, point, tile.p, at(k, stage * n), k)


@internal
def attempt(tile: Tile) -> None:
    n, h, k, errors = tile.kernels.states, tile.end[0] - tile.time[0], tile.stages, tile.scratch
    linearise(tile, spread(1.0))
    _stage(tile, 1, h)
    _stage(tile, 2, h)
    _stage(tile, 3, h)
    _stage(tile, 4, h)
    _stage(tile, 5, h)
    _stage(tile, 6, h)
    fastest = spread(0.0)
    for i in range(n):
        slope, rate = E[0] * k[i], tile.matrix[tile.kernels.diagonal[i]] - 1.0
        for j in range(1, STAGES):
            slope += E[j] * k[j * n + i]
        errors[i], fastest = h * slope, where(rate > fastest, rate, fastest)
    blur = blur_of_time(tile.jumped[0], tile.end[0]) if tile.drift else spread(0.0)
    tile.error[0], tile.fastest[0] = error_norm(tile, errors, blur), fastest


@internal
def bend(tile: Tile) -> None:
    n, h = tile.kernels.states, tile.end[0] - tile.time[0]
    for i in range(n):
        change, first, last = tile.y_new[i] - tile.y[i], tile.stages[i], tile.stages[(STAGES - 1) * n + i]
        tile.bends[i], tile.bends[n + i] = h * first - change, 2.0 * change - h * (first + last)
