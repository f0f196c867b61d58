"""Fitting one block: several starts, a choice among their finalists, and a score on fresh seeds."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from burstgen.analysis.inference.blocks.assessment import Assessor
from burstgen.analysis.inference.blocks.estimates import estimates
from burstgen.analysis.inference.blocks.fidelity import Fidelity
from burstgen.analysis.inference.blocks.objective import Objective, Trial
from burstgen.analysis.inference.blocks.optimizers import FINALISTS, OPTIMIZERS
from burstgen.analysis.inference.blocks.space import Space, make_space
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.jobs.seeds import Use
from burstgen.analysis.reports.wording import cautions
from burstgen.analysis.reports.wording.fit import STARTING_VALUES
from burstgen.analysis.results.assessment import Assessment
from burstgen.analysis.results.fit import Fit, Generation, oldest_format
from burstgen.analysis.results.provenance import Provenance
from burstgen.analysis.study.file import Study, study_error
from burstgen.base.errors import RunError
from burstgen.base.spec import Block

_EVALUATIONS_A_VALUE = 300
_SELECTION_SHARE, _MOST_SELECTION_SEEDS = 0.05, 16
_START_SCATTER = 3
"""Further starts begin up to this many first spreads from the first."""
_PROBE_SEEDS = 4
_SHIFT_SAMPLES = 8


def space_of(objective: Objective, block: Block) -> Space:
    problem = objective.problem
    duration = max(one.last - (one.first if one.shift is None else one.shift) for one in problem.fitted)
    every = min(one.every for one in problem.fitted)
    space = make_space(problem.simulator, problem.study, block, duration, every, problem.unit)
    space = replace(space, first_shifts=objective.first_shifts(space.block(space.start)))
    for one, first in zip(problem.fitted, space.first_shifts, strict=False):
        if one.shift is None:
            (low, high), name = problem.shift_bounds(one), f"{one.name}.shift"
            if name not in problem.study.bounds:
                # The means have aligned the clocks. A search that could leave would hide a response it cannot fit.
                reach = max(_SHIFT_SAMPLES * one.every, (one.last - one.first) / 100)
                low, high = max(low, first - reach), min(high, first + reach)
            space = space.with_shift(one.number, name, low, high, one.every)
    return space


def budget_of(study: Study, space: Space) -> int:
    starts = study.search.starts
    budget = study.search.max_evaluations or _EVALUATIONS_A_VALUE * len(space.axes) * starts
    if budget < (least := starts * (FINALISTS + 1)):
        message = f"{budget} evaluations are too few for {starts} start(s). Allow at least {least}."
        raise study_error(study, ("search", "max_evaluations"), message)
    return budget


class _Scorer:
    """Scores points of one block's space, and keeps count."""

    def __init__(self, objective: Objective, jobs: Jobs, space: Space) -> None:
        self.objective, self.jobs, self.space = objective, jobs, space
        self.steps = objective.chosen_steps(space.block(space.start), space.first_shifts)
        self.evaluations = self.penalized = 0
        self.history: list[Generation] = []

    def _trial(self, point: np.ndarray, seed: int, fidelity: Fidelity | None = None) -> Trial:
        trial = Trial(
            self.space.block(point),
            self.objective.problem.study.cells,
            seed,
            self.steps,
            self.space.shifts(point),
        )
        return (
            trial._replace(cells=fidelity.cells, steps=fidelity.steps, rtol=fidelity.rtol)
            if fidelity
            else trial
        )

    def scores(
        self, points: Sequence[np.ndarray], seeds: Sequence[int], fidelity: Fidelity | None = None
    ) -> np.ndarray:
        """(point, seed). Without a fidelity, with the study's own cells and step."""
        trials = [self._trial(point, seed, fidelity) for point in points for seed in seeds]
        totals = self.jobs.remembered(
            Objective.total, self.objective, trials, list(map(self.objective.key, trials))
        )
        self.evaluations += len(totals)
        self.penalized += totals.count(None)
        return np.reshape(
            [self.objective.penalty if total is None else total for total in totals], (len(points), -1)
        )

    def generation(
        self, start: int, fidelity: Fidelity, points: Sequence[np.ndarray], draw: int
    ) -> np.ndarray:
        seed = self.jobs.seed(Use.SEARCH, start, draw)
        fidelity.before(self._trial(np.median(points, axis=0), seed))
        scores = self.scores(points, [seed], fidelity)[:, 0]
        self.history.append(
            Generation(
                start=start,
                evaluations=self.evaluations,
                best=float(scores.min()),
                median=float(np.median(scores)),
                cells=fidelity.cells,
                step=fidelity.steps[0],
            )
        )
        self.jobs.progress.note = f"best score {min(one.best for one in self.history):.3g}"
        fidelity.after(scores)
        return scores

    def selection(self, points: Sequence[np.ndarray], repeats: int = _PROBE_SEEDS) -> np.ndarray:
        """Mean scores on seeds that are the same for all starts."""
        return self.scores(points, [self.jobs.seed(Use.SELECTION, repeat) for repeat in range(repeats)]).mean(
            axis=1
        )


def fit_block(
    assess: Assessor, name: str, space: Space, quiet: Assessment, provenance: Provenance, stride: float
) -> Fit:
    """`quiet` is the model without noise, which every fit is set beside. `stride` is the progress of one evaluation."""
    study, progress = assess.study, assess.jobs.progress
    budget, scorer = budget_of(study, space), _Scorer(assess.objective, assess.jobs, space)
    progress.note, scoring = "", 2 * study.repeats
    progress.stage(f"Fitting {name}", stride * budget, budget)
    ends = [_one_start(scorer, start, budget // study.search.starts) for start in range(study.search.starts)]
    evaluations, penalized = scorer.evaluations, scorer.penalized
    if penalized == evaluations:
        raise RunError(f"No candidate for block {name} could be simulated. Narrow the bounds in the study.")
    progress.stage(f"Scoring {name} on fresh seeds", stride * scoring, scoring * len(scorer.steps))
    points, totals = map(np.array, zip(*ends, strict=True))
    block, shifts = space.block(points[totals.argmin()]), space.shifts(points[totals.argmin()])
    assessment, notes = assess(name, block, shifts), {}
    found = estimates(space, points, totals, assessment.totals.std(ddof=1), scorer.selection)
    if bounded := {estimate.name: estimate.on_bound for estimate in found if estimate.on_bound}:
        notes["bound"] = cautions.fit_on_bound(bounded)
    for used, wanted in zip(scorer.steps, assess.objective.chosen_steps(block, shifts), strict=True):
        if used and wanted and wanted < used / 2:
            notes["step"] = cautions.long_step(used, wanted)
    if penalized > evaluations / 10:
        notes[""] = cautions.failed_candidates(penalized, evaluations)
    told = {
        "warnings": (*assessment.warnings, *notes.values()),
        "flags": (*assessment.flags, *filter(None, notes)),
    }
    return Fit(
        **dict(assessment) | told,
        format=oldest_format([assessment]),
        estimates=tuple(found),
        start_totals=tuple(totals.tolist()),
        history=tuple(scorer.history),
        max_evaluations=budget,
        evaluations=evaluations,
        penalized=penalized,
        rivals=(quiet, assess(STARTING_VALUES, space.base)),
        provenance=provenance,
    )


def _one_start(scorer: _Scorer, start: int, budget: int) -> tuple[np.ndarray, float]:
    """The best finalist, and its mean score on the selection seeds."""
    study, space = scorer.objective.problem.study, scorer.space
    repeats = int(np.clip(_SELECTION_SHARE * budget // FINALISTS, 1, _MOST_SELECTION_SEEDS))
    seed = scorer.jobs.seed(Use.START, start)
    offset = np.random.default_rng([seed, 1]).uniform(-1, 1, len(space.axes)) if start else 0
    origin = np.clip(space.start + _START_SCATTER * space.spread * offset, 0, 1)
    search = OPTIMIZERS[study.search.optimizer]
    evaluate = partial(scorer.generation, start, Fidelity(scorer.objective, scorer.jobs, scorer.steps))
    finalists = search(
        evaluate, origin, space.spread, budget - FINALISTS * repeats, seed, study.search.population
    )
    means = scorer.selection(finalists, repeats)
    return finalists[means.argmin()], means.min()
