"""Scoring a block on fresh seeds, and what a reader should be told about it."""

import numpy as np

from burstgen.analysis.checks.sampling_error import verdict_on
from burstgen.analysis.forward.population import Reporter
from burstgen.analysis.forward.simulation import once_each
from burstgen.analysis.inference.blocks.objective import Objective, SeedScore, Trial
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.jobs.seeds import Use
from burstgen.analysis.reports.wording import cautions
from burstgen.analysis.results.assessment import Assessment, Scores, SourceEstimate
from burstgen.analysis.study.blocks import mean_of, model_values
from burstgen.base.spec import Block

_REPORTER_SEEDS = 4
Notes = list[tuple[str, str]]
"""Warnings, each after its flag."""


class Assessor:
    """Every block of a study gets the same seeds, so that differences between blocks are paired."""

    def __init__(self, objective: Objective, jobs: Jobs) -> None:
        self.objective, self.jobs, self.study = objective, jobs, objective.problem.study
        self.seeds = tuple(jobs.seed(Use.REPORT, repeat) for repeat in range(self.study.repeats))
        self.yardsticks = jobs.map(Objective.yardsticks, objective, range(len(objective.targets)))

    def __call__(self, name: str, block: Block, shifts: tuple[float, ...] | None = None) -> Assessment:
        """Unless the study gives a step, each run chooses and watches its own."""
        objective, problem = self.objective, self.objective.problem
        recordings, several = problem.recordings, len(problem.observables) > 1
        trial = Trial(block, self.study.cells, 0, objective.steps, shifts or objective.first_shifts(block))
        reporters, notes = self._reporters(trial)
        tasks = [
            (trial._replace(seed=seed, reporters=reporters), one.number)
            for one in recordings
            for seed in self.seeds
        ]
        arriving = iter(self.jobs.map(Objective.seed_scores, objective, tasks))
        found = [[next(arriving) for _ in self.seeds] for _ in recordings]
        scores, fitted = [], []
        for one, seeds, yardsticks in zip(recordings, found, self.yardsticks, strict=True):
            for k, (observable, yardstick) in enumerate(zip(problem.observables, yardsticks, strict=True)):
                components = np.array([seed[k].components for seed in seeds])
                squares, ratios = np.square(components).mean(axis=0), seeds[0][k].ratios
                scores.append(
                    Scores(
                        experiment=one.name,
                        held_out=one.held_out,
                        components=dict(zip(objective.weights.names(), components.T.tolist(), strict=True)),
                        resampled=tuple(seed[k].resampled for seed in seeds),
                        verdict=verdict_on([yardstick], [squares], [ratios]),
                        shift=trial.shifts[one.number],
                        observable=observable if several else None,
                    )
                )
                if not one.held_out:  # The cells count once, however many observables they have.
                    fitted.append((yardstick._replace(cells=0) if k else yardstick, squares, ratios))
        own = model_values(objective.problem.simulator)
        notes += self._solver_notes(block, own, found)
        return Assessment(
            name=name,
            block=block,
            seeds=self.seeds,
            scores=tuple(scores),
            warnings=tuple(text for _, text in notes),
            flags=tuple(dict.fromkeys(flag for flag, _ in notes if flag)),
            verdict=verdict_on(*zip(*fitted, strict=True)),
            reporter=None if several else reporters.get(problem.observable),
            reporters=reporters if several else {},
            sources=tuple(_sources(block, own)),
        )

    def samples(self, assessed: Assessment) -> list[np.ndarray]:
        """For each of its `scores`, the cells of the first seed as the score saw them."""
        problem = self.objective.problem
        shifts = tuple(one.shift for one in assessed.scores[:: len(problem.observables)])
        reporters = {problem.observable: assessed.reporter} if assessed.reporter else assessed.reporters
        trial = Trial(
            assessed.block, self.study.cells, self.seeds[0], self.objective.steps, shifts, reporters
        )
        found = self.jobs.map(Objective.samples, self.objective, [(trial, k) for k in range(len(shifts))])
        return [values for own in found for values in own]

    def _reporters(self, trial: Trial) -> tuple[dict[str, Reporter], Notes]:
        """Settled on other seeds than those that are reported."""
        if not self.objective.reporters:
            return {}, []
        trials = [trial._replace(seed=self.jobs.seed(Use.SELECTION, k)) for k in range(_REPORTER_SEEDS)]
        matches, settled, notes = self.jobs.map(Objective.match, self.objective, trials), {}, []
        for id_ in self.objective.reporters:
            reporters, from_means = zip(*(one[id_] for one in matches), strict=True)
            means = np.mean([(one.gain, one.offset, one.noise) for one in reporters], axis=0)
            gain, offset, noise = (float(f"{mean:.10g}") for mean in means)
            settled[id_] = Reporter(gain=gain, offset=offset, noise=noise)
            if gain == 0 or np.mean(from_means) < 0.5:
                about = f"{id_}: " if len(self.objective.problem.observables) > 1 else ""
                notes.append(("gain", about + (cautions.FLAT_MEAN if gain else cautions.NO_GAIN)))
        return settled, notes

    def _solver_notes(self, block: Block, own: dict[str, float], found: list[list[list[SeedScore]]]) -> Notes:
        """All that any seed's run warned of, once each. Feller's condition is told once for the whole block."""
        broken = {
            id_: noise for id_, noise in block.noise.items() if noise.breaks_feller(mean_of(block, id_, own))
        }
        notes, told = [("Feller", cautions.feller(broken))] if broken else [], {}
        for recording, seeds in zip(self.objective.problem.recordings, found, strict=True):
            if failed := sum(max(one.failed for one in seed) for seed in seeds):
                text = cautions.failed_cells(failed, len(seeds) * self.study.cells, recording.name)
                notes.append(("failed cells", text))
            told[recording.name] = [
                text
                for seed in seeds
                for text in seed[0].warnings
                if not any(f"'{id_}' breaks Feller" in text for id_ in broken)
            ]
        return notes + [("Feller" if "Feller" in text else "solver", text) for text in once_each(told)]


def _sources(block: Block, own: dict[str, float]) -> list[SourceEstimate]:
    found = []
    for id_, noise in block.noise.items():
        mean = mean_of(block, id_, own)
        cv, tau = (value if np.isfinite(value) else None for value in noise.cv_and_tau(mean))
        found.append(
            SourceEstimate(id=id_, process=noise.process, mean=mean, model_value=own[id_], cv=cv, tau=tau)
        )
    for id_, variation in block.vary.items():
        mean, cv = mean_of(block, id_, own), variation.cv
        if variation.values:
            mean = float(np.mean(variation.values))
            cv = float(np.std(variation.values) / abs(mean)) if mean else None
        found.append(SourceEstimate(id=id_, process=None, mean=mean, model_value=own[id_], cv=cv, tau=None))
    return found
