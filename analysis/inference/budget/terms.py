"""The sources that need evidence to enter a population, in one form: the pathway's steps and three further rows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from burstgen.analysis.forward.heterogeneity import Candidate, Correlation, Fluctuation, Heterogeneity, Source

FURTHER = {"onset": 2, "non_responders": 1, "molecules": 2}
"""The fields of a population, each with the power of it to which the variance that it makes is proportional."""
_LARGEST_CV = {"lognormal": 2.0, "cir": 1.0}
"""Beyond 1, a CIR process keeps returning to 0."""


class Term(NamedTuple):
    candidate: Candidate
    size: float
    """Roughly proportional to the variance that it makes. Of a step, the variance of its logarithm."""
    tau: float | None = None
    path: int = 0
    process: Fluctuation = "lognormal"
    """These two are as in `Source`."""

    @property
    def is_step(self) -> bool:
        return self.candidate.kind != "other"

    @property
    def cv(self) -> float:
        return cv_of(self.size)

    def sized(self, size: float) -> "Term":
        most = size_of(_LARGEST_CV[self.process]) if self.is_step else math.inf
        return self._replace(size=min(size, 0.9 if self.candidate == ("non_responders", "other") else most))

    def reshaped(self) -> "Term":
        """A fluctuation by the other process, with about as variable a logarithm."""
        if self.process == "cir":
            return self._replace(process="lognormal").sized(self.cv**2 + self.cv**4 / 2)
        return self._replace(process="cir").sized(size_of(math.sqrt(math.sqrt(1 + 2 * self.size) - 1)))


def size_of(cv: float) -> float:
    return math.log1p(cv * cv)


def cv_of(size: float) -> float:
    return math.sqrt(math.expm1(min(size, 50)))


def terms_of(population: Heterogeneity) -> list[Term]:
    steps = [
        Term(one.candidate, size_of(one.cv), one.tau, one.path, one.process) for one in population.sources
    ]
    sizes = {name: getattr(population, name) ** power for name, power in FURTHER.items()}
    return steps + [Term(Candidate(name, "other"), size) for name, size in sizes.items() if size]


def with_terms(population: Heterogeneity, terms: Sequence[Term]) -> Heterogeneity:
    """In place of its own. A stable step that takes another's path takes over its correlations."""
    sources = [
        Source(one.candidate.parameter, one.cv, one.tau, one.path, one.process)
        for one in terms
        if one.is_step
    ]
    sizes = {one.candidate.parameter: one.size for one in terms if not one.is_step}
    by_path = {abs(one.path): one for one in sources if one.tau is None}
    heirs = {
        one.parameter: (heir.parameter, np.sign(one.path * heir.path))
        for one in population.sources
        if one.tau is None and (heir := by_path.get(abs(one.path)))
    }
    correlations = [
        Correlation(heirs[first][0], heirs[second][0], float(value * heirs[first][1] * heirs[second][1]))
        for first, second, value in population.correlations
        if first in heirs and second in heirs
    ]
    return population.but(
        sources=tuple(sorted(sources, key=lambda one: abs(one.path))),
        correlations=tuple(correlations),
        **{name: sizes.get(name, 0.0) ** (1 / power) for name, power in FURTHER.items()},
    )


def replaced(population: Heterogeneity, old: Candidate | None, new: Term | None) -> Heterogeneity:
    """A new step keeps the sign of its path, and gets the number of the old one's, or else a free one."""
    terms = terms_of(population)
    kept = [one for one in terms if one.candidate != old]
    if new and new.is_step:
        taken = {abs(one.path) for one in kept}
        freed = [abs(one.path) for one in terms if one.candidate == old and one.path]
        number = next(k for k in (*freed, *range(1, len(terms) + 2)) if k not in taken)
        new = new._replace(path=int(math.copysign(number, new.path)))
    return with_terms(population, [*kept, new] if new else kept)
