"""The noise of single reactions, as one more way in which the cells of a population differ.

It is what the chemical Langevin equation gives, less what the same steps give without noise, so their error does
not pass for noise. That is added to the cells of the θ-scheme. Stable differences act in both. Fluctuating constants
act only in the latter, so beside those the sum is an approximation, which holds while both effects are small.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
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


class _UnfitError(Exception):
    """Why molecular noise cannot take part."""


def with_molecules(simulator: Simulator, simulation: Simulation, molecules: float, step: float) -> Simulation:
    """The same cells with that noise on top. `molecules` is that of `Heterogeneity`."""
    stable = replace(simulation.population, sources=Block(vary=simulation.population.sources.vary))
    cells, seed = len(simulation.exact[0]), simulation.seed
    noisy, quiet = _pair(simulator, stable, simulation.recording, cells, seed, molecules, step)
    exact = [x + (a - b) for x, a, b in zip(simulation.exact, noisy.exact, quiet.exact, strict=True)]
    return replace(
        simulation, exact=exact, warnings=list(dict.fromkeys(simulation.warnings + noisy.warnings))
    )


def _langevin(
    simulator: Simulator,
    population: Population,
    recording: Recording,
    cells: int,
    seed: int,
    molecules: float,
    step: float,
) -> Simulation:
    protocol = recording.protocol.model_copy(update={"refine": ()})
    numerics = Numerics("cle_fixed", step, molecules_per_unit=molecules**-2)
    return simulate(simulator, population, replace(recording, protocol=protocol), cells, seed, numerics)


def _pair(
    simulator: Simulator,
    population: Population,
    recording: Recording,
    cells: int,
    seed: int,
    molecules: float,
    step: float,
) -> tuple[Simulation, Simulation]:
    """With noise and without. One cell stands for all that are alike, unless a pool's mixing cuts their steps."""
    differ = cells_differ(population.sources, recording.protocol) or any(
        map(np.ndim, population.constants.values())
    )
    few = cells if differ or simulator.spec.shared else 1
    return (
        _langevin(simulator, population, recording, cells, seed, molecules, step),
        _langevin(simulator, population, recording, few, seed, _QUIET * molecules, step),
    )


def first_molecules(
    pathway: "Pathway", constants: Mapping[str, float], recordings: Sequence[Recording], seed: int = 0
) -> float | str:
    """A value of `molecules` at which an observable's sd is about a tenth of its range, or why there can be none.

    This takes a few runs of a few cells, none with more than 64 leaps for a step of the θ-scheme but for those that
    events, inputs and a pool call for.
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
        self._simulator, self._population, self._seed = pathway.simulator, population, seed
        self._experiments = [
            (replace(one, shift=one.shift or 0.0), pathway.steps[one.name]) for one in recordings
        ]

    def first_value(self) -> float:
        ranges = self._ranges()
        for probe in _PROBES.tolist():
            if (spread := self._spread(probe, ranges)) > _MEASURABLE:
                break
        else:
            raise _UnfitError("no reaction's noise reaches what is observed.")
        if spread > _AMPLIFIED or spread > _UNSTABLE * self._spread(probe, ranges, share_of_step=0.5):
            raise _UnfitError(
                "the least noise blows up: the model is chaotic, or a feedback is faster than the steps."
            )
        # So little noise is in proportion. That the cells bear the whole of it remains to be seen.
        molecules = probe * _PLAUSIBLE / spread
        self._spread(molecules, ranges)
        return molecules

    def _ranges(self) -> dict[str, float]:
        """Over all experiments; of an observable that hardly moves, half its level. One cell shows the cost, too."""
        courses: dict[str, list[float]] = {}
        for recording, step in self._experiments:
            run = _langevin(self._simulator, self._population, recording, 1, self._seed, _PROBES[0], step)
            _check(run, step)
            for signal, values in zip(recording.signals, run.exact, strict=True):
                courses.setdefault(signal.observable, []).extend(values[0])
        return {name: max(np.ptp(x), 0.5 * np.abs(x).max()) or math.inf for name, x in courses.items()}

    def _spread(self, molecules: float, ranges: Mapping[str, float], share_of_step: float = 1.0) -> float:
        """The largest among the observables and experiments of the noise's root mean square, over the range."""
        spreads = []
        for recording, step in self._experiments:
            runs = _pair(
                self._simulator,
                self._population,
                recording,
                _TRIAL_CELLS,
                self._seed,
                molecules,
                share_of_step * step,
            )
            _check(runs[0], share_of_step * step)
            _check(runs[1], share_of_step * step)
            for signal, noisy, quiet in zip(recording.signals, runs[0].exact, runs[1].exact, strict=True):
                spreads.append(math.sqrt(np.var(noisy - quiet, axis=0).mean()) / ranges[signal.observable])
        return float(max(spreads))


def _check(run: Simulation, step: float) -> None:
    recording = run.recording
    last = max(signal.times[-1] for signal in recording.signals) - (recording.shift or 0.0)
    planned = max((last - recording.protocol.start) / step, *(len(one.times) for one in recording.signals))
    if (cost := 2 * run.steps / len(run.exact[0]) / planned) > _MOST_STEPS:
        raise _UnfitError(
            f"the model is too stiff: in '{recording.name}', it would take at least {cost:.0f} times the steps."
        )
    if not all(np.isfinite(values).all() for values in run.exact):
        raise _UnfitError(" ".join([f"cells fail with it in '{recording.name}'.", *run.warnings]))
