"""Taking one cell's sensitivities s over a switch or an event, whose time τ moves with θ.

    τ' = -(∂g/∂y s + ∂g/∂θ) / (dg/dt)    where the margin g of a comparison passes 0, plus the derivative of any delay
    s⁺ = D(s⁻ + f⁻ τ') - f⁺ τ'

Here s + f τ' is the derivative of the state at the moving time, and D is what the events' assignments make of it.
"""

import math
from typing import Any

from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import at, call, flat
from burstgen.runtime.solvers.adaptive.control import on_curve
from burstgen.runtime.solvers.adaptive.integrate import settle
from burstgen.runtime.solvers.adaptive.tiles.tile import Tile
from burstgen.runtime.solvers.events.table import PENDING
from burstgen.runtime.solvers.workspace import state_at

_SAME_TIME, _SAME_SHIFT = 1e-10, 1e-6


@inlined
def _compare(tile: Tile, t: float, y: Any, f: Any, out: Any) -> None:
    work = tile.firing
    call(work.kernels.rates, state_at(work, t, y), work.p, f, f)
    if tile.sensitivities.comparisons:
        call(tile.sensitivities.crossings, y, work.p, f, out)


@internal
def _shift(tile: Tile, k: int, t: float, before: Any, after: Any) -> tuple[float, float]:
    """The least and the greatest τ' among all that happens now, or ±inf if nothing does.

    A comparison that has turned although its margin is far from 0 only follows from another.
    """
    own, record, table, width = (
        tile.sensitivities,
        tile.firing.record,
        tile.firing.events,
        2 + tile.sensitivities.count,
    )
    least, most, nearest = math.inf, -math.inf, math.inf
    for c in range(0, own.comparisons * width, width):
        if before[c] != after[c] and abs(before[c + 1]) < nearest:
            nearest = abs(before[c + 1])
    for c in range(0, own.comparisons * width, width):
        if before[c] != after[c] and abs(before[c + 1]) <= nearest + _SAME_TIME * abs(t) < math.inf:
            least, most = min(least, before[c + 2 + k]), max(most, before[c + 2 + k])
    for place in range(int(record[PENDING]) if table.count else 0):
        entry = at(record, table.queue + place * table.width)
        if entry[1] <= t:
            event = int(entry[0])
            shift = entry[2 + table.first_target[event + 1] - table.first_target[event] - own.count + k]
            least, most = min(least, shift), max(most, shift)
    return least, most


@internal
def cross(tile: Tile, lane: int, t: float) -> int:
    """`settle` for a cell whose attempt in this lane has just been accepted up to t. Gives a failure code.

    Things that happen at one time but move differently with θ may leave no derivative, which is then NaN.
    """
    own, work, n = tile.sensitivities, tile.firing, tile.kernels.states
    y, m, start, end = work.y, own.count, flat(tile.time)[lane], flat(tile.end)[lane]
    shifts, doubts, earlier = at(y, n * (1 + m)), own.scratch, at(own.scratch, m)
    f_before = at(earlier, n * (1 + m))
    f_after, before = at(f_before, n), at(f_before, 2 * n)
    after = at(before, own.comparisons * (2 + m))

    then = flat(tile.before)[lane] if flat(tile.after)[lane] <= end else end
    for i in range(n * (1 + m)):
        earlier[i] = y[i]
    for i in range(n if then < end else 0):
        place = i * LANES + lane
        bends = flat(tile.bends)[place], flat(tile.bends)[n * LANES + place]
        earlier[i] = on_curve(
            flat(tile.y)[place], flat(tile.y_new)[place], *bends, (then - start) / (end - start)
        )
    _compare(tile, then, earlier, f_before, before)
    _compare(tile, t, y, f_after, after)
    for k in range(m):
        least, most = _shift(tile, k, t, before, after)
        shifts[k] = least if least <= most else 0.0
        doubts[k] = most - least if most - least > _SAME_SHIFT * (abs(least) + abs(most)) else 0.0
        for i in range(n):
            y[n * (1 + k) + i] += f_before[i] * shifts[k] if shifts[k] != 0.0 else 0.0

    fired, status = work.fired, settle(work, t)
    call(work.kernels.rates, state_at(work, t, y), work.p, f_after, f_after)
    for k in range(m):
        s, scale = at(y, n * (1 + k)), work.p[own.first_scale + k]
        lost = tile.work.unresolved > 0 or (doubts[k] > 0.0 and work.fired > fired)
        for i in range(n):
            s[i] -= f_after[i] * shifts[k] if shifts[k] != 0.0 else 0.0
            allowed = work.rtol * abs(s[i]) + scale * (work.atol[i] + work.rtol * abs(y[i]))
            lost |= doubts[k] * abs(f_after[i] - f_before[i]) > allowed or not abs(s[i]) < math.inf
        for i in range(n if lost else 0):
            s[i] = math.nan
    tile.work.unresolved = 0
    return status
