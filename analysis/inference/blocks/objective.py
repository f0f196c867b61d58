"""Simulating a block and scoring it against a study's data: the work that is handed to an executor."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from burstgen.analysis.features.bursts.auto import AUTO, detector_for
from burstgen.analysis.features.bursts.detector import Detector
from burstgen.analysis.features.bursts.tables import as_detector
from burstgen.analysis.features.control import Control
from burstgen.analysis.features.distance.components import Weights
from burstgen.analysis.features.distance.summary import ratios
from burstgen.analysis.features.distance.target import Target
from burstgen.analysis.features.distance.yardstick import Chance, Resampler, chance_of
from burstgen.analysis.features.noise import Readout, model_times, read_out, with_gaps
from burstgen.analysis.inference.reporter import Match, ReporterFit
from burstgen.analysis.study.constants import cells_differ, protocol_of
from burstgen.analysis.study.file import Study, complaint
from burstgen.analysis.study.reading import read_recordings
from burstgen.analysis.study.recording import Recordings
from burstgen.analysis.trajectories import interval, values_of
from burstgen.base.errors import DataError, RunError
from burstgen.base.spec import Block
from burstgen.runtime.simulator import Simulator

Steps = tuple[float | None, ...]
"""One for each of a study's experiments."""
_INCREMENTS_WEIGHT = 10.0


class Trial(NamedTuple):
    block: Block
    cells: int
    seed: int
    steps: Steps
    shifts: tuple[float, ...]
    readout: Readout | None = None
    """Default: the one that suits this trial's cells best, as far as the study leaves it open."""
    rtol: float | None = None


class Outcome(NamedTuple):
    """One seed against one experiment."""

    components: tuple[float, ...]
    ratios: dict[str, float]
    resampled: float
    warnings: list[str]
    failed: int


class Objective:
    """A study's data, read and reduced once. It pickles, so that workers need no files."""

    def __init__(self, simulator: Simulator, study: Study) -> None:
        self.simulator, self.method, self.implicitness = simulator, study.method, study.implicitness
        self.recordings = read_recordings(simulator, study)
        self.experiments, self.fitted = self.recordings.experiments, range(len(study.data))
        self.step: float | None = self.recordings.time(study.step)
        self.detector, self.weights = _detector(study, self.recordings), _weights(study)
        self.reporter = ReporterFit(study.reporter, self.recordings.fitted) if study.reporter else None
        try:
            self.targets = [self._target(index) for index in range(len(self.experiments))]
        except DataError as error:
            raise DataError(str(complaint(study, ("data",), str(error)))) from error
        self.penalty = len(study.data) * float(np.square(self.weights.vector()).sum())
        """The score of a candidate that cannot be simulated: the worst that any can have."""

    def _target(self, index: int) -> Target:
        one = self.experiments[index]
        return Target(
            self.recordings.labelled(one.values, one),
            control=None if self.reporter or one.control is None else Control(one.control),
            detector=self.detector,
            weights=self.weights,
            time_unit=self.recordings.unit if self.recordings.named else None,
            seen=one.seen,
            replicates=one.replicates,
            repeated=one.repeated,
        )

    def run_options(self, trial: Trial, index: int) -> dict[str, Any]:
        """The arguments of `Simulator.run`."""
        one = self.experiments[index]
        alike = self.method in (None, "theta", "adaptive") and not cells_differ(
            trial.block, protocol_of(self.simulator, one)
        )
        return {
            "cells": 1 if alike else trial.cells,
            "block": trial.block,
            "experiment": one.experiment,
            "seed": trial.seed,
            "times": model_times(one.times, trial.shifts[index], one.start)[0],
            "record": [self.recordings.observable],
            "method": self.method,
            "step": trial.steps[index],
            "rtol": trial.rtol,
            "implicitness": self.implicitness,
            "threads": 1,
        }

    def _observable(self, trial: Trial, index: int, run: xr.Dataset | None = None) -> np.ndarray:
        """(cell, the data's time)."""
        values = values_of(self.simulator.run(**self.run_options(trial, index)) if run is None else run)
        one = self.experiments[index]
        columns = model_times(one.times, trial.shifts[index], one.start)[1]
        values = values if len(columns) == values.shape[1] else values[:, columns]
        return values if len(values) == trial.cells else np.repeat(values, trial.cells, axis=0)

    def _shown(self, values: np.ndarray, trial: Trial, index: int) -> np.ndarray:
        if trial.readout is None:
            return values
        random = np.random.default_rng([trial.seed, index, 1])
        return read_out(values, trial.readout, random, self.experiments[index].control)

    def match(self, trial: Trial) -> Match:
        assert self.reporter
        return self.reporter.match([self._observable(trial, index) for index in self.fitted])

    def total(self, trial: Trial) -> float | None:
        """The sum over the fitted experiments, or None if the candidate cannot be simulated."""
        try:
            simulated = [self._observable(trial, index) for index in self.fitted]
            if self.reporter and trial.readout is None:
                trial = trial._replace(readout=self.reporter.match(simulated).readout)
            total = sum(
                self.targets[index].score(self._shown(values, trial, index)).total
                for index, values in enumerate(simulated)
            )
        except (RunError, ArithmeticError):
            return None
        return total if np.isfinite(total) else None

    def outcome(self, task: tuple[Trial, int]) -> Outcome:
        """The seed also picks a bootstrap sample of the measured cells, the same one for every block."""
        trial, index = task
        target, run = self.targets[index], self.simulator.run(**self.run_options(trial, index))
        summary, failed = target.summarize(self._shown(self._observable(trial, index, run), trial, index))
        sample = Resampler(target).draw(target.distinct_cells, np.random.default_rng([trial.seed, index]))
        return Outcome(
            target.score_summary(summary, failed).values,
            {} if summary is None else ratios(summary, target.summary),
            target.score_summary(summary, failed, sample).total,
            json.loads(run.attrs["warnings"]),
            round(failed * trial.cells),
        )

    def sample(self, task: tuple[Trial, int]) -> np.ndarray:
        """A trial's cells as the score sees them."""
        trial, index = task
        target, values = self.targets[index], self._shown(self._observable(*task), trial, index)
        if target.control:
            values = np.maximum(
                read_out(values, Readout(), np.random.default_rng(0), target.control.noise), 0
            )
        return with_gaps(values, target.present, target.seen)

    def chance(self, task: Sequence[int]) -> Chance:
        index, cells, repeats = task
        return chance_of(self.targets[index], cells, repeats, index)


def _weights(study: Study) -> Weights:
    """Data that need a reporter or their own detector are unlike those that the paper's score was made for."""
    if study.reporter is None and study.detector != AUTO:
        return study.weights
    given = study.weights.model_dump(exclude_none=True)
    return Weights.model_validate({"increments": _INCREMENTS_WEIGHT, "damped": True} | given)


def _detector(study: Study, recordings: Recordings) -> Detector:
    """`auto` gives one detector for all experiments, from the fitted ones that are sampled like the first."""
    if study.detector != AUTO:
        return as_detector(study.detector)
    every = interval(recordings.fitted[0].times)
    alike = [one.values for one in recordings.fitted if np.isclose(interval(one.times), every, rtol=0.01)]
    longest = max(values.shape[1] for values in alike)
    pooled = [
        np.pad(values, ((0, 0), (0, longest - values.shape[1])), constant_values=np.nan) for values in alike
    ]
    return detector_for(np.vstack(pooled), every, recordings.unit if recordings.named else None)
