"""Simulating a block and scoring it against a study's data: the tasks of a fit and of a comparison."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from burstgen.analysis.features.bursts.auto import AUTO, detector_for
from burstgen.analysis.features.bursts.detector import Detector
from burstgen.analysis.features.bursts.tables import as_detector
from burstgen.analysis.features.distance.components import Weights
from burstgen.analysis.features.distance.grid import EvenGrid
from burstgen.analysis.features.distance.summary import ratios
from burstgen.analysis.features.distance.target import Target
from burstgen.analysis.features.distance.yardstick import Resampler, Yardstick, yardstick_of
from burstgen.analysis.forward.population import Population, Reporter
from burstgen.analysis.forward.simulation import Numerics, Simulation, simulate
from burstgen.analysis.inference.average.fit import average_of
from burstgen.analysis.inference.reporter import ReporterFit
from burstgen.analysis.jobs.runner import digest
from burstgen.analysis.study.file import Study, study_error
from burstgen.analysis.study.problem import Problem
from burstgen.analysis.trajectories import interval
from burstgen.base.errors import DataError, RunError
from burstgen.base.spec import Block

Steps = tuple[float | None, ...]
"""One for each of a study's experiments. With None, a run chooses its own, and refines it where need be."""

_INCREMENTS_WEIGHT = 10.0


class Trial(NamedTuple):
    block: Block
    cells: int
    seed: int
    steps: Steps
    shifts: tuple[float, ...]
    reporter: Reporter | None = None
    """Default: the one that suits this trial's cells best, as far as the study leaves it open."""
    rtol: float | None = None


class SeedScore(NamedTuple):
    """One seed against one experiment."""

    components: tuple[float, ...]
    ratios: dict[str, float]
    resampled: float
    warnings: list[str]
    failed: int


class Objective:
    """A study's data, reduced once. It pickles, so that workers need no files."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.fitted, study = problem, range(len(problem.fitted)), problem.study
        self.steps: Steps = (problem.time(study.step),) * len(problem.recordings)
        self.detector, self.weights = _detector(problem), _weights(study)
        self.reporter = (
            ReporterFit(study.reporter, [one.signal for one in problem.fitted]) if study.reporter else None
        )
        unit = problem.unit if problem.named else None
        try:
            self.targets = [
                Target(one.signal, self.detector, self.weights, unit, one.replicates)
                for one in problem.recordings
            ]
        except DataError as error:
            raise study_error(problem.study, ("data",), str(error), DataError) from error
        self.penalty = len(study.data) * float(np.square(self.weights.vector()).sum())
        """The score of a candidate that cannot be simulated: the worst that any can have."""

    def key(self, trial: Trial) -> str:
        """By which a checkpoint knows its total. The shifts are left out where releases have left them out."""
        whole = not any(trial.shifts) and all(one.signal.seen.all() for one in self.problem.fitted)
        block = trial.block.model_dump(exclude_defaults=True)
        return digest(block, trial.cells, trial.seed, trial.steps, *[trial.shifts] * (not whole))

    def simulate(self, trial: Trial, index: int, halvings: int | None = None) -> Simulation:
        study = self.problem.study
        recording = replace(self.problem.recordings[index], shift=trial.shifts[index])
        numerics = Numerics(
            study.method or "theta", trial.steps[index], trial.rtol, study.implicitness, halvings
        )
        population = Population(
            trial.block, reporters={self.problem.observable: trial.reporter} if trial.reporter else {}
        )
        return simulate(self.problem.simulator, population, recording, trial.cells, trial.seed, numerics)

    def chosen_steps(self, block: Block, shifts: Sequence[float]) -> Steps:
        """What a search keeps to, so that its scores compare. Methods other than theta choose in each run."""
        problem = self.problem
        if self.steps[0] or problem.study.method not in (None, "theta"):
            return self.steps
        return tuple(
            problem.simulator.choose_step(
                block=block,
                experiment=one.protocol,
                record=[problem.observable],
                until=float(one.signal.times[-1] - shift),
                implicitness=problem.study.implicitness,
            )
            for one, shift in zip(problem.recordings, shifts, strict=True)
        )

    def first_shifts(self, block: Block) -> tuple[float, ...]:
        """The study's shifts. Those that it leaves open align the block's population mean with the measured one."""
        recordings, found = self.problem.recordings, {}
        if any(one.shift is None for one in recordings):
            found = average_of(self.problem, constants={}, block=block).shifts
        return tuple(
            float(f"{found[one.name]:.6g}") if one.shift is None else one.shift for one in recordings
        )

    def match(self, trial: Trial) -> tuple[Reporter, float]:
        assert self.reporter
        return self.reporter.match([self.simulate(trial, index).exact[0] for index in self.fitted])

    def total(self, trial: Trial) -> float | None:
        """The sum over the fitted experiments, or None if the candidate cannot be simulated."""
        try:
            simulated = [self.simulate(trial, index) for index in self.fitted]
            if self.reporter and trial.reporter is None:
                reporter, _ = self.reporter.match([one.exact[0] for one in simulated])
                simulated = [one.behind({self.problem.observable: reporter}) for one in simulated]
            total = sum(self.targets[index].score(*one.shown()).total for index, one in enumerate(simulated))
        except (RunError, ArithmeticError):
            return None
        return total if np.isfinite(total) else None

    def seed_score(self, task: tuple[Trial, int]) -> SeedScore:
        """The seed also picks a bootstrap sample of the measured cells, the same one for every block."""
        trial, index = task
        target, simulation = self.targets[index], self.simulate(trial, index)
        summary, failed = target.summarize(*simulation.shown())
        sample = Resampler(target).draw(target.distinct_cells, np.random.default_rng([trial.seed, index]))
        return SeedScore(
            target.score_summary(summary, failed).values,
            {} if summary is None else ratios(summary, target.summary),
            target.score_summary(summary, failed, sample).total,
            simulation.warnings,
            round(failed * trial.cells),
        )

    def sample(self, task: tuple[Trial, int]) -> np.ndarray:
        """A trial's cells as the score sees them."""
        return self.targets[task[1]].grid(*self.simulate(*task).shown())

    def yardstick(self, index: int) -> Yardstick:
        return yardstick_of(self.targets[index], self.problem.study.cells, self.problem.study.repeats, index)


def _weights(study: Study) -> Weights:
    """Data that need a reporter or their own detector are unlike those that the paper's score was made for."""
    if study.reporter is None and study.detector != AUTO:
        return study.weights
    given = study.weights.model_dump(exclude_none=True)
    return Weights.model_validate({"increments": _INCREMENTS_WEIGHT, "damped": True} | given)


def _detector(problem: Problem) -> Detector:
    """`auto` gives one detector for all experiments, from the fitted ones that are sampled like the first."""
    if problem.study.detector != AUTO:
        return as_detector(problem.study.detector)
    grids = [
        (grid := EvenGrid(one.signal), interval(grid.times), one.signal.values) for one in problem.fitted
    ]
    every = grids[0][1]
    alike = [grid(values) for grid, own, values in grids if np.isclose(own, every, rtol=0.01)]
    longest = max(values.shape[1] for values in alike)
    pooled = [
        np.pad(values, ((0, 0), (0, longest - values.shape[1])), constant_values=np.nan) for values in alike
    ]
    return detector_for(np.vstack(pooled), every, problem.unit if problem.named else None)
