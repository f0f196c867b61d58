"""The observables of cells that differ in the pathway's steps, before anything is measured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.draws import balanced_normals, root_of
from burstgen.analysis.forward.heterogeneity import MOST_PATHS, Heterogeneity, as_block, lognormal
from burstgen.analysis.forward.molecules import with_molecules
from burstgen.analysis.forward.population import Population
from burstgen.analysis.forward.simulation import Numerics, Simulation, simulate
from burstgen.analysis.study.recording import Recording
from burstgen.runtime.simulator import Simulator


@dataclass(frozen=True, eq=False)
class Pathway:
    simulator: Simulator
    values: Mapping[str, float]
    """The model's own, of the constants and initial amounts that make up the background.

    These are not 0, derived from others, shared by all cells, or a dose.
    """
    steps: Mapping[str, float]
    """Of the θ-scheme, by experiment."""
    implicitness: float = 0.5

    def own_values(self, population: Heterogeneity, cells: int, seed: int) -> dict[str, np.ndarray]:
        """Each cell's stable `values`. A cell keeps its rank in each when a cv changes."""
        ids = list(self.values)
        draws = balanced_normals(cells, MOST_PATHS + len(ids), seed).T
        normal = dict(zip(ids, draws[MOST_PATHS:], strict=True))
        stable = [one for one in population.sources if one.tau is None]
        normal |= {one.parameter: np.sign(one.path) * draws[abs(one.path) - 1] for one in stable if one.path}
        if linked := list(dict.fromkeys(id_ for pair in population.correlations for id_ in pair[:2])):
            mixed = correlation_root(population, linked) @ [normal[id_] for id_ in linked]
            normal |= dict(zip(linked, mixed, strict=True))
        cvs = {one.parameter: one.cv for one in stable}
        return {
            id_: population.constants.get(id_, self.values[id_]) * lognormal(cv, normal[id_])
            for id_ in ids
            if (cv := cvs.get(id_, population.background))
        }

    def simulate(
        self, population: Heterogeneity, recording: Recording, cells: int, seed: int, also: Sequence[str] = ()
    ) -> Simulation:
        """The ids in `also` are recorded after the recording's signals, at the times of its first."""
        block = as_block(one for one in population.sources if one.tau or one.parameter not in self.values)
        constants = population.constants | self.own_values(population, cells, seed)
        further = (Signal.planned(id_, recording.signals[0].times) for id_ in also)
        recording = replace(
            recording, shift=shift_of(population, recording), signals=(*recording.signals, *further)
        )
        numerics = Numerics(step=self.steps[recording.name], implicitness=self.implicitness)
        simulation = simulate(self.simulator, Population(block, constants), recording, cells, seed, numerics)
        if not population.molecules:
            return simulation
        return with_molecules(self.simulator, simulation, population.molecules, self.steps[recording.name])


def shift_of(population: Heterogeneity, recording: Recording) -> float:
    return population.shifts.get(recording.name, recording.shift or 0.0)


def correlation_root(population: Heterogeneity, ids: Sequence[str]) -> np.ndarray:
    """The symmetric root of the correlations among these, or of a possible matrix near them."""
    matrix = np.eye(len(ids))
    for first, second, value in population.correlations:
        if first in ids and second in ids:
            matrix[ids.index(first), ids.index(second)] = matrix[ids.index(second), ids.index(first)] = value
    root = root_of(matrix)
    return root / np.linalg.norm(root, axis=1, keepdims=True)
