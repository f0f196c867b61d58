"""A population whose differences are all stable, from a fit to each of its cells: EM with Laplace's approximation.

Each round takes one Levenberg-Marquardt step in all cells, and then sets the population's means, covariances and noise
to those that the cells' Gaussian posteriors imply. It ends where the method of Lindstrom and Bates (1990) does.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from burstgen.analysis.forward.heterogeneity import Correlation, Heterogeneity, Source, log_sd
from burstgen.analysis.forward.pathway import Pathway, correlation_root
from burstgen.analysis.inference.cells.curves import Curves
from burstgen.analysis.inference.cells.least_squares import CellFits, Prior
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.study.constants import cells_differ
from burstgen.analysis.study.recording import Recording
from burstgen.base.spec import Block

_ROUNDS, _TOLERANCE = 200, 0.02
"""The tolerance is on a round's changes, in units of the standard errors that exactly known cells would leave."""


class MixedEffects(NamedTuple):
    population: Heterogeneity
    values: np.ndarray
    """(cell, source): the most probable ones, for one recording after another."""
    log_sd: np.ndarray
    """The standard deviations of their logarithms."""
    converged: bool


def unsupported(pathway: Pathway, population: Heterogeneity, recordings: Sequence[Recording]) -> list[str]:
    """All but stable sources, each cell's own gain and offset, and independent noise."""
    found = [one.parameter for one in population.sources if one.tau or one.parameter not in pathway.values]
    rows = ("background", "molecules", "onset", "non_responders", "shared_gain_cv")
    found += [name for name in rows if getattr(population, name)]
    for one in population.measurements.values():
        flaws = {"control": one.control, "unexplained": one.unexplained, "a negative gain": one.gain <= 0}
        found += [name for name, present in (flaws | {"no noise": not any(one.noise)}).items() if present]
    return found + [one.name for one in recordings if cells_differ(Block(), one.protocol)]


def mixed_effects(
    pathway: Pathway, population: Heterogeneity, recordings: Sequence[Recording], jobs: Jobs
) -> MixedEffects:
    """`population` is the first guess, and says what is fitted.

    That is the mean and spread of whatever varies, the parts of the noise that are not 0, and the correlations among
    all sources that have any. Other constants are held.
    """
    if found := unsupported(pathway, population, recordings):
        raise ValueError(f"A fit to each cell cannot allow for {', '.join(found)}.")
    ids = [one.parameter for one in population.sources]
    observables = [one.observable for one in recordings[0].signals]
    prior = _prior_of(pathway, population, observables)
    linked = np.isin(ids + [""] * 2 * len(observables), [one[:2] for one in population.correlations])
    pattern = np.outer(linked, linked) | np.diag(prior.varies)
    noise = np.array([population.measurements[name].noise for name in observables])
    fits = [CellFits(Curves(pathway, population, one, ids), prior, noise, jobs) for one in recordings]
    converged = False
    for _ in range(_ROUNDS):
        gained = sum(one.step(prior, noise, jobs) for one in fits)
        values = np.concatenate([one.values for one in fits])
        covariances = np.concatenate([one.covariances for one in fits])
        mean = values.mean(axis=0)
        covariance = pattern * ((values - mean).T @ (values - mean) / len(values) + covariances.mean(axis=0))
        before, prior = (prior, noise), Prior(mean, covariance)
        noise = np.array([_noise(own, [one.errors(k) for one in fits]) for k, own in enumerate(noise)])
        change = max(prior.distance(before[0]), np.abs(noise - before[1]).sum() / noise.sum())
        if converged := max(change, gained / len(values)) < _TOLERANCE / np.sqrt(len(values)):
            break
    sd = np.sqrt(covariances.diagonal(axis1=1, axis2=2))
    population = _population_of(population, prior, noise, observables, linked)
    return MixedEffects(population, np.exp(values[:, : len(ids)]), sd[:, : len(ids)], bool(converged))


def _noise(parts: np.ndarray, errors: Sequence[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Towards the parts that are likeliest for these signals and expected squared errors. Those that are 0 stay so."""
    signal, squares = np.concatenate(errors, axis=1)
    powers = np.array([np.ones_like(signal), signal, signal**2])
    for _ in range(5):
        weights = 1 / (parts @ powers)
        parts = parts * (powers @ (squares * weights**2)) / (powers @ weights)
    return parts


def _prior_of(pathway: Pathway, population: Heterogeneity, observables: Sequence[str]) -> Prior:
    def lognormal(mean: float, cv: float) -> tuple[float, float]:
        return np.log(mean) - log_sd(cv) ** 2 / 2, log_sd(cv)

    ids, means = [one.parameter for one in population.sources], {**pathway.values, **population.constants}
    rows = [lognormal(means[one.parameter], one.cv) for one in population.sources]
    for one in map(population.measurements.__getitem__, observables):
        rows += [lognormal(one.gain, one.gain_cv), (one.offset, one.offset_sd)]
    (mean, sd), correlation, root = np.transpose(rows), np.eye(len(rows)), correlation_root(population, ids)
    correlation[: len(ids), : len(ids)] = root @ root.T
    return Prior(mean, np.outer(sd, sd) * correlation)


def _population_of(
    first: Heterogeneity, prior: Prior, noise: np.ndarray, observables: Sequence[str], linked: np.ndarray
) -> Heterogeneity:
    def lognormal(k: int) -> tuple[float, float]:
        return float(np.exp(prior.mean[k] + sd[k] ** 2 / 2)), float(np.sqrt(np.expm1(sd[k] ** 2)))

    ids, sd = [one.parameter for one in first.sources], np.sqrt(prior.covariance.diagonal())
    population = first.but(
        constants=first.constants | {id_: lognormal(k)[0] for k, id_ in enumerate(ids)},
        sources=tuple(Source(id_, lognormal(k)[1]) for k, id_ in enumerate(ids)),
        correlations=tuple(
            Correlation(ids[j], ids[k], float(prior.covariance[j, k] / (sd[j] * sd[k])))
            for j, k in combinations(np.flatnonzero(linked), 2)
        ),
    )
    for k, name, parts in zip(range(len(ids), len(sd), 2), observables, noise.tolist(), strict=True):
        (gain, gain_cv), offset = (
            lognormal(k),
            {"offset": float(prior.mean[k + 1]), "offset_sd": float(sd[k + 1])},
        )
        population = population.measuring(name, gain=gain, gain_cv=gain_cv, noise=tuple(parts), **offset)
    return population
