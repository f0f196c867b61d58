"""Cutting time into windows, in each of which every rate has known bounds and no trigger changes with time.

The bounds are rigorous, so no rhythm or pulse can hide in a window. Windows take no notice of the output times.
Method ssa needs only a ceiling that wastes few draws. The other methods sample a rate at a few times in a step,
so for them it must also be nearly straight.
"""

import math

from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.pointers import at, call
from burstgen.runtime.solvers.particles.bounds import BOUNDS, HIGH, LOW, SLOPES
from burstgen.runtime.solvers.particles.propensities import checked, coefficients_at, laws_at, propensity
from burstgen.runtime.solvers.particles.workspace import CLOSES, OPENED, WINDOW, Particles
from burstgen.runtime.solvers.workspace import state_at

_CHANGE, _BEND, _RIPPLE = 0.2, 2e-3, 1e-5
"""Relative to its size, how much a rate may change in a window, depart from a line, or do anything at all."""
_FEW_FIRINGS = 0.01
"""A rate that makes fewer firings in a window is allowed as much as one that makes this many."""
_RESOLUTION, _SHORTEST = 4e-16, 1e-30
"""The shortest window, relative to the time and at time 0."""


@internal
def _bound(cell: Particles, kernel: int, start: float, end: float) -> None:
    cell.span[0], cell.span[1] = start, end
    call(kernel, cell.work.y, cell.work.p, cell.span, cell.bounds)


@internal
def _weight(cell: Particles, j: int) -> float:
    """What turns a bound into a propensity. A species or a law that is 0 now counts as 1."""
    network, weight, law = cell.network, cell.conversion[j], cell.network.law_of[j]
    for k in range(3 * j, 3 * j + 3):
        if network.factors[k] < network.states:
            weight *= max(cell.amounts[network.factors[k]], 1.0)
    if law >= 0 and network.timed_law[law]:
        # Such a law need have no value without its reactants, and is bounded again when they come.
        for k in range(network.first_guard[j], network.first_guard[j + 1]):
            weight *= cell.amounts[network.guards[k]] >= network.needs[k]
    elif law >= 0 and 0.0 < abs(cell.amounts[network.states + law]) < math.inf:
        weight *= abs(cell.amounts[network.states + law])
    return weight


@internal
def _length_ratio(cell: Particles, start: float, end: float) -> float:
    """Bounds the rates. At most 1 if the window is short enough, and about in proportion to its length."""
    network, worst, h = cell.network, 0.0, end - start
    _bound(cell, network.bound_rates, start, end)
    for j in range(network.channels):
        weight = h * _weight(cell, j) if network.timed[j] else 0.0
        if weight > 0.0:
            bounds = at(cell.bounds, BOUNDS * j)
            low, high = weight * bounds[LOW], weight * bounds[HIGH]
            size, spread = max(-low, high), high - low
            if not spread < math.inf:
                return math.inf
            if cell.exact:
                ratio = spread / (_CHANGE * size + 1.0)
                # A rate that turns negative must come to light, and not pass for a loose bound.
                ratio = max(ratio, math.sqrt(-low / _RIPPLE)) if low < 0.0 <= high else ratio
            else:
                bend = 0.25 * h * weight * bounds[SLOPES] / (_BEND * max(size, _FEW_FIRINGS))
                change = spread / (_CHANGE * max(size, _FEW_FIRINGS))
                ratio = spread / (_RIPPLE * max(size, 1.0))
                ratio = min(ratio, max(change, math.sqrt(bend))) if bend < math.inf else ratio
            worst = max(worst, ratio)
    return worst


@internal
def _find_window(cell: Particles) -> bool:
    """From now to the end of the last window, or anew. False if even the shortest is too long."""
    carried, t = cell.carried, cell.now
    shortest, anew = _RESOLUTION * abs(t) + _SHORTEST, not t < carried[CLOSES]
    carried[OPENED], h = t, max(carried[WINDOW], shortest) if anew else carried[CLOSES] - t
    while True:
        carried[CLOSES] = t + h if anew else carried[CLOSES]
        ratio = _length_ratio(cell, t, carried[CLOSES])
        if ratio <= 1.0 or h <= shortest:
            if anew:
                carried[WINDOW] = h * (100.0 if ratio < 1e-4 else max(0.2, min(4.0, 0.8 / ratio)))
            return ratio <= 1.0
        h, anew = max(h * max(0.2, 0.8 / ratio), shortest), True


@internal
def _take_ceilings(cell: Particles) -> None:
    """From the last bounds. Where a rate is NaN now, so is its ceiling, which fails the cell."""
    network = cell.network
    cell.varying = 0
    for j in range(network.channels):
        low, high, law = cell.bounds[BOUNDS * j + LOW], cell.bounds[BOUNDS * j + HIGH], network.law_of[j]
        now = cell.coefficients[j] * (
            cell.amounts[network.states + law] if law >= 0 and network.timed_law[law] else 1.0
        )
        cell.ceilings[j] = now if math.isnan(now) else cell.conversion[j] * (low if high < 0.0 else high)
        cell.least_shares[j] = low / high if low > 0.0 else 0.0
        cell.varying |= network.timed[j] and low != high


@internal
def _look_at_rates(cell: Particles, t: float) -> None:
    coefficients_at(cell, t, cell.coefficients)
    laws_at(cell, t, cell.work.y, at(cell.amounts, cell.network.states))


@internal
def renew_ceilings(cell: Particles) -> None:
    """After species have moved on which a law with time in it depends."""
    _look_at_rates(cell, cell.now)
    _bound(cell, cell.network.bound_rates, cell.now, cell.end)
    _take_ceilings(cell)


@internal
def open_window(cell: Particles) -> bool:
    """Move `end` nearer where needed, and set the coefficients and their ceilings.

    False for the few instants around a jump or a lone 0 / 0, which are passed without reactions.
    """
    network, carried = cell.network, cell.carried
    if not network.timed_channels:
        coefficients_at(cell, cell.now, cell.coefficients)
        for j in range(network.channels):
            cell.ceilings[j] = cell.coefficients[j]
        return True
    _look_at_rates(cell, cell.now)
    # Method ssa keeps its window after a pause, so that its path is the same however often it is recorded.
    inside = cell.exact and carried[OPENED] < cell.now < carried[CLOSES]
    kept = inside and _length_ratio(cell, carried[OPENED], carried[CLOSES]) < math.inf
    usable = kept or _find_window(cell)
    cell.end = min(cell.end, carried[CLOSES])
    if usable:
        _take_ceilings(cell)
        return True
    _look_at_rates(cell, cell.end)
    for j in range(network.channels):
        checked(cell, abs(propensity(network, cell.amounts, cell.coefficients[j], j)), j)
    return False


@internal
def _may_trigger(cell: Particles, start: float, end: float) -> bool:
    _bound(cell, cell.network.bound_triggers, start, end)
    unsure = False
    for k in range(cell.work.events.count):
        unsure |= not cell.bounds[BOUNDS * k + LOW] == cell.work.switches[k] == cell.bounds[BOUNDS * k + HIGH]
    return unsure


@internal
def triggers_differ(cell: Particles, t: float) -> bool:
    """Whether a trigger at time t and `work.y` differs from what `work.switches` holds."""
    work, differs = cell.work, False
    call(work.kernels.switches, state_at(work, t, work.y), work.p, work.switches_new, work.switches_new)
    for k in range(work.events.count):
        differs |= work.switches_new[k] != work.switches[k]
    return differs


@internal
def stop_at_trigger(cell: Particles) -> None:
    """Move `end` to the first instant at which time alone changes a trigger, by bisection from the left.

    Bounds that no bisection makes sharp, as of sin² t + cos² t > 1, give way to ever wider samples.
    """
    start, finest = cell.now, _SHORTEST
    end = cell.before_trigger if start < cell.before_trigger < cell.end else cell.end
    while start < cell.end:
        middle, h = start + 0.5 * (end - start), end - start
        divisible = start < middle < end and h > _SHORTEST
        if _may_trigger(cell, start, end):
            if divisible and h > finest:
                end = middle
                continue
            if triggers_differ(cell, end):
                cell.end, finest = end, _SHORTEST
                if divisible:
                    continue
                cell.before_trigger = start
                return
            finest = min(2.0 * h, 1e-3 * (cell.end - cell.now))
        elif end == cell.before_trigger:
            h = _RESOLUTION * abs(end) + _SHORTEST
        start, end = end, min(end + 2.0 * h, cell.end)
