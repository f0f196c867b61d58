"""The simulations that are handed to an executor. Each task gives named arrays, which the store keeps."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.population import Population
from burstgen.analysis.forward.simulation import Numerics, simulate
from burstgen.analysis.inference.screening.moments import Moments, moments_of
from burstgen.analysis.inference.screening.sources import Source, as_block
from burstgen.analysis.jobs.runner import digest
from burstgen.analysis.jobs.seeds import sibling
from burstgen.analysis.jobs.store import Arrays
from burstgen.analysis.study.recording import Recording
from burstgen.base.errors import ModelError, RunError
from burstgen.base.spec import Experiment
from burstgen.runtime.simulator import Simulator

_MOST_FAILED = 0.1
_NUDGE = 0.03
_RIDGE = 3e-4
_HALVINGS = (None, 2, 4)
"""Of a step, on the same Brownian paths: tried in turn while the solver finds it too long."""


class Setup(NamedTuple):
    """How one experiment is simulated."""

    protocol: Experiment
    observable: str
    times: np.ndarray
    """On the data's clock."""
    shift: float
    shift_fitted: bool
    step: float | None

    def recording(self, factors: Iterable[tuple[str, float]]) -> Recording:
        scale = dict(self.protocol.scale)
        for id_, factor in factors:
            scale[id_] = scale.get(id_, 1.0) * factor
        protocol = self.protocol.model_copy(update={"scale": scale})
        return Recording("", protocol, (Signal.planned(self.observable, self.times),), self.shift)


class Draw(NamedTuple):
    sources: tuple[Source, ...]
    cells: int
    seed: int
    factors: tuple[tuple[str, float], ...] = ()
    """On the constants of all its cells."""


@dataclass(frozen=True)
class Pathway:
    """A model whose constants are settled, in the study's experiments."""

    simulator: Simulator
    constants: dict[str, float]
    """Those that replace the model's own."""
    setups: tuple[Setup, ...]
    implicitness: float = 0.5
    step_stated: bool = False
    """By the study, and so to be kept."""
    bases: tuple[np.ndarray, ...] = ()
    uncertain: tuple[str, ...] = ()
    """The constants whose errors are allowed for."""

    @property
    def key(self) -> str:
        setups = [
            (one.protocol.model_dump_json(), one.observable, one.times.tolist(), *one[3:])
            for one in self.setups
        ]
        bases = [basis.round(6).tolist() for basis in self.bases]
        return digest(self.simulator.hash, self.constants, setups, self.implicitness, bases, self.uncertain)

    def moments(self, cells: Sequence[np.ndarray]) -> list[Moments]:
        """Of whole time courses in each experiment, along its basis."""
        return [moments_of(part @ basis) for part, basis in zip(cells, self.bases, strict=True)]

    def simulate(
        self, draw: Draw, warnings: list[str] | None = None, **process: Any
    ) -> list[np.ndarray] | None:
        """For each experiment (cell, time), with NaN for cells that failed. None if too many did.

        The solver's warnings are added to `warnings`. Without that list the step is kept, as slopes need it to be.
        """
        population, results = Population(as_block(draw.sources, **process), self.constants), []
        refined = warnings is not None and not self.step_stated
        for number, setup in enumerate(self.setups):
            recording, seed = setup.recording(draw.factors), sibling(draw.seed, number)
            try:
                for halvings in _HALVINGS if refined else (None,):
                    numerics = Numerics(step=setup.step, implicitness=self.implicitness, halvings=halvings)
                    found = simulate(self.simulator, population, recording, draw.cells, seed, numerics)
                    if not found.step_too_long:
                        break
            except (RunError, ModelError, ArithmeticError):
                return None
            (values,) = found.exact
            lost = ~(abs(values) < 1e100).all(axis=1)
            if lost.mean() > _MOST_FAILED:
                return None
            values[lost] = np.nan
            results.append(values)
            if warnings is not None:
                warnings += found.warnings
        return results


def complete(cells: np.ndarray) -> np.ndarray:
    return cells[np.isfinite(cells[:, 0])]


def listed(arrays: Arrays, name: str = "cells") -> list[np.ndarray]:
    """A task's result for each experiment. Empty if it could not be simulated."""
    return [arrays[f"{name}{number}"] for number in range(len(arrays)) if f"{name}{number}" in arrays]


def warnings_in(arrays: Arrays) -> list[str]:
    return list(map(str, arrays.get("warnings", ())))


def courses(pathway: Pathway, population: Draw, **process: Any) -> Arrays:
    """The cells' whole time courses, and the solver's warnings."""
    warnings: list[str] = []
    found = {
        f"cells{k}": complete(cells)
        for k, cells in enumerate(pathway.simulate(population, warnings, **process) or ())
    }
    return found and found | {"warnings": np.array(warnings, str)}


def coordinates(pathway: Pathway, population: Draw) -> Arrays:
    """The cells along the bases."""
    whole = courses(pathway, population)
    return {**whole, **{f"cells{k}": cells @ pathway.bases[k] for k, cells in enumerate(listed(whole))}}


def responses(pathway: Pathway, population: Draw) -> Arrays:
    """How the population's moments respond to each uncertain constant, and then to each variant of the experiment.

    The same cells, on the same random numbers, are simulated again with one thing changed. Each cell's change is
    regressed on the cell, which gives a shift of the mean and a linear map that carries over to similar sources.
    The variants are noise that begins at time 0, a CIR process, and one sample's error in each fitted shift.
    """
    if (plain := pathway.simulate(population)) is None:
        return {}

    def changes(size: float, changed: Draw, **process: Any) -> list[np.ndarray]:
        others = pathway.simulate(changed, **process) or plain
        return [(other - own) / size for other, own in zip(others, plain, strict=True)]

    moved = [
        changes(_NUDGE, population._replace(factors=((id_, np.exp(_NUDGE)),))) for id_ in pathway.uncertain
    ]
    if any(source.tau for source in population.sources):
        moved += [changes(2.0, population, stationary=False), changes(1.5, population, process="cir")]
    for number, setup in enumerate(pathway.setups):
        if setup.shift_fitted:
            slopes = np.gradient(plain[number], setup.times, axis=1) * np.median(np.diff(setup.times))
            moved.append([slopes if own == number else 0 * cells for own, cells in enumerate(plain)])
    result = {}
    for number, (cells, basis) in enumerate(zip(plain, pathway.bases, strict=True)):
        kept = np.isfinite(cells[:, 0])
        own = (cells[kept] - cells[kept].mean(axis=0)) @ basis
        change = (
            np.nan_to_num(np.reshape([one[number] for one in moved], (-1, *cells.shape))[:, kept]) @ basis
        )
        gram = own.T @ own
        inverse = np.linalg.inv(gram + (_RIDGE * np.trace(gram) / len(gram) or 1.0) * np.eye(len(gram)))
        result[f"shifts{number}"] = change.mean(axis=1)
        result[f"maps{number}"] = change.transpose(0, 2, 1) @ own @ inverse
    return result
