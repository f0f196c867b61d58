"""How often the estimator is right, on recordings like the measured one whose sources are known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from burstgen.analysis.forward.heterogeneity import Candidate, Heterogeneity
from burstgen.analysis.forward.microscope import film
from burstgen.analysis.forward.pathway import Pathway
from burstgen.analysis.inference.budget.estimate import Budget, estimate
from burstgen.analysis.inference.budget.shares import shares_at
from burstgen.analysis.inference.budget.terms import Term, size_of, terms_of, with_terms
from burstgen.analysis.jobs.runner import Jobs, digest
from burstgen.analysis.jobs.seeds import Use, sibling
from burstgen.analysis.jobs.store import Arrays
from burstgen.analysis.results.screen import CONFIDENT, Reliability
from burstgen.analysis.study.problem import Problem
from burstgen.analysis.study.recording import Recording
from burstgen.base.errors import BurstgenError

_USUAL = 4
_LEAST_SHARE, _SMALL_SHARE = 0.3, 0.1
"""Of the variance: what the planted sources have together at least, and below which one need not be found."""


@dataclass(frozen=True, eq=False)
class _Shared:
    problem: Problem
    pathway: Pathway
    candidates: Sequence[Candidate]
    key: str


def like(pathway: Pathway, population: Heterogeneity, recording: Recording, seed: int) -> Recording:
    """With simulated cells in place of the measured ones, each seen when its counterpart was."""
    tracks = film(pathway, population, recording, len(recording.signals[0].values), seed)
    signals = (
        replace(signal, values=np.where(signal.seen, own, np.nan))
        for signal, own in zip(recording.signals, tracks, strict=True)
    )
    return replace(recording, signals=tuple(signals)).counted_once()


def reliability(
    jobs: Jobs, found: Budget, candidates: Sequence[Candidate], share: float
) -> Reliability | None:
    """None if nothing could be planted. `share` is of the progress."""
    setting = found.local.setting
    count = _USUAL if setting.problem.study.planted is None else setting.problem.study.planted
    random = np.random.default_rng(jobs.seed(Use.SELECTION))
    truths = list(filter(None, (_truth(found, random) for _ in range(count))))
    jobs.progress.stage("Screening planted recordings", share, len(truths))
    shared = _Shared(
        setting.problem, setting.bench.pathway, candidates, digest(setting.bench.key, candidates)
    )
    tasks = [
        (truth.model_dump_json(), shares_at(setting, truth), jobs.seed(Use.SELECTION, number))
        for number, truth in enumerate(truths)
    ]
    outcomes = [one for one in jobs.remembered(_screen_planted, shared, tasks) if one]
    return tally(outcomes) if outcomes else None


def _truth(found: Budget, random: np.random.Generator) -> Heterogeneity | None:
    """The fitted population with other steps as its sources: as many as it names, with as much of the variance."""
    population, effects = found.population, found.survey.effects
    named = [row for row in found.budget if row.named]
    count = min(max(len(named), 1), 3)
    terms: list[Term] = []
    share = max(sum(row.share for row in named), _LEAST_SHARE) / count
    able: dict[Candidate, list[Term]] = {one.candidate: [] for one in found.survey.terms if one.is_step}
    for term in (
        one for one in found.survey.terms if one.is_step and effects[one.candidate] * size_of(1.0) > share
    ):
        able[term.candidate].append(term)
    choices = [one for one in able.values() if one]
    for place in random.permutation(len(choices)):
        term = choices[place][random.integers(len(choices[place]))]
        if len(terms) < count and all(term.candidate.parameter != one.candidate.parameter for one in terms):
            terms.append(Term(term.candidate, max(share / effects[term.candidate], size_of(0.2)), term.tau))
    return with_terms(population.but(correlations=()), terms) if terms else None


def _screen_planted(shared: _Shared, task: tuple[str, list[float], int]) -> Arrays:
    """Empty if the cells cannot be simulated. A screen that fails on them counts as one that found nothing."""
    truth, shares, seed = Heterogeneity.model_validate_json(task[0]), task[1], task[2]
    try:
        recordings = [
            like(shared.pathway, truth, one, sibling(seed, one.number)) for one in shared.problem.fitted
        ]
    except BurstgenError:
        return {}
    try:
        found = estimate(Jobs(seed), replace(shared.problem, recordings=tuple(recordings)), shared.candidates)
    except BurstgenError:
        found = None
    return outcome(terms_of(truth), shares, found)


def outcome(terms: Sequence[Term], shares: Sequence[float], found: Budget | None) -> Arrays:
    """What became of these true terms, which have these shares. An array has an entry for each case counted."""
    budget, groups = (found.budget, found.groups) if found else ([], {})
    ranking = list(found.ranking) if found else []
    named = {Candidate(row.source, row.kind): row for row in budget if row.named}
    named_groups, true_groups = (
        {row.group for row in named.values()},
        {groups.get(one.candidate) for one in terms},
    )
    largest, first = terms[int(np.argmax(shares))].candidate, ranking[0] if named else None
    hits = [
        (term, share, named[term.candidate])
        for term, share in zip(terms, shares, strict=True)
        if term.candidate in named
    ]
    counts = {
        "first": [first == largest],
        "group_first": [first is not None and groups.get(largest) == groups.get(first, 0)],
        "first_three": [first is not None and largest in ranking[:3]],
        "kind": [first is not None and first.kind == largest.kind],
        "unnamed": [first is None],
        "group_size": [list(groups.values()).count(groups.get(first, 0)) or 1] if first else [],
        "confident": [first == largest] if found and first and found.ranking[first] >= CONFIDENT else [],
        "named": [
            groups.get(one.candidate) in named_groups
            for one, share in zip(terms, shares, strict=True)
            if share > _SMALL_SHARE
        ],
        "false": [group not in true_groups for group in named_groups],
        "covered": [
            low <= truth <= high
            for term, share, row in hits
            for low, truth, high in (
                (row.share_low, share, row.share_high),
                (row.cv_low or 0, term.cv, row.cv_high or 0),
            )
        ],
        "cv": [(row.cv or 0) / term.cv for term, _, row in hits],
        "tau": [row.tau / term.tau for term, _, row in hits if term.tau and row.tau],
    }
    return {name: np.array(values, float) for name, values in counts.items()}


def tally(outcomes: Sequence[Arrays]) -> Reliability:
    counts = {name: np.concatenate([one[name] for one in outcomes]) for name in outcomes[0]}

    def mean(name: str) -> float | None:
        return float(counts[name].mean()) if len(counts[name]) else None

    def factor(name: str) -> float | None:
        return float(np.exp(np.quantile(abs(np.log(counts[name])), 0.9))) if len(counts[name]) else None

    return Reliability(
        planted=len(outcomes),
        **{
            name: float(counts[name].mean())
            for name in ("first", "group_first", "first_three", "kind", "unnamed")
        },
        mean_group_size=mean("group_size") or 1.0,
        confident=len(counts["confident"]),
        confident_right=mean("confident"),
        cv_factor=factor("cv"),
        tau_factor=factor("tau"),
        temperature=1.0,
        named=mean("named"),
        claims=len(counts["false"]),
        false_claims=int(counts["false"].sum()),
        covered=mean("covered"),
    )
