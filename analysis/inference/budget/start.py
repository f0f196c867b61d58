"""The populations that a search starts from: with the model's own constants, and with the average's if those differ."""

import itertools
from typing import Any

import numpy as np

from burstgen.analysis.forward.heterogeneity import Drift, Heterogeneity, Measurement
from burstgen.analysis.forward.pathway import Pathway
from burstgen.analysis.inference.average.fit import average_of
from burstgen.analysis.inference.average.response import MeanResponse
from burstgen.analysis.inference.budget.setting import Setting, panels_of, screened
from burstgen.analysis.inference.budget.simulations import Bench, Simulated
from burstgen.analysis.inference.budget.stretches import root_mean_square
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.jobs.seeds import Use
from burstgen.analysis.results.average import Average
from burstgen.analysis.study.constants import background_constants
from burstgen.analysis.study.file import study_error
from burstgen.analysis.study.problem import Problem
from burstgen.base.spec import Block

_BACKGROUNDS = (0.07, 0.03, 0.15, 0.3)
"""The first is the usual one. The others stand in for sources that put oscillations less or more out of step."""
_NEAR, _HOPELESS = 0.06, 0.2
"""Of the response: a mean missed by less than the first is left to the search, and by the second is no start."""
_DRIFTS: list[tuple[float, Any]] = [
    *itertools.product((1 / 50, 1 / 16, 1 / 5), ("nothing", "signal")),
    (1 / 50, "slope"),
]
"""Their correlation times, as shares of the recording, and what they follow."""
_CELLS, _STEP_ERROR = 128, 4e-3


def starts(jobs: Jobs, problem: Problem) -> list[tuple[Setting, Heterogeneity]]:
    values = background_constants(problem)
    panels = panels_of(problem)

    def tried(average: Average) -> tuple[float, Setting, Heterogeneity | None]:
        pathway = Pathway(problem.simulator, values, _steps(problem, average), problem.study.implicitness)
        setting = Setting(jobs, problem, Bench(pathway, panels, jobs.seed(Use.SEARCH)))
        shifts = {one.name: average.shifts[one.name] for one in problem.fitted if one.shift is None}
        populations = [
            Heterogeneity(constants=average.constants, shifts=shifts, background=cv)
            for cv in (*_BACKGROUNDS, 0.0)
        ]
        found = [
            _measured(setting, population, simulated)
            for population, simulated in zip(populations, setting.simulate(populations, _CELLS), strict=True)
            if simulated
        ]
        if not found:
            return np.inf, setting, None
        usual = found[0][1]
        return (
            min(misfit for misfit, _ in found),
            setting,
            usual.but(background=usual.background * setting.allows("background")),
        )

    found = [tried(average_of(problem, constants={}))]
    if found[0][0] > _NEAR:
        found.append(tried(average_of(problem)))
    least = min(misfit for misfit, _, _ in found)
    # The mean cannot choose: a fit without noise bends an oscillator to imitate cells that fall out of step.
    worth = [found[0][0] < _HOPELESS or found[0][0] < 2 * least, found[-1][0] < 0.8 * found[0][0]]
    if not (
        usable := [
            (setting, one) for (_, setting, one), kept in zip(found, worth, strict=False) if one and kept
        ]
    ):
        message = "the model fails within the data's time span. Try it with `codegen simulate`."
        raise study_error(problem.study, ("model",), message)
    return usable


def _steps(problem: Problem, average: Average) -> dict[str, float]:
    """The study's, or else the longest that follows the model without noise to `_STEP_ERROR` of its range."""
    steps = {}
    for recording in problem.fitted:
        if (step := problem.time(problem.study.step)) is None:
            response = MeanResponse(problem, recording, (average.shifts[recording.name],) * 2, Block())
            response.settle_step(average.constants, _STEP_ERROR)
            step = response.step or recording.every / 64
        steps[recording.name] = step
    return steps


def _measured(
    setting: Setting, population: Heterogeneity, simulated: Simulated
) -> tuple[float, Heterogeneity]:
    """The share of the response that the mean misses, and the population with first values of its measurement."""
    measurements, misfits = {}, []
    for k, observable in enumerate(setting.problem.observables):
        parts = [panel.parts[k] for panel in setting.panels]
        pairs = [
            (one, panel.signal_of == k) for one, panel in zip(simulated.samples, setting.panels, strict=True)
        ]
        model = np.hstack([one.cells.mean(axis=0)[own] for one, own in pairs])
        spread = np.sqrt(np.mean(np.hstack([one.variance[own] for one, own in pairs])))
        mean, measured_spread = (
            np.hstack([part.mean for part in parts]),
            max(part.typical_spread for part in parts),
        )
        gain, offset, noise = screened(setting.problem.reporter_of(observable)).known
        own, other = (model - model.mean(), mean - mean.mean()) if offset is None else (model, mean - offset)
        if gain is None:
            # By their sizes, which unlike a regression does not fade where the shapes disagree.
            sizes = (
                np.hypot(root_mean_square(other), measured_spread),
                np.hypot(root_mean_square(own), spread),
            )
            inverse = (
                own @ other < -0.7 * np.linalg.norm(own) * np.linalg.norm(other)
                and other.std() > measured_spread
            )
            gain = (-1 if inverse else 1) * sizes[0] / (sizes[1] or sizes[0])
            slope = max(own @ other / (own @ own or 1.0) / gain, 0) * gain
        else:
            slope = gain
        misfits.append(root_mean_square(other - slope * own) / max(part.response for part in parts))
        gain = (
            slope
            if misfits[-1] < 0.6 * root_mean_square(other) / max(part.response for part in parts)
            else gain
        )
        if noise is None:
            noise = np.sqrt(
                np.maximum(np.mean([part.signal.noise_variance for part in parts]), 1e-4 * measured_spread**2)
            )
        measurements[observable] = Measurement(
            gain=gain,
            offset=float(np.mean(mean - gain * model)) if offset is None else offset,
            noise=(noise**2, 0.0, 0.0),
            control=float(parts[0].signal.control is not None),
            unexplained=tuple(Drift(share * setting.duration, 0.0, follows) for share, follows in _DRIFTS),
        )
    return max(misfits), population.but(measurements=measurements)
