"""From an outcome to the record that is stored: what is named, what is not testable, and what is off."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from burstgen.analysis.forward.simulation import once_each
from burstgen.analysis.inference.screening import resemblance
from burstgen.analysis.inference.screening.advice import suggestions
from burstgen.analysis.inference.screening.kinetics import average_checks
from burstgen.analysis.inference.screening.library import Entry, in_the_running
from burstgen.analysis.inference.screening.problem import Screening
from burstgen.analysis.inference.screening.resemblance import Prediction
from burstgen.analysis.inference.screening.separation import LIMIT
from burstgen.analysis.inference.screening.setting import Setting
from burstgen.analysis.inference.screening.sources import CVS, Candidate, Source, as_block
from burstgen.analysis.inference.screening.stages import Outcome
from burstgen.analysis.jobs.seeds import Use
from burstgen.analysis.reports.wording import screen as wording
from burstgen.analysis.reports.wording.cautions import other_candidates, together
from burstgen.analysis.results.provenance import provenance_of
from burstgen.analysis.results.screen import Constant, Finding, Kinetics, Mismatch, Reason, Screen, Untestable
from burstgen.base.errors import RunError
from burstgen.base.spec import Block
from burstgen.runtime.simulator import Simulator

_SHOWN, _BLOCKS = 3, 5
_RIVAL = 0.15
"""A candidate with this probability is worth an experiment, even outside the first group."""


def result_of(
    screening: Screening, outcome: Outcome, entries: Sequence[Entry], untestable: Mapping[Candidate, Reason]
) -> tuple[Screen, list[Prediction]]:
    """Also returns fresh cells of the leading sources. `entries` are the library's."""
    setting, jobs, problem = outcome.setting, screening.jobs, screening.problem
    jobs.progress.stage("Comparing the leading candidates with the data", 1.0, _SHOWN)
    ranking, leading = _ranking(problem.simulator, outcome), _leading(outcome)
    predictions, provenance = resemblance.predictions(jobs, setting, leading[:_SHOWN]), provenance_of(problem)
    best = [
        finding
        for finding in ranking
        if leading and _candidate(finding) in {one.candidate for one in leading[0]}
    ]
    explained, limit = outcome.verdict == "explained", outcome.calibration.distance_limit
    rivals = [one.source for one in outcome.ranking if one.group == 1 or one.probability >= _RIVAL]
    advised = explained and not outcome.pairs and len(rivals) > 1
    reasons: dict[Candidate, Reason] = {
        one: "no_effect" if one in setting.effects and one not in setting.testable else "fails"
        for one in screening.candidates
        if one not in map(_candidate, ranking)
    }
    result = Screen(
        verdict=outcome.verdict,
        checks=outcome.checks,
        warnings=_warnings(predictions, entries) if predictions else setting.average.warnings,
        sources=tuple(best) if explained else (),
        ranking=ranking,
        nearest=() if explained else tuple(best),
        not_testable=tuple(
            Untestable(parameter=parameter, kind=kind, reason=reason)
            for (parameter, kind), reason in {**reasons, **untestable}.items()
        ),
        reliability=outcome.reliability,
        distance=best[0].distance if best else outcome.distance,
        distance_limit=limit or None,
        mismatches=_mismatches(screening, outcome, predictions[0].cells if predictions else []),
        suggestions=tuple(
            suggestions(jobs, setting, rivals, outcome.calibration.temperature) if advised else ()
        ),
        reporter_like=outcome.verdict != "no_variation" and resemblance.looks_like_the_reporter(setting),
        spread=0.0 if outcome.verdict == "no_variation" else setting.scale.spread,
        kinetics=_kinetics(setting, outcome),
        blocks=dict(_block(sources, explained) for sources in leading),
        cells={one.name: len(one.values) for one in setting.measured},
        **provenance.model_dump(include=set(Screen.model_fields)),
    )
    return result.model_copy(update={"answer": wording.answer(result)}), predictions


def _warnings(predictions: Sequence[Prediction], entries: Sequence[Entry]) -> tuple[str, ...]:
    """The solver's for each leading candidate, and for the others that are in the running."""
    told: dict[str, list[str]] = {}
    for one in predictions:
        told[together([source.candidate for source in one.sources])] = list(one.warnings)
    leading, others = {one.sources[0].candidate for one in predictions if len(one.sources) == 1}, {}
    for entry in (entry for entry in entries if entry.warnings and in_the_running(entry)):
        if (candidate := entry.source.candidate) in leading:
            told[together([candidate])] += entry.warnings
        else:
            others[entry.source.parameter] = entry.warnings[0]
    rest = [other_candidates(list(others), next(iter(others.values())))] if others else []
    return (*once_each(told), *rest)


def _candidate(finding: Finding) -> Candidate:
    return Candidate(finding.parameter, finding.kind)


def _pair_leads(outcome: Outcome) -> bool:
    """An unexplained pair counts as nearer only if it is clearly so, since two sources always fit a little better."""
    if not outcome.pairs:
        return False
    return outcome.resembled or outcome.pairs[0][0].distance < 0.8 * (outcome.distance or 0.0)


def _leading(outcome: Outcome) -> list[tuple[Source, ...]]:
    if outcome.verdict == "no_variation":
        return []
    singles: list[tuple[Source, ...]] = [(one.source,) for one in outcome.ranking]
    pairs = [pair.sources for pair, _ in outcome.pairs[:2]] if _pair_leads(outcome) else []
    return [*pairs, *singles][:_BLOCKS]


def _ranking(simulator: Simulator, outcome: Outcome) -> tuple[Finding, ...]:
    """Where pairs lead, each pair's probability is split evenly between its members."""
    rows: dict[Candidate, dict[str, Any]] = {
        one.source.candidate: {**one.source._asdict(), "group": one.group, "distance": one.distance}
        for one in outcome.ranking
    }
    chances: dict[Candidate, float] = defaultdict(float)
    if _pair_leads(outcome):
        for pair, chance in outcome.pairs:
            for source, share in sorted(
                zip(pair.sources, pair.shares, strict=True), key=lambda part: -part[1]
            ):
                if source.candidate not in chances:
                    rows[source.candidate] |= {**source._asdict(), "distance": pair.distance, "share": share}
                chances[source.candidate] += chance / 2
    else:
        chances |= {one.source.candidate: one.probability for one in outcome.ranking}
    order = list(dict.fromkeys([*sorted(chances, key=lambda one: -round(chances[one], 9)), *rows]))
    groups = list(dict.fromkeys(rows[one]["group"] for one in order))
    findings = []
    for one in order:
        row = rows[one] | {"group": groups.index(rows[one]["group"]) + 1}
        if outcome.verdict == "no_variation":
            row |= {"cv": None, "tau": None, "distance": None}
        reactions = {}
        with suppress(RunError):  # A simulator that an earlier release built does not know them.
            reactions = simulator.reactions_of(one.parameter)
        label, chance = simulator.label_of(one.parameter)[0], chances[one] * (outcome.verdict == "explained")
        findings.append(Finding(**row, kind=one.kind, probability=chance, label=label, reactions=reactions))
    return tuple(findings)


def _mismatches(
    screening: Screening, outcome: Outcome, simulated: Sequence[np.ndarray]
) -> tuple[Mismatch, ...]:
    """What decided the verdict comes first."""
    setting, everywhere = outcome.setting, ", ".join(one.name for one in screening.measured)
    found = resemblance.mismatches(setting, simulated, screening.jobs.seed(Use.REPORT))
    if outcome.verdict != "unexplained":
        return tuple(found)
    if outcome.separation and np.isfinite(outcome.separation):
        found.insert(
            0,
            Mismatch(aspect="waveform", experiment=everywhere, measured=outcome.separation, simulated=LIMIT),
        )
    if outcome.reliability and not outcome.resembled and not found:
        found.append(Mismatch(aspect="shape", experiment=everywhere))
    misfit, strain = average_checks(setting)
    if outcome.resembled and any(check.name == "strength" and not check.passed for check in outcome.checks):
        found.insert(0, Mismatch(aspect="strength", experiment=everywhere, measured=CVS[-1]))
    if not strain.passed:
        factor = float(np.exp(abs(np.log(setting.average.table["factor"])).max()))
        strained = Mismatch(aspect="constants", experiment=everywhere, measured=factor)
        found.insert(0 if outcome.resembled else len(found), strained)
    if not misfit.passed:
        errors, share = setting.average.misfits["fitted"], setting.scale.misfit_share
        found.insert(
            0, Mismatch(aspect="average", experiment=errors.idxmax(), measured=share, deviation=errors.max())
        )
    return tuple(found)


def _kinetics(setting: Setting, outcome: Outcome) -> Kinetics:
    average, scale = setting.average, setting.scale
    gain, offset = outcome.reporter or (average.gain, average.offset)
    return Kinetics(
        refitted=bool(average.constants),
        constants={
            id_: Constant(published=average.published[id_], fitted=average.constants[id_])
            for id_ in average.table.index
        },
        misfit=scale.misfit_share,
        gain=gain,
        offset=offset,
        noise=setting.white,
        shifts=average.shifts,
        steps={
            one.name: setup.step for one, setup in zip(setting.measured, setting.pathway.setups, strict=True)
        },
    )


def _block(sources: tuple[Source, ...], explained: bool) -> tuple[str, Block]:
    name = "_and_".join(re.sub(r"\W", "_", "_".join(source.candidate)) for source in sources)
    rounded = [Source(id_, float(f"{cv:.3g}"), tau and float(f"{tau:.3g}")) for id_, cv, tau in sources]

    return name, as_block(rounded).model_copy(update={"description": wording.block_description(explained)})
