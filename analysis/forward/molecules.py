"""The noise of single reactions, as one more way in which the cells of a population differ.

It is what the chemical Langevin equation gives, less what the same steps give without noise, so their error does
not pass for noise. That is added to the cells of the θ-scheme. Stable differences act in both. Fluctuating constants
act only in the latter, so beside those the sum is an approximation, which holds while both effects are small.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from burstgen.analysis.forward.population import Population
from burstgen.analysis.forward.simulation import Numerics, Simulation, simulate
from burstgen.analysis.study.constants import cells_differ
from burstgen.analysis.study.recording import Recording
from burstgen.base.errors import BurstgenError
from burstgen.base.spec import Block
from burstgen.runtime.simulator import Simulator

if TYPE_CHECKING:
    from burstgen.analysis.forward.pathway import Pathway

_QUIET = 1e-4
"""The share of the noise that is left in the run without."""
_MOST_STEPS = 20
"""In both Langevin runs together, for each step of the θ-scheme."""
_TRIAL_CELLS = 16
_PROBES = 10.0 ** np.arange(-20, 13, 4)
"""Values of `molecules`, from one that is quiet in any unit of amount."""
_MEASURABLE, _AMPLIFIED, _PLAUSIBLE = 1e-7, 1e-2, 0.1
"""Standard deviations, relative to the observable's range. The first is far above rounding. Noise that is in
proportion to `molecules` cannot go from below it to the second between two probes."""
_UNSTABLE = 3.0
"""By which halving the step may lower the noise. Leaps that overshoot a feedback multiply it by far more."""

_Pair = tuple[Simulation, Simulation]
"""The same cells with noise and without."""


class _UnfitError(Exception):
    """Why molecular noise cannot take part."""


def with_molecules(simulator: Simulator, simulation: Simulation, molecules: float, step: float) -> Simulation:
    """The same cells with that noise on top. `molecules` is that of `Heterogeneity`, and `step` the θ-scheme's."""
    step = _langevin_step(simulation.recording, step)
    stable = replace(simulation.population, sources=Block(vary=simulation.population.sources.vary))
    cells, seed = len(simulation.exact[0]), simulation.seed
    noisy, quiet = _Langevin(simulator, stable, seed).pair(simulation.recording, cells, molecules, step)
    exact = [x + (a - b) for x, a, b in zip(simulation.exact, noisy.exact, quiet.exact, strict=True)]
    return replace(
        simulation, exact=exact, warnings=list(dict.fromkeys(simulation.warnings + noisy.warnings))
    )


def _langevin_step(recording: Recording, step: float) -> float:
    """Its error cancels, so it may be four of the θ-scheme's, if two still fit between the samples."""
    times = np.unique(np.concatenate([one.times for one in recording.signals]))
    gap = np.median(np.diff(times)) if len(times) > 1 else 0.0
    return step * next((factor for factor in (4, 2) if 2 * factor * step <= 1.001 * gap), 1)


@dataclass(frozen=True)
class _Langevin:
    simulator: Simulator
    population: Population
    seed: int

    def run(self, recording: Recording, cells: int, molecules: float, step: float) -> Simulation:
        unrefined = replace(recording, protocol=recording.protocol.model_copy(update={"refine": ()}))
        numerics = Numerics("cle_fixed", step, molecules_per_unit=molecules**-2)
        return simulate(self.simulator, self.population, unrefined, cells, self.seed, numerics)

    def pair(self, recording: Recording, cells: int, molecules: float, step: float) -> _Pair:
        """One quiet cell stands for all that are alike, unless a pool's mixing cuts their steps."""
        own_values = any(map(np.ndim, self.population.constants.values()))
        differ = own_values or cells_differ(self.population.sources, recording.protocol)
        few = cells if differ or self.simulator.spec.shared else 1
        return self.run(recording, cells, molecules, step), self.run(recording, few, _QUIET * molecules, step)


def first_molecules(
    pathway: "Pathway", constants: Mapping[str, float], recordings: Sequence[Recording], seed: int = 0
) -> float | str:
    """A value of `molecules` at which an observable's sd is about a tenth of its range, or why there can be none.

    This takes a few runs of a few cells, whose leaps have a least length unless an event, an input or a pool cuts them.
    """
    trial = _Trial(pathway, Population(constants=constants), recordings, seed)
    try:
        return trial.first_value()
    except (BurstgenError, _UnfitError) as error:
        return str(error)


class _Trial:
    def __init__(
        self, pathway: "Pathway", population: Population, recordings: Sequence[Recording], seed: int
    ) -> None:
        self._langevin = _Langevin(pathway.simulator, population, seed)
        self._recordings = [replace(one, shift=one.shift or 0.0) for one in recordings]
        self._theta_steps = pathway.steps

    def first_value(self) -> float:
        steps = [_langevin_step(one, self._theta_steps[one.name]) for one in self._recordings]
        single = [
            self._affordable(self._langevin.run(one, 1, _PROBES[0], step))
            for one, step in zip(self._recordings, steps, strict=True)
        ]
        ranges = _ranges(single)
        for probe in _PROBES.tolist():
            if (spread := _spread(self._pairs(probe, steps), ranges)) > _MEASURABLE:
                break
        else:
            raise _UnfitError("no reaction's noise reaches what is observed.")
        # Half of the leaps that were taken, which may be shorter than the step.
        finer = [0.5 * _duration(run.recording) / run.steps if run.steps else 1.0 for run in single]
        if spread > _AMPLIFIED or spread > _UNSTABLE * _spread(self._pairs(probe, finer), ranges):
            raise _UnfitError(
                "the least noise blows up: the model is chaotic, or a feedback is faster than the steps."
            )
        # So little noise is in proportion. That the cells bear the whole of it remains to be seen.
        molecules = probe * _PLAUSIBLE / spread
        for noisy, _ in self._pairs(molecules, steps):
            self._affordable(noisy)
        return molecules

    def _pairs(self, molecules: float, steps: Sequence[float]) -> list[_Pair]:
        pairs = [
            self._langevin.pair(one, _TRIAL_CELLS, molecules, step)
            for one, step in zip(self._recordings, steps, strict=True)
        ]
        return [(_alive(noisy), _alive(quiet)) for noisy, quiet in pairs]

    def _affordable(self, run: Simulation) -> Simulation:
        recording = run.recording
        samples = max(len(signal.times) for signal in recording.signals)
        planned = max(_duration(recording) / self._theta_steps[recording.name], samples)
        if (cost := 2 * run.steps / len(run.exact[0]) / planned) > _MOST_STEPS:
            raise _UnfitError(
                f"the model is too stiff for it. A cell in '{recording.name}' would cost {cost:.0f} times as much."
            )
        return _alive(run)


def _alive(run: Simulation) -> Simulation:
    if not all(np.isfinite(values).all() for values in run.exact):
        raise _UnfitError(" ".join([f"cells fail with it in '{run.recording.name}':", *run.warnings[:1]]))
    return run


def _duration(recording: Recording) -> float:
    last = max(signal.times[-1] for signal in recording.signals)
    return float(last - (recording.shift or 0.0) - recording.protocol.start)


def _ranges(runs: Sequence[Simulation]) -> dict[str, float]:
    """Of each observable over all experiments, or half its level if it hardly moves."""
    courses: dict[str, list[float]] = {}
    for run in runs:
        for signal, values in zip(run.recording.signals, run.exact, strict=True):
            courses.setdefault(signal.observable, []).extend(values[0])
    return {name: max(np.ptp(x), 0.5 * np.abs(x).max()) or math.inf for name, x in courses.items()}


def _spread(pairs: Sequence[_Pair], ranges: Mapping[str, float]) -> float:
    """The noise's root mean square over the range, for the observable and experiment in which that is largest."""
    return max(
        math.sqrt(np.var(a - b, axis=0).mean()) / float(ranges[signal.observable])
        for noisy, quiet in pairs
        for signal, a, b in zip(noisy.recording.signals, noisy.exact, quiet.exact, strict=True)
    )
