"""From likelihoods to each candidate's probability, and to the groups that cannot be told apart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from burstgen.analysis.inference.screening import likelihood
from burstgen.analysis.inference.screening.library import Entry
from burstgen.analysis.inference.screening.likelihood import Discrepancy, Likelihoods
from burstgen.analysis.inference.screening.moments import Moments
from burstgen.analysis.inference.screening.scale import Scale
from burstgen.analysis.inference.screening.sources import Candidate, Source, log_prior

_SURPRISE, _SURPRISE_TEMPERATURE = 0.02, 10.0
"""So much probability follows a likelihood that is so many times flatter, for errors too rare to be measured."""
_APART = 6.0
"""The tempered squared distance below which two sources are alike: one would pass for the other once in nine."""


class Calibration(NamedTuple):
    """What planted sources showed."""

    temperature: float = 1.0
    """Log-likelihoods are divided by this."""
    usual_distance: float = math.inf
    """A population that lies further than this from its nearest source is tempered more, in proportion."""
    distance_limit: float = math.inf
    """Beyond this it is unexplained."""


@dataclass(frozen=True)
class Classifier:
    """A library, ready to weigh populations."""

    entries: Sequence[Entry]
    scale: Scale
    discrepancies: tuple[Discrepancy, ...]

    @cached_property
    def candidates(self) -> list[Candidate]:
        return list(dict.fromkeys(entry.source.candidate for entry in self.entries))

    @cached_property
    def members(self) -> np.ndarray:
        """(candidate, entry): whether the entry is one of the candidate's."""
        return np.array(
            [[entry.source.candidate == one for entry in self.entries] for one in self.candidates]
        )

    @cached_property
    def log_priors(self) -> np.ndarray:
        """Every candidate is as likely as any other, and so is each of its correlation times."""
        taus = len({entry.source.tau for entry in self.entries} - {None})
        return np.array(
            [log_prior(entry.source.cv) - math.log(taus if entry.source.tau else 1) for entry in self.entries]
        )

    def score(self, populations: Sequence[Sequence[Moments]]) -> Likelihoods:
        return likelihood.score(self.entries, self.scale, self.discrepancies, populations)

    def weights(self, scores: Likelihoods, calibration: Calibration) -> np.ndarray:
        """(entry, discrepancy, population): probabilities."""
        tempered = scores.log_likelihood / temperature_of(scores, calibration)
        plain, flat = (
            softmax(tempered / extra + self.log_priors[:, None, None], axis=(0, 1))
            for extra in (1, _SURPRISE_TEMPERATURE)
        )
        return (1 - _SURPRISE) * plain + _SURPRISE * flat

    def probabilities(self, weights: np.ndarray) -> np.ndarray:
        """(candidate, population)."""
        return self.members @ weights.sum(axis=1)

    def likeliest(
        self, scores: Likelihoods, calibration: Calibration, candidate: int, population: int
    ) -> tuple[int, int]:
        """The entry and the discrepancy under which a candidate explains a population best."""
        own = np.flatnonzero(self.members[candidate])
        fits = (
            scores.log_likelihood[own, :, population] / calibration.temperature + self.log_priors[own, None]
        )
        place, discrepancy = np.unravel_index(fits.argmax(), fits.shape)
        return int(own[place]), int(discrepancy)

    def estimate(
        self, scores: Likelihoods, calibration: Calibration, candidate: int, population: int
    ) -> Source:
        own = self.members[candidate]
        fits = (
            scores.log_likelihood[own, :, population] / calibration.temperature + self.log_priors[own, None]
        )
        cv, tau = np.exp(np.einsum("ed,edk->k", softmax(fits), scores.positions[own, :, population]))
        parameter, kind = self.candidates[candidate]
        return Source(parameter, float(cv), float(tau) if kind == "fluctuating" else None)

    def look_alikes(self, places: Sequence[tuple[int, int]], temperatures: np.ndarray | float) -> np.ndarray:
        """(candidate, place): whether the candidate can imitate what an entry is expected to show."""
        distinct = sorted({entry for entry, _ in places})
        expected = [likelihood.as_measured(self.entries[entry].moments, self.scale) for entry in distinct]
        distance = likelihood.score(
            self.entries, self.scale, self.discrepancies, expected, sampled=False
        ).distance
        terms = sum(len(noise) * (len(noise) + 3) // 2 for noise in self.scale.noise)
        squares = (
            terms
            * np.array([distance[:, discrepancy, distinct.index(entry)] for entry, discrepancy in places]).T
        )
        return np.array([squares[own].min(axis=0) for own in self.members]) < _APART * temperatures


def nearest_distance(scores: Likelihoods) -> np.ndarray:
    """By population: how far it lies from the nearest entry, with the model at its greatest discrepancy."""
    return scores.distance[:, -1].min(axis=0)


def temperature_of(scores: Likelihoods, calibration: Calibration) -> np.ndarray:
    return calibration.temperature * np.maximum(1.0, nearest_distance(scores) / calibration.usual_distance)


def groups_of(order: Sequence[int], alike: np.ndarray) -> np.ndarray:
    """Numbers from 1. Going down the ranking, a candidate without a group opens one for all that can imitate it."""
    groups = np.zeros(len(alike), dtype=int)
    for candidate in order:
        if not groups[candidate]:
            joining = alike[:, candidate] & (groups == 0)
            joining[candidate] = True
            groups[joining] = groups.max() + 1
    return groups
