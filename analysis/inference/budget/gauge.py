"""How far simulated populations are from the measured cells, and how that changes with their unknowns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from burstgen.analysis.forward.heterogeneity import Heterogeneity
from burstgen.analysis.inference.budget.readout import Readout
from burstgen.analysis.inference.budget.setting import Setting
from burstgen.analysis.inference.budget.simulations import Simulated
from burstgen.analysis.inference.budget.unknowns import Unknown
from burstgen.analysis.inference.budget.weights import MomentWeights

DETAILS = (0.04, 0.08, 0.16, 0.32)
"""Of the spread between cells: the finest details that a model may be trusted with."""
_SAMPLE = 2048


@dataclass(frozen=True, eq=False)
class Gauge:
    setting: Setting
    weights: list[MomentWeights]
    """For each panel."""
    fine: bool
    """Whether they are those of a population that fits. If not, they follow from the measured cells alone."""
    rough: Setting
    """Where slopes are simulated, which may have longer steps."""

    @property
    def freedom(self) -> float:
        return sum(one.freedom for one in self.weights)

    def misfits(
        self, population: Heterogeneity, simulated: Sequence[Simulated], *, linear: bool = False
    ) -> np.ndarray:
        """(simulation, moment) in standard errors, behind the population's measurement."""
        parts = []
        for number, (panel, weights) in enumerate(zip(self.setting.panels, self.weights, strict=True)):
            readout, samples = Readout(panel, population), [one.samples[number] for one in simulated]
            moments = [
                weights.moments(readout.measured(one), readout.roughness(one), linear=linear or not self.fine)
                for one in samples
            ]
            parts.append(weights.misfits(np.array(moments)))
        return np.hstack(parts)

    def misfit(self, population: Heterogeneity, simulated: Simulated) -> np.ndarray:
        return self.misfits(population, [simulated])[0]

    def slopes(
        self, population: Heterogeneity, simulated: Simulated, of: Sequence[Unknown], cells: int | None = None
    ) -> np.ndarray:
        """(unknown, moment): what a unit more takes off the misfit. Those that cannot be simulated are 0."""
        here = self.misfit(population, simulated)
        changes = np.zeros((len(of), len(here)))
        for k in (k for k, one in enumerate(of) if not one.simulated):
            changes[k] = here - self.misfit(of[k].put(population, of[k].ends[1]), simulated)
        hard = [k for k, one in enumerate(of) if one.simulated]
        ends = [
            population if end == of[k].value else of[k].put(population, end)
            for k in hard
            for end in of[k].ends
        ]
        found = self.rough.simulate(ends, cells)
        pairs = {
            k: (low, high) for k, low, high in zip(hard, found[::2], found[1::2], strict=True) if low and high
        }
        if pairs:
            misfits = self.misfits(population, [one for pair in pairs.values() for one in pair], linear=True)
            changes[list(pairs)] = misfits[::2] - misfits[1::2]
        return changes / np.reshape([one.ends[1] - one.ends[0] for one in of], (-1, 1))


def gauge_of(
    setting: Setting,
    population: Heterogeneity,
    simulated: Simulated,
    *,
    fine: bool,
    detail: int = 1,
    wary: bool = True,
    rough: Setting | None = None,
) -> Gauge:
    """One that is not `wary` takes the population's word even where the measured cells vary far more."""
    found = []
    for panel, sample, courses in zip(setting.panels, simulated.samples, simulated.courses, strict=True):
        signals = zip(panel.parts, population.measurements.values(), courses, strict=True)
        cells = np.hstack(
            [
                part.measured(own.offset + own.gain_at(part.times - part.times[0]) * course)
                for part, own, course in signals
            ]
        )
        readout, seeds = Readout(panel, population), range(1, 1 + round(_SAMPLE / setting.cells))
        model = np.vstack([readout.measured(sample, seed) for seed in seeds]) if fine else None
        found.append(MomentWeights(panel, cells, model, setting.cells, DETAILS[detail], wary=wary))
    return Gauge(setting, found, fine, rough or setting)
