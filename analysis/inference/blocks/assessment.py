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
        self.yardsticks = jobs.map(Objective.yardstick, objective, range(len(objective.targets)))

    def __call__(self, name: str, block: Block, shifts: tuple[float, ...] | None = None) -> Assessment:
        """Unless the study gives a step, each run chooses and watches its own."""
        objective, recordings = self.objective, self.objective.problem.recordings
        trial = Trial(block, self.study.cells, 0, objective.steps, shifts or objective.first_shifts(block))
        reporter, notes = self._reporter(trial)
        tasks = [
            (trial._replace(seed=seed, reporter=reporter), one.number)
            for one in recordings
            for seed in self.seeds
        ]
        arriving = iter(self.jobs.map(Objective.seed_score, objective, tasks))
        found = [[next(arriving) for _ in self.seeds] for _ in recordings]
        components = [np.array([one.components for one in own]) for own in found]
        evidence = [
            (yardstick, np.square(values).mean(axis=0), own[0].ratios)
            for yardstick, values, own in zip(self.yardsticks, components, found, strict=True)
        ]
        scores = [
            Scores(
                experiment=one.name,
                held_out=one.held_out,
                components=dict(zip(objective.weights.names(), components[index].T.tolist(), strict=True)),
                resampled=tuple(own.resampled for own in found[index]),
                verdict=verdict_on(*zip(evidence[index])),
                shift=trial.shifts[index],
            )
            for index, one in enumerate(recordings)
        ]
        own = model_values(objective.problem.simulator)
        notes += self._solver_notes(block, own, found)
        return Assessment(
            name=name,
            block=block,
            seeds=self.seeds,
            scores=tuple(scores),
            warnings=tuple(text for _, text in notes),
            flags=tuple(dict.fromkeys(flag for flag, _ in notes if flag)),
            verdict=verdict_on(*zip(*evidence[: len(objective.fitted)], strict=True)),
            reporter=reporter,
            sources=tuple(_sources(block, own)),
        )

    def samples(self, assessed: Assessment) -> list[np.ndarray]:
        """For each experiment, the cells of the first seed as the score saw them."""
        shifts = tuple(one.shift for one in assessed.scores)
        trial = Trial(
            assessed.block, self.study.cells, self.seeds[0], self.objective.steps, shifts, assessed.reporter
        )
        return self.jobs.map(
            Objective.sample, self.objective, [(trial, index) for index in range(len(shifts))]
        )

    def _reporter(self, trial: Trial) -> tuple[Reporter | None, Notes]:
        """Settled on other seeds than those that are reported."""
        if self.objective.reporter is None:
            return None, []
        trials = [trial._replace(seed=self.jobs.seed(Use.SELECTION, k)) for k in range(_REPORTER_SEEDS)]
        reporters, from_means = zip(*self.jobs.map(Objective.match, self.objective, trials), strict=True)
        means = np.mean([(one.gain, one.offset, one.noise) for one in reporters], axis=0)
        gain, offset, noise = (float(f"{mean:.10g}") for mean in means)
        reporter = Reporter(gain=gain, offset=offset, noise=noise)
        if reporter.gain == 0:
            return reporter, [("gain", cautions.NO_GAIN)]
        return reporter, [("gain", cautions.FLAT_MEAN)] if np.mean(from_means) < 0.5 else []

    def _solver_notes(self, block: Block, own: dict[str, float], found: list[list[SeedScore]]) -> Notes:
        """All that any seed's run warned of, once each. Feller's condition is told once for the whole block."""
        broken = {
            id_: noise for id_, noise in block.noise.items() if noise.breaks_feller(mean_of(block, id_, own))
        }
        notes, told = [("Feller", cautions.feller(broken))] if broken else [], {}
        for recording, seeds in zip(self.objective.problem.recordings, found, strict=True):
            if failed := sum(one.failed for one in seeds):
                text = cautions.failed_cells(failed, len(seeds) * self.study.cells, recording.name)
                notes.append(("failed cells", text))
            told[recording.name] = [
                text
                for one in seeds
                for text in one.warnings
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
