"""Simulating a block and scoring it against a study's data: the work that is handed to an executor."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from burstgen.analysis.calibration.study import Study, complaint
from burstgen.analysis.calibration.study_keys import AS_WRITTEN
from burstgen.analysis.reading.cells import read_cells
from burstgen.analysis.reading.tracks import Options
from burstgen.analysis.scoring.distance import Target
from burstgen.analysis.trajectories import GRID_TOLERANCE, interval, times_of, unit_of
from burstgen.base.errors import DataError, RunError, suggest
from burstgen.base.spec import Block
from burstgen.base.time_units import conversion, known_unit
from burstgen.runtime.simulator import Simulator

Steps = tuple[float | None, ...]
"""One for each of an objective's experiments."""


@dataclass(frozen=True)
class Measured:
    """The cells of one experiment, in the model's time unit."""

    name: str
    experiment: str | None
    held_out: bool
    cells: xr.DataArray
    target: Target


class Trial(NamedTuple):
    block: Block
    cells: int
    seed: int
    steps: Steps


class Outcome(NamedTuple):
    """One seed against one experiment."""

    components: tuple[float, ...]
    resampled: float
    warnings: list[str]
    failed: int


class Objective:
    """A study's data, read and reduced once. It pickles, so that workers need no files."""

    def __init__(self, simulator: Simulator, study: Study) -> None:
        self.simulator, self.method, self.implicitness = simulator, study.method, study.implicitness
        self.detector, self.weights, self.unit = study.detector, study.weights, simulator.spec.time.unit
        self.observable = _observable(simulator, study)
        self.control = None
        if study.control:
            self.control = self._read(study, "control", study.control, study.control_reading or study.reading)
        self.measured = [
            self._measured(study, key, name) for key in ("data", "held_out") for name in getattr(study, key)
        ]
        self.penalty = len(study.data) * float(np.square(study.weights.vector()).sum())
        """The score of a candidate that cannot be simulated: the worst that any can have."""

    def _read(self, study: Study, key: str, files: tuple[str, ...], reading: Options) -> xr.DataArray:
        options = reading.model_dump()
        options["every"] = reading.every or study.every
        if reading.time_unit is None and known_unit(self.unit) != "min":
            options["time_unit"] = known_unit(self.unit)
        try:
            cells = _read_preferring(self.observable, files, options)
        except DataError as error:
            hint = " In a study, such options go under 'reading'." if "in Python)" in str(error) else ""
            raise DataError(str(complaint(study, (key,), f"{error}{hint}"))) from error
        unit = self.unit or unit_of(cells)
        times = times_of(cells) * conversion(unit_of(cells), unit)
        coordinate = ("time", times, {"units": unit} if unit else {})
        return xr.DataArray(cells.values, dims=cells.dims, coords={"time": coordinate}, attrs=cells.attrs)

    def _measured(self, study: Study, key: str, name: str) -> Measured:
        known = self.simulator.spec.experiments
        if name not in known and name != AS_WRITTEN:
            advice = suggest(name, known) if known else "List the files without a name: data: [FILE]."
            raise complaint(study, (key, name), f"the model has no experiment '{name}'. {advice}")
        label = f"{name} (held out)" if key == "held_out" and name in study.data else name
        cells = self._read(study, key, getattr(study, key)[name], study.reading)
        times = times_of(cells)
        slack = GRID_TOLERANCE * interval(times)
        inside = (times >= study.window.start - slack) & (times <= (study.window.until or np.inf) + slack)
        if inside.sum() < 2:
            message = f"the data of {name} span {times[0]:g} to {times[-1]:g}. Choose a window within that."
            raise complaint(study, ("window",), message)
        cells = cells[:, inside]
        try:
            target = self._target(cells)
        except DataError as error:
            hint = " In a study, 'window' chooses the span." if "--until" in str(error) else ""
            raise DataError(str(complaint(study, (key, name), f"{error}{hint}"))) from error
        return Measured(label, name if name in known else None, key == "held_out", cells, target)

    def _target(self, cells: xr.DataArray) -> Target:
        return Target(
            cells, control=self.control, detector=self.detector, weights=self.weights, time_unit=self.unit
        )

    def data_hash(self) -> str:
        content = hashlib.sha256()
        for cells in [measured.cells for measured in self.measured] + [self.control]:
            for array in () if cells is None else (np.array(cells.shape), times_of(cells), cells.values):
                content.update(np.nan_to_num(array.astype("<f8"), nan=-np.inf).tobytes())
        return content.hexdigest()[:24]

    def simulate(self, trial: Trial, index: int) -> xr.Dataset:
        measured = self.measured[index]
        return self.simulator.run(
            cells=trial.cells,
            block=trial.block,
            experiment=measured.experiment,
            seed=trial.seed,
            times=measured.target.times,
            record=[self.observable],
            method=self.method,
            step=trial.steps[index],
            implicitness=self.implicitness,
            threads=1,
        )

    def recorded(self, run: xr.Dataset) -> xr.DataArray:
        (name,) = (name for name, variable in run.data_vars.items() if "time" in variable.dims)
        return run[name]

    def total(self, trial: Trial) -> float | None:
        """The sum over the fitted experiments, or None if the candidate cannot be simulated."""
        try:
            total = sum(
                measured.target.score(self.recorded(self.simulate(trial, index)).values).total
                for index, measured in enumerate(self.measured)
                if not measured.held_out
            )
        except (RunError, ArithmeticError):
            return None
        return total if np.isfinite(total) else None

    def outcome(self, task: tuple[Trial, int]) -> Outcome:
        """The seed also picks a bootstrap sample of the measured cells, the same one for every block."""
        trial, index = task
        measured, run = self.measured[index], self.simulate(trial, index)
        values = self.recorded(run).values
        score = resampled = measured.target.score(values)
        count = len(measured.cells)
        picked = np.random.default_rng([trial.seed, index]).integers(count, size=count)
        with suppress(DataError):  # A sample may miss all of a few complete tracks.
            target = self._target(measured.cells[picked])
            resampled = target.score(values[:, np.isin(measured.target.times, target.times)])
        return Outcome(
            score.values, resampled.total, json.loads(run.attrs["warnings"]), int(run["failed"].sum())
        )


def _read_preferring(observable: str, files: tuple[str, ...], options: dict[str, Any]) -> xr.DataArray:
    """Where the files hold several variables and none is chosen, the observable's name chooses."""
    try:
        return read_cells(*files, **options)
    except DataError:
        if options["variable"] is None:
            with suppress(DataError):
                return read_cells(*files, **options | {"variable": observable})
        raise


def _observable(simulator: Simulator, study: Study) -> str:
    observables = list(simulator.spec.observables)
    if study.observable is None and len(observables) != 1:
        choices = ", ".join((observables or list(simulator.species))[:12])
        raise complaint(study, (), f"'observable' is missing. Name what the data measure: {choices}.")
    return study.observable or observables[0]
