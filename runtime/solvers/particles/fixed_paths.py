"""`method="cle_fixed"`: the chemical Langevin equation on Brownian paths that only the seed and `step` decide.

Method cle draws its numbers in turn, so one leap more gives a cell another future. Here a cell moves only a little
with a constant or with the number of molecules, which is what a fit needs. The leaps are those of the grid, halved
until they are short beside every species' lifetime. That too is the same for any number of molecules.
"""

import math

from burstgen.runtime.built.manifest import WEIGHT_ROW
from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.pointers import call, doubles
from burstgen.runtime.native.structs import Doubles, Struct
from burstgen.runtime.solvers.particles.brownian import Paths, new_paths, values_at
from burstgen.runtime.solvers.particles.langevin import end_leap, react
from burstgen.runtime.solvers.particles.leaps import Leap, expected, new_leap, short_of_triggers, sum_flows
from burstgen.runtime.solvers.particles.network import Network
from burstgen.runtime.solvers.particles.propensities import propensities_at
from burstgen.runtime.solvers.particles.workspace import Particles
from burstgen.runtime.solvers.workspace import state_at

_TURNOVER = 0.3
"""A leap's largest share of a lifetime. It inflates a variance by 1 %, or by 4 % where two species exchange."""
_MOST_LEAPS = 256
"""Into which turnover may divide a step."""
_ON_THE_GRID, _RESOLUTION = 1e-4, 1 / 64
"""How near to a point a time is meant to fall on it, in the shortest leap; and the paths' detail, in half a leap."""


class Grid(Struct):
    leap: Leap
    paths: Paths
    before: Doubles
    """The paths at the start of half a leap; `after` at its end."""
    after: Doubles
    time_too_stiff: float = 0.0
    """Spent by this thread's cells in leaps that were too long although they could be halved no more."""


def new_grid(network: Network) -> Grid:
    paths = new_paths(network.channels)
    return Grid(leap=new_leap(network), paths=paths, before=doubles(paths.width), after=doubles(paths.width))


@internal
def _turnover(cell: Particles) -> float:
    """The fastest rate at which a species relaxes by itself, or is used up by a law that is saturated."""
    work, kernels, fastest = cell.work, cell.work.kernels, 0.0
    work.p[WEIGHT_ROW] = 1.0
    call(kernels.jacobian, state_at(work, cell.now, work.y), work.p, work.stages, work.matrix)
    for i in range(kernels.states):
        rate = abs(1.0 - work.matrix[kernels.diagonal[i]])
        fastest = rate if rate > fastest else fastest
        if work.y[i] > 0.0 and -work.stages[i] > fastest * work.y[i]:
            fastest = -work.stages[i] / work.y[i]
    return fastest


@internal
def step(cell: Particles, grid: Grid) -> None:
    leap, shortest = grid.leap, cell.step_limit / _MOST_LEAPS
    point = math.floor(cell.now / shortest + _ON_THE_GRID)
    interval, points, longest = point // _MOST_LEAPS, _MOST_LEAPS, _TURNOVER / _turnover(cell)
    while points > 1 and points * shortest > longest:
        points //= 2
    end = (point - point % points + points) * shortest
    end = cell.end if end > cell.end - _ON_THE_GRID * shortest else end
    propensities_at(cell, cell.now, leap.first)
    if cell.work.events.count:
        sum_flows(cell, leap)
        shorter = short_of_triggers(cell, leap, end - cell.now)
        end = cell.now + shorter if shorter < end - cell.now else end

    h, clipped, before, after = end - cell.now, False, grid.before, grid.after
    place, stride = cell.now / cell.step_limit - interval, 0.5 * h / cell.step_limit
    resolution, sd = _RESOLUTION * stride, math.sqrt(stride)
    values_at(grid.paths, cell.work, interval, place, resolution, before)
    for half in range(2):
        if half:
            propensities_at(cell, cell.now + 0.5 * h, leap.second)
        values_at(grid.paths, cell.work, interval, place + (half + 1) * stride, resolution, after)
        for j in range(cell.network.channels):
            clipped |= react(cell, j, expected(leap, half, j, h), (after[j] - before[j]) / sd)
        before, after = after, before
    grid.time_too_stiff += h * (h > 2.0 * longest)
    end_leap(cell, end, clipped)
