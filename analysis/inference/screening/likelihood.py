"""How likely a population's moments are under each simulated source: a synthetic likelihood (Wood 2010).

A population is described by its mean and by the matrix logarithm of its covariance. Both are nearly Gaussian over
repeated recordings, and nearly linear in whatever is uncertain. Along the axes of a source's own covariance, with
variances λ, the entries for n Gaussian cells are independent:

    var(mean_i) = λ_i / n        var(log_ij) = (1 + δ_ij) λ_i λ_j F_ij² / n
    F_ij = (ln λ_i − ln λ_j) / (λ_i − λ_j)

Everything else that can move the entries adds one direction to that covariance, and so is integrated out: the gain,
the offset, the noise level, the distance to the neighbouring sources, each extreme cell, and each kinetic constant.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, cholesky, solve_triangular

from burstgen.analysis.inference.screening.library import Entry
from burstgen.analysis.inference.screening.moments import Moments
from burstgen.analysis.inference.screening.scale import Scale

_FLOOR = 0.02
"""Detail below this share of the spread is not trusted, however exact the measurement."""
_GAIN_SD, _NOISE_SD, _LATTICE_SD = 0.3, 0.15, 0.42


class Discrepancy(NamedTuple):
    """How wrong the model may be."""

    constants: float
    """The standard deviation of each constant's logarithm."""
    mean: float
    """What no constant accounts for in the mean, as a share of the response."""
    turn: float
    """Likewise the angle by which each axis of the covariance may turn towards each other one."""


EXACT, UNCERTAIN = Discrepancy(0.01, 0.004, 0.004), Discrepancy(0.25, 0.025, 0.008)
ROUGHLY = Discrepancy(0.0, 0.05, 0.03)
"""Stands in for the constants' errors while their effects are not yet simulated."""


class Described(NamedTuple):
    """Populations in one experiment: (population, axis) and (population, axis, axis)."""

    means: np.ndarray
    logs: np.ndarray


class Likelihoods(NamedTuple):
    """Each is (entry, discrepancy, population)."""

    log_likelihood: np.ndarray
    distance: np.ndarray
    """The squared Mahalanobis distance, over the number of terms in it."""
    positions: np.ndarray
    """On a further axis, each source's log cv and log tau at their best between the entry and its neighbours."""


def describe(populations: Sequence[Sequence[Moments]], scale: Scale) -> list[Described]:
    described = []
    for number, parts in enumerate(zip(*populations, strict=True)):
        variances, axes = np.linalg.eigh(np.array([part.covariance for part in parts]))
        logs = np.log(np.maximum(variances, 0) + _floor(scale, number))
        means = np.array([part.mean for part in parts])
        described.append(Described(means, (axes * logs[:, None]) @ axes.transpose(0, 2, 1)))
    return described


def _floor(scale: Scale, experiment: int) -> float:
    return (_FLOOR * scale.spread) ** 2 * scale.samples[experiment] / len(scale.noise[experiment])


def as_measured(population: Sequence[Moments], scale: Scale) -> list[Moments]:
    """Simulated moments behind the reporter and its noise."""
    gain, offset = scale.reporter_for(population)
    return [
        Moments(gain * mean + offset * samples**0.5 * np.eye(len(mean))[0], gain**2 * covariance + noise)
        for (mean, covariance), samples, noise in zip(population, scale.samples, scale.noise, strict=True)
    ]


class _Frame:
    """One entry in one experiment, along the axes of its covariance."""

    def __init__(self, entry: Entry, scale: Scale, number: int, expected: Moments) -> None:
        self.entry, self.scale, self.number, self.mean = entry, scale, number, expected.mean
        self.gain = scale.reporter_for(entry.moments)[0]
        variances, self.axes = np.linalg.eigh(expected.covariance)
        self.variances = np.maximum(variances, 0) + _floor(scale, number)
        self.logs = np.log(self.variances)
        self.upper = np.triu_indices(len(variances))
        one, other = (self.variances[index] for index in self.upper)
        self.slopes = np.where(
            np.isclose(one, other, atol=0), 1 / one, np.log(one / other) / (one - other + 1e-300)
        )

    def residuals(self, described: Described, sampled: bool) -> np.ndarray:
        """(population, term). The logarithm of a sample's covariance is biased downwards, which is allowed for."""
        bias = (self.variances / np.add.outer(self.variances, self.variances)).sum(axis=1) + 0.5
        logs = self.axes.T @ described.logs @ self.axes
        logs -= np.diag(self.logs - sampled * bias / self.scale.cells[self.number])
        return np.hstack([(described.means - self.mean) @ self.axes, logs[:, *self.upper]])

    def towards(self, described: Described, others: Sequence[int]) -> np.ndarray:
        logs = self.axes.T @ described.logs[others] @ self.axes - np.diag(self.logs)
        return np.hstack([(described.means[others] - self.mean) @ self.axes, logs[:, *self.upper]])

    def change(self, means: np.ndarray, covariances: np.ndarray) -> np.ndarray:
        """What small changes of the moments do to the terms."""
        turned = self.axes.T @ covariances @ self.axes
        return np.hstack([means @ self.axes, turned[:, *self.upper] * self.slopes])

    def deviations(self, discrepancy: Discrepancy) -> np.ndarray:
        scale, (rows, columns) = self.scale, self.upper
        cells, size = scale.cells[self.number], len(self.mean)
        signal = self.gain**2 * np.einsum("ij,ij->j", self.axes, self._signal() @ self.axes)
        unfitted = math.hypot(discrepancy.mean * scale.response, scale.misfit * (discrepancy is not EXACT))
        means = self.variances / cells + signal / self.entry.cells
        means += unfitted**2 * scale.samples[self.number] / size
        products = self.variances[rows] * self.variances[columns] / cells
        products += signal[rows] * signal[columns] / self.entry.cells
        logs = (1 + (rows == columns)) * products * self.slopes**2
        logs += discrepancy.turn**2 * ((self.logs[rows] - self.logs[columns]) ** 2 + 100 * (rows == columns))
        return np.sqrt(np.concatenate([means, logs]))

    def _signal(self) -> np.ndarray:
        return self.entry.moments[self.number].covariance

    def reporter(self) -> np.ndarray:
        """The gain, the offset and the noise level, as far as they are unknown."""
        scale, size = self.scale, len(self.mean)
        constant = scale.samples[self.number] ** 0.5 * np.eye(size)[0]
        gain = _GAIN_SD * (scale.gain is None)
        offset = (scale.response + scale.spread) * (scale.offset is None)
        zero = scale.level if scale.offset is None else scale.offset
        means = np.array([gain * (self.mean - zero * constant), offset * constant, 0 * constant])
        signal, noise = self.gain**2 * self._signal(), scale.noise[self.number]
        return self.change(means, np.array([2 * gain * signal, 0 * noise, 2 * _NOISE_SD * noise]))

    def extremes(self) -> np.ndarray:
        """Cells are not Gaussian: a recording may hold more or fewer like the most unusual ones."""
        cells = self.gain * self.entry.extremes[self.number]
        products = cells[:, :, None] * cells[:, None, :] - self.gain**2 * self._signal()
        variance = (1 / self.scale.cells[self.number] + 1 / self.entry.cells) / self.entry.cells
        return variance**0.5 * self.change(cells, products)

    def responses(self) -> np.ndarray:
        """To a unit change of each constant's logarithm, and to each variant of the process."""
        if self.entry.responses is None:
            return np.zeros((0, len(self.mean) + len(self.slopes)))
        shifts, maps = self.entry.responses[self.number]
        half = self.gain**2 * maps @ self._signal()
        return self.change(self.gain * shifts, half + half.transpose(0, 2, 1))


def score(
    entries: Sequence[Entry],
    scale: Scale,
    discrepancies: Sequence[Discrepancy],
    populations: Sequence[Sequence[Moments]],
    *,
    sampled: bool = True,
) -> Likelihoods:
    """Every population, in the data's units, against every entry of a library.

    Moments that are not `sampled` are expected ones, without sampling error.
    """
    expected = [as_measured(entry.moments, scale) for entry in entries]
    lattice, described = describe(expected, scale), describe(populations, scale)
    shape = (len(entries), len(discrepancies), len(populations))
    scores = Likelihoods(np.empty(shape), np.empty(shape), np.empty((*shape, len(_position(entries[0])))))
    for row, (entry, moments) in enumerate(zip(entries, expected, strict=True)):
        frames = [_Frame(entry, scale, number, part) for number, part in enumerate(moments)]
        others = [other for other, _ in entry.neighbours]
        reach = _LATTICE_SD * np.array([weight for _, weight in entry.neighbours])[:, None]
        own = _position(entry)
        steps = reach * (
            np.array([_position(entries[other]) for other in others]).reshape(-1, len(own)) - own
        )
        residuals = np.hstack(
            [frame.residuals(part, sampled) for frame, part in zip(frames, described, strict=True)]
        )
        responses = np.hstack([frame.responses() for frame in frames])
        fixed = [
            reach * np.hstack([frame.towards(lattice[frame.number], others) for frame in frames]),
            np.hstack([frame.reporter() for frame in frames]),
            block_diag(*(frame.extremes() for frame in frames)),
            responses[len(responses) - entry.variants :],
        ]
        for column, discrepancy in enumerate(discrepancies):
            deviations = np.concatenate([frame.deviations(discrepancy) for frame in frames])
            kinetics = discrepancy.constants * responses[: len(responses) - entry.variants]
            squares, log_volume, moves = _gaussian(residuals, deviations, np.vstack([*fixed, kinetics]))
            scores.log_likelihood[row, column] = -squares / 2 - log_volume
            scores.distance[row, column] = squares / len(deviations)
            scores.positions[row, column] = own + np.clip(moves[: len(others)].T, -2.5, 2.5) @ steps
    return scores


def _position(entry: Entry) -> np.ndarray:
    return np.log([(source.cv, source.tau or 1.0) for source in entry.sources]).ravel()


def _gaussian(
    residuals: np.ndarray, deviations: np.ndarray, directions: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray]:
    """For the covariance diag(deviations²) + directionsᵀ directions, by Woodbury's identity: each residual's
    squared distance, half the logarithm of the determinant, and the best move along each direction."""
    residuals, directions = residuals / deviations, directions / deviations
    gram = directions @ directions.T
    gram[np.diag_indices_from(gram)] *= 1 + 1e-12
    factor = cholesky(gram + np.eye(len(gram)), lower=True, check_finite=False)
    along = solve_triangular(factor, directions @ residuals.T, lower=True, check_finite=False)
    squares = np.einsum("pt,pt->p", residuals, residuals) - np.einsum("dp,dp->p", along, along)
    moves = solve_triangular(factor, along, lower=True, trans="T", check_finite=False)
    return squares, np.log(deviations).sum() + np.log(np.diag(factor)).sum(), moves
