"""The simulations that are handed to an executor. All are on one seed, so differences between them are exact."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from burstgen.analysis.forward.heterogeneity import Heterogeneity
from burstgen.analysis.forward.microscope import luck_of, responses
from burstgen.analysis.forward.pathway import Pathway
from burstgen.analysis.inference.budget.readout import Sample, sample_of
from burstgen.analysis.inference.budget.stretches import Panel
from burstgen.analysis.jobs.runner import Jobs, digest
from burstgen.analysis.jobs.seeds import sibling
from burstgen.analysis.jobs.store import Arrays
from burstgen.base.errors import ModelError, RunError

_MOST_FAILED, _DIVERGED = 0.1, 1e30


class Simulated(NamedTuple):
    """Each list has an entry for each panel."""

    samples: list[Sample]
    courses: list[list[np.ndarray]]
    """Each signal's mean over the cells, at the simulated times."""
    step_too_long: list[bool]


@dataclass(frozen=True, eq=False)
class Bench:
    """A pathway in the study's experiments."""

    pathway: Pathway
    panels: Sequence[Panel]
    seed: int

    @cached_property
    def key(self) -> str:
        pathway = self.pathway
        designs = [
            (
                one.recording.protocol.model_dump_json(),
                one.recording.shift,
                part.signal.observable,
                part.times.tolist(),
                part.centres.tolist(),
            )
            for one in self.panels
            for part in one.parts
        ]
        return digest(
            pathway.simulator.hash, pathway.values, pathway.steps, pathway.implicitness, designs, self.seed
        )

    def simulate(
        self, jobs: Jobs, populations: Sequence[Heterogeneity], cells: int
    ) -> list[Simulated | None]:
        """None for a population in which too many cells fail."""
        tasks = [
            (one.but(measurements={}, shared_gain_cv=0.0).model_dump_json(), cells) for one in populations
        ]
        return [
            self._unpacked(arrays) if arrays else None for arrays in jobs.remembered(_simulate, self, tasks)
        ]

    def _unpacked(self, arrays: Arrays) -> Simulated:
        found = Simulated([], [], [])
        for number, panel in enumerate(self.panels):
            ends = np.cumsum([len(panel.signal_of)] * 4 + [len(part.times) for part in panel.parts])
            mean, power, roughness, variance, *courses, too_long = np.split(arrays[f"rest{number}"], ends)
            found.samples.append(Sample(mean + arrays[f"cells{number}"], power, roughness, variance))
            found.courses.append(courses)
            found.step_too_long.append(bool(too_long[0]))
        return found


def _simulate(bench: Bench, task: tuple[str, int]) -> Arrays:
    population, cells, arrays = Heterogeneity.model_validate_json(task[0]), task[1], {}
    for number, panel in enumerate(bench.panels):
        seed = sibling(bench.seed, number)
        try:
            run = bench.pathway.simulate(population, panel.planned, cells, seed)
        except (RunError, ModelError, ArithmeticError):
            return {}
        tracks = responses(population, panel.planned, run.exact, luck_of(cells, len(panel.parts), seed))
        sound = np.all([abs(own).max(axis=1) < _DIVERGED for own in tracks], axis=0)
        if sound.mean() < 1 - _MOST_FAILED:
            return {}
        if not sound.all():  # A neighbour stands in, so that the others keep their places.
            places = np.flatnonzero(sound)
            tracks = [own[places[np.searchsorted(places, np.arange(cells)) % len(places)]] for own in tracks]
        means, *rest = sample_of(panel, tracks)
        arrays[f"cells{number}"] = (means - means.mean(axis=0)).astype(np.float32)
        courses = [own.mean(axis=0) for own in tracks]
        arrays[f"rest{number}"] = np.hstack([means.mean(axis=0), *rest, *courses, bool(run.step_too_long)])
    return arrays
