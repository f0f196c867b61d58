"""A thread's tile, the contract of the methods that step it, and the work that those have in common."""

import math
from typing import Any

from burstgen.runtime.built.manifest import TIME_ROW, WEIGHT_ROW
from burstgen.runtime.built.program import LARGEST_PIVOT_CHECK, Kernels
from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import bitset, spread, where
from burstgen.runtime.native.pointers import at, call
from burstgen.runtime.native.sparse_lu import solve_corner
from burstgen.runtime.native.structs import Doubles, Integers, Rows, Struct
from burstgen.runtime.solvers.adaptive.control import leap_over_zero, regrows, tolerance
from burstgen.runtime.solvers.workspace import CellWorkspace

IDLE = -1


class Method(Struct):
    """A one-step method, as the addresses of two functions of a tile.

    `attempt` steps each lane's `y` from `time` to `end`. It fills `y_new`, and `error` in units of the tolerance.
    `bend` then fills `bends`, where the course between the two is needed.
    """

    attempt: int
    bend: int
    explicit: int
    """Whether `attempt` also fills `fastest`, so that a cell can leave the method when it turns stiff."""


class Sensitivities(Struct):
    """The addresses and the memory of `adaptive.sensitivities`, whose rows follow the states in `y` and `y_new`."""

    count: int
    step: int
    cross: int
    forcing: int
    product: int
    crossings: int
    comparisons: int
    first_scale: int
    """The row of `p` with 1 / θ of the first direction."""
    stages: Rows
    scratch: Doubles


class Tile(Struct):
    """Cells that are stepped by the same instructions, each at a time and with a step of its own."""

    kernels: Kernels
    work: CellWorkspace
    """In which a lane's switches are located. It also keeps the counts."""
    firing: CellWorkspace
    """In which its events are fired: the same, unless they also assign sensitivities."""
    sensitivities: Sensitivities
    timed: int
    """Whether the rates depend on time."""
    switches_of_lane: int
    """This, `frequency` and `drift` are addresses of kernels, or 0."""
    frequency: int
    drift: int

    numbers: Integers
    """The cell in each lane, or IDLE."""
    reached: Integers
    """How many stops it has passed."""
    busy: Rows
    """1 in the lanes that hold a cell. This and what follows, up to `y`, are single rows."""
    time: Rows
    step: Rows
    last_stop: Rows
    next_stop: Rows
    attempts: Rows
    """Since the last stop."""
    due: Rows
    """The time of the next delayed event."""
    limit: Rows
    """This and the next three are as in `CellWorkspace`."""
    jumped: Rows
    creeping: Rows
    forced: Rows
    shortest: Rows
    wanted: Rows
    """The length that the attempt would have, if nothing stopped it before."""
    end: Rows
    error: Rows
    fastest: Rows
    """The rate at which the quickest state relaxes."""
    before: Rows
    """This and `after` are the times between which a switch changes, or infinite."""
    after: Rows
    y: Rows
    y_new: Rows
    p: Rows
    atol: Rows
    stages: Rows
    bends: Rows
    scratch: Rows
    """Two rows for each state, and one more."""
    matrix: Rows
    corner: Rows
    survey: Rows
    """In a pilot run, each state's largest size and then whether it has regrown, since the lane took its cell."""
    surveys: Doubles
    """The same for every cell."""
    surveying: int
    switches: Doubles
    """(lane, switch)"""
    values: Doubles
    """Room for recording."""


@inlined
def set_time(tile: Tile, t: Any) -> None:
    if tile.timed:
        tile.p[TIME_ROW] = spread(tile.work.held_at) if tile.work.timeless else t
        call(tile.kernels.clock, tile.p, tile.p, tile.p, tile.p)


@internal
def linearise(tile: Tile, weight: Any) -> None:
    """Put f at the step's start into the first stage, and I - weight ∂f/∂y into the matrix."""
    kernels, y, f, m, atol = tile.kernels, tile.y, tile.stages, tile.matrix, tile.atol
    set_time(tile, tile.time[0])
    tile.p[WEIGHT_ROW], busy = weight, tile.busy[0] > 0.0
    call(kernels.jacobian, y, tile.p, f, m)
    for i in range(kernels.states):
        regrown = busy & regrows(y[i], weight * f[i], m[kernels.diagonal[i]], atol[i])
        if bitset(regrown):
            tile.work.regrown[i] = 1.0
            tile.survey[kernels.states + i] = where(regrown, 1.0, tile.survey[kernels.states + i])
    for i in range(kernels.states if tile.surveying else 0):
        tile.survey[i] = where(abs(y[i]) > tile.survey[i], abs(y[i]), tile.survey[i])


@inlined
def factor(tile: Tile) -> Any:
    """Gives the lanes whose pivots can be trusted. A shorter step mends the others."""
    kernels, m = tile.kernels, tile.matrix
    call(kernels.factor, m, m, m, kernels.table)
    return m[kernels.entries] <= LARGEST_PIVOT_CHECK


@inlined
def solve(tile: Tile, r: Any) -> None:
    kernels, m = tile.kernels, tile.matrix
    call(kernels.forward, m, r, r, kernels.table)
    if kernels.shared:
        solve_corner(m, kernels.corner, at(r, kernels.states - kernels.shared), kernels.shared, tile.corner)
    call(kernels.backward, m, r, r, kernels.table)


@internal
def error_norm(tile: Tile, errors: Any, blur: Any) -> Any:
    """Each lane's largest error in units of its tolerance; infinite if any is not finite."""
    y, y_new, atol, rtol = tile.y, tile.y_new, tile.atol, tile.work.rtol
    norm = total = spread(0.0)
    for i in range(tile.kernels.states):
        part = abs(errors[i]) / tolerance(y[i], y_new[i], atol[i], rtol, blur)
        norm, total = where(part > norm, part, norm), total + part
        leap = leap_over_zero(y[i], y_new[i])
        if tile.work.divides[i] and bitset(leap > atol[i]):
            norm = where((leap > atol[i]) & (leap > norm * atol[i]), leap / atol[i], norm)
    return where(total < math.inf, norm, math.inf)
