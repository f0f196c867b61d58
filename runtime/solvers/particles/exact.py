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
from burstgen.runtime.solvers.particles.workspace import (
    BUDGET,
    OPENED,
    RANKED,
    UNRANKED,
    Particles,
    checked,
    coefficients_at,
    hide_timed_laws,
    laws_at,
    propensity,
)

_LONGEST_SUM, _CANCELLED = 4096, 1e-3
"""The running total is summed afresh after this many firings, or below this share of its peak."""
_LONGEST_RANKING = 16384.0
"""The most firings after which the channels are ranked again."""
_LOOSE = 0.1
"""A rate that is found below this share of its ceiling gets a new window."""


@internal
def _update_laws(w: Particles) -> None:
    laws_at(w, w.now, w.work.y, at(w.amounts, w.network.states))
    hide_timed_laws(w)


@internal
def _share_of_ceiling(w: Particles, t: float, j: int) -> float:
    """The probability that a firing which was drawn from the bound of a propensity happens."""
    network, law, bound = w.network, w.network.law_of[j], w.propensities[j]
    coefficients_at(w, t, w.samples)
    share = w.samples[j] / w.ceilings[j]
    if law >= 0 and network.timed_law[law]:
        laws = at(w.samples, network.channels)
        laws_at(w, t, w.work.y, laws)
        share *= laws[law]
    return checked(w, share * bound, j) / bound


@inlined
def _update(w: Particles, j: int) -> float:
    """Gives the propensity's change."""
    before, value = w.propensities[j], propensity(w.network, w.amounts, w.ceilings[j], j)
    if not value >= 0.0:
        value = checked(w, value, j)
    w.propensities[j] = value
    return value - before


@internal
def _rank(w: Particles) -> None:
    """Put the channels that have fired most first, by insertion, since few have changed places."""
    for k in range(1, w.network.channels):
        j, place = w.ranking[k], k
        while place > 0 and w.tallies[w.ranking[place - 1]] < w.tallies[j]:
            w.ranking[place] = w.ranking[place - 1]
            place -= 1
        w.ranking[place] = j
    for j in range(w.network.channels):
        w.tallies[j] -= w.tallies[j] // 4
    w.own[RANKED], w.own[UNRANKED] = w.own[RANKED] + w.own[UNRANKED], 0.0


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
        if j == network.channels:
            continue
        if w.varying and network.timed[j]:
            share = _share_of_ceiling(w, min(t, end), j)
            if share < _LOOSE:
                w.own[OPENED], going = math.inf, False
            if uniform(w.own) >= share:
                if going:
                    continue
                break
        fired += 1
        w.tallies[j] += 1
        k, in_law = network.first_change[j], False
        while k < network.first_change[j + 1]:
            i = network.changed[k]
            amount = amounts[i] + network.gains[k]
            amounts[i] = amount
            going &= (amount >= w.lower[i]) & (amount <= w.upper[i])
            if network.in_law[i]:
                w.work.y[i], in_law = amount / w.scale[i], True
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
    w.own[UNRANKED] += fired
    return going


@internal
def fire(w: Particles) -> None:
    """Move `now` towards `end`, by about `batch` firings at most, and until a state leaves its limits."""
    _update_laws(w)
    for j in range(w.network.channels):
        _update(w, j)
    left = w.batch
    while left > 0:
        # Ranking goes by the count of firings alone, so that a pause changes nothing.
        due = int(min(64.0 + w.own[RANKED], _LONGEST_RANKING) - w.own[UNRANKED])
        if due <= 0:
            _rank(w)
        else:
            most = min(left, due, _LONGEST_SUM)
            left = left - most if _fire_some(w, most) else 0


@inlined
def longest_batch(w: Particles) -> int:
    """Firings between two looks at whether the run was stopped, and at the cell's part of a pool."""
    return 256 if w.part.first < w.network.states else 1 << 18


@internal
def step(w: Particles, _same: Particles) -> None:
    w.batch = longest_batch(w)
    invoke(w.fire, (w,))
