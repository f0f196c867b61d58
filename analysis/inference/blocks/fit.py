"""Fitting one block: several starts, a choice among their finalists, and a score on fresh seeds."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from burstgen.analysis.inference.average.fit import shift_bounds
from burstgen.analysis.inference.blocks.assessment import assess, assess_as_given
from burstgen.analysis.inference.blocks.estimates import estimates
from burstgen.analysis.inference.blocks.fidelity import Pace
from burstgen.analysis.inference.blocks.objective import Objective, Steps, Trial
from burstgen.analysis.inference.blocks.optimizers import FINALISTS, OPTIMIZERS
from burstgen.analysis.inference.blocks.session import Session, Use, choose_steps, first_shifts, seed_for
from burstgen.analysis.inference.blocks.space import Space, make_space
from burstgen.analysis.jobs.progress import Progress
from burstgen.analysis.results.assessment import Assessment
from burstgen.analysis.results.fit import Estimate, Fit, Generation
from burstgen.analysis.study.file import Study, complaint
from burstgen.analysis.trajectories import interval
from burstgen.base.errors import RunError
from burstgen.base.spec import Block

_EVALUATIONS_A_VALUE = 300
_SELECTION_SHARE, _MOST_SELECTION_SEEDS = 0.05, 16
_START_SCATTER = 3
"""Further starts begin up to this many first spreads from the first."""
_PROBE_SEEDS = 4
_SHIFT_SAMPLES = 8


def space_of(objective: Objective, study: Study, block: Block) -> Space:
    fitted = objective.recordings.fitted
    duration = max(
        float(one.times[-1] - (one.times[0] if one.shift is None else one.shift)) for one in fitted
    )
    every = min(interval(one.times) for one in fitted)
    space = make_space(objective.simulator, study, block, duration, every, objective.recordings.unit)
    space = replace(space, first_shifts=first_shifts(objective, study, space.block(space.start)))
    for index, one in enumerate(fitted):
        if one.shift is None:
            low, high = shift_bounds(study, objective.recordings, one)
            if f"{one.name}.shift" not in study.bounds:
                # The means have aligned the clocks. A search that could leave would hide a response it cannot fit.
                reach = max(_SHIFT_SAMPLES * interval(one.times), np.ptp(one.times) / 100)
                low, high = (
                    max(low, space.first_shifts[index] - reach),
                    min(high, space.first_shifts[index] + reach),
                )
            space = space.with_shift(index, f"{one.name}.shift", low, high, interval(one.times))
    return space


def budget_of(study: Study, space: Space) -> int:
    starts = study.search.starts
    budget = study.search.max_evaluations or _EVALUATIONS_A_VALUE * len(space.axes) * starts
    if budget < (least := starts * (FINALISTS + 1)):
        message = f"{budget} evaluations are too few for {starts} start(s). Allow at least {least}."
        raise complaint(study, ("search", "max_evaluations"), message)
    return budget


class _Scorer:
    """Scores points of one block's space, and keeps count."""

    def __init__(self, session: Session, space: Space, steps: Steps, progress: Progress) -> None:
        self.session, self.space, self.steps, self.progress = session, space, steps, progress
        self.evaluations = self.penalized = 0
        self.history: list[Generation] = []

    def _trial(self, point: np.ndarray, seed: int, pace: Pace | None = None) -> Trial:
        cells, steps = self.session.study.cells, self.steps
        trial = Trial(self.space.block(point), cells, seed, steps, self.space.shifts(point))
        return trial._replace(cells=pace.cells, steps=pace.steps, rtol=pace.rtol) if pace else trial

    def scores(
        self, points: Sequence[np.ndarray], seeds: Sequence[int], pace: Pace | None = None
    ) -> np.ndarray:
        """(point, seed). Without a pace, with the study's own cells and step."""
        trials = [self._trial(point, seed, pace) for point in points for seed in seeds]
        scores = []
        for total, remembered in self.session.totals(trials):
            scores.append(self.session.objective.penalty if total is None else total)
            self.evaluations += 1
            self.penalized += total is None
            self.progress.advance(scores[-1], remembered)
        return np.reshape(scores, (len(points), len(seeds)))

    def generation(self, start: int, pace: Pace, points: Sequence[np.ndarray], draw: int) -> np.ndarray:
        seed = seed_for(self.session.study, Use.SEARCH, start, draw)
        pace.before(self._trial(np.median(points, axis=0), seed))
        scores = self.scores(points, [seed], pace)[:, 0]
        self.history.append(
            Generation(
                start=start,
                evaluations=self.evaluations,
                best=float(scores.min()),
                median=float(np.median(scores)),
                cells=pace.cells,
                step=pace.steps[0],
            )
        )
        pace.after(scores)
        return scores

    def probe(self, points: Sequence[np.ndarray]) -> np.ndarray:
        """Mean scores that only describe a finished fit, and so are not counted."""
        study = self.session.study
        seeds = [seed_for(study, Use.SELECTION, repeat) for repeat in range(_PROBE_SEEDS)]
        aside = _Scorer(self.session, self.space, self.steps, Progress(0, shown=False))
        return aside.scores(points, seeds).mean(axis=1)


def fit_block(session: Session, name: str, space: Space, progress: Progress, quiet: Assessment) -> Fit:
    """`quiet` is the model without noise, which every fit is set beside."""
    study = session.study
    budget = budget_of(study, space)
    steps = choose_steps(session.objective, space.block(space.start), space.first_shifts)
    scorer = _Scorer(session, space, steps, progress)
    progress.begin(name)
    ends = [_one_start(scorer, start, budget // study.search.starts) for start in range(study.search.starts)]
    progress.end(unused=budget - scorer.evaluations)
    if scorer.penalized == scorer.evaluations:
        raise RunError(f"No candidate for block {name} could be simulated. Narrow the bounds in the study.")
    points, totals = map(np.array, zip(*ends, strict=True))
    block, shifts = space.block(points[totals.argmin()]), space.shifts(points[totals.argmin()])
    assessment = assess(session, name, block, steps, shifts)
    rivals = quiet, assess_as_given(session, "its starting values", space.base, rival=True)
    found = estimates(space, points, totals, assessment.totals.std(ddof=1), scorer.probe)
    notes = _notes(scorer, block, shifts, found)
    return Fit(
        **dict(assessment)
        | {
            "warnings": (*assessment.warnings, *notes.values()),
            "flags": (*assessment.flags, *(flag for flag in notes if flag)),
        },
        estimates=tuple(found),
        start_totals=tuple(totals.tolist()),
        history=tuple(scorer.history),
        max_evaluations=budget,
        evaluations=scorer.evaluations,
        penalized=scorer.penalized,
        rivals=rivals,
        provenance=session.provenance,
    )


def _one_start(scorer: _Scorer, start: int, budget: int) -> tuple[np.ndarray, float]:
    """The best finalist, and its mean score on the selection seeds, which are the same for all starts."""
    study, space = scorer.session.study, scorer.space
    repeats = int(np.clip(_SELECTION_SHARE * budget // FINALISTS, 1, _MOST_SELECTION_SEEDS))
    seed = seed_for(study, Use.START, start)
    offset = np.random.default_rng([seed, 1]).uniform(-1, 1, len(space.axes)) if start else 0
    origin = np.clip(space.start + _START_SCATTER * space.spread * offset, 0, 1)
    search, evaluate = (
        OPTIMIZERS[study.search.optimizer],
        partial(scorer.generation, start, Pace(scorer.session, scorer.steps)),
    )
    finalists = search(
        evaluate, origin, space.spread, budget - FINALISTS * repeats, seed, study.search.population
    )
    seeds = [seed_for(study, Use.SELECTION, repeat) for repeat in range(repeats)]
    means = scorer.scores(finalists, seeds).mean(axis=1)
    return finalists[means.argmin()], means.min()


def _notes(scorer: _Scorer, block: Block, shifts: tuple[float, ...], found: list[Estimate]) -> dict[str, str]:
    """Warnings by their flag."""
    notes = {}
    if bounded := [f"{estimate.name} ({estimate.on_bound})" for estimate in found if estimate.on_bound]:
        notes["bound"] = (
            f"On a bound: {', '.join(bounded)}. Either the data do not determine the value, "
            "or its 'bounds' are too narrow."
        )
    needed = choose_steps(scorer.session.objective, block, shifts)
    for used, wanted in zip(scorer.steps, needed, strict=True):
        if used and wanted and wanted < used / 2:
            notes["step"] = (
                f"The fit used steps of {used:.3g}, but its result calls for {wanted:.3g}. "
                f"Fit again with 'step: {wanted:.3g}'."
            )
    if scorer.penalized > scorer.evaluations / 10:
        notes[""] = f"{scorer.penalized} of {scorer.evaluations} candidates could not be simulated."
    return notes
