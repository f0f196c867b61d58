"""A population in which everything may vary: the pathway's steps, the cells' responsiveness, and the measurement."""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from burstgen.base.spec import Block, CommonNoise, Record

Kind = Literal["fluctuating", "stable", "other"]
Fluctuation = Literal["lognormal", "cir"]
BURN_IN_TAUS = 3.0
MOST_PATHS = 8


class Candidate(NamedTuple):
    """An id of the model, or with kind `other` one of the further rows of a budget, such as `gain`."""

    parameter: str
    kind: Kind


class Source(NamedTuple):
    """One constant or initial amount that is log-normal among the cells, about its value as the mean."""

    parameter: str
    cv: float
    tau: float | None = None
    """Its correlation time, if it fluctuates."""
    path: int = 0
    """Sources with one number here get the same random numbers, mirrored if it is negative. With 0, its own."""
    process: Fluctuation = "lognormal"
    """If it fluctuates. With `cir` its values are gamma-distributed."""

    @property
    def candidate(self) -> Candidate:
        return Candidate(self.parameter, "stable" if self.tau is None else "fluctuating")


class Correlation(NamedTuple):
    """Between the logarithms of two stable sources."""

    first: str
    second: str
    value: float


class Drift(NamedTuple):
    """Differences that nothing in the model makes: a smooth Gaussian process."""

    tau: float
    sd: float
    follows: Literal["nothing", "signal", "slope"]
    """What it is in proportion to. So `sd` is in data units, a share of the signal above the offset, or a time."""

    def covariance(self, times: np.ndarray, signal: np.ndarray) -> np.ndarray:
        size = self.sd * (
            np.gradient(signal, times) if self.follows == "slope" else signal ** (self.follows == "signal")
        )
        return np.outer(size, size) * np.exp(-np.square((times[:, None] - times) / self.tau) / 2)


class Measurement(Record):
    """Of one observable: measured = own offset + own gain * exp(-bleaching * time) * observable + noise."""

    gain: float = 1.0
    offset: float = 0.0
    bleaching: float = 0.0
    """A rate. Its time counts from the recording's first sample."""
    gain_cv: float = 0.0
    """Of each cell's own gain, which is log-normal."""
    offset_sd: float = 0.0
    """Of each cell's own offset, which is normal."""
    noise: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The variance of a sample's independent error is a + b |s| + c s², at the signal s above the offset."""
    control: float = 0.0
    """The factor on the fluctuations of the unstimulated cells, which are added as further noise."""
    unexplained: tuple[Drift, ...] = ()
    """What the measured cells have beside all this. Simulated cells do not get it."""

    def gain_at(self, elapsed: np.ndarray) -> np.ndarray:
        return self.gain * np.exp(-self.bleaching * elapsed)

    def noise_variance(self, signal: np.ndarray) -> np.ndarray:
        constant, linear, square = self.noise
        return constant + linear * abs(signal) + square * signal**2


class Heterogeneity(Record):
    """How the cells of all experiments differ."""

    constants: dict[str, float] = Field(default_factory=dict)
    """The population's means, in place of the model's values."""
    shifts: dict[str, float] = Field(default_factory=dict)
    """By experiment, where the study leaves them to be fitted."""
    sources: tuple[Source, ...] = ()
    correlations: tuple[Correlation, ...] = ()
    background: float = 0.0
    """The cv of every constant and initial amount that is not a stable source."""
    molecules: float = 0.0
    """1 / sqrt(the molecules in one unit of amount), to which their noise is proportional."""
    onset: float = 0.0
    """The standard deviation of each cell's own delay, which is the sum of two exponential waits."""
    non_responders: float = 0.0
    """The share of cells that stay as they were at the start."""
    shared_gain_cv: float = 0.0
    """Of a factor on all observables of a cell, where there are several."""
    measurements: dict[str, Measurement] = Field(default_factory=dict)
    """By observable."""

    def but(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)

    def measuring(self, observable: str, **changes: Any) -> Self:
        changed = self.measurements[observable].model_copy(update=changes)
        return self.but(measurements=self.measurements | {observable: changed})


def as_block(sources: Iterable[Source]) -> Block:
    """The sources together, each about the value that its constant has anyway, and stationary from the start."""
    content: dict[str, Any] = {"noise": {}, "vary": {}, "burn_in": 0.0}
    for parameter, cv, tau, path, process in sources:
        if tau is None:
            content["vary"][parameter] = {"cv": cv}
        else:
            noise: dict[str, Any] = {"process": process, "cv": cv, "tau": tau}
            content["noise"][parameter] = CommonNoise(**noise, path=path) if path else noise
            content["burn_in"] = max(content["burn_in"], round(BURN_IN_TAUS * tau, 9))
    return Block.model_validate(content)


def log_sd(cv: Any) -> Any:
    """The standard deviation of the logarithm of a log-normal number."""
    return np.sqrt(np.log1p(np.square(cv)))


def lognormal(cv: Any, normal: np.ndarray) -> np.ndarray:
    """Factors with the mean 1, from standard normal numbers."""
    return np.exp(log_sd(cv) * (normal - log_sd(cv) / 2))
