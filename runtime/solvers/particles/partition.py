"""Which species method hybrid counts, and which channels it integrates.

A channel flows if every species that it changes is abundant. All others fire one at a time, so a rare species
stays a whole number and every conservation law holds.
"""

import math

from burstgen.runtime.native.jit import internal
from burstgen.runtime.solvers.particles.flows import Flows
from burstgen.runtime.solvers.particles.propensities import apply, round_amounts, rounded, update_y
from burstgen.runtime.solvers.particles.windows import renew_ceilings
from burstgen.runtime.solvers.particles.workspace import Particles

_DRIFT = 0.01


@internal
def leeway(amount: float) -> float:
    """How far an abundant species may move before the other half of the method must hear of it."""
    return max(_DRIFT * amount, 0.5 * math.sqrt(amount))


@internal
def _can_flow(cell: Particles, j: int) -> bool:
    network, flowing = cell.network, True
    for k in range(network.first_change[j], network.first_change[j + 1]):
        flowing &= cell.abundant[network.changed[k]] > 0.0
    return flowing


@internal
def _start_counting(cell: Particles, i: int) -> None:
    """Round a species, by way of a flowing channel where there is one, so that no mass is made or lost."""
    network, whole = cell.network, rounded(cell, cell.amounts[i])
    for j in range(network.channels):
        if _can_flow(cell, j):
            for k in range(network.first_change[j], network.first_change[j + 1]):
                if network.changed[k] == i:
                    apply(network, cell.amounts, j, (whole - cell.amounts[i]) / network.gains[k])
    cell.amounts[i], cell.abundant[i] = whole, 0.0


@internal
def partition(cell: Particles, flows: Flows) -> int:
    """Gives how many channels flow."""
    network, count = cell.network, 0
    for i in range(network.states):
        if cell.abundant[i] and cell.amounts[i] < flows.rare_below:
            _start_counting(cell, i)
            round_amounts(cell)
            update_y(cell)
        elif network.reacts[i] and cell.amounts[i] >= 2.0 * flows.rare_below:
            cell.abundant[i] = 1.0
    for j in range(network.channels):
        flows.flowing[j] = _can_flow(cell, j)
        count += flows.flowing[j] > 0.0
    return count


@internal
def is_read(cell: Particles, flows: Flows, i: int, flowing: float) -> bool:
    """Whether a channel that flows (1), or one that fires (0), depends on state i."""
    network = cell.network
    for k in range(network.first_reader[i], network.first_reader[i + 1]):
        if flows.flowing[network.readers[k]] == flowing:
            return True
    return False


@internal
def set_limits(cell: Particles, flows: Flows) -> None:
    """Keep the channels that flow from firing. Stop where a firing changes them, a trigger or the partition."""
    if cell.network.timed_laws:
        renew_ceilings(cell)
    for j in range(cell.network.channels):
        cell.ceilings[j] = 0.0 if flows.flowing[j] else cell.ceilings[j]
    for i in range(cell.network.states):
        amount, in_equations = cell.amounts[i], is_read(cell, flows, i, 1.0)
        if cell.network.interrupts[i] or (in_equations and not cell.abundant[i]):
            cell.lower[i] = math.inf
        elif not cell.abundant[i]:
            cell.lower[i], cell.upper[i] = 0.0, 2.0 * flows.rare_below - 0.5
        elif in_equations:
            cell.lower[i], cell.upper[i] = amount - leeway(amount), amount + leeway(amount)
        else:
            cell.lower[i], cell.upper[i] = max(0.5 * amount, flows.rare_below), math.inf
