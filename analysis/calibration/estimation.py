"""Fitting one block: several starts, a choice among their finalists, and a score on fresh seeds."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from burstgen.analysis.calibration.assessment import assess
from burstgen.analysis.calibration.objective import Objective, Trial
from burstgen.analysis.calibration.progress import Progress
from burstgen.analysis.calibration.results import Estimate, Fit, Generation
from burstgen.analysis.calibration.search import FINALISTS, OPTIMIZERS
from burstgen.analysis.calibration.session import Session, Use, choose_steps, seed_for
from burstgen.analysis.calibration.space import Axis, Space, make_space
from burstgen.analysis.calibration.study import Study, complaint
from burstgen.analysis.trajectories import interval
from burstgen.runtime.errors import RunError
from burstgen.runtime.spec import Block

_EVALUATIONS_A_VALUE = 300
_SELECTION_SHARE, _MOST_SELECTION_SEEDS = 0.05, 16
_NEAR_BOUND = 0.02
"""Of an axis's length."""
_AGREEMENT = 2.0
"""Starts agree on a value if they end within this factor, and within a quarter of its axis."""


def space_of(objective: Objective, study: Study, block: Block) -> Space:
    times = [measured.target.times for measured in objective.measured if not measured.held_out]
    duration, every = max(float(own[-1]) for own in times), min(map(interval, times))
    return make_space(objective.simulator, study, block, duration, every)


def budget_of(study: Study, space: Space) -> int:
    starts = study.search.starts
    budget = study.search.max_evaluations or _EVALUATIONS_A_VALUE * len(space.axes) * starts
    if budget < (least := starts * (FINALISTS + 1)):
        message = f"{budget} evaluations are too few for {starts} start(s). Allow at least {least}."
        raise complaint(study, ("search", "max_evaluations"), message)
    return budget


class _Scorer:
    """Scores points of one block's space, and keeps count."""

    def __init__(self, session: Session, space: Space, progress: Progress) -> None:
        self.session, self.space, self.progress = session, space, progress
        self.steps = choose_steps(session.objective, session.study, space.block(space.start))
        self.evaluations = self.penalized = 0
        self.history: list[Generation] = []

    def scores(self, points: Sequence[np.ndarray], cells: int, seeds: Sequence[int]) -> np.ndarray:
        """(point, seed)."""
        trials = [
            Trial(self.space.block(point), cells, seed, self.steps) for point in points for seed in seeds
        ]
        scores = []
        for total, remembered in self.session.totals(trials):
            scores.append(self.session.objective.penalty if total is None else total)
            self.evaluations += 1
            self.penalized += total is None
            self.progress.advance(scores[-1], remembered)
        return np.reshape(scores, (len(points), len(seeds)))

    def generation(self, start: int, points: Sequence[np.ndarray], draw: int) -> np.ndarray:
        study = self.session.study
        cells = study.search.cells or study.cells
        scores = self.scores(points, cells, [seed_for(study, Use.SEARCH, start, draw)])[:, 0]
        best, median = float(scores.min()), float(np.median(scores))
        self.history.append(Generation(start=start, evaluations=self.evaluations, best=best, median=median))
        return scores


def fit_block(session: Session, name: str, space: Space, progress: Progress) -> Fit:
    study = session.study
    budget = budget_of(study, space)
    scorer = _Scorer(session, space, progress)
    progress.begin(name)
    ends = [_one_start(scorer, start, budget // study.search.starts) for start in range(study.search.starts)]
    progress.end(unused=budget - scorer.evaluations)
    if scorer.penalized == scorer.evaluations:
        raise RunError(f"No candidate for block {name} could be simulated. Narrow the bounds in the study.")
    points, scores = map(np.array, zip(*ends, strict=True))
    totals = scores.mean(axis=1)
    winner = int(totals.argmin())
    block = space.block(points[winner])
    assessment = assess(session, name, block, scorer.steps)
    # Starts score alike if they differ by less than single seeds do.
    alike = totals <= 1.1 * totals[winner] + 2 * scores[winner].std()
    estimates = [_estimate(axis, points[:, k], winner, alike) for k, axis in enumerate(space.axes)]
    notes = _notes(scorer, block, estimates)
    return Fit(
        **dict(assessment)
        | {
            "warnings": (*assessment.warnings, *notes.values()),
            "flags": (*assessment.flags, *(flag for flag in notes if flag)),
        },
        estimates=tuple(estimates),
        start_totals=tuple(totals.tolist()),
        history=tuple(scorer.history),
        max_evaluations=budget,
        evaluations=scorer.evaluations,
        penalized=scorer.penalized,
        provenance=session.provenance,
    )


def _one_start(scorer: _Scorer, start: int, budget: int) -> tuple[np.ndarray, np.ndarray]:
    """The best finalist, and its scores on the selection seeds, which are the same for all starts."""
    study, space = scorer.session.study, scorer.space
    repeats = int(np.clip(_SELECTION_SHARE * budget // FINALISTS, 1, _MOST_SELECTION_SEEDS))
    seed = seed_for(study, Use.START, start)
    origin = np.random.default_rng([seed, 1]).uniform(0.2, 0.8, len(space.axes)) if start else space.start
    finalists = OPTIMIZERS[study.search.optimizer](
        partial(scorer.generation, start), origin, budget - FINALISTS * repeats, seed, study.search.population
    )
    seeds = [seed_for(study, Use.SELECTION, repeat) for repeat in range(repeats)]
    scores = scorer.scores(finalists, study.cells, seeds)
    best = scores.mean(axis=1).argmin()
    return finalists[best], scores[best]


def _estimate(axis: Axis, positions: np.ndarray, winner: int, alike: np.ndarray) -> Estimate:
    """Two starts can show that a value is not determined, but may agree by chance: agreement needs three."""
    values = np.array([axis.value(position) for position in positions])
    factor = values[alike].max() / values[alike].min() if axis.low > 0 else 1
    agree = bool(factor <= _AGREEMENT and np.ptp(positions[alike]) <= 0.25)
    position = positions[winner]
    return Estimate(
        name=axis.name,
        value=values[winner],
        low=axis.low,
        high=axis.high,
        on_bound="lower" if position < _NEAR_BOUND else "upper" if position > 1 - _NEAR_BOUND else None,
        starts=tuple(values[alike].tolist()),
        determined=None if agree and alike.sum() < 3 else agree,
    )


def _notes(scorer: _Scorer, block: Block, estimates: list[Estimate]) -> dict[str, str]:
    """Warnings by their flag."""
    notes = {}
    if bounded := [f"{estimate.name} ({estimate.on_bound})" for estimate in estimates if estimate.on_bound]:
        notes["bound"] = (
            f"On a bound: {', '.join(bounded)}. Either the data do not determine the value, "
            "or its 'bounds' are too narrow."
        )
    needed = choose_steps(scorer.session.objective, scorer.session.study, block)
    for used, wanted in zip(scorer.steps, needed, strict=True):
        if used and wanted and wanted < used / 2:
            notes["step"] = (
                f"The fit used steps of {used:g}, but its result calls for {wanted:g}. "
                f"Fit again with 'step: {wanted:g}'."
            )
    if scorer.penalized > scorer.evaluations / 10:
        notes[""] = f"{scorer.penalized} of {scorer.evaluations} candidates could not be simulated."
    return notes
