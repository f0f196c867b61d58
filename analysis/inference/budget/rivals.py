"""For each source of the fitted population, the others that could take its place, and whether it is needed at all."""

import math
from typing import NamedTuple

from scipy.special import logsumexp

from burstgen.analysis.forward.heterogeneity import Candidate
from burstgen.analysis.inference.budget.local import WITH_MISFIT, Hypothesis, Local
from burstgen.analysis.inference.budget.moves import dropping, fitted_term, look_alikes, proposals, tried
from burstgen.analysis.inference.budget.terms import Term

GROUP_MARGIN, _ROW_MARGIN = 7.0, 3.0
"""A rival whose evidence falls short by less cannot be told from the leader: among steps, and beside another row."""
_TWIN = 0.7
"""The cosine between two effects above which a candidate is simulated, whatever the library says of it."""
_SIMULATED, _MOST_SIMULATED, _HOPELESS = 3, 14, 25.0
"""Rivals are simulated so many at a time, until none comes within the last of these."""


class Rival(NamedTuple):
    term: Term
    evidence: float
    """Less that of the fitted population. The misfit is allowed for."""
    distance: float | None
    """None where it is only the library's word."""
    hypothesis: Hypothesis | None = None


class Slot(NamedTuple):
    """The place of one source."""

    leader: Candidate | None
    """None for the place of a further source."""
    rivals: list[Rival]
    """The best first."""
    empty: float
    """The evidence with nothing in it."""

    @property
    def weights(self) -> dict[Candidate, float]:
        """The probability of each candidate. What is left of 1 is that of an empty place."""
        own = {one.term.candidate: min(one.evidence, 0.0) for one in self.rivals if one.hypothesis}
        own |= {self.leader: 0.0} if self.leader else {}
        total = logsumexp([self.empty, *own.values()])
        return {candidate: math.exp(evidence - total) for candidate, evidence in own.items()}

    @property
    def group(self) -> list[Candidate]:
        if not self.leader:
            return []
        margins = {True: _ROW_MARGIN if self.leader.kind == "other" else GROUP_MARGIN, False: _ROW_MARGIN}
        return [
            self.leader,
            *(one.term.candidate for one in self.rivals if one.evidence > -margins[one.term.is_step]),
        ]


def slots(local: Local) -> list[Slot]:
    """One for each term, one for a further term, and one each for the gain and the offset if they are needed.

    A step that takes the place of those is spared its prior odds: the question is only whether it would look the same.
    """
    own = local.judge(local.own, WITH_MISFIT)[0]
    found = [_slot(local, old, old, rest, own) for old, rest in dropping(local).items()]
    for row in ("gain", "offset"):
        rest = local.without(local.own, [row])
        if local.judge(rest, WITH_MISFIT)[0] < own - _ROW_MARGIN:
            found.append(
                _slot(local, Candidate(row, "other"), None, rest, own - math.log(len(local.odds) or 1))
            )
    return found


def _slot(
    local: Local, leader: Candidate | None, old: Candidate | None, rest: Hypothesis, own: float
) -> Slot:
    waiting, alike = proposals(local, {old: rest}), look_alikes(local, old)
    rivals: list[Rival] = []
    empty = local.judge(local.remeasured(rest) if old else rest, WITH_MISFIT)[0] - own
    while len(rivals) < (_MOST_SIMULATED if leader else _SIMULATED):
        # Where effects do not add up, as in an oscillator, likeness is the better guide.
        twins = sorted(
            (one for one in waiting if alike[one.term.candidate] > _TWIN),
            key=lambda one: -alike[one.term.candidate],
        )
        chosen = list(
            dict.fromkeys([*twins[:_SIMULATED], *[one for one in waiting if one.gain > 1][:_SIMULATED]])
        )
        waiting, best = [one for one in waiting if one not in chosen], -math.inf
        for hypothesis in filter(None, tried(local, {old: rest}, chosen, _HOPELESS, 3)):
            evidence, solution = local.judge(hypothesis, WITH_MISFIT)
            rivals.append(
                Rival(
                    fitted_term(hypothesis, solution), evidence - own, local.distance(hypothesis), hypothesis
                )
            )
            best = max(best, evidence - own)
        if best <= max(-1.5 * GROUP_MARGIN, empty):
            break
    rivals.sort(key=lambda one: -one.evidence)
    return Slot(leader, rivals + [Rival(one.term, -math.inf, None) for one in waiting], empty)
