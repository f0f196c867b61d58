"""The one way from a population model to a recording's tracks."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from burstgen.analysis.forward.population import Population, Reporter, read_out
from burstgen.analysis.reports.wording.cautions import from_solver
from burstgen.analysis.study.constants import cells_differ, set_by
from burstgen.analysis.study.recording import Recording
from burstgen.analysis.trajectories import GRID_TOLERANCE
from burstgen.runtime.simulator import Simulator

_RTOL_SHARE = 1e-3
"""Of the data's resolution. The error of a whole run can be a hundred times the tolerance of its steps."""
_STRICTEST_RTOL, _LOOSEST_RTOL = 1e-8, 1e-4
_NUMBER = re.compile(r"(?<![\w'])-?\d[\d.,]*(e[-+]?\d+)?")


class Numerics(NamedTuple):
    """These arguments of `Simulator.run`. For method adaptive, `rtol` follows from the data unless it is given."""

    method: str = "theta"
    step: float | None = None
    rtol: float | None = None
    implicitness: float = 0.5
    halvings: int | None = None
    coupled: bool | None = None
    threads: int = 1
    molecules_per_unit: float | None = None


@dataclass(frozen=True, eq=False)
class Simulation:
    """Each list has one (cell, time) array for each of the recording's signals, at that signal's times."""

    population: Population
    recording: Recording
    seed: int
    exact: list[np.ndarray]
    """The observables themselves. A cell that failed is NaN from then on."""
    warnings: list[str]
    """The solver's. Whoever rests an answer on this simulation passes them on."""
    step_too_long: str = ""
    """The one among them that says so, if any does."""
    steps: int = 0
    """The solver's count. A particle method sums it over the cells."""

    def behind(self, reporters: Mapping[str, Reporter]) -> "Simulation":
        """The same cells, for a method that has solved for their reporters."""
        return replace(self, population=replace(self.population, reporters=reporters))

    def shown(self) -> list[np.ndarray]:
        """Behind the reporters, with the noise of the measurement."""
        random = np.random.default_rng([self.seed, self.recording.number, 1])
        return [
            read_out(values, self.population.reporters.get(signal.observable), signal.control, random)
            for signal, values in zip(self.recording.signals, self.exact, strict=True)
        ]

    def tracks(self) -> list[np.ndarray]:
        """As the microscope would have recorded them: each cell only at the times of one measured track."""
        return [
            signal.with_gaps(values)
            for signal, values in zip(self.recording.signals, self.shown(), strict=True)
        ]


def simulate(
    simulator: Simulator,
    population: Population,
    recording: Recording,
    cells: int,
    seed: int,
    numerics: Numerics,
) -> Simulation:
    """One run in the recording's experiment, at the times of all its signals. Cells that are alike are run once."""
    protocol, sources, signals = recording.protocol, population.sources, recording.signals
    fixed = set_by(protocol) | sources.set.keys()
    constants = {id_: value for id_, value in population.constants.items() if id_ not in fixed}
    differ = cells_differ(sources, protocol) or any(map(np.ndim, constants.values()))
    if numerics.method == "adaptive" and numerics.rtol is None:
        numerics = numerics._replace(rtol=tolerance_for(recording))
    assert recording.shift is not None
    times, columns = model_times(
        np.concatenate([one.times for one in signals]), recording.shift, protocol.start
    )
    observables = list(dict.fromkeys(one.observable for one in signals))
    run = simulator.run(
        cells=cells if differ or numerics.method not in ("theta", "adaptive") else 1,
        block=sources,
        experiment=protocol,
        set=constants,
        seed=seed,
        times=times,
        record=observables,
        **numerics._asdict(),
    )
    recorded = [one.values for one in run.variables.values() if one.dims == ("cell", "time")]
    exact = []
    for signal, own in zip(
        signals, np.split(columns, np.cumsum([len(one.times) for one in signals])), strict=False
    ):
        values = recorded[observables.index(signal.observable)]
        values = values if np.array_equal(own, np.arange(len(times))) else values[:, own]
        exact.append(values if len(values) == cells else np.repeat(values, cells, axis=0))
    warnings, steps = json.loads(run.attrs["warnings"]), json.loads(run.attrs["counts"])["steps"]
    return Simulation(population, recording, seed, exact, warnings, run.attrs["step_too_long"], steps)


def model_times(times: np.ndarray, shift: float, start: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """The times at which to simulate, and for each of the data's `times` its column in that simulation.

    `shift` is the data's time at the model's time 0. Until the run's `start` a cell shows its initial value.
    """
    own = times - shift
    early = own < start + GRID_TOLERANCE * np.ptp(times) / len(times)
    return np.unique(np.where(early, start, own), return_inverse=True)


def tolerance_for(recording: Recording) -> float:
    """The adaptive method's `rtol` at which its error is far below anything that the data show."""
    finest = min(signal.resolution for signal in recording.signals)
    return float(np.clip(_RTOL_SHARE * finest, _STRICTEST_RTOL, _LOOSEST_RTOL))


def once_each(warnings: Mapping[str, Iterable[str]]) -> list[str]:
    """The solver's warnings by where they arose. Of those that differ only in their numbers, the first is kept."""
    kinds: dict[str, tuple[str, dict[str, None]]] = {}
    for place, texts in warnings.items():
        for text in texts:
            kinds.setdefault(_NUMBER.sub("", text), (text, {}))[1][place] = None
    return [from_solver(list(places), text) for text, places in kinds.values()]
