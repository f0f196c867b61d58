"""The search for the likeliest population: sources enter, leave and give way to others while the rest is fitted.

At first the moments are weighed by the measured cells alone, so that every population has the same yardstick. Once
one fits, they are weighed by that population, which is free of bias and sees finer details.
"""

from collections.abc import Sequence

import numpy as np

from burstgen.analysis.forward.heterogeneity import Candidate, Heterogeneity
from burstgen.analysis.inference.budget.descent import SETTLED, step
from burstgen.analysis.inference.budget.gauge import DETAILS, Gauge, gauge_of
from burstgen.analysis.inference.budget.library import Library, Survey, library, survey
from burstgen.analysis.inference.budget.local import Hypothesis, Local
from burstgen.analysis.inference.budget.moves import by_molecules, dropping, proposals, reshapings, tried
from burstgen.analysis.inference.budget.rivals import Slot, slots
from burstgen.analysis.inference.budget.setting import Setting
from burstgen.analysis.inference.budget.stretches import root_mean_square
from burstgen.analysis.inference.budget.terms import replaced, size_of
from burstgen.analysis.inference.cells.mixed_effects import mixed_effects, unsupported
from burstgen.analysis.study.constants import free_constants

_TRIAL_ROUNDS, _COARSE_ROUNDS, _FINE_ROUNDS = 3, 9, 5
_MOST_TERMS, _MOST_LIBRARIES, _MOST_HALVINGS = 6, 3, 2
_SHARP, _BLURRED = 1.2, 1.7
"""Distances below and above which finer and coarser details are fitted."""
_TRIED = 5
"""Of the library's proposals, so many are simulated in a round."""
_STALE = 0.08
"""Of the response: the library is simulated again once the background's mean has moved by this."""
_FAR = 0.1
"""In the logarithm of a constant."""


class _Search:
    def __init__(self, setting: Setting, population: Heterogeneity, candidates: Sequence[Candidate]) -> None:
        free = free_constants(setting.problem)
        self.survey = survey(setting, population, candidates, list(free))
        self.free = {id_: free[id_] for id_ in self.survey.free}
        self.setting, self.population = setting, _seeded(setting, population, self.survey)
        rough = setting.with_steps({name: 2 * step for name, step in setting.bench.pathway.steps.items()})
        self.rough = (
            rough if setting.problem.study.step is None and rough.simulate([self.population])[0] else setting
        )
        """With longer steps, for all that only leads the way."""
        self.libraries, self.trust = [library(self.rough, population, self.survey.terms)], 0.5
        self.anchor = self.population
        """Where the constants' slopes are taken. They cost much, so it moves only when that matters."""
        self.left: set[frozenset[Candidate]] = set()
        self.refused: set[frozenset[Candidate]] = set()
        """The sets of sources that it has had, and those that did not keep their promise."""
        self.gauge: Gauge | None = None
        self.detail = 1
        """Which of `DETAILS` it fits down to."""
        self.rounds, self.settled = 0, setting.few_cells

    def coarse(self, rounds: int) -> None:
        while self.rounds < rounds and not self.settled:
            local = self.local(fine=False)
            self.settled = not self.advance(local, self.best(local, self.neighbours(local)))

    def fine(self) -> tuple[Local, list[Slot]]:
        self.shorten_steps()
        self.left, self.refused, self.trust, self.anchor = set(), set(), 1.0, self.population
        last, unsettled = self.rounds + _FINE_ROUNDS * (1 + self.setting.few_cells), True
        while True:
            local = self.local(fine=True)
            if unsettled and self.rounds < last:
                unsettled = self.advance(local, self.best(local, self.neighbours(local)))
                unsettled |= self.refocus(local)
                continue
            found = slots(local)
            rivals = [
                one.hypothesis for slot in found if slot.leader in local.own.candidates for one in slot.rivals
            ]
            best = self.best(local, list(filter(None, rivals)))
            if best is local.own or self.rounds > last:
                return local, found
            self.advance(local, best)

    def local(self, *, fine: bool) -> Local:
        setting, population = self.setting if fine else self.rough, self.population
        if len(self.libraries) < _MOST_LIBRARIES and _stale(self.rough, population, self.libraries[-1]):
            self.libraries.append(library(self.rough, population, self.survey.terms))
        simulated = setting.simulate([population])[0] or self.rough.simulate([population])[0]
        assert simulated
        if fine or not self.gauge:
            self.gauge = gauge_of(
                setting, population, simulated, fine=fine, detail=self.detail, rough=self.rough
            )
        return Local(self.gauge, population, simulated, self.libraries[-1], self.free, self.anchor)

    def best(self, local: Local, others: list[Hypothesis]) -> Hypothesis:
        """A set of sources that was left has to do clearly better to be taken again, or the search could circle."""
        own = local.judge(local.own)[0]
        judged = [
            (local.judge(one)[0] - own - (SETTLED if one.candidates in self.left else 0.5), one)
            for one in others
            if one.candidates not in self.refused
        ]
        return max([(0.0, local.own), *judged], key=lambda pair: pair[0])[1]

    def neighbours(self, local: Local) -> list[Hypothesis]:
        rests = dropping(local)
        room = len(local.own.candidates) < _MOST_TERMS
        chosen = [one for one in proposals(local, rests) if (one.old or room) and one.gain > SETTLED][:_TRIED]
        chosen += reshapings(local, rests)
        dropped = [local.remeasured(one) for old, one in rests.items() if old]
        found = tried(local, rests, chosen, 0.0, 2)
        if local.gauge.fine and local.own.candidates not in self.left:
            found.append(by_molecules(local))
        return [*filter(None, found), *dropped]

    def advance(self, local: Local, hypothesis: Hypothesis) -> bool:
        """Whether that changed anything that matters."""
        self.rounds += 1
        self.left.add(local.own.candidates)
        solution = local.judge(hypothesis)[1]
        found = step(local, hypothesis, solution.widths, self.trust)
        if hypothesis is not local.own:
            # The linear model may have promised what the simulation does not keep.
            own = step(local, local.own, solution.widths, self.trust)
            lead = local.log_prior(hypothesis.own, solution) - local.log_prior(
                local.own.own, local.judge(local.own)[1]
            )
            if found.merit + lead < own.merit - SETTLED:
                self.refused.add(hypothesis.candidates)
                found = own
        self.population, _, gained, self.trust = found
        moves = [
            np.log(value / self.anchor.constants.get(id_, self.free.get(id_, value)))
            for id_, value in self.population.constants.items()
        ]
        wrong = dict(zip(local.regression.families, local.widths, strict=True))["constants"] > _FAR
        if max(map(abs, moves), default=0) > _FAR or (wrong and hypothesis is not local.own):
            self.anchor = self.population
        self.setting.jobs.progress.round()
        return hypothesis is not local.own or gained > (SETTLED if local.gauge.fine else 2 * SETTLED)

    def refocus(self, local: Local) -> bool:
        """Details that the model cannot match would distort all else, so it is held to those that it can.

        That is also how a misfit weakens the evidence for a source. True if the details change.
        """
        before, distance = self.detail, local.distance(local.own)
        self.detail = int(np.clip(before + (distance > _BLURRED) - (distance < _SHARP), 0, len(DETAILS) - 1))
        return self.detail != before

    def shorten_steps(self) -> None:
        """Where the solver finds them too long for these sources, unless the study states them."""
        for _ in range(_MOST_HALVINGS if self.setting.problem.study.step is None else 0):
            if not (simulated := self.setting.simulate([self.population])[0]):
                break
            steps = zip(self.setting.bench.pathway.steps.items(), simulated.step_too_long, strict=True)
            shorter = self.setting.with_steps(
                {name: step / (1 + too_long) for (name, step), too_long in steps}
            )
            if not any(simulated.step_too_long) or not shorter.simulate([self.population])[0]:
                break
            self.setting = shorter


def search(
    starts: Sequence[tuple[Setting, Heterogeneity]], candidates: Sequence[Candidate]
) -> tuple[Local, list[Slot], Survey]:
    """The linear model about the population where it ends, the rivals of its sources, and the survey behind them."""
    state, *others = (_Search(setting, population, candidates) for setting, population in starts)
    if others:
        for one in (state, *others):
            one.coarse(_TRIAL_ROUNDS)
        state = max(state, *others, key=lambda one: one.local(fine=False).evidence)
    state.coarse(_COARSE_ROUNDS)
    local, found = state.fine()
    if state.setting.few_cells and (refined := _cell_by_cell(state.setting, state.population)):
        state.population = state.anchor = refined
        found = slots(local := state.local(fine=True))
    return local, found, state.survey


def _seeded(setting: Setting, population: Heterogeneity, survey: Survey) -> Heterogeneity:
    """Without a background, a small model starts with all its steps as stable sources, like a mixed-effects model."""
    stable = {one.candidate: one for one in survey.terms if one.candidate.kind == "stable"}
    seeded = population
    for term in stable.values() if not setting.allows("background") and len(stable) <= _MOST_TERMS else ():
        seeded = replaced(seeded, None, term._replace(size=size_of(0.3)))
    return seeded if setting.simulate([seeded])[0] else population


def _cell_by_cell(setting: Setting, population: Heterogeneity) -> Heterogeneity | None:
    """The moments of few cells say less than their likelihood does, which can be had where all sources are stable."""
    plain, pathway, recordings = (
        population.but(correlations=()),
        setting.bench.pathway,
        setting.problem.fitted,
    )
    for part, (observable, own) in zip(setting.panels[0].parts, population.measurements.items(), strict=True):
        noise = (own.noise[0] or (0.1 * part.typical_spread) ** 2, *own.noise[1:])
        plain = plain.measuring(observable, unexplained=(), noise=noise)
    if not plain.sources or unsupported(pathway, plain, recordings):
        return None
    fitted = (found := mixed_effects(pathway, plain, recordings, setting.jobs)).population
    for observable, own in population.measurements.items():
        fitted = fitted.measuring(
            observable, unexplained=tuple(one._replace(sd=0.0) for one in own.unexplained)
        )
    return fitted if found.converged else None


def _stale(setting: Setting, population: Heterogeneity, library: Library) -> bool:
    before, now = setting.simulate(
        [library.base, library.base.but(constants=population.constants, shifts=population.shifts)], 32
    )
    if not before or not now:
        return False
    for panel, old, new in zip(setting.panels, before.samples, now.samples, strict=True):
        for own in (panel.signal_of == k for k in range(len(panel.parts))):
            size = max(np.ptp(new.cells.mean(axis=0)[own]), 0.2 * abs(new.cells.mean(axis=0)[own]).max())
            if root_mean_square((new.cells - old.cells).mean(axis=0)[own]) > _STALE * size:
                return True
    return False
