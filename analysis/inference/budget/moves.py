"""The changes that the search makes to a population's sources: one leaves, enters, or takes another's place."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from burstgen.analysis.forward.heterogeneity import Candidate
from burstgen.analysis.inference.budget.gauge import Gauge
from burstgen.analysis.inference.budget.local import Hypothesis, Local
from burstgen.analysis.inference.budget.regression import LinearFit, bounded
from burstgen.analysis.inference.budget.terms import Term, replaced, terms_of, with_terms
from burstgen.analysis.inference.budget.unknowns import box_of, moved, of_term

_FEW_WAYS = 0.04
"""Of the variance: less than this lies off three axes where cells differ in few ways."""
_MOLECULES = Candidate("molecules", "other")
_FAR_BEHIND = 30.0
"""In evidence: molecular noise that does worse is not simulated again."""
_LATE = (_MOLECULES, Candidate("non_responders", "other"))


class Proposal(NamedTuple):
    evidence: float
    gain: float
    """Over the hypothesis that it is added to."""
    old: Candidate | None
    term: Term


def dropping(local: Local) -> dict[Candidate | None, Hypothesis]:
    """The population without each of its terms, and under None as it is."""
    own, terms = local.own, terms_of(local.own.population)
    found: dict[Candidate | None, Hypothesis] = {None: own}
    populations = [replaced(own.population, one.candidate, None) for one in terms]
    for term, population, simulated in zip(
        terms, populations, local.setting.simulate(populations), strict=True
    ):
        if simulated:
            rest = own.only([not one.term or one.term.candidate != term.candidate for one in own.own])
            misfit = local.gauge.misfit(population, simulated)
            found[term.candidate] = replace(rest, population=population, simulated=simulated, misfit=misfit)
    return found


def adding(
    local: Local, moves: Sequence[tuple[Candidate | None, Hypothesis, Term]]
) -> list[Hypothesis | None]:
    """Each term in place of a candidate, given with the hypothesis that lacks both."""
    populations = [
        (replaced(local.own.population, old, term) if old else replaced(rest.population, None, term)).but(
            measurements=rest.population.measurements, shared_gain_cv=rest.population.shared_gain_cv
        )
        for old, rest, term in moves
    ]
    found: list[Hypothesis | None] = []
    for (_, rest, term), population, simulated in zip(
        moves, populations, local.setting.simulate(populations), strict=True
    ):
        if simulated is None:
            found.append(None)
            continue
        misfit, own = local.gauge.misfit(population, simulated), of_term(local.setting, term)
        before, after = local.gauge.misfits(population, [rest.simulated, simulated], linear=True)
        slopes = [
            rest.slopes,
            (before - after) / term.size,
            local.gauge.slopes(population, simulated, own[1:], 192),
        ]
        hypothesis = Hypothesis(population, simulated, misfit, rest.own + own, np.vstack(slopes))
        found.append(local.remeasured(hypothesis) if local.gauge.fine else hypothesis)
    return found


def proposals(local: Local, rests: Mapping[Candidate | None, Hypothesis]) -> list[Proposal]:
    """For each hypothesis and candidate, the library's best term to add, at its fitted size. The best first."""
    found: dict[tuple[Candidate | None, Candidate], Proposal] = {}
    count, present = len(local.entries), local.own.candidates
    for old, rest in rests.items():
        rows = np.vstack([local.entries, rest.slopes, local.whole_misfit(rest)])
        products = local.regression.products(rows, local.widths)
        box = box_of(rest.own)
        plain = bounded(products[count:, count:], box)[1]
        for k, term in enumerate(local.library.terms):
            if _is_taken(term.candidate, present, old) or _has_to_wait(local.gauge, term):
                continue
            chosen = [*range(count, len(rows) - 1), k, len(rows) - 1]
            values, squares, precision = bounded(
                products[np.ix_(chosen, chosen)], np.c_[box, [0, term.sized(4 * term.size).size, 0]]
            )
            size = max(values[-1], term.size / 8)
            solution = LinearFit(-squares / 2, squares, values, local.widths, precision)
            own = [*rest.own, of_term(local.setting, term)[0]]
            evidence = -squares / 2 + local.log_prior(own, solution)
            proposal = Proposal(
                evidence, (plain - squares) / 2, old, _in_place_of(local, old, k) or term.sized(size)
            )
            key = (old, term.candidate)
            found[key] = max(proposal, found.get(key, proposal), key=lambda one: one.evidence)
    return sorted(found.values(), key=lambda one: -one.evidence)


def reshapings(local: Local, rests: Mapping[Candidate | None, Hypothesis]) -> list[Proposal]:
    """Each fluctuation by the other process. A second source would otherwise make up for the wrong one."""
    terms = [one for one in terms_of(local.own.population) if one.tau and one.candidate in rests]
    return [Proposal(0.0, 0.0, one.candidate, one.reshaped()) for one in terms]


def by_molecules(local: Local) -> Hypothesis | None:
    """Molecular noise in place of all fluctuations. Together they imitate it, so one at a time it would lose."""
    own, terms = local.own, terms_of(local.own.population)
    if not any(one.tau for one in terms) or _MOLECULES not in local.odds.keys() - own.candidates:
        return None
    population = with_terms(own.population, [one for one in terms if not one.tau])
    if not (simulated := local.setting.simulate([population])[0]):
        return None
    rest = own.only([not (one.term and one.term.tau) for one in own.own])
    rest = replace(
        rest, population=population, simulated=simulated, misfit=local.gauge.misfit(population, simulated)
    )
    (term,) = (one for one in local.library.terms if one.candidate == _MOLECULES)
    return tried(local, {None: rest}, [Proposal(0.0, 0.0, None, term)], _FAR_BEHIND, 3)[0]


def _is_taken(candidate: Candidate, present: Collection[Candidate], old: Candidate | None) -> bool:
    """A constant is one source at most, since a slow fluctuation holds a lasting difference too."""
    steps = {one.parameter for one in present if one != old and one.kind != "other"}
    return candidate in present or (candidate.kind != "other" and candidate.parameter in steps)


def _has_to_wait(gauge: Gauge, term: Term) -> bool:
    """Whether it may only enter a population that already fits.

    Molecular noise slows every later simulation many times over, and non-responders would hide a step that fails in
    some cells. Where cells differ in few ways, one fluctuation would forestall several lasting differences.
    """
    few_ways = all(one.beyond_three < _FEW_WAYS for one in gauge.weights)
    return not gauge.fine and (term.candidate in _LATE or bool(term.tau and few_ways))


def look_alikes(local: Local, old: Candidate | None) -> dict[Candidate, float]:
    """For each candidate, the greatest cosine between its effect in the library and the old one's."""
    units = local.entries / np.maximum(np.linalg.norm(local.entries, axis=1, keepdims=True), 1e-300)
    theirs = units[np.array([one.candidate == old for one in local.library.terms], bool)]
    found: dict[Candidate, float] = {}
    for term, cosine in zip(local.library.terms, (units @ theirs.T).max(axis=1, initial=0.0), strict=True):
        found[term.candidate] = max(cosine, found.get(term.candidate, 0.0))
    return found


def _in_place_of(local: Local, old: Candidate | None, entry: int) -> Term | None:
    """The library's term with the effect and the correlation time that the old one has, so that twins start alike."""
    terms, new = local.library.terms, local.library.terms[entry]
    theirs = [k for k, one in enumerate(terms) if one.candidate == old]
    if not theirs:
        return None
    (own,) = (one for one in terms_of(local.own.population) if one.candidate == old)
    nearest = min(
        theirs,
        key=lambda k: (
            abs(np.log((terms[k].tau or 1) / (new.tau or own.tau or 1))),
            abs(np.log(terms[k].size / new.size)),
        ),
    )
    ratio = np.linalg.norm(local.entries[nearest]) / (np.linalg.norm(local.entries[entry]) or np.inf)
    return new._replace(
        tau=new.tau and (own.tau or new.tau), process=own.process if new.tau else new.process
    ).sized(float(np.clip(own.size * ratio, new.size / 8, new.size * 8)))


def tried(
    local: Local,
    rests: Mapping[Candidate | None, Hypothesis],
    chosen: Sequence[Proposal],
    margin: float,
    rounds: int,
) -> list[Hypothesis | None]:
    """Each simulated, and again at its fitted size while that is another and it is within `margin` of the best."""
    terms, best = [one.term for one in chosen], local.judge(local.own)[0]
    found: list[Hypothesis | None] = [None] * len(chosen)
    open_ = list(range(len(chosen)))
    for _ in range(rounds):
        judged = {}
        for k, one in zip(
            open_,
            adding(local, [(chosen[k].old, rests[chosen[k].old], terms[k]) for k in open_]),
            strict=True,
        ):
            if one:
                found[k], judged[k] = one, local.judge(one)
        best, open_ = max([best, *(evidence for evidence, _ in judged.values())]), []
        for k, (evidence, solution) in judged.items():
            one = found[k]
            assert one
            old = terms[k]
            new = fitted_term(one, solution)
            far = abs(np.log(new.size / old.size)) > 0.2 or abs(np.log((new.tau or 1) / (old.tau or 1))) > 0.3
            if far and evidence > best - margin - 0.1 * (best - local.judge(rests[chosen[k].old])[0]):
                terms[k] = new._replace(path=old.path)
                open_.append(k)
    return found


def fitted_term(hypothesis: Hypothesis, solution: LinearFit) -> Term:
    """The one that was added last."""
    (candidate,) = (one.term.candidate for one in hypothesis.own[-1:] if one.term)
    population = moved(hypothesis.population, hypothesis.own, solution.own)
    return next(term for term in terms_of(population) if term.candidate == candidate)
