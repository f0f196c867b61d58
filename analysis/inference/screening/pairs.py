"""Trying two sources together where one is not enough.

The covariances of two independent sources nearly add. So all sums are tried without simulating, and only the
most promising pairs are simulated together and scored as single sources are.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from burstgen.analysis.inference.screening import likelihood
from burstgen.analysis.inference.screening.evidence import Classifier
from burstgen.analysis.inference.screening.library import Entry, entries_for, with_responses
from burstgen.analysis.inference.screening.scale import spread_of
from burstgen.analysis.inference.screening.setting import Setting
from burstgen.analysis.inference.screening.sources import CV_RATIO, CVS, TAU_RATIO, Candidate, Source
from burstgen.analysis.jobs.runner import Jobs

_FIRST_CANDIDATES, _SIMULATED, _REFINED = 12, 12, 6
_SHARES = np.array([0.08, 0.25, 0.5, 0.75])
"""Of the variance, for the second source."""
_BLUR = 0.01
"""Of the variance: what is added along every axis, so that the sums are judged by their main features."""


class Pair(NamedTuple):
    sources: tuple[Source, ...]
    shares: tuple[float, ...]
    log_likelihood: float
    distance: float


def best_pairs(jobs: Jobs, setting: Setting, classifier: Classifier, order: Sequence[int]) -> list[Pair]:
    """The likeliest first. `order` ranks the classifier's candidates as single sources."""
    lines: dict[tuple[str, float | None], Entry] = {}
    for entry in sorted(classifier.entries, key=lambda one: abs(one.excess)):
        lines.setdefault((entry.source.parameter, entry.source.tau), entry)
    pairs = _promising(
        setting, list(lines.values()), {classifier.candidates[k] for k in order[:_FIRST_CANDIDATES]}
    )
    for count, thorough in ((_SIMULATED, False), (_REFINED, True)):
        pairs = _simulated(jobs, setting, pairs[:count], thorough)
    return pairs


def _promising(setting: Setting, entries: Sequence[Entry], leading: set[Candidate]) -> list[Pair]:
    """By the Gaussian likelihood of the measured covariance. One pair for each two candidates."""
    scale = setting.scale
    best: dict[frozenset[Candidate], Pair] = {}
    sizes = np.array(
        [(scale.spread / (spread_of(entry.moments, scale.samples) or 1.0)) ** 2 for entry in entries]
    )
    signals = [
        sizes[:, None, None] * np.array([entry.moments[number].covariance for entry in entries])
        for number in range(len(scale.samples))
    ]
    cvs = np.array([entry.source.cv * math.exp(min(-entry.excess, 20)) for entry in entries])
    for place, first in enumerate(entries):
        if first.source.candidate not in leading:
            continue
        fits = np.zeros((len(_SHARES), len(entries)))
        for signal, noise, samples, (_, measured) in zip(
            signals, scale.noise, scale.samples, setting.moments, strict=True
        ):
            blur = _BLUR * scale.spread**2 * samples / len(noise) * np.eye(len(noise))
            shares = _SHARES[:, None, None, None]
            sums = (1 - shares) * signal[place] + shares * signal + noise + blur
            fits -= np.linalg.slogdet(sums)[1] + np.einsum(
                "seij,ij->se", np.linalg.inv(sums), measured + blur
            )
        fits[np.sqrt(_SHARES)[:, None] * cvs > CVS[-1]] = -np.inf
        fits[np.sqrt(1 - _SHARES) * cvs[place] > CVS[-1]] = -np.inf
        for other, second in enumerate(entries):
            key, share = (
                frozenset((first.source.candidate, second.source.candidate)),
                _SHARES[fits[:, other].argmax()],
            )
            fit = float(fits[:, other].max())
            if len(key) == 2 and fit > (best[key].log_likelihood if key in best else -np.inf):
                parts = ((first, place, 1 - share), (second, other, share))
                sources = tuple(
                    entry.source._replace(cv=float(cvs[k] * part**0.5)) for entry, k, part in parts
                )
                best[key] = Pair(sources, (1 - float(share), float(share)), fit, np.inf)
    return sorted(best.values(), key=lambda pair: -pair.log_likelihood)


def _variations(sources: tuple[Source, ...]) -> list[tuple[Source, ...]]:
    """The pair itself, and then with one strength or correlation time changed."""
    varied = [sources]
    for place, source in enumerate(sources):
        changed = [source._replace(cv=source.cv / CV_RATIO)]
        changed += [source._replace(tau=source.tau * TAU_RATIO**0.7)] if source.tau else []
        varied += [(*sources[:place], other, *sources[place + 1 :]) for other in changed]
    return varied


def _simulated(jobs: Jobs, setting: Setting, pairs: Sequence[Pair], thorough: bool) -> list[Pair]:
    """Each moved to its best strengths and correlation times. Only `thorough` ones allow for each constant's error."""
    families = [_variations(pair.sources) for pair in pairs]
    wanted = [sources for family in families for sources in family]
    entries = dict(zip(wanted, entries_for(jobs, setting.pathway, setting.scale, wanted), strict=True))
    result, discrepancy = [], likelihood.UNCERTAIN if thorough else likelihood.ROUGHLY
    complete = [
        (pair, list(filter(None, map(entries.get, family))))
        for pair, family in zip(pairs, families, strict=True)
        if all(map(entries.get, family))
    ]
    centres = [family[0] for _, family in complete]
    centres = with_responses(jobs, setting.pathway, centres) if thorough else centres
    for (pair, (_, *others)), centre in zip(complete, centres, strict=True):
        centre = replace(centre, neighbours=[(place + 1, 1.5) for place in range(len(others))])
        scores = likelihood.score([centre, *others], setting.scale, [discrepancy], [setting.moments])
        found = np.exp(scores.positions[0, 0, 0]).reshape(-1, 2).tolist()
        sources = tuple(
            Source(source.parameter, min(cv, float(CVS[-1])), source.tau and tau)
            for source, (cv, tau) in zip(pair.sources, found, strict=True)
        )
        variances = np.array(pair.shares) * [
            (new.cv / old.cv) ** 2 for new, old in zip(sources, pair.sources, strict=True)
        ]
        shares = tuple((variances / variances.sum()).tolist())
        result.append(
            Pair(sources, shares, float(scores.log_likelihood[0, 0, 0]), float(scores.distance[0, 0, 0]))
        )
    return sorted(result, key=lambda pair: -pair.log_likelihood)
