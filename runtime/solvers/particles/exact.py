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
from burstgen.runtime.solvers.particles.propensities import (
    checked,
    coefficients_at,
    hide_timed_laws,
    laws_at,
    propensity,
)
from burstgen.runtime.solvers.particles.workspace import HAZARD, OPENED, RANKED, UNRANKED, Particles

_LONGEST_SUM, _CANCELLED = 4096, 1e-3
"""The running total is summed afresh after this many firings, or below this share of its peak."""
_LONGEST_RANKING = 16384.0
"""The most firings after which the channels are ranked again."""
_LOOSE = 0.1
"""A rate that is found below this share of its ceiling gets a new window."""


@internal
def _update_laws(cell: Particles) -> None:
    laws_at(cell, cell.now, cell.work.y, at(cell.amounts, cell.network.states))
    hide_timed_laws(cell)


@internal
def _share_of_ceiling(cell: Particles, t: float, j: int) -> float:
    """The probability that a firing which was drawn from the bound of a propensity happens."""
    network, law, bound = cell.network, cell.network.law_of[j], cell.propensities[j]
    coefficients_at(cell, t, cell.samples)
    share = cell.samples[j] / cell.ceilings[j]
    if law >= 0 and network.timed_law[law]:
        laws = at(cell.samples, network.channels)
        laws_at(cell, t, cell.work.y, laws)
        share *= laws[law]
    return checked(cell, share * bound, j) / bound


@inlined
def _update(cell: Particles, j: int) -> float:
    """Gives the propensity's change."""
    before, value = cell.propensities[j], propensity(cell.network, cell.amounts, cell.ceilings[j], j)
    if not value >= 0.0:
        value = checked(cell, value, j)
    cell.propensities[j] = value
    return value - before


@internal
def _rank(cell: Particles) -> None:
    """Put the channels that have fired most first, by insertion, since few have changed places."""
    for k in range(1, cell.network.channels):
        j, place = cell.ranking[k], k
        while place > 0 and cell.tallies[cell.ranking[place - 1]] < cell.tallies[j]:
            cell.ranking[place] = cell.ranking[place - 1]
            place -= 1
        cell.ranking[place] = j
    for j in range(cell.network.channels):
        cell.tallies[j] -= cell.tallies[j] // 4
    cell.carried[RANKED], cell.carried[UNRANKED] = cell.carried[RANKED] + cell.carried[UNRANKED], 0.0


@internal
def _total(cell: Particles) -> float:
    total = 0.0
    for j in range(cell.network.channels):
        total += cell.propensities[j]
    if not total < math.inf:
        for j in range(cell.network.channels):
            checked(cell, cell.propensities[j], j)
        cell.status = BAD_PROPENSITY
    return total


@internal
def _fire_some(cell: Particles, most: int) -> bool:
    """False if it has reached `end` or a limit."""
    network, amounts, ranking, propensities = cell.network, cell.amounts, cell.ranking, cell.propensities
    t, end, hazard, fired, going = cell.now, cell.end, cell.carried[HAZARD], 0, True
    total = peak = _total(cell)
    for _ in range(most):
        if not _CANCELLED * peak <= total < math.inf:
            total = peak = _total(cell)
        if hazard >= total * (end - t) or cell.status != ALIVE:
            t, hazard, going = end, hazard - total * (end - t), False
            break
        target, peak = uniform(cell.carried) * total, max(peak, total)
        t += hazard / total
        hazard = exponential(cell.carried)
        place, j = 0, ranking[0]
        passed = propensities[j]
        while passed <= target:
            place += 1
            j = ranking[place]
            passed += propensities[j]
        if j == network.channels:
            continue
        if cell.varying and network.timed[j]:
            lot = uniform(cell.carried)
            share = 1.0 if lot < cell.least_shares[j] else _share_of_ceiling(cell, min(t, end), j)
            if share < _LOOSE:
                cell.carried[OPENED], end = math.inf, min(t, end)
            if lot >= share:
                continue
        fired += 1
        cell.tallies[j] += 1
        k, in_law = network.first_change[j], False
        while k < network.first_change[j + 1]:
            i = network.changed[k]
            amount = amounts[i] + network.gains[k]
            amounts[i] = amount
            going &= (amount >= cell.lower[i]) & (amount <= cell.upper[i])
            if network.in_law[i]:
                cell.work.y[i], in_law = amount / cell.scale[i], True
            k += 1
        if not going:
            break
        if in_law:
            _update_laws(cell)
        k, change = network.first_dependent[j], 0.0
        while k < network.first_dependent[j + 1]:
            change += _update(cell, network.dependents[k])
            k += 1
        total += change
    cell.now, cell.carried[HAZARD] = min(t, end), hazard
    cell.firings += fired
    cell.carried[UNRANKED] += fired
    return going


@internal
def fire(cell: Particles) -> None:
    """Move `now` towards `end`, by about `most_firings` firings at most, and until a state leaves its limits."""
    _update_laws(cell)
    for j in range(cell.network.channels):
        _update(cell, j)
    left = cell.most_firings
    while left > 0:
        # Ranking goes by the count of firings alone, so that a pause changes nothing.
        due = int(min(64.0 + cell.carried[RANKED], _LONGEST_RANKING) - cell.carried[UNRANKED])
        if due <= 0:
            _rank(cell)
        else:
            most = min(left, due, _LONGEST_SUM)
            left = left - most if _fire_some(cell, most) else 0


@inlined
def firings_at_once(cell: Particles) -> int:
    """Firings between two looks at whether the run was stopped, and at the cell's part of a pool."""
    return 256 if cell.part.first < cell.network.states else 1 << 18


@internal
def step(cell: Particles, _same: Particles) -> None:
    cell.most_firings = firings_at_once(cell)
    invoke(cell.fire, (cell,))
