"""The moments near one population, as linear in all that is unknown; and the evidence for other populations there."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from burstgen.analysis.forward.heterogeneity import Candidate, Heterogeneity
from burstgen.analysis.inference.budget import priors, unknowns
from burstgen.analysis.inference.budget.gauge import Gauge
from burstgen.analysis.inference.budget.library import Library
from burstgen.analysis.inference.budget.regression import Family, LinearFit, LinearModel, Widths
from burstgen.analysis.inference.budget.simulations import Simulated
from burstgen.analysis.inference.budget.terms import size_of, terms_of
from burstgen.analysis.inference.budget.unknowns import Unknown

FITTED = ("constants", "mean", "correlations")
WITH_MISFIT = (*FITTED, "misfit")
"""The families whose widths the data choose: while a population is sought, and when it is judged."""
_BELIEVED = 150.0
"""A sum of squares. Misfit beyond chance is scaled down to this, since no linear model holds over more."""
_SLIGHT = 10.0
"""A sum of squares, over which any slope holds."""
_SLOPE_CELLS = 3072
"""For all constants together."""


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

    @property
    def values(self) -> np.ndarray:
        return np.array([one.value for one in self.own])

    def only(self, kept: Sequence[bool]) -> "Hypothesis":
        """With these of its unknowns. The others stay as they are."""
        own = [one for one, keep in zip(self.own, kept, strict=True) if keep]
        return replace(self, own=own, slopes=self.slopes[np.array(kept)])


class Local:
    def __init__(
        self,
        gauge: Gauge,
        population: Heterogeneity,
        simulated: Simulated,
        library: Library | None = None,
        free: Mapping[str, float] | None = None,
        anchor: Heterogeneity | None = None,
    ) -> None:
        """`free` are the published values of the constants that are fitted. Their slopes are taken at `anchor`."""
        self.gauge, self.setting, self.free = gauge, gauge.setting, free or {}
        self.library = library or Library([], [simulated], population)
        misfits, terms = gauge.misfits(population, self.library.simulated, linear=True), self.library.terms
        self.entries = (misfits[-1] - misfits[:-1]) / np.reshape([one.size for one in terms], (-1, 1))
        """(term of the library, moment): the slopes by their sizes."""
        self.odds = priors.odds_of(self.setting, terms)
        self.shared = {
            "constants": list(unknowns.constants(self.setting, population, self.free)),
            "correlations": list(unknowns.correlations(self.setting, population)),
        }
        self.anchor = anchor or population
        self.regression = LinearModel(self._families(population, simulated, self.anchor))
        self._moved = sum(
            np.array([one.value for one in own]) @ self.regression.families[name].slopes
            for name, own in self.shared.items()
        )
        self.widths: Widths = tuple(priors.WIDTHS[name][0] for name in self.regression.families)

        # What is unexplained would stand in for any source that is yet to be found, so it has to wait.
        own = [
            one for one in unknowns.always(self.setting, population) if gauge.fine or one.row != "unexplained"
        ]
        own += [one for term in terms_of(population) for one in unknowns.of_term(self.setting, term)]
        slopes = gauge.slopes(population, simulated, own, self.setting.cells // 2)
        fading = Hypothesis(population, simulated, gauge.misfit(population, simulated), own, slopes)
        steady = self.without(fading, ["bleaching"])
        self.own = (
            fading if self.judge(fading)[0] + priors.BLEACHING_LOG_ODDS > self.judge(steady)[0] else steady
        )
        self.evidence, solution = self.judge(self.own)
        self.widths = solution.widths
        if library and (excess := solution.squares - gauge.freedom) > _BELIEVED:
            self.regression = LinearModel(self.regression.families, excess / _BELIEVED)
            self.widths = self.judge(self.own)[1].widths

    def _families(
        self, population: Heterogeneity, simulated: Simulated, anchor: Heterogeneity
    ) -> dict[str, Family]:
        gauge, anchor = (
            self.gauge,
            anchor.but(
                molecules=0.0, measurements=population.measurements, shared_gain_cv=population.shared_gain_cv
            ),
        )
        cells = int(np.clip(_SLOPE_CELLS // max(len(self.free), 1) // 32 * 32, 96, 384))
        stable = np.array([one.candidate.kind == "stable" for one in self.library.terms], bool)
        slopes = {
            "constants": gauge.slopes(
                anchor, simulated, list(unknowns.constants(self.setting, anchor, self.free)), cells
            ),
            "correlations": gauge.slopes(population, simulated, self.shared["correlations"], 256),
            "mean": priors.mean_errors(gauge),
            "uneven": self.entries[stable] * size_of(min(population.background, 0.1)),
            "misfit": priors.misfit_axes(self.entries),
        }
        ladders = {name: sorted(widths) for name, widths in priors.WIDTHS.items()}
        # The constants' prior widens only as they move, so that they are not bent to stand in for a missing source.
        moved = np.sqrt(np.mean(np.square([one.value for one in self.shared["constants"]] or [0.0])))
        ladders["constants"] = [one for one in ladders["constants"] if one <= max(0.25, 2.5 * moved)]
        ladders["mean"] = [one for one in ladders["mean"] if gauge.fine or one >= priors.WIDTHS["mean"][0]]
        return {name: Family(one, ladders[name]) for name, one in slopes.items()}

    def without(self, hypothesis: Hypothesis, rows: Collection[str]) -> Hypothesis:
        """With these rows of the measurement held at 0."""
        gone = [one for one in hypothesis.own if one.row in rows]
        population = unknowns.moved(hypothesis.population, gone, np.zeros(len(gone)))
        misfit = self.gauge.misfit(population, hypothesis.simulated)
        return replace(hypothesis, population=population, misfit=misfit).only(
            [one.row not in rows for one in hypothesis.own]
        )

    def whole_misfit(self, hypothesis: Hypothesis) -> np.ndarray:
        """With the own unknowns at 0, and the shared ones at their priors' centres."""
        return hypothesis.misfit + self._moved + hypothesis.values @ hypothesis.slopes

    def judge(self, hypothesis: Hypothesis, choose: Sequence[str] = FITTED) -> tuple[float, LinearFit]:
        """The logarithm of its posterior probability, up to a constant."""
        box = unknowns.box_of(hypothesis.own)
        solution = self.regression.solve(
            self.whole_misfit(hypothesis), hypothesis.slopes, box, self.widths, choose
        )
        return solution.evidence + self.log_prior(hypothesis.own, solution), solution

    def log_prior(self, own: Sequence[Unknown], solution: LinearFit) -> float:
        """While a population is far off, sources enter as readily as the scaled misfit allows."""
        return priors.log_prior(own, solution, self.odds) / (
            1 if self.gauge.fine else self.regression.temperature
        )

    def distance(self, hypothesis: Hypothesis) -> float:
        """The mean square of what it leaves of the moments once it is fitted, about 1 for a true one."""
        return self.judge(hypothesis)[1].squares * self.regression.temperature / self.gauge.freedom

    def remeasured(self, hypothesis: Hypothesis) -> Hypothesis:
        """With its measurement fitted and the slopes taken anew, where that may have to take over much."""
        rows, exact = {one.row for one in hypothesis.own}, [not one.simulated for one in hypothesis.own]
        for _ in range(3):
            solution = self.judge(hypothesis)[1]
            values = solution.own[exact]
            change = values - hypothesis.values[exact]
            if change @ solution.precision[np.ix_(exact, exact)] @ change < _SLIGHT:
                break
            population = unknowns.moved(hypothesis.population, hypothesis.only(exact).own, values)
            new = [
                one
                for one in unknowns.always(self.setting, population)
                if one.row in rows and not one.simulated
            ]
            slopes, renewed = hypothesis.slopes.copy(), iter(new)
            slopes[exact] = self.gauge.slopes(population, hypothesis.simulated, new)
            own = [one if one.simulated else next(renewed) for one in hypothesis.own]
            misfit = self.gauge.misfit(population, hypothesis.simulated)
            hypothesis = Hypothesis(population, hypothesis.simulated, misfit, own, slopes)
        return hypothesis
