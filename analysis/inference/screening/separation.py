"""How far the measured tracks stand apart from those of a source, once all that is uncertain has been adjusted.

A rival model of the same pathway can match the cells' mean and covariance, but seldom the form of their tracks. This
is the test of the simulated method of moments (McFadden 1989), on the features of `waveforms`. The constants, the
sources' strengths and correlation times, the gain and the noise level are fitted by Gauss-Newton steps. What is left is
a Mahalanobis distance in standard deviations between single cells, so that it does not grow with the number of cells.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve

from burstgen.analysis.forward.population import Reporter
from burstgen.analysis.inference.screening.likelihood import UNCERTAIN
from burstgen.analysis.inference.screening.setting import Microscope, Setting
from burstgen.analysis.inference.screening.simulation import Draw, courses, listed
from burstgen.analysis.inference.screening.sources import CVS, Source
from burstgen.analysis.inference.screening.waveforms import Waveforms, waveforms_of
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.jobs.seeds import Use
from burstgen.analysis.jobs.store import Arrays

LIMIT = 1.2
"""The separation at which a single track could be assigned to the data or to the simulation about 7 times in 10."""
_CELLS, _SLOPE_CELLS, _ROUNDS = 1536, 128, 4
_NUDGE, _LONGEST_MOVE = 0.08, 1.2
"""In standard deviations of each unknown."""
_REPORTER_SD, _SOURCE_SD = 0.2, 0.5
_RIDGE = 0.02
"""Of each feature's variance: finer detail than this is not held against a source."""
_CHANCE = 4.0
"""So many standard deviations of the statistic are put down to chance."""
_VARIANTS: tuple[dict[str, Any], ...] = ({"stationary": False}, {"process": "cir"})
_VIEWS = {"kept": False, "moved": True}
"""Simulated cells keep their mean, or are moved onto the measured one. The view in which they come nearer counts.

Moving forgives a misfit of the average, which is judged elsewhere, but adds the sampling error of a few cells' mean.
"""


class _Trial(NamedTuple):
    population: Draw
    gain: float
    offset: float
    noise: float
    """Each is relative to what the data suggest. The offset is in units of their spread."""
    variant: dict[str, Any]


def simulated_waveforms(microscope: Microscope, trial: _Trial) -> Arrays:
    pathway, scale, arrays = microscope.pathway, microscope.scale, {}
    if not (cells := listed(courses(pathway, trial.population, **trial.variant))):
        return {}
    gain, offset = scale.reporter_for(pathway.moments(cells))
    offset = scale.level + trial.gain * (offset - scale.level) + trial.offset * scale.spread
    readout = Reporter(gain=trial.gain * gain, offset=offset, noise=trial.noise * microscope.white)
    random = np.random.default_rng([trial.population.seed, 1])
    for number, (one, part) in enumerate(zip(microscope.measured, cells, strict=True)):
        seen = one.like(part, readout, random)
        for view, moved in _VIEWS.items():
            arrays[f"{view}{number}"], covariance = waveforms_of(seen, one.values, moved)
            if trial.population.cells == _CELLS:
                arrays[f"{view}_covariance{number}"] = covariance
    return arrays


class _Unknowns(NamedTuple):
    """A point holds the noise level, the gain, the offset, the constants, and each cv and tau, in standard deviations.

    All but the offset are on a logarithmic scale.
    """

    constants: Sequence[str]
    sources: Sequence[Source]
    seed: int

    @property
    def deviations(self) -> np.ndarray:
        count = sum(1 + bool(source.tau) for source in self.sources)
        return np.repeat([_REPORTER_SD, UNCERTAIN.constants, _SOURCE_SD], [3, len(self.constants), count])

    def trial(self, point: np.ndarray, cells: int, variant: dict[str, Any] | None = None) -> _Trial:
        factors = iter(np.exp(point * self.deviations).tolist())
        noise, gain, offset = next(factors), next(factors), math.log(next(factors))
        constants = tuple((id_, next(factors)) for id_ in self.constants)
        sources = tuple(
            Source(id_, min(cv * next(factors), float(CVS[-1])), tau and tau * next(factors))
            for id_, cv, tau in self.sources
        )
        return _Trial(Draw(sources, cells, self.seed, constants), gain, offset, noise, variant or {})


def separation(jobs: Jobs, setting: Setting, sources: Sequence[Source]) -> float:
    """The least that was reached. The search ends below `LIMIT`. Infinite if the sources cannot be simulated."""
    unknowns = _Unknowns(setting.pathway.uncertain, sources, jobs.seed(Use.REPORT))
    measured = [waveforms_of(one.values, one.values) for one in setting.measured]
    cells, point = [one.cells for one in setting.measured], np.zeros(len(unknowns.deviations))

    def simulated(trials: Sequence[_Trial]) -> list[Arrays]:
        return jobs.remembered(simulated_waveforms, setting.microscope, trials)

    variants = _VARIANTS if any(source.tau for source in sources) else ()
    varied, least = simulated([unknowns.trial(point, _CELLS, one) for one in (None, *variants)]), math.inf
    for _ in range(_ROUNDS):
        nudged = [point, *(point - _NUDGE * np.eye(len(point)))]
        large, *small = simulated(
            [unknowns.trial(point, _CELLS), *(unknowns.trial(one, _SLOPE_CELLS) for one in nudged)]
        )
        if not (large and small[0]):
            break
        fits = []
        for view in _VIEWS:
            expected = list(map(Waveforms, listed(large, view), listed(large, f"{view}_covariance")))
            slopes = np.vstack([-_changes(small, view) / _NUDGE, _changes(varied, view)])
            # Half the slope in the noise level's logarithm is all that the noise adds to a feature.
            tolerances = slopes[0] / _REPORTER_SD / 2
            fits.append(
                fit(measured, expected, cells, slopes, np.r_[point, np.zeros(len(variants))], tolerances)
            )
        left, best = min(fits, key=lambda one: one.separation)
        if (least := min(least, left)) <= LIMIT:
            break
        move = best[: len(point)] - point
        point = point + move * min(1.0, _LONGEST_MOVE / (abs(move).max() or 1.0))
    return least


def _changes(found: Sequence[Arrays], view: str) -> np.ndarray:
    """Of the features' means, from the first simulation to each other one. Zero for one that failed."""
    means = np.array([np.concatenate(listed(one or found[0], view)) for one in found])
    return means[1:] - means[0]


class _Adjustment(NamedTuple):
    separation: float
    point: np.ndarray


def fit(
    measured: Sequence[Waveforms],
    simulated: Sequence[Waveforms],
    cells: Sequence[int],
    slopes: np.ndarray,
    point: np.ndarray,
    tolerances: np.ndarray,
) -> _Adjustment:
    """The best point and the separation that is left there, if the features are linear in the unknowns.

    The cells were simulated at `point`. `slopes` is (unknown, feature), and each unknown is standard normal beforehand.
    Each feature may also be off by about its `tolerances`, since real noise is seldom quite Gaussian and white.
    """
    # Pooling the two covariances by their numbers of cells swaps those numbers in the error of the difference.
    errors = block_diag(
        *(
            own.covariance / _CELLS + other.covariance / count
            for own, other, count in zip(measured, simulated, cells, strict=True)
        )
    )
    gap = np.concatenate([own.mean - other.mean for own, other in zip(measured, simulated, strict=True)])
    gap += point @ slopes
    factor = cho_factor(
        errors + np.diag(_RIDGE * np.diag(errors) + tolerances**2 + 1e-12) + slopes.T @ slopes
    )
    weights, shares = cho_solve(factor, gap), cho_solve(factor, errors)
    chance = np.trace(shares) + _CHANCE * math.sqrt(2 * np.sum(shares * shares.T))
    worth = sum(1 / (1 / count + 1 / _CELLS) for count in cells)
    return _Adjustment(math.sqrt(max(gap @ weights - chance, 0.0) / worth), slopes @ weights)
