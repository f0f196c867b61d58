"""Simulating a block and scoring it against a study's data: the tasks of a fit and of a comparison."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from burstgen.analysis.features.bursts.auto import AUTO, detector_for
from burstgen.analysis.features.bursts.detector import Detector
from burstgen.analysis.features.bursts.tables import as_detector
from burstgen.analysis.features.distance.components import Weights
from burstgen.analysis.features.distance.grid import EvenGrid
from burstgen.analysis.features.distance.summary import ratios
from burstgen.analysis.features.distance.target import Target, resample_together
from burstgen.analysis.features.distance.yardstick import Resampler, Yardstick, yardstick_of
from burstgen.analysis.features.signal import Signal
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
    reporters: Mapping[str, Reporter] | None = None
    """By observable. Default: those that suit this trial's cells best, as far as the study leaves them open."""
    rtol: float | None = None


class SeedScore(NamedTuple):
    """One seed against one observable in one experiment."""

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
        self.weights = _weights(study)
        signals = dict(
            zip(problem.observables, zip(*(one.signals for one in problem.fitted), strict=True), strict=True)
        )
        self.detectors = [_detector(problem, own) for own in signals.values()]
        self.reporters = {
            id_: ReporterFit(given, own)
            for id_, own in signals.items()
            if (given := problem.reporter_of(id_))
        }
        unit = problem.unit if problem.named else None
        try:
            self.targets = [
                [
                    Target(signal, detector, self.weights, unit, one.replicates)
                    for signal, detector in zip(one.signals, self.detectors, strict=True)
                ]
                for one in problem.recordings
            ]
            """For each experiment, one an observable."""
        except DataError as error:
            raise study_error(problem.study, ("data",), str(error), DataError) from error
        for own in self.targets:
            resample_together(own)
        self.penalty = len(study.data) * len(signals) * float(np.square(self.weights.vector()).sum())
        """The score of a candidate that cannot be simulated: the worst that any can have."""

    def key(self, trial: Trial) -> str:
        """By which a checkpoint knows its total. The shifts are left out where releases have left them out."""
        whole = not any(trial.shifts) and all(
            signal.seen.all() for one in self.problem.fitted for signal in one.signals
        )
        block = trial.block.model_dump(exclude_defaults=True)
        return digest(block, trial.cells, trial.seed, trial.steps, *[trial.shifts] * (not whole))

    def simulate(self, trial: Trial, index: int, halvings: int | None = None) -> Simulation:
        study = self.problem.study
        recording = replace(self.problem.recordings[index], shift=trial.shifts[index])
        numerics = Numerics(
            study.method or "theta", trial.steps[index], trial.rtol, study.implicitness, halvings
        )
        population = Population(trial.block, reporters=trial.reporters or {})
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
                record=list(problem.observables),
                until=one.last - shift,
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

    def match(self, trial: Trial) -> dict[str, tuple[Reporter, float]]:
        """`ReporterFit.match` for each observable that has a reporter."""
        return self._match([self.simulate(trial, index) for index in self.fitted])

    def _match(self, simulated: Sequence[Simulation]) -> dict[str, tuple[Reporter, float]]:
        place = self.problem.observables.index
        return {
            id_: own.match([one.exact[place(id_)] for one in simulated])
            for id_, own in self.reporters.items()
        }

    def total(self, trial: Trial) -> float | None:
        """The sum over the fitted experiments and the observables, or None if the candidate cannot be simulated."""
        try:
            simulated = [self.simulate(trial, index) for index in self.fitted]
            if trial.reporters is None:
                reporters = {id_: reporter for id_, (reporter, _) in self._match(simulated).items()}
                simulated = [one.behind(reporters) for one in simulated]
            total = sum(
                target.score(values).total
                for index, one in enumerate(simulated)
                for target, values in zip(self.targets[index], one.shown(), strict=True)
            )
        except (RunError, ArithmeticError):
            return None
        return total if np.isfinite(total) else None

    def seed_scores(self, task: tuple[Trial, int]) -> list[SeedScore]:
        """The seed also picks a bootstrap sample of the measured cells, the same for every block and observable."""
        trial, index = task
        simulation, found = self.simulate(trial, index), []
        for target, values in zip(self.targets[index], simulation.shown(), strict=True):
            summary, failed = target.summarize(values)
            sample = Resampler(target).draw(target.distinct_cells, np.random.default_rng([trial.seed, index]))
            found.append(
                SeedScore(
                    target.score_summary(summary, failed).values,
                    {} if summary is None else ratios(summary, target.summary),
                    target.score_summary(summary, failed, sample).total,
                    simulation.warnings,
                    round(failed * trial.cells),
                )
            )
        return found

    def samples(self, task: tuple[Trial, int]) -> list[np.ndarray]:
        """A trial's cells as the score sees them, for each observable."""
        shown = self.simulate(*task).shown()
        return [target.grid(values) for target, values in zip(self.targets[task[1]], shown, strict=True)]

    def yardsticks(self, index: int) -> list[Yardstick]:
        """All observables draw the same cells, so that their sum varies as much as it should."""
        study = self.problem.study
        return [yardstick_of(target, study.cells, study.repeats, index) for target in self.targets[index]]


def _weights(study: Study) -> Weights:
    """Data that need a reporter or their own detector are unlike those that the paper's score was made for."""
    if study.reporter is None and study.detector != AUTO:
        return study.weights
    given = study.weights.model_dump(exclude_none=True)
    return Weights.model_validate({"increments": _INCREMENTS_WEIGHT, "damped": True} | given)


def _detector(problem: Problem, signals: Sequence[Signal]) -> Detector:
    """`auto` gives an observable one detector, from the fitted experiments that are sampled like the first."""
    if problem.study.detector != AUTO:
        return as_detector(problem.study.detector)
    grids = [(grid := EvenGrid(one), interval(grid.times), one.values) for one in signals]
    every = grids[0][1]
    alike = [grid(values) for grid, own, values in grids if np.isclose(own, every, rtol=0.01)]
    longest = max(values.shape[1] for values in alike)
    pooled = [
        np.pad(values, ((0, 0), (0, longest - values.shape[1])), constant_values=np.nan) for values in alike
    ]
    return detector_for(np.vstack(pooled), every, problem.unit if problem.named else None)
