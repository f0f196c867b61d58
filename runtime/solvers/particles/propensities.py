"""A cell's propensities, the probabilities per time with which its channels fire, and what a firing does."""

import math
from typing import Any

import numpy as np

from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.pointers import at, call
from burstgen.runtime.solvers.failures import BAD_AMOUNT, BAD_PROPENSITY
from burstgen.runtime.solvers.particles.generator import uniform
from burstgen.runtime.solvers.particles.network import Network
from burstgen.runtime.solvers.particles.workspace import BAD_CHANNEL, Particles
from burstgen.runtime.solvers.workspace import state_at


@inlined
def propensity(network: Network, amounts: Any, coefficient: float, j: int) -> float:
    factors = at(network.factors, 3 * j)
    value = (coefficient * amounts[factors[0]]) * (amounts[factors[1]] * amounts[factors[2]])
    k = network.first_guard[j]
    while k < network.first_guard[j + 1]:
        value = value if amounts[network.guards[k]] >= network.needs[k] else 0.0
        k += 1
    return value if coefficient != 0.0 else 0.0


@internal
def checked(cell: Particles, value: float, j: int) -> float:
    """A propensity that can be used. If this one cannot, the cell fails."""
    if 0.0 <= value < math.inf:
        return value
    if not -cell.negligible <= value < 0.0:
        cell.status = BAD_PROPENSITY
        cell.carried[BAD_CHANNEL] = j
    return 0.0


@internal
def update_y(cell: Particles) -> None:
    """Give the kernels the amounts, in the model's own units."""
    for i in range(cell.network.states):
        cell.work.y[i] = cell.amounts[i] / cell.scale[i]


@internal
def coefficients_at(cell: Particles, t: float, out: Any) -> None:
    call(cell.network.rate_coefficients, state_at(cell.work, t, cell.work.y), cell.work.p, out, out)
    for j in range(cell.network.channels):
        out[j] *= cell.conversion[j]


@internal
def laws_at(cell: Particles, t: float, y: Any, out: Any) -> None:
    if cell.network.laws > 0:
        call(cell.network.rate_laws, state_at(cell.work, t, y), cell.work.p, out, out)


@internal
def propensities_at(cell: Particles, t: float, out: Any) -> float:
    """All propensities at time t, and their sum."""
    network, total = cell.network, 0.0
    if network.laws > 0:
        update_y(cell)
        laws_at(cell, t, cell.work.y, at(cell.amounts, network.states))
    if cell.varying:
        coefficients_at(cell, t, cell.coefficients)
    for j in range(network.channels):
        out[j] = checked(cell, propensity(network, cell.amounts, cell.coefficients[j], j), j)
        total += out[j]
    return total


@internal
def hide_timed_laws(cell: Particles) -> None:
    """Before `propensity` is taken of the ceilings, which have these laws in them."""
    for k in range(cell.network.laws if cell.network.timed_laws else 0):
        if cell.network.timed_law[k]:
            cell.amounts[cell.network.states + k] = 1.0


@inlined
def apply(network: Network, amounts: Any, j: int, times: float) -> None:
    for k in range(network.first_change[j], network.first_change[j + 1]):
        amounts[network.changed[k]] += times * network.gains[k]


@internal
def add_supply(cell: Particles, elapsed: float) -> None:
    """After a step: what was there during it, and what the reactions made on average."""
    network, least = cell.network, math.inf
    hide_timed_laws(cell)
    for j in range(network.channels):
        firings = elapsed * max(propensity(network, cell.amounts, cell.ceilings[j], j), 0.0)
        for k in range(network.first_change[j], network.first_change[j + 1]):
            cell.supply[network.changed[k]] += firings * max(network.gains[k], 0.0)
    for i in range(network.states):
        cell.supply[i] += cell.amounts[i] * elapsed / cell.duration
        least = min(least, cell.supply[i]) if network.reacts[i] else least
    cell.enough = cell.enough if least < cell.enough else 0.0


@internal
def rounded(cell: Particles, amount: float) -> float:
    """One of the two nearest whole numbers, with `amount` as the mean."""
    nearest = np.floor(amount + 0.5)
    if abs(amount - nearest) <= 1e-14 * nearest + 1e-12:
        return nearest
    below = np.floor(amount)
    return below + (uniform(cell.carried) < amount - below)


@internal
def round_amounts(cell: Particles) -> None:
    """Round what must be counted, after a protocol or an event has set it."""
    for i in range(cell.network.states):
        if cell.network.reacts[i]:
            if not (cell.fractions or cell.abundant[i]):
                cell.supply[i] += cell.amounts[i] if cell.amounts[i] < 1.0 else 0.0
                cell.amounts[i] = rounded(cell, cell.amounts[i])
            if not 0.0 <= cell.amounts[i] < math.inf:
                cell.status = BAD_AMOUNT
