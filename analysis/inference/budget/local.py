"""The moments near one population, as linear in all that is unknown; and the evidence for other populations there."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from burstgen.analysis.forward.heterogeneity import Candidate, Heterogeneity
from burstgen.analysis.inference.budget import unknowns
from burstgen.analysis.inference.budget.library import Library
from burstgen.analysis.inference.budget.readout import Readout, root_of
from burstgen.analysis.inference.budget.regression import Family, Regression, Solution, Widths
from burstgen.analysis.inference.budget.setting import Setting
from burstgen.analysis.inference.budget.simulations import Simulated
from burstgen.analysis.inference.budget.terms import Term, replaced, size_of, terms_of
from burstgen.analysis.inference.budget.unknowns import Unknown
from burstgen.analysis.inference.budget.weights import Weights

WIDTHS = {
    "constants": (0.25, 0.02, 0.06, 0.12, 0.5, 1.0),
    "mean": (0.01, 0.0, 0.001, 0.003, 0.03, 0.1, 0.3),
    "correlations": (0.0, 0.4),
    "misfit": (0.0, 0.7, 1.0, 1.5, 2.0, 3.0, 4.5, 7.0, 10.0, 15.0, 30.0),
}
"""What the data choose from, with the usual one first.

constants     the standard deviation of the logarithms of their errors
mean          of what the model's mean lacks, as a share of the response
correlations  of those between stable sources
misfit        of what the moments lack along the axes on which the candidates differ, in standard errors
"""
FITTED = ("constants", "mean", "correlations")
import os

FINEST = float(os.environ.get("FINEST", 0.07))
_BELIEVED = float(os.environ.get("BELIEVED", 150))
COARSE = float(os.environ.get("COARSE", 0.12))
_UNEVEN = 0.7
"""The variance of each constant in the background differs from the common one by about this share of it."""
_MISFIT_AXES = 40
_SLOPE_CELLS = 4096
"""For all constants together."""
_TYPICAL_SIZE, _LOG_SIZE_WIDTH, _LOG_TAU_WIDTH = size_of(0.4), 2.0, 1.2
_FURTHER_ODDS, _STEPS_EXPECTED = 0.1, 1.0
_BLEACHING_COST = 5.0


@dataclass(frozen=True, eq=False)
class Hypothesis:
    population: Heterogeneity
    simulated: Simulated
    misfit: np.ndarray
    own: list[Unknown]
    slopes: np.ndarray
    """(own unknown, moment)"""

    @property
    def candidates(self) -> frozenset[Candidate]:
        return frozenset(one.term.candidate for one in self.own if one.term)

    def without(self, rows: Sequence[bool]) -> "Hypothesis":
        """With these own unknowns at their bounds."""
        gone, population = np.array(rows, bool), self.population
        for one in (one for one, dropped in zip(self.own, gone, strict=True) if dropped):
            population = one.put(population, 0.0)
        values = np.array([one.value for one in self.own])
        own = [one for one, dropped in zip(self.own, gone, strict=True) if not dropped]
        return Hypothesis(
            population, self.simulated, self.misfit + (values * gone) @ self.slopes, own, self.slopes[~gone]
        )


def weights_of(
    setting: Setting, population: Heterogeneity, simulated: Simulated, *, fine: bool
) -> list[Weights]:
    """The fine ones are the population's own. The others follow from the measured cells alone."""
    found = []
    for number, panel in enumerate(setting.panels):
        ensemble, readout = simulated.ensembles[number], Readout(panel, population)
        measurements = zip(
            panel.parts, population.measurements.values(), simulated.courses[number], strict=True
        )
        cells = np.hstack(
            [
                part.measured(own.offset + own.gain_at(part.times - part.times[0]) * course)
                for part, own, course in measurements
            ]
        )
        sample = (
            np.vstack(
                [readout.measured(ensemble, seed) for seed in range(1, 1 + max(2048 // setting.cells, 1))]
            )
            if fine
            else None
        )
        found.append(Weights(panel, cells, sample, setting.cells, FINEST if fine else COARSE))
    return found


class Local:
    def __init__(
        self,
        setting: Setting,
        population: Heterogeneity,
        simulated: Simulated,
        library: Library,
        free: Mapping[str, float],
        weights: list[Weights],
        *,
        fine: bool,
        tempered: bool = True,
    ) -> None:
        """`free` are the published values of the constants that are fitted."""
        self.setting, self.population, self.simulated, self.library = setting, population, simulated, library
        self.free, self.fine = free, fine
        self.weights = weights
        *entries, plain = self.misfits(population, library.simulated)
        self.entries = (plain - np.reshape(entries, (-1, len(plain)))) / np.array(
            [[one.size] for one in library.terms] or 1
        )
        """(term of the library, moment): the slopes by their sizes."""
        terms = terms_of(population)
        own = [one for one in unknowns.always(setting, population) if fine or one.row != "unexplained"]
        own += [one for term in terms for one in unknowns.of_term(setting, term)]
        self.shared = {
            "constants": list(unknowns.constants(setting, population, free)),
            "correlations": list(unknowns.correlations(setting, population)),
        }
        own_slopes = self.slopes(population, simulated, own)
        families = {
            name: self.slopes(
                population,
                simulated,
                one,
                int(np.clip(_SLOPE_CELLS // max(len(one), 1) // 32 * 32, 96, setting.cells // 2)),
            )
            for name, one in self.shared.items()
        }
        self._moved = sum(
            np.array([one.value for one in self.shared[name]]) @ families[name] for name in families
        )
        families |= {"mean": self._mean_errors(), "uneven": self._uneven(), "misfit": self._misfit_axes()}
        ladders = {name: sorted(WIDTHS.get(name, (1.0,))) for name in families}
        # The constants' prior widens only as they move, so that they are not bent to stand in for a missing source.
        moved = np.sqrt(np.mean(np.square([one.value for one in self.shared["constants"]] or [0.0])))
        ladders["constants"] = [one for one in ladders["constants"] if one <= max(0.25, 2.5 * moved)]
        ladders["mean"] = [one for one in ladders["mean"] if fine or one >= 0.01]
        self.regression = Regression({name: Family(one, ladders[name]) for name, one in families.items()})
        self.widths: Widths = tuple(WIDTHS.get(name, (1.0,))[0] for name in families)
        self.odds = min(_STEPS_EXPECTED / max(len({one.candidate for one in library.terms}), 1), 0.3)
        fading = Hypothesis(population, simulated, self.misfit(population, simulated), own, own_slopes)
        steady = fading.without([one.row == "bleaching" for one in own])
        self.own = max(steady, fading, key=lambda one: self.judge(one)[0] - _BLEACHING_COST * (one is fading))
        self.widths = self.judge(self.own)[1].widths
        self.freedom = sum(one.freedom for one in self.weights)
        left = self.judge(self.own)[1].squares
        self.left = left
        if tempered and left > self.freedom + _BELIEVED:
            self.regression = Regression(self.regression.families, (left - self.freedom) / _BELIEVED)
            self.widths = self.judge(self.own)[1].widths

    def misfits(self, population: Heterogeneity, simulated: Sequence[Simulated]) -> np.ndarray:
        """(simulation, moment), behind the population's measurement."""
        parts = []
        for number, (panel, weights) in enumerate(zip(self.setting.panels, self.weights, strict=True)):
            readout, ensembles = Readout(panel, population), [one.ensembles[number] for one in simulated]
            moments = [weights.moments(readout.measured(one), readout.roughness(one)) for one in ensembles]
            parts.append(weights.misfits(np.array(moments)))
        return np.hstack(parts)

    def misfit(self, population: Heterogeneity, simulated: Simulated) -> np.ndarray:
        return self.misfits(population, [simulated])[0]

    def slopes(
        self, population: Heterogeneity, simulated: Simulated, of: Sequence[Unknown], cells: int | None = None
    ) -> np.ndarray:
        """(unknown, moment). Those that cannot be simulated are 0."""
        here, slopes = self.misfit(population, simulated), []
        for one in of:
            nudged = population if one.simulated else one.put(population, one.ends[1])
            slopes.append(here - self.misfit(nudged, simulated) if nudged is not population else 0 * here)
        hard = [k for k, one in enumerate(of) if one.simulated]
        ends = [
            population if end == of[k].value else of[k].put(population, end)
            for k in hard
            for end in of[k].ends
        ]
        found = self.setting.simulate(ends, cells)
        pairs = {
            k: pair
            for k, pair in zip(hard, zip(found[::2], found[1::2], strict=True), strict=True)
            if all(pair)
        }
        if pairs:
            misfits = self.misfits(population, [one for pair in pairs.values() for one in pair if one])
            for k, change in zip(pairs, misfits[::2] - misfits[1::2], strict=True):
                slopes[k] = change
        return np.reshape(
            [change / (one.ends[1] - one.ends[0]) for change, one in zip(slopes, of, strict=True)],
            (-1, len(here)),
        )

    def _mean_errors(self) -> np.ndarray:
        """Mostly smooth, and apart for each signal and experiment."""
        from scipy.linalg import block_diag

        blocks = []
        for panel, weights in zip(self.setting.panels, self.weights, strict=True):
            roots = []
            for part in panel.parts:
                lags = np.subtract.outer(*[np.linspace(0, 1, len(part.centres))] * 2)
                smooth = 0.6 * np.exp(-np.square(5 * lags) / 2) + 0.37 * np.exp(-np.square(15 * lags) / 2)
                roots.append(part.response * root_of(smooth + 0.03 * (lags == 0)))
            blocks.append(weights.of_means(block_diag(*roots)))
        return block_diag(*blocks)

    def _uneven(self) -> np.ndarray:
        stable = np.array([one.candidate.kind == "stable" for one in self.library.terms], bool)
        return (
            self.entries[stable]
            * _UNEVEN
            * size_of(min(self.population.background, self.library.base.background or 0.1))
        )

    def _misfit_axes(self) -> np.ndarray:
        units = self.entries / np.maximum(np.linalg.norm(self.entries, axis=1, keepdims=True), 1e-300)
        sizes, axes = np.linalg.eigh(units @ units.T)
        kept = np.flatnonzero(sizes > 1e-6)[-_MISFIT_AXES:]
        return (axes[:, kept] / np.sqrt(sizes[kept])).T @ units

    def whole_misfit(self, hypothesis: Hypothesis) -> np.ndarray:
        """With the own unknowns at their bounds, and the shared ones at their priors' centres."""
        return (
            hypothesis.misfit
            + self._moved
            + np.array([one.value for one in hypothesis.own]) @ hypothesis.slopes
        )

    def judge(self, hypothesis: Hypothesis, choose: Sequence[str] = FITTED) -> tuple[float, Solution]:
        """The logarithm of its posterior probability, up to a constant."""
        solution = self.regression.solve(
            self.whole_misfit(hypothesis),
            hypothesis.slopes,
            unknowns.box_of(hypothesis.own),
            self.widths,
            choose,
        )
        return solution.evidence + self.log_prior(hypothesis.own, solution), solution

    def distance(self, hypothesis: Hypothesis) -> float:
        """The mean square of what it leaves of the moments once it is fitted, about 1 for a true one."""
        return self.judge(hypothesis)[1].squares * self.regression.temperature / self.freedom

    def log_prior(self, own: Sequence[Unknown], solution: Solution) -> float:
        """Of the terms, with the share of their priors that the data leave."""
        total = 0.0
        for one, value, error in zip(own, solution.own, solution.errors(), strict=True):
            if one.term and one.row == "size":
                size = max(value, one.term.size / 100)
                total += math.log(self.odds if one.term.is_step else _FURTHER_ODDS)
                total += min(math.log(error / size / _LOG_SIZE_WIDTH), 0.0)
                total -= one.term.is_step * (math.log(size / _TYPICAL_SIZE) / _LOG_SIZE_WIDTH) ** 2 / 2
            elif one.term:
                total += min(math.log(error / _LOG_TAU_WIDTH), 0.0)
        return total if self.fine else total / self.regression.temperature

    def dropping(self, old: Sequence[Candidate]) -> dict[Candidate | None, Hypothesis]:
        """The population without each of these terms, and under None as it is."""
        found: dict[Candidate | None, Hypothesis] = {None: self.own}
        populations = [replaced(self.own.population, one, None) for one in old]
        for candidate, population, simulated in zip(
            old, populations, self.setting.simulate(populations), strict=True
        ):
            if simulated:
                kept = [
                    k for k, one in enumerate(self.own.own) if not one.term or one.term.candidate != candidate
                ]
                own, misfit = [self.own.own[k] for k in kept], self.misfit(population, simulated)
                found[candidate] = Hypothesis(population, simulated, misfit, own, self.own.slopes[kept])
        return found

    def adding(self, moves: Sequence[tuple[Candidate | None, Hypothesis, Term]]) -> list[Hypothesis | None]:
        """Each term in place of a candidate, given with the hypothesis that lacks both."""
        populations = [
            replaced(self.own.population, old, term).but(
                measurements=rest.population.measurements, shared_gain_cv=rest.population.shared_gain_cv
            )
            for old, rest, term in moves
        ]
        found: list[Hypothesis | None] = []
        for (_, rest, term), population, simulated in zip(
            moves, populations, self.setting.simulate(populations), strict=True
        ):
            if simulated is None:
                found.append(None)
                continue
            misfit, own = self.misfit(population, simulated), unknowns.of_term(self.setting, term)
            slopes = [
                rest.slopes,
                (rest.misfit - misfit) / term.size,
                self.slopes(population, simulated, own[1:], 256),
            ]
            found.append(Hypothesis(population, simulated, misfit, rest.own + own, np.vstack(slopes)))
        return found
