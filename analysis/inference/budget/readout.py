"""Simulated cells as means over stretches of time, and behind the measurement, which needs no new simulation."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from burstgen.analysis.forward.draws import balanced_normals
from burstgen.analysis.forward.heterogeneity import Heterogeneity, Measurement, lognormal
from burstgen.analysis.inference.budget.stretches import Panel, Stretches

_ROUGH_CELLS = 128


class Ensemble(NamedTuple):
    """In the model's units."""

    cells: np.ndarray
    """(cell, stretch)"""
    power: np.ndarray
    """By stretch, the mean square of single samples."""
    roughness: np.ndarray
    variance: np.ndarray
    """By stretch, that of single samples between the cells."""


def ensemble_of(panel: Panel, tracks: Sequence[np.ndarray]) -> Ensemble:
    """Of each signal's (cell, time) tracks."""
    parts = []
    for part, own in zip(panel.parts, tracks, strict=True):
        mean = own.mean(axis=0)
        deviations = own - mean
        variance = np.einsum("ct,ct->t", deviations, deviations) / len(own)
        roughness = np.nan_to_num(part.roughness(deviations[:_ROUGH_CELLS]))
        parts.append(
            (
                own @ part.averaging,
                (variance + mean**2) @ part.averaging,
                roughness,
                variance @ part.averaging,
            )
        )
    return Ensemble(*map(np.hstack, zip(*parts, strict=True)))


@lru_cache(maxsize=64)
def _normals(cells: int, stretches: int, signals: int, seed: int) -> list[np.ndarray]:
    draws = balanced_normals(cells, stretches + signals + 1, seed)
    return [np.ascontiguousarray(one) for one in np.split(draws, [stretches], axis=1)]


class Readout:
    """A population's measurement, laid out over a panel's stretches."""

    def __init__(self, panel: Panel, population: Heterogeneity) -> None:
        self._panel, self._shared = panel, population.shared_gain_cv
        own = [population.measurements[part.signal.observable] for part in panel.parts]
        pairs = list(zip(own, panel.parts, strict=True))
        self.gain = np.hstack([one.gain_at(part.centres - part.times[0]) for one, part in pairs])
        self._gain_cvs = np.array([one.gain_cv for one in own])
        by_signal = np.array([(one.offset, one.offset_sd, *one.noise) for one in own])
        self.offset, self.offset_sd, *self._noise = by_signal[panel.signal_of].T
        self.gain_square = (1 + self._shared**2) * (1 + self._gain_cvs**2)[panel.signal_of]
        self._control_roughness = np.hstack([one.control**2 * part.control[1] for one, part in pairs])
        self._noise_share = np.hstack([part.noise_share for part in panel.parts])
        self._pairs = pairs

    @cached_property
    def _added(self) -> np.ndarray:
        """The covariance of all that is added to the signal, but for the independent errors."""
        blocks = [
            one.control**2 * part.control[0] + one.offset_sd**2 + _drift(one, part)
            for one, part in self._pairs
        ]
        return blocks[0] if len(blocks) == 1 else block_diag(*blocks)

    @property
    def unexplained_variance(self) -> np.ndarray:
        return np.hstack([_drift(one, part).diagonal() for one, part in self._pairs])

    @property
    def control_variance(self) -> np.ndarray:
        """Of single samples, by stretch."""
        return np.hstack([one.control**2 * part.control[2] for one, part in self._pairs])

    def noise(self, ensemble: Ensemble) -> np.ndarray:
        """By stretch, the variance of one sample's independent error."""
        constant, linear, square = self._noise
        power = self.gain**2 * self.gain_square * ensemble.power
        return constant + linear * abs(self.gain * ensemble.cells.mean(axis=0)) + square * power

    def roughness(self, ensemble: Ensemble) -> np.ndarray:
        return (
            self.gain**2 * self.gain_square * ensemble.roughness
            + self.noise(ensemble)
            + self._control_roughness
        )

    def measured(self, ensemble: Ensemble, seed: int = 0) -> np.ndarray:
        """(cell, stretch). The random numbers are the same for every population."""
        white, own = _normals(len(ensemble.cells), len(self.gain), len(self._gain_cvs), seed)
        gains = lognormal(self._gain_cvs, own[:, 1:]) * lognormal(self._shared, own[:, :1])
        errors = root_of(self._added + np.diag(self.noise(ensemble) * self._noise_share))
        return self.offset + self.gain * gains[:, self._panel.signal_of] * ensemble.cells + white @ errors


def _drift(measurement: Measurement, part: Stretches) -> np.ndarray:
    drifts = (
        one.covariance(part.centres, part.mean - measurement.offset)
        for one in measurement.unexplained
        if one.sd
    )
    return sum(drifts, np.zeros((len(part.centres),) * 2))


def root_of(covariance: np.ndarray) -> np.ndarray:
    """The symmetric one, which does not depend on the choice of axes."""
    sizes, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(sizes.clip(0)) @ axes.T
