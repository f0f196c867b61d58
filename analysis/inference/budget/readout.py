"""Simulated cells as means over stretches of time, and behind the measurement, which needs no new simulation."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from burstgen.analysis.forward.draws import balanced_normals, root_of
from burstgen.analysis.forward.heterogeneity import Heterogeneity, Measurement, lognormal
from burstgen.analysis.inference.budget.stretches import Panel, SignalStretches

_ROUGH_CELLS = 128


class Sample(NamedTuple):
    """In the model's units."""

    cells: np.ndarray
    """(cell, stretch)"""
    power: np.ndarray
    """By stretch, the mean square of single samples."""
    roughness: np.ndarray
    variance: np.ndarray
    """By stretch, that of single samples between the cells."""


def sample_of(panel: Panel, tracks: Sequence[np.ndarray]) -> Sample:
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
    return Sample(*map(np.hstack, zip(*parts, strict=True)))


@lru_cache(maxsize=64)
def _normals(cells: int, stretches: int, signals: int, seed: int) -> list[np.ndarray]:
    draws = balanced_normals(cells, 3 * stretches + signals + 1, seed)
    return [np.ascontiguousarray(one) for one in np.split(draws, stretches * np.arange(1, 4), axis=1)]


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

    def _roots(self, relative: bool) -> np.ndarray | None:
        """Of the covariance of what is added to the signal, or multiplies it; without the independent errors."""
        blocks = [
            _drift(one, part, relative)
            + (0 if relative else one.control**2 * part.control[0] + one.offset_sd**2)
            for one, part in self._pairs
        ]
        return (
            root_of(blocks[0] if len(blocks) == 1 else block_diag(*blocks))
            if any(map(np.any, blocks))
            else None
        )

    @cached_property
    def _errors(self) -> tuple[np.ndarray | None, np.ndarray | None]:
        return self._roots(relative=False), self._roots(relative=True)

    def unexplained_variance(self, sample: Sample) -> np.ndarray:
        added, relative = (
            np.hstack([_drift(*pair, kind).diagonal() for pair in self._pairs]) for kind in (False, True)
        )
        return added + relative * self.gain**2 * self.gain_square * sample.power

    @property
    def control_variance(self) -> np.ndarray:
        """Of single samples, by stretch."""
        return np.hstack([one.control**2 * part.control[2] for one, part in self._pairs])

    def noise(self, sample: Sample) -> np.ndarray:
        """By stretch, the variance of one sample's independent error."""
        constant, linear, square = self._noise
        power = self.gain**2 * self.gain_square * sample.power
        return constant + linear * abs(self.gain * sample.cells.mean(axis=0)) + square * power

    def roughness(self, sample: Sample) -> np.ndarray:
        return (
            self.gain**2 * self.gain_square * sample.roughness + self.noise(sample) + self._control_roughness
        )

    def measured(self, sample: Sample, seed: int = 0) -> np.ndarray:
        """(cell, stretch). The random numbers are the same for every population."""
        white, smooth, other, own = _normals(len(sample.cells), len(self.gain), len(self._gain_cvs), seed)
        gains = lognormal(self._gain_cvs, own[:, 1:]) * lognormal(self._shared, own[:, :1])
        signal, (added, relative) = self.gain * gains[:, self._panel.signal_of] * sample.cells, self._errors
        constant, linear, square = (one * self._noise_share for one in self._noise)
        within = sample.power / np.maximum(
            np.einsum("cs,cs->s", sample.cells, sample.cells) / len(signal), 1e-300
        )
        size = abs(signal)
        found = (
            signal
            + self.offset
            + white * np.sqrt(constant + size * (linear + square * np.minimum(within, 9) * size))
        )
        if added is not None:
            found += smooth @ added
        if relative is not None:
            found += signal * (other @ relative)
        return found


def _drift(measurement: Measurement, part: SignalStretches, relative: bool) -> np.ndarray:
    """The covariance of those that multiply each cell's signal, or else of the others."""
    drifts = [one for one in measurement.unexplained if one.sd and (one.follows == "signal") == relative]
    signal = np.ones(len(part.centres)) if relative else part.mean
    return sum((one.covariance(part.centres, signal) for one in drifts), np.zeros((len(signal), len(signal))))
