"""The stages of a screen in order, from the fit of the average to what may be named."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from burstgen.analysis.checks.check import Check, all_passed
from burstgen.analysis.checks.screen import RESEMBLANCE, Conclusion, conclusion_of, resembled
from burstgen.analysis.inference.screening import likelihood
from burstgen.analysis.inference.screening.evidence import (
    Calibration,
    Classifier,
    groups_of,
    nearest_distance,
    temperature_of,
)
from burstgen.analysis.inference.screening.kinetics import average_checks, settle
from burstgen.analysis.inference.screening.library import entries_for, library, scout, with_responses
from burstgen.analysis.inference.screening.likelihood import EXACT, UNCERTAIN, Discrepancy, Likelihoods
from burstgen.analysis.inference.screening.pairs import Pair, best_pairs
from burstgen.analysis.inference.screening.planting import assess, plant
from burstgen.analysis.inference.screening.problem import Screening
from burstgen.analysis.inference.screening.resemblance import features_check
from burstgen.analysis.inference.screening.scale import spread_of
from burstgen.analysis.inference.screening.separation import LIMIT, separation
from burstgen.analysis.inference.screening.setting import NoiseModel, Setting
from burstgen.analysis.inference.screening.sources import CVS, Source
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.jobs.seeds import Use
from burstgen.analysis.results.screen import Reliability

_FAINT = 0.5
"""Of the measurement noise: the sources that are planted where the data show no variation."""
_FEWEST_PLANTED, _CHECKED = 20, 3
_REFUTED = 0.1
"""A candidate whose tracks have another form keeps this share of the probability of one that passed."""


@dataclass(frozen=True)
class RankedSource:
    source: Source
    probability: float
    group: int
    distance: float


@dataclass(frozen=True)
class Outcome:
    setting: Setting
    checks: tuple[Check, ...]
    calibration: Calibration
    reliability: Reliability | None
    ranking: Sequence[RankedSource] = ()
    """As single sources, whatever the verdict."""
    pairs: Sequence[tuple[Pair, float]] = ()
    """With their probabilities among those that were tried."""
    distance: float | None = None
    """Of the nearest single source."""
    separation: float | None = None
    """The least of all that were checked, where the form of the tracks ruled out every one."""
    reporter: tuple[float, float] | None = None
    """The gain and the offset under the likeliest source."""

    @property
    def verdict(self) -> Conclusion:
        return conclusion_of(self.checks)

    @property
    def resembled(self) -> bool:
        return resembled(self.checks)

    def with_checks(self, *checks: Check) -> "Outcome":
        """They replace any of the same name."""
        return replace(self, checks=tuple({check.name: check for check in (*self.checks, *checks)}.values()))


@dataclass(frozen=True)
class ReferenceTable:
    """All that comes before any source is planted."""

    setting: Setting
    noise: Check
    """Whether measurement noise alone accounts for the data."""
    noise_model: NoiseModel
    classifier: Classifier


def reference_table(screening: Screening) -> ReferenceTable:
    screening.stage("Finding the candidates that move the observable", 0.1, 1.5)
    setting = screening.setting(screening.average({}))
    noise_model = NoiseModel(setting, screening.jobs.seed(Use.REPORT))
    discrepancies: tuple[Discrepancy, ...] = (UNCERTAIN,)
    screening.stage("Fitting the average", 0.25, 12)
    if not (noise := noise_model.check(setting.moments)).passed:
        setting, discrepancies = settle(screening, setting)
    else:
        setting = setting if setting.average.adequate else screening.setting(screening.fitted)
        setting = setting.at_spread(_FAINT * setting.noise)
    return ReferenceTable(setting, noise, noise_model, classifier_for(screening, setting, discrepancies))


def classifier_for(
    screening: Screening, setting: Setting, discrepancies: tuple[Discrepancy, ...]
) -> Classifier:
    jobs = screening.jobs
    jobs.progress.note = ""
    screening.stage("Matching each candidate's strength to the data", 0.05, 7)
    scouted = scout(jobs, setting.pathway, setting.scale, setting.testable, screening.taus)
    screening.stage("Simulating the candidates that remain", 0.2, 7)
    entries = library(jobs, setting.pathway, setting.scale, scouted)
    return Classifier(entries, setting.scale, discrepancies)


def calibrated(screening: Screening, table: ReferenceTable) -> tuple[Calibration, Reliability | None]:
    """Without enough planted sources nothing can be named, and so the limit of the distance is 0."""
    setting, classifier = table.setting, table.classifier
    if not classifier.entries:
        return Calibration(distance_limit=0.0), None

    weights = classifier.weights(classifier.score([setting.moments]), Calibration())
    exact = float(weights[:, 0].sum()) if EXACT in classifier.discrepancies else 0.0
    planted = plant(
        screening.jobs, setting, classifier, screening.fitted, screening.problem.study.average.pull, exact
    )
    if len(planted) < _FEWEST_PLANTED:
        return Calibration(distance_limit=0.0), None
    return assess(classifier, planted, table.noise_model)


def decide(
    screening: Screening, table: ReferenceTable, calibration: Calibration, reliability: Reliability | None
) -> Outcome:
    jobs, setting, classifier = screening.jobs, table.setting, table.classifier
    outcome = Outcome(setting, (table.noise,), calibration, reliability)
    if not classifier.entries:
        return outcome
    scores = classifier.score([setting.moments])
    ranking = _ranking(classifier, scores, calibration)
    outcome = replace(outcome, ranking=ranking, distance=float(nearest_distance(scores)[0]))
    if table.noise.passed:
        return outcome
    outcome = outcome.with_checks(*_protocol_checks(screening, setting, ranking[0], calibration))
    if outcome.verdict != "no_variation":
        jobs.progress.stage("Comparing the form of single tracks", 0.05, len(setting.pathway.uncertain) + 7)
        outcome = _with_one_source(jobs, classifier, scores, outcome.with_checks(*average_checks(setting)))
        outcome = outcome if outcome.resembled else _with_two_sources(jobs, classifier, scores, outcome)
    first = classifier.candidates.index(outcome.ranking[0].source.candidate)
    likeliest = classifier.entries[classifier.likeliest(scores, calibration, first, 0)[0]]
    return replace(outcome, reporter=setting.scale.overall_reporter(likeliest.moments))


def _ranking(
    classifier: Classifier, scores: Likelihoods, calibration: Calibration, refuted: int = 0
) -> list[RankedSource]:
    """The first so many candidates are `refuted`, and go behind the next."""
    probabilities = classifier.probabilities(classifier.weights(scores, calibration))[:, 0]
    distances = np.array([scores.distance[own, -1, 0].min() for own in classifier.members])
    order = np.lexsort((distances, -probabilities))
    probabilities[order[:refuted]] = _REFUTED * probabilities[order[refuted]]
    probabilities /= probabilities.sum()
    order = order[np.argsort(-probabilities[order], kind="stable")]
    alike = classifier.look_alikes(
        [classifier.likeliest(scores, calibration, k, 0) for k in range(len(order))],
        temperature_of(scores, calibration)[0],
    )
    groups = groups_of(order.tolist(), alike)
    return [
        RankedSource(
            classifier.estimate(scores, calibration, k, 0),
            float(probabilities[k]),
            int(groups[k]),
            float(distances[k]),
        )
        for k in order
    ]


def _near_enough(
    jobs: Jobs, outcome: Outcome, leading: Sequence[tuple[Source, ...]], distance: float
) -> tuple[Outcome, bool]:
    """The checks that come before the costly one of the tracks' form. They replace those of other sources."""
    checks = [Check.of("distance", distance, outcome.calibration.distance_limit)]
    checks += [features_check(jobs, outcome.setting, leading)] if checks[0].passed else []
    others = [check for check in outcome.checks if check.name not in RESEMBLANCE]
    return replace(outcome, checks=(*others, *checks)), all_passed(checks)


def _with_one_source(jobs: Jobs, classifier: Classifier, scores: Likelihoods, outcome: Outcome) -> Outcome:
    setting, calibration = outcome.setting, outcome.calibration
    leading = [(one.source,) for one in outcome.ranking[:_CHECKED]]
    outcome, near = _near_enough(jobs, outcome, leading, float(nearest_distance(scores)[0]))
    if not near:
        return outcome
    separations: list[float] = []
    for sources in leading:
        if (apart := separation(jobs, setting, sources)) <= LIMIT:
            ranking = (
                _ranking(classifier, scores, calibration, len(separations))
                if separations
                else outcome.ranking
            )
            return replace(outcome, ranking=ranking).with_checks(Check.of("waveform", apart, LIMIT))
        separations.append(apart)
    return replace(outcome, separation=min(separations)).with_checks(
        Check.of("waveform", min(separations), LIMIT)
    )


def _with_two_sources(jobs: Jobs, classifier: Classifier, scores: Likelihoods, outcome: Outcome) -> Outcome:
    setting, calibration = outcome.setting, outcome.calibration
    jobs.progress.stage("Adding a second source", 0.04, 100)
    order = [classifier.candidates.index(one.source.candidate) for one in outcome.ranking]
    if not (pairs := best_pairs(jobs, setting, classifier, order)):
        return outcome
    chances = softmax([pair.log_likelihood for pair in pairs] / temperature_of(scores, calibration)).tolist()
    outcome, best = replace(outcome, pairs=list(zip(pairs, chances, strict=True))), pairs[0]
    # Pairs are not calibrated, and so may not need the greatest strength that is tried.
    strength = Check.of("strength", max(source.cv for source in best.sources), (1 - 1e-6) * CVS[-1])
    outcome, near = _near_enough(jobs, outcome.with_checks(strength), [best.sources], best.distance)
    if not near:
        return outcome
    form = Check.of("waveform", apart := separation(jobs, setting, best.sources), LIMIT)
    return replace(
        outcome, separation=None if form.passed else min(apart, outcome.separation or apart)
    ).with_checks(form)


def _protocol_checks(
    screening: Screening, setting: Setting, first: RankedSource, calibration: Calibration
) -> list[Check]:
    """Whether the differences that the experiments themselves put between cells leave nothing to explain."""
    pathway, scale = setting.pathway, setting.scale
    if not any(setup.protocol.vary or setup.protocol.subpopulations for setup in pathway.setups):
        return []
    (entry,) = entries_for(screening.jobs, pathway, scale, [(Source(first.source.parameter, 1e-6),)])
    if entry is None or not spread_of(entry.moments, scale.samples):
        return []
    scores = likelihood.score(
        with_responses(screening.jobs, pathway, [entry]), scale, [UNCERTAIN], [setting.moments]
    )
    return [
        Check.of("protocol", scores.distance[0, 0, 0], min(calibration.distance_limit, 1.2 * first.distance))
    ]
