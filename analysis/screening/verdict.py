"""The stages of a screen in order, from the fit of the average to what may be named."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import softmax

from burstgen.analysis.screening import likelihood
from burstgen.analysis.screening.evidence import Calibration, Judge, groups_of, heat, nearest_distance
from burstgen.analysis.screening.inquiry import Inquiry
from burstgen.analysis.screening.kinetics import is_unsound, settle
from burstgen.analysis.screening.library import entries_for, library, scout, with_responses
from burstgen.analysis.screening.likelihood import EXACT, UNCERTAIN, Doubt
from burstgen.analysis.screening.pairs import Pair, best_pairs
from burstgen.analysis.screening.planting import assess, plant
from burstgen.analysis.screening.resemblance import resembles
from burstgen.analysis.screening.results import Reliability, Verdict
from burstgen.analysis.screening.runner import Use
from burstgen.analysis.screening.scale import spread_of
from burstgen.analysis.screening.setting import Setting, Silence
from burstgen.analysis.screening.sources import CVS, Source

_FAINT = 0.5
"""Of the measurement noise: the sources that are planted where the data show no variation."""
_FEWEST_PLANTED, _CHECKED = 20, 3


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
    setting, judge = ground.setting, ground.judge
    outcome = Outcome(
        "unexplained" if ground.varies else "no_variation", setting, (), (), calibration, reliability
    )
    if not judge.entries:
        return outcome
    scores = judge.score([setting.moments])
    probabilities = judge.probabilities(judge.weights(scores, calibration))[:, 0]
    distances = np.array([scores.distance[own, -1, 0].min() for own in judge.members])
    order = np.lexsort((distances, -probabilities)).tolist()
    everyone, warmth = range(len(order)), float(heat(scores, calibration)[0])
    alike = judge.look_alikes([judge.likeliest(scores, calibration, k, 0) for k in everyone], warmth)
    groups = groups_of(order, alike)
    ranking = [
        Ranked(
            judge.estimate(scores, calibration, k, 0),
            float(probabilities[k]),
            int(groups[k]),
            float(distances[k]),
        )
        for k in order
    ]
    outcome = replace(outcome, ranking=ranking, distance=float(nearest_distance(scores)[0]))
    likeliest = judge.entries[judge.likeliest(scores, calibration, order[0], 0)[0]]
    if ground.varies:
        outcome = replace(outcome, reporter=setting.scale.overall_reporter(likeliest.moments))
    if not ground.varies or _protocol_suffices(inquiry, setting, ranking[0], calibration):
        return replace(outcome, verdict="no_variation")
    runner, limit = inquiry.runner, calibration.distance_limit
    leading = [(one.source,) for one in ranking[:_CHECKED]]
    resembled = bool(distances.min() <= limit) and resembles(runner, setting, leading)
    if not resembled:
        runner.stage("Adding a second source")
        if pairs := best_pairs(runner, setting, judge, order):
            chances = softmax([pair.log_likelihood / warmth for pair in pairs]).tolist()
            outcome = replace(outcome, pairs=list(zip(pairs, chances, strict=True)))
            resembled = pairs[0].distance <= limit and resembles(runner, setting, [pairs[0].sources])
    explained = resembled and not (is_unsound(setting) or at_the_limit(outcome))
    return replace(outcome, verdict="explained" if explained else "unexplained", resembled=resembled)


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
