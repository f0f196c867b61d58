"""`method="tau"`: leaps with Poisson numbers of firings.

A channel that changes a scarce species is critical: it fires one at a time, after a leap, by thinning.
A leap that would make an amount negative is drawn again at half the length. Where a leap would cover fewer
firings than it costs, the exact method takes over for a while.
"""

from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.pointers import invoke
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.particles import leaps
from burstgen.runtime.solvers.particles.generator import exponential, uniform
from burstgen.runtime.solvers.particles.propensities import (
    apply,
    hide_timed_laws,
    propensities_at,
    propensity,
    update_y,
)
from burstgen.runtime.solvers.particles.workspace import HAZARD, STEP, Particles

_SCARCE = 20.0
"""A species is scarce while this many firings could use it up, or double it."""
_HEADROOM = 1.5
"""A critical propensity's bound during a leap, relative to its ceiling at the start."""


@internal
def _mark_critical(cell: Particles, leap: leaps.Leap) -> float:
    """Gives the sum of the critical propensities' bounds."""
    network, total = cell.network, 0.0
    hide_timed_laws(cell)
    for j in range(network.channels):
        scarce = False
        for k in range(network.first_change[j], network.first_change[j + 1]):
            i = network.changed[k]
            scarce |= network.order[i] > 0.0 and cell.amounts[i] < _SCARCE * abs(network.gains[k])
        ceiling = max(propensity(network, cell.amounts, cell.ceilings[j], j), 0.0) if scarce else 0.0
        leap.critical[j], leap.bounds[j] = scarce, _HEADROOM * ceiling
        total += leap.bounds[j]
    return total


@internal
def _try_leap(cell: Particles, leap: leaps.Leap, end: float, longest: float) -> bool:
    """Leaves the propensities at its end in `second`."""
    network, h = cell.network, end - cell.now
    for half in range(2):
        for j in range(network.channels):
            mean = 0.0 if leap.critical[j] else leaps.expected(leap, half, j, h)
            if mean > 0.0:
                apply(network, cell.amounts, j, leaps.poisson_firings(cell, mean))
        for i in range(network.states):
            if cell.amounts[i] < 0.0 and network.reacts[i]:
                return False
        propensities_at(cell, end if half else cell.now + 0.5 * h, leap.second)
        if cell.status != ALIVE:
            cell.status = ALIVE
            return False
        if half == 0:
            leaps.measure_relaxation(cell, leap, h, longest)
    return True


@internal
def _fire_critical(cell: Particles, leap: leaps.Leap, total: float) -> None:
    target = uniform(cell.carried) * total
    for j in range(cell.network.channels):
        target -= leap.bounds[j]
        if target < 0.0:
            if uniform(cell.carried) * leap.bounds[j] < leap.second[j]:
                apply(cell.network, cell.amounts, j, 1.0)
                cell.firings += 1
            return


@internal
def step(cell: Particles, leap: leaps.Leap) -> None:
    network = cell.network
    total = propensities_at(cell, cell.now, leap.first)
    critical = _mark_critical(cell, leap)
    longest = leaps.choose_leap(cell, leap)
    h, cost = min(longest, cell.end - cell.now), 10.0 + network.channels
    while cell.status == ALIVE and total * min(h, 1.0 / critical) > cost:
        wait = cell.carried[HAZARD] / critical
        end = cell.end if min(h, wait) >= cell.end - cell.now else cell.now + min(h, wait)
        if _try_leap(cell, leap, end, longest):
            cell.carried[HAZARD] = max(cell.carried[HAZARD] - critical * h, 1e-300)
            if wait < h:
                _fire_critical(cell, leap, critical)
                cell.carried[HAZARD] = exponential(cell.carried)
            cell.now = end
            cell.steps += 1
            return
        for i in range(network.states):
            cell.amounts[i] = leap.saved[i]
        h = 0.5 * (end - cell.now)
        cell.rejected += 1
    cell.carried[STEP] *= 2.0
    cell.most_firings = 10 * int(cost)
    update_y(cell)
    invoke(cell.fire, (cell,))
