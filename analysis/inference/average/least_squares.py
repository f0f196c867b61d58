"""The least-squares problem of fitting the average.

    minimise   Σ_courses Σ_t ((offset + gain · model(t − shift) − mean(t)) / error(t))²  +  Σ_j (pull · x_j)²

A course is one observable in one experiment, and x_j is the logarithm of the factor on constant j. Each observable's
gain and offset enter linearly, and are solved for at each point. A cell that is high at one time is high at the next,
so error(t) is the standard error of the mean times the root of the number of samples that count as one. A course
then weighs what it is worth, whatever its unit and however densely it was sampled.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from burstgen.analysis.features.moments import moments
from burstgen.analysis.features.signal import Signal
from burstgen.analysis.inference.average.response import MeanResponse
from burstgen.analysis.inference.reporter import Pairs, gain_and_offset
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.study.keys import ReporterSettings

_DIFFERENCE, _POPULATION_DIFFERENCE = 2e-3, 3e-2
_FAILED = 1e6
"""The residual of a point that cannot be simulated."""
_OFFSET_REACH = 10.0
"""Where the means cannot tell gain from offset, the offset is drawn to 0, on a scale of so many signal levels."""


class MeasuredMean(NamedTuple):
    mean: np.ndarray
    weights: np.ndarray
    """1 / error(t); 0 where no cell was seen."""
    independent: float
    """The expected sum of squares if the model is right."""


def measured_mean(signal: Signal) -> MeasuredMean:
    count, mean, spread = moments(values := signal.by_visit(signal.values))
    mean, seen = np.nan_to_num(mean), count > 0
    typical = np.sqrt(np.mean(spread[seen] ** 2))
    # No model follows a mean to better than a hundredth of its range, however alike the cells are.
    floor = 0.01 * np.ptp(mean[seen]) + 1e-9 * np.abs(mean).max() or 1.0
    scale = np.where(count < 5, np.maximum(spread, typical), np.maximum(spread, typical / 2))
    errors = np.maximum(scale / np.sqrt(np.maximum(count, 1)), floor / 4)
    # The participation ratio of the correlations between times, without the products of a cell with itself.
    deviations = (
        np.nan_to_num(values - mean)[:1000] / np.where(scale > 0, scale, 1.0) / np.sqrt(np.maximum(count, 1))
    )
    products = deviations @ deviations.T
    between = (products**2).sum() - (np.diag(products) ** 2).sum()
    independent = float(np.clip(np.trace(products) ** 2 / between if between > 0 else np.inf, 1, seen.sum()))
    return MeasuredMean(mean, seen / errors * np.sqrt(independent / seen.sum()), independent)


class LeastSquares:
    """A point holds the log factors of `ids`, then each experiment's shift in sampling intervals.

    A row of means holds the first observable in all experiments, then the second, and so on.
    """

    def __init__(
        self,
        responses: Sequence[MeanResponse],
        constants: dict[str, float],
        reporters: Sequence[ReporterSettings],
        pull: float,
        jobs: Jobs,
    ) -> None:
        self.responses, self.reporters, self.pull, self._jobs = responses, reporters, pull, jobs
        self.ids, self.published = list(constants), np.array(list(constants.values()))
        self.courses = [
            (one.recording.name, one.recording.signals[k]) for k in range(len(reporters)) for one in responses
        ]
        self.measured = [measured_mean(signal) for _, signal in self.courses]
        self._edges = np.cumsum([0, *(len(one.mean) for one in self.measured)])
        self.columns = [slice(*ends) for ends in itertools.pairwise(self._edges[:: len(responses)])]
        """Of each observable, in a row of means."""
        self.mean = np.concatenate([one.mean for one in self.measured])
        self.weights = np.concatenate([one.weights for one in self.measured])
        self.alike = all(response.alike for response in responses)
        self.shifted = [k for k, response in enumerate(responses) if not response.exact]

    def constants(self, point: np.ndarray) -> dict[str, float]:
        return dict(zip(self.ids, (self.published * np.exp(point[: len(self.ids)])).tolist(), strict=True))

    def curves(self, points: np.ndarray, coarse: bool = False) -> list[np.ndarray]:
        """For each experiment, (point, its response's times). Points that differ only in shifts share a run."""
        logs, inverse = np.unique(
            np.c_[points[:, : len(self.ids)], np.zeros(len(points))], axis=0, return_inverse=True
        )
        sets = self.published * np.exp(logs[:, :-1])
        found = self._jobs.map(lambda _, one: one.curves(self.ids, sets, coarse), None, self.responses)
        return [own[inverse.ravel()] for own in found]

    def responses_at(self, points: np.ndarray, curves: list[np.ndarray] | None = None) -> np.ndarray:
        """A row of means for each point, in the model's units."""
        shifts = np.zeros((len(self.responses), len(points)))
        shifts[self.shifted] = points[:, len(self.ids) :].T
        parts = [
            response.at_data(own, shift * response.every)
            for response, own, shift in zip(
                self.responses, curves or self.curves(points), shifts, strict=True
            )
        ]
        return np.hstack(
            [
                np.broadcast_to(part, (len(points), part.shape[1]))
                for own in zip(*parts, strict=True)
                for part in own
            ]
        )

    def reporter_for(self, model: np.ndarray, observable: int) -> tuple[np.ndarray, np.ndarray]:
        """The best gain and offset for each row of `model`. A further point at (0, 0) draws a free offset to 0."""
        (gain, offset, _), own = self.reporters[observable].known, self.columns[observable]
        model, mean, squares = model[:, own], self.mean[own], self.weights[own] ** 2
        level = np.sqrt(squares @ mean**2 / squares.sum()) or 1.0
        drawn = (_OFFSET_REACH * level) ** -2 * (offset is None)
        means = Pairs(np.pad(model, ((0, 0), (0, 1))), np.append(mean, 0), np.append(squares, drawn))
        least = 1e-6 * level / np.maximum(np.abs(model).max(axis=1), 1e-150)
        return gain_and_offset(gain, offset, means, least=least)[:2]

    def shown(self, model: np.ndarray) -> np.ndarray:
        """Each row behind the reporters that suit it best."""
        shown = np.empty_like(model)
        for observable, own in enumerate(self.columns):
            gain, offset = self.reporter_for(model, observable)
            shown[:, own] = offset[:, None] + gain[:, None] * model[:, own]
        return shown

    def misfits(self, model: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            residuals = (self.shown(model) - self.mean) * self.weights
        residuals[~np.isfinite(residuals).all(axis=1)] = _FAILED
        return residuals.clip(-_FAILED, _FAILED)

    def residuals(self, points: np.ndarray, coarse: bool = False) -> np.ndarray:
        """(point, residual): the misfits, then the pulls."""
        return np.hstack(
            [
                self.misfits(self.responses_at(points, self.curves(points, coarse))),
                self.pull * points[:, : len(self.ids)],
            ]
        )

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        """By forward differences. A column whose run fails is left to the pull."""
        steps = np.where(
            np.arange(len(point)) < len(self.ids), _DIFFERENCE if self.alike else _POPULATION_DIFFERENCE, 0.05
        )
        here, *moved = self.residuals(np.vstack([point, point + np.diag(steps)]), coarse=True)
        columns = (np.array(moved) - here) / steps[:, None]
        columns[np.array(moved)[:, 0] == _FAILED, : len(self.mean)] = 0
        return columns.T

    def by_course(self, row: np.ndarray) -> list[np.ndarray]:
        return np.split(row, self._edges[1:-1])
