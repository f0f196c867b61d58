"""What methods tau and cle share: the length of a leap, and its two halves.

Both use the weak trapezoidal rule (Anderson and Mattingly 2011; for jumps Anderson and Koyama 2012), whose
means and variances are of second order in the leap h. With K(m) firings of mean and variance m:

    x* = x + Σ νⱼ K(aⱼ(x, t) h/2),        x' = x* + Σ νⱼ K(max(2 aⱼ(x*, t + h/2) - aⱼ(x, t), 0) h/2)

The leap is that of Cao, Gillespie and Petzold (2006, doi:10.1063/1.2159468), in which no propensity changes
by much more than ε. At a steady state with many molecules that alone allows leaps far longer than the time in
which fluctuations relax, which would inflate the variance. So a leap is also short beside each species'
lifetime and the relaxation time that the last leap showed, and keeps the error of the mean below the noise.
Leaps shorten towards an event's threshold, until it is crossed by single molecules.
"""

import math

from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.pointers import call, doubles
from burstgen.runtime.native.random import PARTICLES, poisson
from burstgen.runtime.native.structs import Doubles, Struct
from burstgen.runtime.solvers.particles.network import Network
from burstgen.runtime.solvers.particles.propensities import apply
from burstgen.runtime.solvers.particles.workspace import DRAWS, STEP, Particles
from burstgen.runtime.solvers.workspace import state_at

DEFAULT_EPSILON = 0.03
_TURNOVER, _RELAXATION = 4.0, 8.0
"""A leap's largest share of a lifetime and of the relaxation time, in units of ε."""
_BIAS, _FINEST = 2.0, 1e-5
"""The second half may correct the first by this many ε of √x, the size of the noise, or else of x."""


class Leap(Struct):
    first: Doubles
    """The propensities at the start; `second` those in the middle."""
    second: Doubles
    critical: Doubles
    """For each channel, 1 if it is left out of the leap."""
    bounds: Doubles
    """For those channels, what their propensities stay below during the leap."""
    saved: Doubles
    drift: Doubles
    """For each state, per time: its mean change, the variance of that, and what is taken from it."""
    spread: Doubles
    loss: Doubles


def new_leap(network: Network) -> Leap:
    return Leap(
        **{name: doubles(network.channels) for name in ("first", "second", "critical", "bounds")},
        **{name: doubles(network.states) for name in ("saved", "drift", "spread", "loss")},
    )


@internal
def _may_trigger(cell: Particles, leap: Leap, h: float) -> bool:
    """Whether a leap moves a species by several molecules, and within its noise may change a trigger."""
    work, network, y = cell.work, cell.network, cell.work.y_new
    for i in range(network.states):
        y[i] = (
            max(cell.amounts[i] + h * leap.drift[i], 0.0) / cell.scale[i] if network.reacts[i] else work.y[i]
        )
    for i in range(network.states):
        likely, noise = y[i], 3.0 * math.sqrt(h * leap.spread[i])
        if network.watched[i] and h * abs(leap.drift[i]) + noise > 3.0 + 1e-9 * cell.amounts[i]:
            for side in (-1.0, 1.0):
                y[i] = max(likely + side * noise / cell.scale[i], 0.0)
                call(work.kernels.switches, state_at(work, cell.now, y), work.p, work.switches_new, y)
                for event in range(work.events.count):
                    if work.switches_new[event] != work.switches[event]:
                        return True
            y[i] = likely
    return False


@internal
def short_of_triggers(cell: Particles, leap: Leap, h: float) -> float:
    while cell.work.events.count > 0 and _may_trigger(cell, leap, min(h, cell.end - cell.now)):
        h = 0.5 * min(h, cell.end - cell.now)
    return h


@internal
def sum_flows(cell: Particles, leap: Leap) -> None:
    """From the propensities in `first`. Saves the amounts."""
    network = cell.network
    for i in range(network.states):
        leap.saved[i] = cell.amounts[i]
        leap.drift[i] = leap.spread[i] = leap.loss[i] = 0.0
    for j in range(network.channels):
        if not leap.critical[j]:
            for k in range(network.first_change[j], network.first_change[j + 1]):
                i, flow = network.changed[k], network.gains[k] * leap.first[j]
                leap.drift[i] += flow
                leap.spread[i] += network.gains[k] * flow
                leap.loss[i] += max(-flow, 0.0)


@internal
def choose_leap(cell: Particles, leap: Leap) -> float:
    """The longest leap from the propensities in `first`. Saves the amounts."""
    network = cell.network
    sum_flows(cell, leap)
    rate = 1.0 / min(cell.longest, cell.carried[STEP])
    for i in range(network.states):
        if network.order[i] > 0.0:
            allowed = max(cell.tolerance * cell.amounts[i] / network.order[i], 1.0)
            turnover = leap.loss[i] / (_TURNOVER * cell.tolerance * max(cell.amounts[i], 1.0))
            rate = max(rate, abs(leap.drift[i]) / allowed, leap.spread[i] / (allowed * allowed), turnover)
    return short_of_triggers(cell, leap, 1.0 / rate)


@internal
def measure_relaxation(cell: Particles, leap: Leap, h: float, longest: float) -> None:
    """Limit the next leap by how strongly the drift answered the first half of this one."""
    network, moved, answer, bend = cell.network, 0.0, 0.0, 0.0
    for i in range(network.states):
        leap.drift[i] = 0.0
    for j in range(network.channels):
        if not leap.critical[j]:
            apply(network, leap.drift, j, leap.second[j] - leap.first[j])
    for i in range(network.states):
        if network.order[i] > 0.0:
            weight, change = 1.0 / max(leap.saved[i], 1.0), cell.amounts[i] - leap.saved[i]
            moved += weight * change * change
            answer += weight * leap.drift[i] * leap.drift[i]
        amount = cell.amounts[i]
        allowed = cell.tolerance * max(_BIAS * math.sqrt(amount), _FINEST * amount, 1.0 / DEFAULT_EPSILON)
        bend = max(bend, abs(leap.drift[i]) / allowed) if network.reacts[i] else bend
    limit = (
        _RELAXATION * cell.tolerance * math.sqrt(moved / answer) if moved > 0.0 else 2.0 * cell.carried[STEP]
    )
    cell.carried[STEP] = max(min(limit, math.sqrt(h / bend)), 0.5 * longest)


@internal
def poisson_firings(cell: Particles, mean: float) -> float:
    cell.carried[DRAWS] += 1.0
    draw = int(cell.carried[DRAWS])
    return poisson(mean, cell.work.key, cell.work.number, PARTICLES + 1, draw, draw >> 32)[0]


@internal
def expected(leap: Leap, half: int, j: int, h: float) -> float:
    """The mean number of firings in the first half (0) or the second (1)."""
    return 0.5 * h * (max(2.0 * leap.second[j] - leap.first[j], 0.0) if half else leap.first[j])
