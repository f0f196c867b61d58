"""A step downhill in all that is fitted, for one set of sources."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from burstgen.analysis.forward.heterogeneity import Heterogeneity
from burstgen.analysis.inference.budget.local import Hypothesis, Local
from burstgen.analysis.inference.budget.regression import Widths
from burstgen.analysis.inference.budget.simulations import Simulated
from burstgen.analysis.inference.budget.unknowns import Unknown, always, box_of, moved

SETTLED = 2.0
"""A change that gains less evidence is not worth a round."""
_STRIDE, _CORRECTION = 0.25, 0.02
"""In the logarithm of a constant: about how far it moves in one step, and what the next is trusted to put right."""
_POLISHES = 6


class Stepped(NamedTuple):
    population: Heterogeneity
    merit: float
    gain: float
    trust: float
    """For the next step."""


def polished(
    local: Local, population: Heterogeneity, simulated: Simulated, widths: Widths, held: Collection[str] = ()
) -> tuple[float, Heterogeneity]:
    """The population with its measurement fitted, which needs no simulation, and its merit."""
    regression, chosen = local.regression, dict(zip(local.regression.families, widths, strict=True))
    near = regression.widths(
        **chosen | {"constants": min(_CORRECTION, chosen["constants"]), "correlations": 0.0}
    )
    rows = {one.row for one in local.own.own} - set(held)
    logs = [np.log(population.constants.get(id_, value) / value) for id_, value in local.free.items()]
    prior = float(np.sum(np.square(logs))) / chosen["constants"] ** 2 / 2

    def judged(population: Heterogeneity) -> tuple[float, Heterogeneity, np.ndarray, list[Unknown]]:
        own = [one for one in always(local.setting, population) if one.row in rows]
        misfit, costs = local.gauge.misfit(population, simulated), sum(one.cost * one.value for one in own)
        merit = -regression.products(misfit[None], near).item() / 2 - prior - costs
        return merit, population, misfit, [one for one in own if not one.simulated]

    merit, population, misfit, own = judged(population)
    for _ in range(_POLISHES):
        slopes, values = local.gauge.slopes(population, simulated, own), np.array([one.value for one in own])
        change = regression.solve(misfit + values @ slopes, slopes, box_of(own), near).own - values
        trials = (judged(moved(population, own, values + share * change)) for share in (1.0, 0.4, 0.1))
        before, (merit, population, misfit, own) = (
            merit,
            next((one for one in trials if one[0] > merit), (merit, population, misfit, own)),
        )
        if merit < before + SETTLED / 2:
            break
    return merit, population


def step(local: Local, hypothesis: Hypothesis, widths: Widths, trust: float) -> Stepped:
    """Levenberg and Marquardt's."""
    regression = local.regression
    chosen = dict(zip(regression.families, widths, strict=True))
    now = np.array([one.value for one in local.shared["constants"]])
    before, start = polished(local, hypothesis.population, hypothesis.simulated, widths)
    for _ in range(3):
        width = (chosen["constants"] ** -2 + (_STRIDE * trust) ** -2) ** -0.5
        centre, damped = (
            now * (width / (_STRIDE * trust)) ** 2,
            regression.widths(**chosen | {"constants": width}),
        )
        misfit = local.whole_misfit(hypothesis) - centre @ regression.families["constants"].slopes
        solution = regression.solve(misfit, hypothesis.slopes, box_of(hypothesis.own, trust), damped)
        values = regression.shared(misfit - solution.own @ hypothesis.slopes, damped)
        population = moved(hypothesis.population, hypothesis.own, solution.own)
        population = moved(population, local.shared["constants"], centre + values["constants"])
        population = moved(population, local.shared["correlations"], values["correlations"])
        if simulated := local.setting.simulate([population])[0]:
            after, population = polished(local, population, simulated, widths)
            if after > before - SETTLED / 2:
                return Stepped(population, after, after - before, min(3 * trust, 1.0))
        trust /= 4
    return Stepped(start, before, 0.0, 0.25)
