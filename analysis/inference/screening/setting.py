"""The data beside a pathway with settled constants: all that the later stages of a screen start from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import eigvalsh

from burstgen.analysis.checks.check import Check
from burstgen.analysis.forward.population import Reporter
from burstgen.analysis.inference.screening.measured import Measured, white_noise
from burstgen.analysis.inference.screening.moments import Moments, estimate
from burstgen.analysis.inference.screening.scale import Scale, level_of, response_of, spread_of
from burstgen.analysis.inference.screening.simulation import Pathway
from burstgen.analysis.inference.screening.sources import Candidate
from burstgen.analysis.inference.screening.survey import Survey
from burstgen.analysis.jobs.runner import digest
from burstgen.analysis.results.average import Average
from burstgen.analysis.study.keys import ReporterSettings

_VISIBLE = 0.2
"""Of the measurement noise: the least spread that a strong source must make to be tested."""
_RESOLUTION = 1e-3
"""Of the response: what counts as the noise where the data have none."""
_NULL_DRAWS, _NULL_DEVIATIONS, _NULL_MARGIN = 24, 4.0, 1.1
_OBVIOUS = 15.0
"""A loudness that needs no simulation to judge."""


@dataclass(frozen=True)
class Microscope:
    """What a task needs to record a simulated population as the data were recorded."""

    pathway: Pathway
    measured: Sequence[Measured]
    scale: Scale
    white: float

    @property
    def key(self) -> str:
        scale = self.scale
        return digest(
            self.pathway.key, scale.cells, scale.spread, scale.level, scale.gain, scale.offset, self.white
        )


@dataclass(frozen=True)
class Setting:
    pathway: Pathway
    average: Average
    measured: Sequence[Measured]
    moments: list[Moments]
    scale: Scale
    white: float
    """The standard deviation of the independent errors."""
    noise: float
    """That of all measurement noise, with the controls'."""
    testable: list[Candidate]
    effects: dict[Candidate, float]

    @property
    def microscope(self) -> Microscope:
        return Microscope(self.pathway, self.measured, self.scale, self.white)

    def at_spread(self, spread: float) -> "Setting":
        return replace(self, scale=replace(self.scale, spread=spread))


def setting_of(
    survey: Survey, measured: Sequence[Measured], reporter: ReporterSettings, average: Average
) -> Setting:
    bases, samples = survey.pathway.bases, tuple(len(one.times) for one in measured)
    moments = [estimate(one.values, basis) for one, basis in zip(measured, bases, strict=True)]
    gain, offset, white = reporter.known
    response = response_of(moments, samples, offset)
    white = math.hypot(
        white or white_noise(measured, moments), 1e-9 * (response + spread_of(moments, samples))
    )
    controls = np.mean([0.0 if one.control is None else np.mean(one.control**2) for one in measured])
    noise = max(math.sqrt(white**2 + controls), _RESOLUTION * response)
    covariances = tuple(one.noise_along(basis, white) for one, basis in zip(measured, bases, strict=True))
    signal = [Moments(mean, own - errors) for (mean, own), errors in zip(moments, covariances, strict=True)]
    scale = Scale(
        samples,
        tuple(one.worth for one in measured),
        covariances,
        max(spread_of(signal, samples), 0.05 * noise, 1e-150),
        level_of(moments, samples),
        response,
        gain,
        offset,
        _misfit(average, measured),
    )
    least = _VISIBLE * noise / abs(gain or _plausible_gain(average))
    testable = [candidate for candidate, effect in survey.effects.items() if effect > least]
    return Setting(survey.pathway, average, measured, moments, scale, white, noise, testable, survey.effects)


def _plausible_gain(average: Average) -> float:
    """A model that misses the mean's shape is fitted with a gain near 0, behind which nothing would be testable."""
    sizes = average.curves.std()
    if average.adequate or not 0 < sizes["fitted"] < 0.2 * sizes["measured"]:
        return average.gain
    return average.gain * min(sizes["measured"] / sizes["fitted"], 1e7)


def _misfit(average: Average, measured: Sequence[Measured]) -> float:
    excess = []
    for one in measured:
        curves = average.curves.loc[one.name].reindex(one.times, method="nearest")
        errors = np.nanvar(one.values, axis=0) / np.isfinite(one.values).sum(axis=0)
        excess.append((curves["fitted"] - curves["measured"]).to_numpy() ** 2 - errors)
    return math.sqrt(max(np.concatenate(excess).mean(), 0.0))


class NoiseModel:
    """What measurement noise alone looks like in a setting, with the gaps of its tracks."""

    def __init__(self, setting: Setting, seed: int) -> None:
        self._setting, self._seed = setting, seed

    def check(self, population: Sequence[Moments]) -> Check:
        """It passes unless these cells differ by more than the noise all but ever makes them."""
        loudness = self._loudness(population)
        return Check.of("noise", loudness, _OBVIOUS if loudness > _OBVIOUS else min(self._loudest, _OBVIOUS))

    def _loudness(self, population: Sequence[Moments]) -> float:
        """The variance along the axis on which cells differ most, in units of the measurement noise along it."""
        ratios = []
        for (_, covariance), noise in zip(population, self._setting.scale.noise, strict=True):
            least = 0.05 * self._setting.noise**2 + 0.02 * np.trace(noise) / len(noise)
            ratios.append(eigvalsh(covariance, noise + least * np.eye(len(noise)))[-1])
        return float(max(ratios))

    @cached_property
    def _loudest(self) -> float:
        random, readout = np.random.default_rng(self._seed), Reporter(noise=self._setting.white)

        def drawn(one: Measured, basis: np.ndarray) -> Moments:
            return estimate(one.like(np.zeros((one.cells, len(one.times))), readout, random), basis)

        measured, bases = self._setting.measured, self._setting.pathway.bases
        draws = [self._loudness(list(map(drawn, measured, bases))) for _ in range(_NULL_DRAWS)]
        return max(1.0, _NULL_MARGIN * float(np.mean(draws) + _NULL_DEVIATIONS * np.std(draws)))
