"""The checks of a fitted population."""

import math
from dataclasses import replace

import numpy as np

from burstgen.analysis.checks.check import Check
from burstgen.analysis.checks.screen import classifier_check, limited
from burstgen.analysis.features.classifier import accuracy
from burstgen.analysis.inference.budget.descent import polished
from burstgen.analysis.inference.budget.gauge import gauge_of
from burstgen.analysis.inference.budget.local import Local
from burstgen.analysis.inference.budget.readout import Readout
from burstgen.analysis.inference.budget.setting import Setting
from burstgen.analysis.inference.budget.terms import with_terms

_LEAST_NOISE = 0.03
"""Of the response."""
_ROUGHLY = 0.25
"""A combination of constants is open unless the data fix its logarithm to about this."""
_VARIATION = ("background", "gain", "offset", "unexplained")


def checks_of(local: Local, unexplained: float) -> list[Check]:
    """All that bear on which sources are named."""
    missed = missed_response(local)
    values = {
        "noise": evidence_of_variation(local),
        "response": missed,
        "constants": bending(local),
        "accounted": unexplained,
        "average": missed,
        "remainder": unexplained,
        "distance": (distance := finest_distance(local)),
        "moments": distance,
    }
    return [limited(name, value) for name, value in values.items()]


def evidence_of_variation(local: Local) -> float:
    """How much better the moments are matched once cells may differ at all, where they are judged as identical."""
    setting, population = (
        local.setting,
        with_terms(local.own.population, []).but(background=0.0, shared_gain_cv=0.0),
    )
    for observable, own in population.measurements.items():
        drifts = tuple(one._replace(sd=0.0) for one in own.unexplained)
        population = population.measuring(observable, gain_cv=0.0, offset_sd=0.0, unexplained=drifts)
    if not (simulated := setting.simulate([population])[0]):
        return math.inf
    population = polished(local, population, simulated, local.widths, held=_VARIATION)[1]
    alike = Local(
        gauge_of(setting, population, simulated, fine=True, detail=0, wary=False), population, simulated
    )
    free = replace(alike.own, own=[one._replace(cost=0.0) for one in alike.own.own])
    return alike.judge(free)[0] - alike.judge(free.only([one.row not in _VARIATION for one in free.own]))[0]


def finest_distance(local: Local) -> float:
    """With the finest details, whichever the population was fitted down to."""
    population, simulated = local.own.population, local.own.simulated
    gauge = gauge_of(local.setting, population, simulated, fine=True, detail=0, rough=local.gauge.rough)
    finest = Local(gauge, population, simulated, local.library, local.free, local.anchor)
    return finest.distance(finest.own)


def missed_response(local: Local) -> float:
    """Beyond 2.5 standard errors, as a share of the response, for the observable in which that is largest."""
    setting, squares = local.setting, []
    for panel, weights, sample in zip(
        setting.panels, local.gauge.weights, local.own.simulated.samples, strict=True
    ):
        misses = weights.mean - Readout(panel, local.own.population).measured(sample).mean(axis=0)
        errors = 6 * np.nanvar(weights.cells, axis=0) / panel.seen.sum(axis=0)
        samples = np.hstack([part.samples for part in panel.parts])
        squares.append(
            np.bincount(panel.signal_of, samples * (misses**2 - errors))
            / np.bincount(panel.signal_of, samples)
        )
    responses = np.max([[part.response for part in panel.parts] for panel in setting.panels], axis=0)
    return float(np.max(np.sqrt(np.mean(squares, axis=0).clip(0)) / responses))


def bending(local: Local) -> float:
    """The root sum of squares of the logarithms of the factors on the constants, as far as the data leave those open.

    Most pathways can be bent to most recordings. But a few constants that the data fix are simply measured.
    """
    if not (constants := local.shared["constants"]):
        return 0.0
    slopes = local.regression.families["constants"].slopes * _ROUGHLY
    open_share = np.mean(1 / (1 + np.linalg.eigvalsh(slopes @ slopes.T).clip(0)))
    return math.hypot(*(one.value for one in constants)) * math.sqrt(open_share)


def resemblance(setting: Setting, simulated: list[list[np.ndarray]]) -> Check:
    """In the experiment where the classifier goes furthest beyond its limit. `simulated` are as `film` gives them."""
    checks, random = [], np.random.default_rng(setting.bench.seed)
    for panel, tracks in zip(setting.panels, simulated, strict=False):
        measured, alike = [], []
        for part, own in zip(panel.parts, tracks, strict=True):
            # Tracks without noise would be told apart by details that are far below what is fitted.
            blur = math.sqrt(max((_LEAST_NOISE * part.response) ** 2 - part.signal.noise_variance, 0.0))
            measured.append(part.signal.values + random.normal(0, blur, part.signal.values.shape))
            alike.append(part.signal.with_gaps(own) + random.normal(0, blur, own.shape))
        cells = min(len(measured[0]), len(alike[0]))
        checks.append(classifier_check(accuracy(measured, alike, setting.bench.seed), cells))
    return max(checks, key=lambda check: (check.value or 1.0) - check.limit)
