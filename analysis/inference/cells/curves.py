"""The tracks of cells whose stable values are given one by one, and their derivatives by those values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from burstgen.analysis.forward.heterogeneity import Heterogeneity
from burstgen.analysis.forward.pathway import Pathway, shift_of
from burstgen.analysis.forward.population import Population
from burstgen.analysis.forward.simulation import Numerics, simulate
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.study.recording import Recording

_RTOL, _NUDGE = 1e-7, 1e-4
_CELLS_A_TASK = 256


@dataclass(frozen=True, eq=False)
class Curves:
    """A cell's values are the logarithms of `ids`, and then for each signal that of its gain, and its offset.

    Its curve has a column for each time of each signal, one signal after another.
    """

    pathway: Pathway
    population: Heterogeneity
    recording: Recording
    ids: Sequence[str]

    def at(self, values: np.ndarray, jobs: Jobs) -> tuple[np.ndarray, np.ndarray]:
        """The curves, and their derivatives as (cell, value, column). Cells that share a pool are run together."""
        size = len(values) if self.pathway.simulator.spec.shared else _CELLS_A_TASK
        parts = jobs.map(Curves._some, self, [values[k : k + size] for k in range(0, len(values), size)])
        curves, slopes = map(np.concatenate, zip(*parts, strict=True))
        return curves, slopes

    def _some(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count, curves, slopes = len(self.ids), [], []
        nudged = values[:, None, :count] + _NUDGE * np.eye(count + 1, count, -1)
        exact = self._simulate(nudged.reshape(len(values) * (count + 1), count))
        for k, (signal, own) in enumerate(zip(self.recording.signals, exact, strict=True)):
            gain, offset = count + 2 * k, count + 2 * k + 1
            bleaching = self.population.measurements[signal.observable].model_copy(update={"gain": 1.0})
            own = own.reshape(len(values), count + 1, -1) * bleaching.gain_at(signal.times - signal.times[0])
            own *= np.exp(values[:, gain, None, None])
            slope = np.zeros((*values.shape, len(signal.times)))
            slope[:, :count], slope[:, gain], slope[:, offset] = (
                (own[:, 1:] - own[:, :1]) / _NUDGE,
                own[:, 0],
                1,
            )
            curves.append(own[:, 0] + values[:, offset, None])
            slopes.append(slope)
        return np.concatenate(curves, axis=1), np.concatenate(slopes, axis=2)

    def _simulate(self, logarithms: np.ndarray) -> list[np.ndarray]:
        pathway, recording = self.pathway, self.recording
        constants = self.population.constants | dict(zip(self.ids, np.exp(logarithms).T, strict=True))
        numerics = Numerics("adaptive", rtol=_RTOL)
        if pathway.simulator.spec.shared:
            numerics = Numerics("theta", pathway.steps[recording.name], _RTOL, pathway.implicitness)
        recording = replace(recording, shift=shift_of(self.population, recording))
        return simulate(
            pathway.simulator, Population(constants=constants), recording, len(logarithms), 0, numerics
        ).exact
