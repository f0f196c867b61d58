"""Simulated cells of a population, each with its track as it would be measured and with the truth behind it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.heterogeneity import Drift, Heterogeneity, lognormal
from burstgen.analysis.forward.microscope import Luck, brightness, delayed, delays, luck_of, with_noise
from burstgen.analysis.forward.pathway import Pathway, shift_of
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.jobs.seeds import Use
from burstgen.analysis.study.recording import Recording

_CELLS_A_RUN, _MOST_RUNS, _MOST_SAMPLES = 1000, 16, 2e7
"""Long recordings get fewer runs, so that all samples fit into memory."""
_KNOTS = 300
_STREAM = 1000
"""Keeps these seeds apart from the others that are reported on."""
_DIVERGED = 1e6
"""So many times the largest measured value."""


class Value(NamedTuple):
    """What differs stably between cells."""

    name: str
    of_model: bool
    logarithmic: bool
    limits: tuple[float, float] = (-np.inf, np.inf)
    """A regression could pass them."""


NON_RESPONDER = Value("non_responder", False, False, (0, 1))


class Cells(NamedTuple):
    """All have a row a cell. The first two have a column for each time of each signal, one signal after another."""

    measured: np.ndarray
    clean: np.ndarray
    """Without the measurement's noise, and without what is unexplained."""
    values: np.ndarray
    courses: np.ndarray
    """(cell, source, time), at the times of any signal."""


@dataclass(frozen=True, eq=False)
class Ensemble:
    pathway: Pathway
    population: Heterogeneity
    recording: Recording
    followed: Sequence[str] = ()
    """The fluctuating sources whose courses are kept."""

    @cached_property
    def times(self) -> np.ndarray:
        return np.unique(np.concatenate([signal.times for signal in self.recording.signals]))

    @cached_property
    def stable(self) -> list[str]:
        return [one.parameter for one in self.population.sources if one.tau is None]

    @cached_property
    def values(self) -> list[Value]:
        return list(
            self._values_of(luck_of(1, len(self.recording.signals), 0), np.ones((len(self.stable), 1)))
        )

    def by_signal(self, columns: np.ndarray) -> list[np.ndarray]:
        return np.split(columns, np.cumsum([len(one.times) for one in self.recording.signals])[:-1], axis=1)

    def cells(self, jobs: Jobs) -> Cells:
        """Without those that the solver lost."""
        samples = _CELLS_A_RUN * sum(len(signal.times) for signal in self.recording.signals)
        runs = int(np.clip(_MOST_SAMPLES // samples, 2, _MOST_RUNS))
        seeds = [jobs.seed(Use.REPORT, _STREAM, self.recording.number, run) for run in range(runs)]
        return Cells(*map(np.concatenate, zip(*jobs.map(Ensemble._run, self, seeds), strict=True)))

    def _run(self, seed: int) -> Cells:
        population, recording, signals = self.population, self.recording, self.recording.signals
        start = np.array([recording.protocol.start + shift_of(population, recording)])
        further = [Signal.planned(id_, self.times) for id_ in self.followed]
        further += [Signal.planned(id_, start) for id_ in self.stable]
        exact = self.pathway.simulate(
            population, replace(recording, signals=(*signals, *further)), _CELLS_A_RUN, seed
        ).exact
        exact, rest = exact[: len(signals)], exact[len(signals) :]
        courses, stable = rest[: len(self.followed)], [one[:, 0] for one in rest[len(self.followed) :]]
        luck, random = luck_of(_CELLS_A_RUN, len(signals), seed), np.random.default_rng([seed, 2])
        if population.onset:
            courses = [delayed(one, self.times, delays(population.onset, luck.onset)) for one in courses]
        bright = brightness(population, recording, exact, luck)
        measured, clean = with_noise(population, recording, bright, luck, seed), []
        limit = _DIVERGED * (max(np.nanmax(abs(signal.values), initial=0) for signal in signals) or 1.0)
        kept = (abs(np.hstack(measured)) < limit).all(axis=1)
        for signal, values, track, offset in zip(signals, bright, measured, luck.offsets, strict=True):
            measurement = population.measurements[signal.observable]
            clean.append(values + measurement.offset + measurement.offset_sd * offset[:, None])
            mean = values[kept].sum(axis=0) / max(kept.sum(), 1)
            for drift in measurement.unexplained:
                track += _drifting(drift, signal.times, mean, random)
        return Cells(
            np.hstack(measured)[kept].astype(np.float32),
            np.hstack(clean)[kept].astype(np.float32),
            np.reshape(list(self._values_of(luck, stable).values()), (-1, _CELLS_A_RUN)).T[kept],
            np.reshape(courses, (-1, _CELLS_A_RUN, len(self.times))).swapaxes(0, 1)[kept].astype(np.float32),
        )

    def _values_of(self, luck: Luck, stable: Sequence[np.ndarray] | np.ndarray) -> dict[Value, np.ndarray]:
        """The values of the stable sources, and after them those that lie outside the pathway."""
        from scipy.special import ndtri

        population, signals = self.population, self.recording.signals
        found = {Value(id_, True, True): own for id_, own in zip(self.stable, stable, strict=True)}
        for signal, gain, offset in zip(signals, luck.gains, luck.offsets, strict=True):
            one = population.measurements[signal.observable]
            prefix = f"{signal.observable}_" * (len(signals) > 1)
            if one.gain_cv or population.shared_gain_cv:
                factor = lognormal(one.gain_cv, gain) * lognormal(population.shared_gain_cv, luck.shared_gain)
                found[Value(f"{prefix}gain", False, True)] = one.gain * factor
            if one.offset_sd:
                found[Value(f"{prefix}offset", False, False)] = one.offset + one.offset_sd * offset
        if population.onset:
            found[Value("onset", False, False, (0, np.inf))] = delays(population.onset, luck.onset)
        if population.non_responders:
            found[NON_RESPONDER] = luck.response < ndtri(population.non_responders)
        return found


def _drifting(drift: Drift, times: np.ndarray, signal: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """(cell, time). It is drawn at no more than `_KNOTS` of the times, and is straight between those."""
    knots = np.linspace(0, len(times) - 1, min(len(times), _KNOTS)).round().astype(int)
    sizes, axes = np.linalg.eigh(drift.covariance(times[knots], signal[knots]))
    root = [np.interp(times, times[knots], axis) for axis in (axes * np.sqrt(sizes.clip(0))).T]
    return random.standard_normal((_CELLS_A_RUN, len(knots))) @ root
