"""Cutting time into windows in which nothing switches and every propensity is nearly straight in time."""

import math
from typing import Any

from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.pointers import at
from burstgen.runtime.solvers.adaptive.cell import STAGES
from burstgen.runtime.solvers.adaptive.integrate import locate
from burstgen.runtime.solvers.particles.workspace import WINDOW, Particles, coefficients_at, laws_at

_CHANGE, _BEND = 0.2, 1e-3
"""How much a propensity may change in a window, and depart from a line, relative to its size."""
_FEW_FIRINGS = 0.01
"""A propensity that makes fewer firings in a window is allowed as much as one that makes this many."""


@internal
def ceiling(samples: Any, stride: int) -> float:
    """An upper bound from the values at the start, the middle and the end: a parabola's, with a margin."""
    start, middle, end = samples[0], samples[stride], samples[2 * stride]
    highest = max(start, middle, end)
    return highest + abs(middle - 0.5 * (start + end)) + 0.05 * (highest - min(start, middle, end))


@internal
def sample_laws(w: Particles) -> Any:
    """The laws at the start, the middle and the end of the window."""
    samples = at(w.samples, 3 * w.network.channels)
    for k in range(3):
        t = w.end if k == 2 else w.now + 0.5 * k * (w.end - w.now)
        laws_at(w, t, w.cell.y, at(samples, k * w.network.laws))
    return samples


@internal
def _roughness(w: Particles) -> float:
    """At most 1 if the window is short enough. A species that is absent now counts as one molecule."""
    network, worst = w.network, 0.0
    channels, h = network.channels, w.end - w.now
    for k in range(3):
        coefficients_at(w, w.end if k == 2 else w.now + 0.5 * k * h, at(w.samples, k * channels))
    laws = sample_laws(w)
    w.varying = network.timed_laws
    for j in range(channels):
        samples, law = at(w.samples, j), network.law_of[j]
        w.coefficients[j], w.ceilings[j] = samples[0], ceiling(samples, channels)
        if network.timed[j]:
            start, middle, end = samples[0], samples[channels], samples[2 * channels]
            w.varying |= not start == middle == end
            weight = h
            for k in range(3 * j, 3 * j + 3):
                if network.factors[k] < network.states:
                    weight *= max(w.amounts[network.factors[k]], 1.0)
            if law >= 0 and (network.timed_law[law] or laws[law] != 0.0):
                start, middle = start * laws[law], middle * laws[network.laws + law]
                end *= laws[2 * network.laws + law]
            size = max(abs(start), abs(middle), abs(end), _FEW_FIRINGS / weight)
            bend = abs(middle - 0.5 * (start + end)) / (_BEND * size)
            rough = max(abs(end - start) / (_CHANGE * size), math.sqrt(bend))
            worst = rough if rough > worst else worst
    return worst


@internal
def _stop_at_switch(w: Particles) -> bool:
    """End the window just before a switch changes. False if one changes at once: `end` is then just after."""
    cell, t = w.cell, w.now
    if t < w.beyond:
        w.end = min(w.end, w.edge if t < w.edge else w.beyond)
    for i in range(w.network.states):
        cell.y_new[i] = cell.y[i]
    for k in range(STAGES * w.network.states):
        cell.stages[k] = 0.0
    before, after = locate(cell, t, w.end)
    if after <= w.end:
        w.edge, w.beyond = before, after
        w.end = before if before > t else after
        return before > t
    return True


@internal
def open_window(w: Particles) -> bool:
    """Move `end` nearer where needed, and set the coefficients. False if a switch is to be stepped over."""
    network, t = w.network, w.now
    shortest = 1e-13 * w.end
    if network.timed_channels:
        w.end = min(w.end, t + max(w.own[WINDOW], shortest))
    if (network.timed_channels or network.timed_triggers) and not _stop_at_switch(w):
        return False
    if not network.timed_channels:
        coefficients_at(w, t, w.coefficients)
        for j in range(network.channels):
            w.ceilings[j] = w.coefficients[j]
        return True
    while True:
        h, rough = w.end - t, _roughness(w)
        proposal = h * max(0.2, min(4.0, 0.8 / rough))
        if rough <= 1.0 or h <= shortest:
            w.own[WINDOW] = max(proposal, w.own[WINDOW]) if rough < 0.2 else proposal
            return True
        w.end, w.own[WINDOW] = t + proposal, proposal
