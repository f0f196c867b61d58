"""Estimates made by hand, for the rules that turn evidence into answers."""

from types import SimpleNamespace

import numpy as np

from burstgen.analysis.checks.check import Check
from burstgen.analysis.forward.heterogeneity import Candidate, Heterogeneity
from burstgen.analysis.inference.budget.estimate import Budget
from burstgen.analysis.inference.budget.rivals import Rival, Slot
from burstgen.analysis.inference.budget.shares import GAIN, UNEXPLAINED, Shares
from burstgen.analysis.inference.budget.terms import Term, size_of, with_terms

A, B, C = (Candidate(id_, "stable") for id_ in "abc")
WAVERING, ONSET = Candidate("a", "fluctuating"), Candidate("onset", "other")
CV, TAU = 0.3, 20.0


def term(candidate, cv=CV):
    return Term(candidate, size_of(cv), TAU if candidate.kind == "fluctuating" else None)


def slot(leader, rivals=None, empty=-100.0):
    """The evidence of each rival and of the empty place is given less the leader's."""
    simulated = [Rival(term(one), evidence, 1.0, "simulated") for one, evidence in (rivals or {}).items()]
    return Slot(leader, simulated, empty)


def by_hand(shares, *slots, failed=(), like_gain=(), **passed):
    """Each source has the cv `CV`, and draws within a fifth of its values. A slot that is not given is sure."""
    given = {one.leader: one for one in slots}
    places = {one: slot(one) for one in shares} | {None: slot(None, empty=0.0)} | given
    factors = np.r_[1, np.linspace(0.8, 1.2, 201)]
    rest = 1 - sum(shares.values())
    rows = shares | {GAIN: 0.7 * rest, UNEXPLAINED: 0.3 * rest}
    cvs = {one: CV * factors for one in shares if one.kind != "other"}
    population = with_terms(Heterogeneity(), [term(one) for one in shares])
    return Budget(
        SimpleNamespace(own=SimpleNamespace(population=population)),
        SimpleNamespace(like_gain=like_gain),
        list(places.values()),
        Shares({one: share * factors for one, share in rows.items()}, cvs, 1.0),
        [Check.of(name, 0.01, 0.0) for name in ("noise", *failed)]
        + [Check.of(name, value, 1.0) for name, value in passed.items()],
    )


def named(found):
    return [Candidate(row.source, row.kind) for row in found.budget if row.named]
