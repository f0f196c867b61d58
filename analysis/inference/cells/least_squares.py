"""The most probable stable values of all cells of a recording, by Levenberg-Marquardt steps side by side."""

from typing import NamedTuple

import numpy as np

from burstgen.analysis.inference.cells.curves import Curves
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.jobs.seeds import Use

_STARTS = 1024
_LONGEST_STEP = 2.0
"""In the population's standard deviations."""


class Prior(NamedTuple):
    """Of the values of `Curves`. One with the variance 0 is the same in all cells."""

    mean: np.ndarray
    covariance: np.ndarray

    @property
    def varies(self) -> np.ndarray:
        return self.covariance.diagonal() > 0

    @property
    def root(self) -> np.ndarray:
        """(value, those that vary): it makes a cell's deviations from standard normal numbers."""
        root = np.zeros((len(self.mean), self.varies.sum()))
        root[self.varies] = np.linalg.cholesky(self.covariance[np.ix_(self.varies, self.varies)])
        return root

    def standardised(self, values: np.ndarray) -> np.ndarray:
        return (values - self.mean)[..., self.varies] @ np.linalg.inv(self.root[self.varies]).T

    def distance(self, other: "Prior") -> float:
        """The largest difference in a mean or a covariance, in units of the standard deviations."""
        sd = np.sqrt(np.where(self.varies, self.covariance.diagonal(), np.inf))
        means, covariances = (abs(own - theirs) for own, theirs in zip(self, other, strict=True))
        return float(max((means / sd).max(), (covariances / np.outer(sd, sd)).max() / 2))


class CellFits:
    """`noise` is always (signal, part), as in `Measurement.noise`."""

    def __init__(self, model: Curves, prior: Prior, noise: np.ndarray, jobs: Jobs) -> None:
        """Each cell starts from the best of many that are drawn from the prior."""
        signals = model.recording.signals
        self.model, self.seen = model, np.hstack([one.seen for one in signals])
        self.measured = np.nan_to_num(np.hstack([one.values for one in signals]))
        self.signal = np.repeat(np.arange(len(signals)), [len(one.times) for one in signals])
        random = np.random.default_rng(jobs.seed(Use.START, model.recording.number))
        normal = random.standard_normal((_STARTS, prior.varies.sum()))
        starts = prior.mean + normal @ prior.root.T
        curves, slopes = model.at(starts, jobs)
        (solved,) = np.nonzero(np.isfinite(slopes).all(axis=(1, 2)))
        weights = self._weights(noise, abs(self.measured - self._offsets(prior.mean[None])))
        cost = weights @ np.square(curves[solved]).T - 2 * (weights * self.measured) @ curves[solved].T
        best = solved[(cost + np.square(normal[solved]).sum(axis=1)).argmin(axis=1)]
        self.values, self.curves, self.slopes = starts[best], curves[best], slopes[best]
        self.damping = np.full(len(best), 1e-2)
        self.covariances = np.zeros((len(best), *prior.covariance.shape))

    def step(self, prior: Prior, noise: np.ndarray, jobs: Jobs) -> float:
        """A cell keeps its step only if that has made it more probable. Gives the sum of the gains in χ²."""
        weights, root = self._weights(noise, self._sizes()), prior.root

        def cost(values: np.ndarray, curves: np.ndarray) -> np.ndarray:
            misfit = (weights * np.square(self.measured - curves)).sum(axis=1)
            return misfit + np.square(prior.standardised(values)).sum(axis=1)

        slopes = root.T @ self.slopes
        weighted, unit = slopes * weights[:, None], np.eye(root.shape[1])
        curvature = weighted @ slopes.swapaxes(1, 2) + unit
        downhill = (
            weighted @ (self.measured - self.curves)[:, :, None] - prior.standardised(self.values)[:, :, None]
        )
        steps = np.linalg.solve(curvature * (1 + self.damping[:, None, None] * unit), downhill)[:, :, 0]
        steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True) / _LONGEST_STEP, 1)
        values = self.values + steps @ root.T
        curves, slopes = self.model.at(values, jobs)
        gains = cost(self.values, self.curves) - cost(values, curves)
        kept = (gains > 0) & np.isfinite(slopes).all(axis=(1, 2))
        self.values[kept], self.curves[kept], self.slopes[kept] = values[kept], curves[kept], slopes[kept]
        self.damping = np.where(kept, self.damping / 10, self.damping * 10).clip(1e-7, 10)
        self.covariances = root @ np.linalg.inv(curvature) @ root.T
        return float(gains[kept].sum())

    def errors(self, signal: int) -> tuple[np.ndarray, np.ndarray]:
        """For each sample of that signal, its size above the offset and the expected square of its error."""
        squares = np.square(self.measured - self.curves) + (self.covariances @ self.slopes * self.slopes).sum(
            axis=1
        )
        own = self.seen & (self.signal == signal)
        return self._sizes()[own], squares[own]

    def _offsets(self, values: np.ndarray) -> np.ndarray:
        return values[:, len(self.model.ids) + 2 * self.signal + 1]

    def _sizes(self) -> np.ndarray:
        return abs(self.curves - self._offsets(self.values))

    def _weights(self, noise: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        constant, linear, square = noise[self.signal].T
        return self.seen / (constant + (linear + square * sizes) * sizes)
