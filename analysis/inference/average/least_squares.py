"""The least-squares problem of fitting the average.

    minimise   Σ_experiments Σ_t ((offset + gain · model(t − shift) − mean(t)) / error(t))²  +  Σ_j (pull · x_j)²

x_j is the logarithm of the factor on constant j. Gain and offset enter linearly, and are solved for at each
point. A cell that is high at one time is high at the next, so error(t) is the standard error of the mean times
the root of the number of samples that count as one. A time course then weighs what it is worth, however densely
it was sampled.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from burstgen.analysis.features.noise import moments
from burstgen.analysis.inference.average.response import MeanResponse
from burstgen.analysis.study.keys import Reporter
from burstgen.analysis.study.recording import Recording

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


def measured_mean(recording: Recording) -> MeasuredMean:
    count, mean, spread = moments(recording.values)
    mean, seen = np.nan_to_num(mean), count > 0
    typical = np.sqrt(np.mean(spread[seen] ** 2))
    # No model follows a mean to better than a hundredth of its range, however alike the cells are.
    floor = 0.01 * np.ptp(mean[seen]) + 1e-9 * np.abs(mean).max() or 1.0
    scale = np.where(count < 5, np.maximum(spread, typical), np.maximum(spread, typical / 2))
    errors = np.maximum(scale / np.sqrt(np.maximum(count, 1)), floor / 4)
    # The participation ratio of the correlations between times, without the products of a cell with itself.
    deviations = (
        np.nan_to_num(recording.values - mean)[:1000]
        / np.where(scale > 0, scale, 1.0)
        / np.sqrt(np.maximum(count, 1))
    )
    products = deviations @ deviations.T
    between = (products**2).sum() - (np.diag(products) ** 2).sum()
    independent = float(np.clip(np.trace(products) ** 2 / between if between > 0 else np.inf, 1, seen.sum()))
    return MeasuredMean(mean, seen / errors * np.sqrt(independent / seen.sum()), independent)


class Problem:
    """A point holds the log factors of `ids`, then each experiment's shift in sampling intervals."""

    def __init__(
        self,
        responses: Sequence[MeanResponse],
        constants: dict[str, float],
        reporter: Reporter,
        pull: float,
        run_all: Callable[..., Any] = map,
    ) -> None:
        self.responses, self.reporter, self.pull, self._run_all = responses, reporter, pull, run_all
        self.ids, self.published = list(constants), np.array(list(constants.values()))
        self.measured = [measured_mean(response.recording) for response in responses]
        self.mean = np.concatenate([one.mean for one in self.measured])
        self.weights = np.concatenate([one.weights for one in self.measured])
        self.alike = all(response.alike for response in responses)
        self.shifted = [k for k, response in enumerate(responses) if not response.exact]

    def constants(self, point: np.ndarray) -> dict[str, float]:
        return dict(zip(self.ids, (self.published * np.exp(point[: len(self.ids)])).tolist(), strict=True))

    def curves(self, points: np.ndarray, rough: bool = False) -> list[np.ndarray]:
        """For each experiment, (point, time on the model's clock). Points that differ only in shifts share a run."""
        logs, inverse = np.unique(
            np.c_[points[:, : len(self.ids)], np.zeros(len(points))], axis=0, return_inverse=True
        )
        sets = self.published * np.exp(logs[:, :-1])
        return [
            found[inverse.ravel()]
            for found in self._run_all(lambda one: one.curves(self.ids, sets, rough), self.responses)
        ]

    def responses_at(self, points: np.ndarray, curves: list[np.ndarray] | None = None) -> np.ndarray:
        """(point, all experiments' times): the observable."""
        shifts = np.zeros((len(self.responses), len(points)))
        shifts[self.shifted] = points[:, len(self.ids) :].T
        parts = [
            response.at_data(own, shift * response.every)
            for response, own, shift in zip(
                self.responses, curves or self.curves(points), shifts, strict=True
            )
        ]
        return np.hstack([np.broadcast_to(part, (len(points), part.shape[1])) for part in parts])

    def gain_and_offset(self, model: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The best for each row of `model`. A fitted gain is positive: an upside-down model explains nothing."""
        squares, given_gain, given_offset = self.weights**2, self.reporter.gain, self.reporter.offset
        level = np.sqrt(squares @ self.mean**2 / squares.sum()) or 1.0
        total = squares.sum() + (_OFFSET_REACH * level) ** -2
        free = isinstance(given_offset, str)
        data = self.mean - (0.0 if isinstance(given_offset, str) else given_offset)
        model_level, data_level = (
            (model @ squares / total, data @ squares / total) if free else (np.zeros(len(model)), 0.0)
        )
        if isinstance(given_gain, str):
            centred, drawn = model - model_level[:, None], total - squares.sum()
            size = centred**2 @ squares + drawn * model_level**2
            overlap = centred @ (squares * (data - data_level)) + drawn * model_level * data_level
            least = 1e-6 * level / np.maximum(np.abs(model).max(axis=1), 1e-150)
            gain = np.where(size > 0, np.maximum(overlap / np.where(size > 0, size, 1), least), 1.0)
        else:
            gain = np.full(len(model), given_gain)
        return gain, data_level - gain * model_level if free else np.full(len(model), given_offset)

    def misfits(self, model: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            gain, offset = self.gain_and_offset(model)
            residuals = (offset[:, None] + gain[:, None] * model - self.mean) * self.weights
        residuals[~np.isfinite(residuals).all(axis=1)] = _FAILED
        return residuals.clip(-_FAILED, _FAILED)

    def residuals(self, points: np.ndarray, rough: bool = False) -> np.ndarray:
        """(point, residual): the misfits, then the pulls."""
        return np.hstack(
            [
                self.misfits(self.responses_at(points, self.curves(points, rough))),
                self.pull * points[:, : len(self.ids)],
            ]
        )

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        """By forward differences. A column whose run fails is left to the pull."""
        steps = np.where(
            np.arange(len(point)) < len(self.ids), _DIFFERENCE if self.alike else _POPULATION_DIFFERENCE, 0.05
        )
        here, *moved = self.residuals(np.vstack([point, point + np.diag(steps)]), rough=True)
        columns = (np.array(moved) - here) / steps[:, None]
        columns[np.array(moved)[:, 0] == _FAILED, : len(self.mean)] = 0
        return columns.T

    def by_experiment(self, row: np.ndarray) -> list[np.ndarray]:
        return np.split(row, np.cumsum([len(one.mean) for one in self.measured])[:-1])
