"""`method="cle"`: the chemical Langevin equation, dx = Σ νⱼ (aⱼ dt + √aⱼ dWⱼ) (Gillespie 2000).

The equation has no meaning below 0. There a reaction goes only as far as its species allow, which conserves
mass but biases the result, so it is counted. Nor has it a meaning over very short times, in which it lets a
reaction run back and forth: a species that only rises would cross a threshold again and again. So a reaction
that moves a trigger fires a Poisson number of times wherever a normal number could be negative.
"""

import math

from burstgen.runtime.native.jit import internal
from burstgen.runtime.solvers.particles.generator import normal_pair
from burstgen.runtime.solvers.particles.leaps import (
    Leap,
    choose_leap,
    expected,
    measure_relaxation,
    poisson_firings,
)
from burstgen.runtime.solvers.particles.propensities import propensities_at
from burstgen.runtime.solvers.particles.workspace import Particles

_FEW = 36.0


@internal
def _go_as_far_as(cell: Particles, j: int, extent: float) -> bool:
    """Whether the reaction was cut short, or ran on less than a whole molecule."""
    network, amounts, share, starved = cell.network, cell.amounts, 1.0, False
    for k in range(network.first_change[j], network.first_change[j + 1]):
        loss = -extent * network.gains[k]
        starved |= network.gains[k] < 0.0 and amounts[network.changed[k]] < 1.0
        if loss * share > amounts[network.changed[k]]:
            share = amounts[network.changed[k]] / loss
    for k in range(network.first_change[j], network.first_change[j + 1]):
        i = network.changed[k]
        amounts[i] = max(amounts[i] + share * extent * network.gains[k], 0.0)
    return starved or share < 1.0


@internal
def react(cell: Particles, j: int, mean: float, normal: float) -> bool:
    """Fire a channel about `mean` times. Gives whether a species ran out."""
    few = cell.network.moves_trigger[j] and 0.0 < mean < _FEW
    extent = poisson_firings(cell, mean) if few else mean + math.sqrt(mean) * normal
    return mean > 0.0 and _go_as_far_as(cell, j, extent)


@internal
def end_leap(cell: Particles, end: float, clipped: bool) -> None:
    cell.steps += 1
    cell.clipped += clipped
    cell.time_clipped += (end - cell.now) * clipped
    cell.now = end


@internal
def step(cell: Particles, leap: Leap) -> None:
    propensities_at(cell, cell.now, leap.first)
    longest = choose_leap(cell, leap)
    end, clipped, spare = min(cell.now + longest, cell.end), False, 0.0
    h = end - cell.now
    for half in range(2):
        if half:
            propensities_at(cell, cell.now + 0.5 * h, leap.second)
            measure_relaxation(cell, leap, h, longest)
        for j in range(cell.network.channels):
            normal = spare
            if (half * cell.network.channels + j) % 2 == 0:
                normal, spare = normal_pair(cell.carried)
            clipped |= react(cell, j, expected(leap, half, j, h), normal)
    end_leap(cell, end, clipped)
