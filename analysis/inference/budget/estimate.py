"""The whole estimator, from a problem to a budget. Planted recordings go through the same function."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from burstgen.analysis.checks.check import Check
from burstgen.analysis.checks.screen import may_name
from burstgen.analysis.forward.heterogeneity import Candidate, Heterogeneity
from burstgen.analysis.inference.budget.adequacy import checks_of
from burstgen.analysis.inference.budget.library import Survey
from burstgen.analysis.inference.budget.local import Local
from burstgen.analysis.inference.budget.rivals import Slot
from burstgen.analysis.inference.budget.search import search
from burstgen.analysis.inference.budget.shares import GAIN, UNEXPLAINED, Shares, shares_of
from burstgen.analysis.inference.budget.start import starts
from burstgen.analysis.inference.budget.terms import terms_of
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.results.screen import Share
from burstgen.analysis.study.problem import Problem

_ABOVE_MISFIT = 1.5
"""A named step's share is this many times what is unexplained of the variance and of the mean together."""
_SURE, _LEAST_SHARE = 0.95, 0.08
"""A step is named if it or another of its group is at work with this probability, and has this share."""


@dataclass(frozen=True, eq=False)
class Budget:
    local: Local
    survey: Survey
    slots: list[Slot]
    shares: Shares
    checks: list[Check]

    @property
    def population(self) -> Heterogeneity:
        return self.local.own.population

    @cached_property
    def groups(self) -> dict[Candidate, int]:
        """For each row of the budget and each candidate that could be mistaken for one.

        A candidate that could stand in for two rows goes with the one that it is nearer to.
        """
        rows = sorted(self.shares.shares, key=lambda row: -self.shares.shares[row][0])
        groups = {row: number for number, row in enumerate(rows, 1)}
        groups |= dict.fromkeys(self.survey.like_gain, groups.get(GAIN, 0))
        near = [
            (rival.evidence, slot.leader, rival.term.candidate)
            for slot in self.slots
            for rival in slot.rivals
            if rival.term.candidate in slot.group
        ]
        for _, leader, candidate in sorted(near, key=lambda one: -one[0]):
            assert leader
            groups.setdefault(candidate, groups[leader])
        return groups

    @cached_property
    def budget(self) -> list[Share]:
        by_leader, taus = (
            {slot.leader: slot for slot in self.slots},
            {one.candidate: one.tau for one in terms_of(self.population)},
        )
        misfit = sum(one.value or 0.0 for one in self.checks if one.name in ("accounted", "response"))
        rows, least = [], max(_LEAST_SHARE, _ABOVE_MISFIT * misfit)
        for row, shares in self.shares.shares.items():
            slot = by_leader.get(row) if row in taus else None
            chance = 1 - _empty(slot) if slot else None
            steps_only = slot is not None and all(one.kind != "other" for one in slot.group)
            named = may_name(self.checks) and steps_only and (chance or 0) >= _SURE and shares[0] >= least
            figures = dict(zip(("share", "share_low", "share_high"), _interval(shares), strict=True))
            if row in self.shares.cvs:
                figures |= zip(("cv", "cv_low", "cv_high"), _interval(self.shares.cvs[row]), strict=True)
            rows.append(
                Share(
                    source=row.parameter,
                    kind=row.kind,
                    tau=taus.get(row),
                    group=self.groups[row],
                    named=named,
                    probability=chance,
                    **figures,
                )
            )
        return sorted(rows, key=lambda row: row.group)

    @cached_property
    def ranking(self) -> dict[Candidate, float]:
        """Each step's probability of being the pathway's largest source, the likeliest first."""
        shares = self.shares.shares
        steps = [
            slot
            for slot in self.slots
            if slot.leader in shares and slot.leader and slot.leader.kind != "other"
        ]
        chances: dict[Candidate, float] = {}
        random, left = np.random.default_rng(0), 1.0
        if steps:
            sizes = np.array([shares[slot.leader][1:] for slot in steps if slot.leader])
            sizes *= random.random(sizes.shape) > np.array([[_empty(slot)] for slot in steps])
            wins = np.bincount(sizes.argmax(axis=0), sizes.max(axis=0) > 0, len(steps)) / sizes.shape[1]
            left = 1 - wins.sum()
            for slot, share in zip(steps, wins, strict=True):
                for candidate, weight in slot.weights.items():
                    chances[candidate] = chances.get(candidate, 0.0) + share * weight / max(
                        1 - _empty(slot), 1e-300
                    )
        further = next(slot for slot in self.slots if slot.leader is None)
        for candidate, weight in further.weights.items():
            chances[candidate] = chances.get(candidate, 0.0) + max(left, 0.0) * weight
        # Equal chances keep this order: the rows of the budget, their groups, and the rest by their evidence.
        others = [
            one.term.candidate
            for slot in sorted(steps, key=lambda one: self.groups[one.leader or UNEXPLAINED])
            for one in slot.rivals
        ]
        order = dict.fromkeys([*self.groups, *others, *(one.term.candidate for one in further.rivals)])
        ranked = sorted(
            (one for one in order if one.kind != "other"), key=lambda one: -round(chances.get(one, 0.0), 4)
        )
        return {one: min(chances.get(one, 0.0), 1.0) for one in ranked}


def _empty(slot: Slot) -> float:
    return max(1 - math.fsum(slot.weights.values()), 0.0)


def _interval(values: np.ndarray) -> tuple[float, float, float]:
    low, high = np.quantile(values[1:], [0.05, 0.95])
    return float(values[0]), float(min(low, values[0])), float(max(high, values[0]))


def estimate(jobs: Jobs, problem: Problem, candidates: Sequence[Candidate]) -> Budget:
    local, slots, surveyed = search(starts(jobs, problem), candidates)
    shares = shares_of(local)
    return Budget(local, surveyed, slots, shares, checks_of(local, float(shares.shares[UNEXPLAINED][0])))
