"""Which species method hybrid counts, and which channels it integrates.

A channel flows if every species that it changes is abundant. All others fire one at a time, so a rare species
stays a whole number and every conservation law holds.
"""

import math

from burstgen.runtime.native.jit import internal
from burstgen.runtime.solvers.particles.flows import Flows
from burstgen.runtime.solvers.particles.windows import renew_ceilings
from burstgen.runtime.solvers.particles.workspace import Particles, apply, make_whole, publish, rounded

_DRIFT = 0.01


@internal
def leeway(amount: float) -> float:
    """How far an abundant species may move before the other half of the method must hear of it."""
    return max(_DRIFT * amount, 0.5 * math.sqrt(amount))


@internal
def _can_flow(w: Particles, j: int) -> bool:
    network, flowing = w.network, True
    for k in range(network.first_change[j], network.first_change[j + 1]):
        flowing &= w.abundant[network.changed[k]] > 0.0
    return flowing


@internal
def _start_counting(w: Particles, i: int) -> None:
    """Round a species, by way of a flowing channel where there is one, so that no mass is made or lost."""
    network, whole = w.network, rounded(w, w.amounts[i])
    for j in range(network.channels):
        if _can_flow(w, j):
            for k in range(network.first_change[j], network.first_change[j + 1]):
                if network.changed[k] == i:
                    apply(network, w.amounts, j, (whole - w.amounts[i]) / network.gains[k])
    w.amounts[i], w.abundant[i] = whole, 0.0


@internal
def partition(w: Particles, flows: Flows) -> int:
    """Gives how many channels flow."""
    network, count = w.network, 0
    for i in range(network.states):
        if w.abundant[i] and w.amounts[i] < flows.rare_below:
            _start_counting(w, i)
            make_whole(w)
            publish(w)
        elif network.reacts[i] and w.amounts[i] >= 2.0 * flows.rare_below:
            w.abundant[i] = 1.0
    for j in range(network.channels):
        flows.flowing[j] = _can_flow(w, j)
        count += flows.flowing[j] > 0.0
    return count


@internal
def is_read(w: Particles, flows: Flows, i: int, flowing: float) -> bool:
    """Whether a channel that flows (1), or one that fires (0), depends on state i."""
    network = w.network
    for k in range(network.first_reader[i], network.first_reader[i + 1]):
        if flows.flowing[network.readers[k]] == flowing:
            return True
    return False


@internal
def set_limits(w: Particles, flows: Flows) -> None:
    """Keep the channels that flow from firing. Stop where a firing changes them, a trigger or the partition."""
    if w.network.timed_laws:
        renew_ceilings(w)
    for j in range(w.network.channels):
        w.ceilings[j] = 0.0 if flows.flowing[j] else w.ceilings[j]
    for i in range(w.network.states):
        amount, in_equations = w.amounts[i], is_read(w, flows, i, 1.0)
        if w.network.interrupts[i] or (in_equations and not w.abundant[i]):
            w.lower[i] = math.inf
        elif not w.abundant[i]:
            w.lower[i], w.upper[i] = 0.0, 2.0 * flows.rare_below - 0.5
        elif in_equations:
            w.lower[i], w.upper[i] = amount - leeway(amount), amount + leeway(amount)
        else:
            w.lower[i], w.upper[i] = max(0.5 * amount, flows.rare_below), math.inf
