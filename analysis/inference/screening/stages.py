"""The stages of a screen in order, from the fit of the average to what may be named."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import softmax

from burstgen.analysis.inference.screening import likelihood
from burstgen.analysis.inference.screening.evidence import (
    Calibration,
    Judge,
    groups_of,
    heat,
    nearest_distance,
)
from burstgen.analysis.inference.screening.kinetics import is_unsound, settle
from burstgen.analysis.inference.screening.library import entries_for, library, scout, with_responses
from burstgen.analysis.inference.screening.likelihood import EXACT, UNCERTAIN, Doubt, Scores
from burstgen.analysis.inference.screening.pairs import Pair, best_pairs
from burstgen.analysis.inference.screening.planting import assess, plant
from burstgen.analysis.inference.screening.problem import Inquiry
from burstgen.analysis.inference.screening.resemblance import resembles
from burstgen.analysis.inference.screening.scale import spread_of
from burstgen.analysis.inference.screening.separation import LIMIT, separation
from burstgen.analysis.inference.screening.setting import Setting, Silence
from burstgen.analysis.inference.screening.sources import CVS, Source
from burstgen.analysis.jobs.runner import Runner, Use
from burstgen.analysis.results.screen import Reliability, Verdict

_FAINT = 0.5
"""Of the measurement noise: the sources that are planted where the data show no variation."""
_FEWEST_PLANTED, _CHECKED = 20, 3
_REFUTED = 0.1
"""A candidate whose tracks have another form keeps this share of the probability of one that passed."""


@dataclass(frozen=True)
class Ranked:
    source: Source
    probability: float
    group: int
    distance: float


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    setting: Setting
    ranking: Sequence[Ranked] = ()
    """As single sources, whatever the verdict."""
    pairs: Sequence[tuple[Pair, float]] = ()
    """With their probabilities among those that were tried."""
    calibration: Calibration = field(default_factory=Calibration)
    reliability: Reliability | None = None
    distance: float | None = None
    """Of the nearest single source."""
    resembled: bool = False
    """Whether one source or a pair makes cells differ as the measured ones do, whatever the average does."""
    separation: float | None = None
    """The least of all that were checked, where the form of the tracks ruled out every one."""
    reporter: tuple[float, float] | None = None
    """The gain and the offset under the likeliest source."""


@dataclass(frozen=True)
class Groundwork:
    """All that comes before any source is planted."""

    setting: Setting
    varies: bool
    silence: Silence
    judge: Judge


def lay_groundwork(inquiry: Inquiry) -> Groundwork:
    runner = inquiry.runner
    runner.stage("Finding the candidates that move the observable")
    setting = inquiry.setting(inquiry.average({}))
    silence = Silence(setting, runner.seed(Use.CHECKING))
    doubts: tuple[Doubt, ...] = (UNCERTAIN,)
    if varies := silence.broken_by(setting.moments):
        runner.stage("Fitting the average")
        setting, doubts = settle(inquiry, setting)
    else:
        setting = setting if setting.average.adequate else inquiry.setting(inquiry.fitted)
        setting = setting.at_spread(_FAINT * setting.noise)
    return Groundwork(setting, varies, silence, judge_for(inquiry, setting, doubts))


def judge_for(inquiry: Inquiry, setting: Setting, doubts: tuple[Doubt, ...]) -> Judge:
    runner = inquiry.runner
    runner.stage("Matching each candidate's strength to the data")
    scouted = scout(runner, setting.pathway, setting.scale, setting.testable, inquiry.taus)
    runner.stage("Simulating the candidates that remain")
    entries = library(runner, setting.pathway, setting.scale, scouted)
    return Judge(entries, setting.scale, doubts)


def calibrated(inquiry: Inquiry, ground: Groundwork) -> tuple[Calibration, Reliability | None]:
    """Without enough planted sources nothing can be named, and so the limit of the distance is 0."""
    setting, judge = ground.setting, ground.judge
    if not judge.entries:
        return Calibration(distance_limit=0.0), None
    inquiry.runner.stage("Planting sources to measure the error rate")
    weights = judge.weights(judge.score([setting.moments]), Calibration())
    exact = float(weights[:, 0].sum()) if EXACT in judge.doubts else 0.0
    planted = plant(inquiry.runner, setting, judge, inquiry.fitted, inquiry.study.average.pull, exact)
    if len(planted) < _FEWEST_PLANTED:
        return Calibration(distance_limit=0.0), None
    return assess(judge, planted, ground.silence)


def at_the_limit(outcome: Outcome) -> bool:
    """Whether the best pair needs the greatest strength. Pairs are not calibrated, and so are held to more."""
    return any(source.cv >= CVS[-1] for pair, _ in outcome.pairs[:1] for source in pair.sources)


def decide(
    inquiry: Inquiry, ground: Groundwork, calibration: Calibration, reliability: Reliability | None
) -> Outcome:
    runner, setting, judge = inquiry.runner, ground.setting, ground.judge
    outcome = Outcome(
        "unexplained" if ground.varies else "no_variation", setting, (), (), calibration, reliability
    )
    if not judge.entries:
        return outcome
    scores = judge.score([setting.moments])
    ranking = _ranking(judge, scores, calibration)
    outcome = replace(outcome, ranking=ranking, distance=float(nearest_distance(scores)[0]))
    if not ground.varies:
        return outcome
    if _protocol_suffices(inquiry, setting, ranking[0], calibration):
        outcome = replace(outcome, verdict="no_variation")
    else:
        outcome = _with_one_source(runner, judge, scores, outcome)
        outcome = outcome if outcome.resembled else _with_two_sources(runner, judge, scores, outcome)
    if outcome.resembled and not (is_unsound(setting) or at_the_limit(outcome)):
        outcome = replace(outcome, verdict="explained")
    first = judge.candidates.index(outcome.ranking[0].source.candidate)
    likeliest = judge.entries[judge.likeliest(scores, calibration, first, 0)[0]]
    return replace(outcome, reporter=setting.scale.overall_reporter(likeliest.moments))


def _ranking(judge: Judge, scores: Scores, calibration: Calibration, refuted: int = 0) -> list[Ranked]:
    """The first so many candidates are `refuted`, and go behind the next."""
    probabilities = judge.probabilities(judge.weights(scores, calibration))[:, 0]
    distances = np.array([scores.distance[own, -1, 0].min() for own in judge.members])
    order = np.lexsort((distances, -probabilities))
    probabilities[order[:refuted]] = _REFUTED * probabilities[order[refuted]]
    probabilities /= probabilities.sum()
    order = order[np.argsort(-probabilities[order], kind="stable")]
    alike = judge.look_alikes(
        [judge.likeliest(scores, calibration, k, 0) for k in range(len(order))], heat(scores, calibration)[0]
    )
    groups = groups_of(order.tolist(), alike)
    return [
        Ranked(
            judge.estimate(scores, calibration, k, 0),
            float(probabilities[k]),
            int(groups[k]),
            float(distances[k]),
        )
        for k in order
    ]


def _with_one_source(runner: Runner, judge: Judge, scores: Scores, outcome: Outcome) -> Outcome:
    setting, calibration = outcome.setting, outcome.calibration
    leading = [(one.source,) for one in outcome.ranking[:_CHECKED]]
    if nearest_distance(scores)[0] > calibration.distance_limit or not resembles(runner, setting, leading):
        return outcome
    runner.stage("Comparing the form of single tracks")
    separations: list[float] = []
    for sources in leading:
        if (apart := separation(runner, setting, sources)) <= LIMIT:
            ranking = (
                _ranking(judge, scores, calibration, len(separations)) if separations else outcome.ranking
            )
            return replace(outcome, ranking=ranking, resembled=True)
        separations.append(apart)
    return replace(outcome, separation=min(separations))


def _with_two_sources(runner: Runner, judge: Judge, scores: Scores, outcome: Outcome) -> Outcome:
    setting, calibration = outcome.setting, outcome.calibration
    runner.stage("Adding a second source")
    order = [judge.candidates.index(one.source.candidate) for one in outcome.ranking]
    if not (pairs := best_pairs(runner, setting, judge, order)):
        return outcome
    chances = softmax([pair.log_likelihood for pair in pairs] / heat(scores, calibration)).tolist()
    outcome, best = replace(outcome, pairs=list(zip(pairs, chances, strict=True))), pairs[0]
    if best.distance > calibration.distance_limit or not resembles(runner, setting, [best.sources]):
        return outcome
    if (apart := separation(runner, setting, best.sources)) <= LIMIT:
        return replace(outcome, resembled=True, separation=None)
    return replace(outcome, separation=min(apart, outcome.separation or apart))


def _protocol_suffices(inquiry: Inquiry, setting: Setting, first: Ranked, calibration: Calibration) -> bool:
    """Whether the differences that the experiments themselves put between cells leave nothing to explain."""
    pathway, scale = setting.pathway, setting.scale
    if not any(setup.protocol.vary or setup.protocol.subpopulations for setup in pathway.setups):
        return False
    (entry,) = entries_for(inquiry.runner, pathway, scale, [(Source(first.source.parameter, 1e-6),)])
    if entry is None or not spread_of(entry.moments, scale.samples):
        return False
    scores = likelihood.score(
        with_responses(inquiry.runner, pathway, [entry]), scale, [UNCERTAIN], [setting.moments]
    )
    return bool(scores.distance[0, 0, 0] <= min(calibration.distance_limit, 1.2 * first.distance))
