"""Gillespie's direct method with a dependency graph (Gibson and Bruck 2000, doi:10.1021/jp993732q).

The next firing comes when the integral of a₀ = Σ aⱼ reaches an exponential variate, and is of channel j with
probability aⱼ / a₀. Only the propensities that it changes are computed again. Their sum is taken afresh each
time, by SIMD lanes, so no rounding error builds up.

Where a propensity changes with time, its upper bound over the window stands in for it, and a firing at time t
is kept with probability aⱼ(t) / bound. Such thinning is exact (Lewis and Shedler 1979).
"""

import math

from burstgen.runtime.failures import ALIVE
from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import at, flat
from burstgen.runtime.particles.generator import uniform
from burstgen.runtime.particles.windows import ceiling, sample_laws
from burstgen.runtime.particles.workspace import (
    BUDGET,
    Particles,
    checked,
    coefficients_at,
    laws_at,
    propensity,
)

LONGEST_BATCH = 1 << 18
"""Firings between two looks at whether the run was stopped."""


@internal
def _update_laws(w: Particles) -> None:
    network = w.network
    laws = at(w.amounts, network.states)
    if network.timed_laws:
        samples = sample_laws(w)
        for k in range(network.laws):
            laws[k] = ceiling(at(samples, k), network.laws)
    else:
        laws_at(w, w.now, w.cell.y, laws)


@internal
def _is_real(w: Particles, t: float, j: int, bound: float) -> bool:
    """Whether a firing that was drawn from the bound of a propensity happens."""
    network, law = w.network, w.network.law_of[j]
    coefficients_at(w, t, w.samples)
    share = w.samples[j] / w.ceilings[j]
    if law >= 0 and network.timed_law[law]:
        laws = at(w.samples, network.channels)
        laws_at(w, t, w.cell.y, laws)
        share *= laws[law] / w.amounts[network.states + law]
    w.exceeded += share > 1.001
    return uniform(w.own) * bound < checked(w, share * bound, j)


@inlined
def _update(w: Particles, j: int) -> None:
    value = propensity(w.network, w.amounts, w.ceilings[j], j)
    flat(w.propensities)[j] = value if 0.0 <= value < math.inf else checked(w, value, j)


@inlined
def _choose(w: Particles, height: int, width: int, target: float) -> int:
    """The channel at which the running sum, lane by lane, passes the target. Nothing here branches on chance."""
    values = flat(w.propensities)
    sums = at(values, height * LANES)
    lane, passed, running = 0, 0.0, 0.0
    for k in range(width - 1):
        running += sums[k]
        lane += running <= target
        passed = running if running <= target else passed
    row = 0
    for k in range(height - 1):
        passed += values[k * LANES + lane]
        row += passed <= target
    return row * LANES + lane


@internal
def fire(w: Particles) -> None:
    """Move `now` towards `end`, by at most `batch` firings and no further than a state's leaving its limits."""
    network, amounts, values = w.network, w.amounts, flat(w.propensities)
    height, width = (network.channels + LANES - 1) // LANES, min(network.channels, LANES)
    _update_laws(w)
    for j in range(network.channels):
        _update(w, j)
    t, end, budget, fired = w.now, w.end, w.own[BUDGET], 0
    for _ in range(w.batch):
        sums = w.propensities[0]
        for row in range(1, height):
            sums = sums + w.propensities[row]
        w.propensities[height] = sums
        total = 0.0
        for lane in range(width):
            total += values[height * LANES + lane]
        if budget >= total * (end - t) or w.status != ALIVE:
            t, budget = end, budget - total * (end - t)
            break
        t = min(t + budget / total, end)
        budget = -math.log(uniform(w.own))
        j = _choose(w, height, width, uniform(w.own) * total)
        # Rounding can pick a channel that cannot fire, about once in 10^15 draws.
        if j >= network.channels or values[j] == 0.0:
            continue
        if w.varying and network.timed[j] and not _is_real(w, t, j, values[j]):
            continue
        fired += 1
        outside, in_law = False, 0
        for k in range(network.first_change[j], network.first_change[j + 1]):
            i = network.changed[k]
            amount = amounts[i] + network.gains[k]
            amounts[i] = amount
            outside |= (amount < w.lower[i]) | (amount > w.upper[i])
            if network.in_law[i]:
                w.cell.y[i], in_law = amount / w.scale[i], 1
        if outside:
            break
        if in_law:
            _update_laws(w)
        for k in range(network.first_dependent[j], network.first_dependent[j + 1]):
            _update(w, network.dependents[k])
    w.now, w.own[BUDGET] = t, budget
    w.firings += fired


@internal
def step(w: Particles, _a: Particles, _b: Particles, _c: Particles) -> None:
    w.batch = LONGEST_BATCH
    fire(w)
