"""Trying the screen on sources that it has not learnt from, to calibrate it and to measure how often it is right."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from burstgen.analysis.forward.population import Reporter
from burstgen.analysis.inference.screening.evidence import (
    Calibration,
    Classifier,
    nearest_distance,
    temperature_of,
)
from burstgen.analysis.inference.screening.likelihood import EXACT, Likelihoods
from burstgen.analysis.inference.screening.moments import Moments, estimate
from burstgen.analysis.inference.screening.setting import Microscope, NoiseModel, Setting
from burstgen.analysis.inference.screening.simulation import Draw, courses, listed
from burstgen.analysis.inference.screening.sources import CV_RATIO, CVS, TAU_RATIO, Source
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.jobs.seeds import Use
from burstgen.analysis.jobs.store import Arrays
from burstgen.analysis.results.average import Average
from burstgen.analysis.results.screen import CONFIDENT, Reliability

_PLANTED, _PLANTED_WITH_SEVERAL = 200, 100
_MATCHED = 0.25
"""In the logarithm of the spread: sources are planted about the entries that are this near to the data."""
_CONSTANT_ERROR, _LEAST_WRONG_SHARE = 0.2, 0.25
_TEMPERATURES = np.geomspace(1, 64, 25)
_LIMIT_QUANTILE, _LIMIT_MARGIN, _FURTHEST_LIMIT = 0.98, 1.25, 6.0


class Planted(NamedTuple):
    source: Source
    moments: list[Moments]


def recorded_moments(microscope: Microscope, task: tuple[Draw, str, float]) -> Arrays:
    """A source whose `Scale.excess` is beyond the tolerance is tried once more at another strength, and else dropped.

    The library is matched to the data, so it says nothing of how a screen would do on such a recording.
    """
    (population, process, tolerance), pathway, scale = task, microscope.pathway, microscope.scale
    (source,) = population.sources
    for _ in range(2):
        tried = population._replace(sources=(source,))
        if not (cells := listed(courses(pathway, tried, process=process if source.cv <= 1 else "lognormal"))):
            return {}
        exact = pathway.moments(cells)
        if abs(excess := scale.excess(exact)) <= tolerance:
            break
        source = source._replace(cv=min(source.cv * float(np.exp(-np.clip(excess, -1, 1))), CVS[-1]))
    else:
        return {}
    (gain, offset), random = scale.reporter_for(exact), np.random.default_rng([population.seed, 1])
    readout = Reporter(gain=gain, offset=offset, noise=microscope.white)
    arrays = {"cv": np.array(source.cv)}
    for number, (one, part, basis) in enumerate(zip(microscope.measured, cells, pathway.bases, strict=True)):
        seen = one.like(part[: one.cells], readout, random)
        arrays[f"mean{number}"], arrays[f"covariance{number}"] = estimate(seen, basis)
    return arrays


def plant(
    jobs: Jobs, setting: Setting, classifier: Classifier, fitted: Average, pull: float, exact: float
) -> list[Planted]:
    """Sources drawn from the prior, about as strong as the data's variation, between the lattice's points.

    All but a share `exact` of them have wrong constants: about 20 % off, as far as the fit of the average allows.
    A third of those that fluctuate follow a CIR process, where the library's are log-normal.
    """
    gaps = np.array([abs(entry.excess) for entry in classifier.entries])
    reach = max(_MATCHED, float(np.sort(gaps)[:3].max()))
    near = np.flatnonzero(gaps <= reach)
    random = np.random.default_rng(jobs.seed(Use.SELECTION))
    count = _PLANTED if len(setting.measured) < 3 else _PLANTED_WITH_SEVERAL
    jobs.progress.stage("Planting sources to measure the error rate", 0.3, count)
    chances = np.cumsum(softmax(classifier.log_priors[near]))
    errors = _constant_errors(fitted, setting.pathway.uncertain, pull, count, random)
    wrong = max(1 - exact, _LEAST_WRONG_SHARE) if EXACT in classifier.discrepancies else 1.0
    cells, tasks = max(one.cells for one in setting.measured), []
    for number, place in enumerate(near[np.searchsorted(chances, (np.arange(count) + 0.5) / count)]):
        parameter, cv, tau = classifier.entries[place].source
        stronger, slower, chance = random.uniform(-0.5, 0.5, 3)
        source = Source(parameter, cv * CV_RATIO**stronger, tau and tau * TAU_RATIO**slower)
        factors = tuple(zip(setting.pathway.uncertain, np.exp(errors[number]).tolist(), strict=True))
        seed, process = jobs.seed(Use.SELECTION, number), "lognormal" if number % 3 else "cir"
        population = Draw((source,), cells, seed, factors if chance + 0.5 < wrong else ())
        tasks.append((population, process, reach + 0.1))
    return [
        Planted(
            task[0].sources[0]._replace(cv=float(arrays["cv"])),
            list(map(Moments, listed(arrays, "mean"), listed(arrays, "covariance"))),
        )
        for task, arrays in zip(
            tasks, jobs.remembered(recorded_moments, setting.microscope, tasks), strict=True
        )
        if arrays
    ]


def _constant_errors(
    fitted: Average, ids: Sequence[str], pull: float, count: int, random: np.random.Generator
) -> np.ndarray:
    """(draw, id): logarithms of factors, from the fit's covariance with its weak pull replaced by the stated error."""
    known = [id_ for id_ in fitted.constants if id_ in ids]
    places, own = [list(fitted.constants).index(id_) for id_ in known], [ids.index(id_) for id_ in known]
    precision = np.eye(len(ids)) / _CONSTANT_ERROR**2
    if known:
        sizes, axes = np.linalg.eigh(np.linalg.inv(fitted.covariance[np.ix_(places, places)]))
        precision[np.ix_(own, own)] += (axes * np.maximum(sizes - pull**2, 0)) @ axes.T
    return np.linalg.solve(np.linalg.cholesky(precision).T, random.normal(size=(len(ids), count))).T


def calibrate(classifier: Classifier, scores: Likelihoods, truth: np.ndarray) -> Calibration:
    """The temperature under which the true candidates are likeliest, and the distances that true sources keep to."""
    usual, far = np.quantile(nearest_distance(scores), [0.5, _LIMIT_QUANTILE]).tolist()
    trials = [
        Calibration(float(temperature), usual, min(_LIMIT_MARGIN * far, _FURTHEST_LIMIT))
        for temperature in _TEMPERATURES
    ]

    def loss(calibration: Calibration) -> float:
        probabilities = classifier.probabilities(classifier.weights(scores, calibration))
        return -float(np.log(probabilities[truth, np.arange(len(truth))] + 1e-4).sum())

    return min(trials, key=loss)


def assess(
    classifier: Classifier, planted: Sequence[Planted], noise_model: NoiseModel
) -> tuple[Calibration, Reliability]:
    """Each half of the planted sources is judged with the other half's calibration."""
    scores = classifier.score([one.moments for one in planted])
    truth = np.array([classifier.candidates.index(one.source.candidate) for one in planted])
    everyone, calibration = np.arange(len(truth)), calibrate(classifier, scores, truth)
    probabilities, temperatures = np.empty((len(classifier.candidates), len(truth))), np.empty(len(truth))
    named = np.array([not noise_model.check(one.moments).passed for one in planted])
    for half in (everyone % 2 == 0, everyone % 2 == 1):
        own, other = (Likelihoods(*(part[:, :, chosen] for part in scores)) for chosen in (half, ~half))
        learnt = calibrate(classifier, other, truth[~half])
        probabilities[:, half], temperatures[half] = (
            classifier.probabilities(classifier.weights(own, learnt)),
            temperature_of(own, learnt),
        )
        named[half] &= nearest_distance(own) <= learnt.distance_limit
    first = probabilities.argmax(axis=0)
    alike = classifier.look_alikes(
        [classifier.likeliest(scores, calibration, one, k) for k, one in enumerate(first)], temperatures
    )
    alike[first, everyone] = True
    right, confident = named & (first == truth), named & (probabilities.max(axis=0) >= CONFIDENT)
    kinds = np.array([candidate.kind for candidate in classifier.candidates])
    pairs = [
        (classifier.estimate(scores, calibration, truth[k], k), planted[k].source) for k in everyone[right]
    ]
    return calibration, Reliability(
        planted=len(truth),
        first=right.mean(),
        group_first=(named & alike[truth, everyone]).mean(),
        first_three=(named & ((probabilities > probabilities[truth, everyone]).sum(axis=0) < 3)).mean(),
        kind=(named & (kinds[first] == kinds[truth])).mean(),
        unnamed=1 - named.mean(),
        mean_group_size=alike.sum(axis=0).mean(),
        confident=int(confident.sum()),
        confident_right=right[confident].mean() if confident.any() else None,
        cv_factor=_factor([found.cv / true.cv for found, true in pairs]),
        tau_factor=_factor([found.tau / true.tau for found, true in pairs if found.tau and true.tau]),
        temperature=calibration.temperature,
    )


def _factor(ratios: Sequence[float]) -> float | None:
    return float(np.exp(np.quantile(abs(np.log(ratios)), 0.9))) if len(ratios) >= 10 else None
