"""Gillespie's direct method with a dependency graph (Gibson and Bruck 2000, doi:10.1021/jp993732q).

The next firing comes when the integral of a₀ = Σ aⱼ reaches an exponential variate, and is of channel j with
probability aⱼ / a₀. Only the propensities that it changes are computed again, and the search for j starts
with the channels that have fired most (McCollum et al. 2006).

Where a propensity changes with time, its upper bound over the window stands in for it, and a firing at time t
is kept with probability aⱼ(t) / bound. Such thinning is exact (Lewis and Shedler 1979).
"""

import math

from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.pointers import at, invoke
from burstgen.runtime.solvers.failures import ALIVE, BAD_PROPENSITY
from burstgen.runtime.solvers.particles.generator import exponential, uniform
from burstgen.runtime.solvers.particles.windows import ceiling, sample_laws
from burstgen.runtime.solvers.particles.workspace import (
    BUDGET,
    Particles,
    checked,
    coefficients_at,
    laws_at,
    propensity,
)

LONGEST_BATCH = 1 << 18
"""Firings between two looks at whether the run was stopped."""
_LONGEST_SUM, _CANCELLED = 4096, 1e-3
"""The running total is summed afresh after this many firings, or below this share of its peak."""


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
def _is_real(w: Particles, t: float, j: int) -> bool:
    """Whether a firing that was drawn from the bound of a propensity happens."""
    network, law, bound = w.network, w.network.law_of[j], w.propensities[j]
    coefficients_at(w, t, w.samples)
    share = w.samples[j] / w.ceilings[j]
    if law >= 0 and network.timed_law[law]:
        laws = at(w.samples, network.channels)
        laws_at(w, t, w.cell.y, laws)
        share *= laws[law] / w.amounts[network.states + law]
    w.exceeded += share > 1.001
    return uniform(w.own) * bound < checked(w, share * bound, j)


@inlined
def _update(w: Particles, j: int) -> float:
    """Gives the propensity's change."""
    before, value = w.propensities[j], propensity(w.network, w.amounts, w.ceilings[j], j)
    if not value >= 0.0:
        value = checked(w, value, j)
    w.propensities[j] = value
    return value - before


@internal
def forget_ranking(w: Particles) -> None:
    for j in range(w.network.channels):
        w.ranking[j], w.tallies[j] = j, 0
    w.ranked, w.unranked = 0, 0


@internal
def _rank(w: Particles) -> None:
    """Put the channels that have fired most first, by insertion, since few have changed places."""
    for k in range(1, w.network.channels):
        j, place = w.ranking[k], k
        while place > 0 and w.tallies[w.ranking[place - 1]] < w.tallies[j]:
            w.ranking[place] = w.ranking[place - 1]
            place -= 1
        w.ranking[place] = j
    w.ranked, w.unranked = w.ranked + w.unranked, 0


@internal
def _total(w: Particles) -> float:
    total = 0.0
    for j in range(w.network.channels):
        total += w.propensities[j]
    if not total < math.inf:
        for j in range(w.network.channels):
            checked(w, w.propensities[j], j)
        w.status = BAD_PROPENSITY
    return total


@internal
def _fire_some(w: Particles, most: int) -> bool:
    """False if it has reached `end` or a limit."""
    network, amounts, ranking, propensities = w.network, w.amounts, w.ranking, w.propensities
    t, end, budget, fired, going = w.now, w.end, w.own[BUDGET], 0, True
    total = peak = _total(w)
    for _ in range(most):
        if not _CANCELLED * peak <= total < math.inf:
            total = peak = _total(w)
        if budget >= total * (end - t) or w.status != ALIVE:
            t, budget, going = end, budget - total * (end - t), False
            break
        target, peak = uniform(w.own) * total, max(peak, total)
        t += budget / total
        budget = exponential(w.own)
        place, j = 0, ranking[0]
        passed = propensities[j]
        while passed <= target:
            place += 1
            j = ranking[place]
            passed += propensities[j]
        if j == network.channels or (w.varying and network.timed[j] and not _is_real(w, min(t, end), j)):
            continue
        fired += 1
        w.tallies[j] += 1
        k, in_law = network.first_change[j], False
        while k < network.first_change[j + 1]:
            i = network.changed[k]
            amount = amounts[i] + network.gains[k]
            amounts[i] = amount
            going &= (amount >= w.lower[i]) & (amount <= w.upper[i])
            if network.in_law[i]:
                w.cell.y[i], in_law = amount / w.scale[i], True
            k += 1
        if not going:
            break
        if in_law:
            _update_laws(w)
        k, change = network.first_dependent[j], 0.0
        while k < network.first_dependent[j + 1]:
            change += _update(w, network.dependents[k])
            k += 1
        total += change
    w.now, w.own[BUDGET] = min(t, end), budget
    w.firings += fired
    w.unranked += fired
    return going


@internal
def fire(w: Particles) -> None:
    """Move `now` towards `end`, by about `batch` firings at most, and until a state leaves its limits."""
    _update_laws(w)
    for j in range(w.network.channels):
        _update(w, j)
    left = w.batch
    while left > 0:
        if w.unranked > w.ranked + 32:
            _rank(w)
        most = min(left, 64 + w.ranked, _LONGEST_SUM)
        left = left - most if _fire_some(w, most) else 0


@internal
def step(w: Particles, _same: Particles) -> None:
    w.batch = LONGEST_BATCH
    invoke(w.fire, (w,))
