"""`method="tau"`: leaps with Poisson numbers of firings.

A channel that changes a scarce species is critical: it fires one at a time, after a leap, by thinning.
A leap that would make an amount negative is drawn again at half the length. Where a leap would cover fewer
firings than it costs, the exact method takes over for a while.
"""

from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.pointers import invoke
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.particles.generator import exponential, uniform
from burstgen.runtime.solvers.particles.leaps import (
    Leap,
    choose_leap,
    expected,
    measure_relaxation,
    poisson_firings,
)
from burstgen.runtime.solvers.particles.workspace import (
    BUDGET,
    STEP,
    Particles,
    apply,
    evaluate,
    hide_timed_laws,
    propensity,
    publish,
)

_SCARCE = 20.0
"""A species is scarce while this many firings could use it up, or double it."""
_HEADROOM = 1.5
"""A critical propensity's bound during a leap, relative to its ceiling at the start."""


@internal
def _mark_critical(w: Particles, leap: Leap) -> float:
    """Gives the sum of the critical propensities' bounds."""
    network, total = w.network, 0.0
    hide_timed_laws(w)
    for j in range(network.channels):
        scarce = False
        for k in range(network.first_change[j], network.first_change[j + 1]):
            i = network.changed[k]
            scarce |= network.order[i] > 0.0 and w.amounts[i] < _SCARCE * abs(network.gains[k])
        leap.critical[j] = scarce
        leap.bounds[j] = (
            _HEADROOM * max(propensity(network, w.amounts, w.ceilings[j], j), 0.0) if scarce else 0.0
        )
        total += leap.bounds[j]
    return total


@internal
def _try_leap(w: Particles, leap: Leap, end: float, longest: float) -> bool:
    """Leaves the propensities at its end in `second`."""
    network, h = w.network, end - w.now
    for half in range(2):
        for j in range(network.channels):
            mean = 0.0 if leap.critical[j] else expected(leap, half, j, h)
            if mean > 0.0:
                apply(network, w.amounts, j, poisson_firings(w, mean))
        for i in range(network.states):
            if w.amounts[i] < 0.0 and network.reacts[i]:
                return False
        evaluate(w, end if half else w.now + 0.5 * h, leap.second)
        if w.status != ALIVE:
            w.status = ALIVE
            return False
        if half == 0:
            measure_relaxation(w, leap, h, longest)
    return True


@internal
def _fire_critical(w: Particles, leap: Leap, total: float) -> None:
    target = uniform(w.own) * total
    for j in range(w.network.channels):
        target -= leap.bounds[j]
        if target < 0.0:
            if uniform(w.own) * leap.bounds[j] < leap.second[j]:
                apply(w.network, w.amounts, j, 1.0)
                w.firings += 1
            return


@internal
def step(w: Particles, leap: Leap) -> None:
    network = w.network
    total = evaluate(w, w.now, leap.first)
    critical = _mark_critical(w, leap)
    longest = choose_leap(w, leap)
    h, cost = min(longest, w.end - w.now), 10.0 + network.channels
    while w.status == ALIVE and total * min(h, 1.0 / critical) > cost:
        wait = w.own[BUDGET] / critical
        end = w.end if min(h, wait) >= w.end - w.now else w.now + min(h, wait)
        if _try_leap(w, leap, end, longest):
            if wait < h:
                _fire_critical(w, leap, critical)
            w.own[BUDGET] = exponential(w.own) if wait < h else max(w.own[BUDGET] - critical * h, 1e-300)
            w.now = end
            w.steps += 1
            return
        for i in range(network.states):
            w.amounts[i] = leap.saved[i]
        h = 0.5 * (end - w.now)
        w.rejected += 1
    w.own[STEP] *= 2.0
    w.batch = 10 * int(cost)
    publish(w)
    invoke(w.fire, (w,))
