"""`StudyPreview`: a study's measured cells beside its model, before anything is fitted or after a screen."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from burstgen.analysis.checks.first_look import first_look
from burstgen.analysis.checks.likeness import likeness, sign_of
from burstgen.analysis.data.cells import Reading
from burstgen.analysis.features.moments import moments
from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.heterogeneity import Source, as_block
from burstgen.analysis.forward.population import Population, Reporter
from burstgen.analysis.forward.simulation import Numerics, Simulation, simulate
from burstgen.analysis.inference.average.response import MeanResponse
from burstgen.analysis.inference.reporter import ReporterFit
from burstgen.analysis.results.screen import Screen
from burstgen.analysis.study.file import Study, inputs_of
from burstgen.analysis.study.keys import FIT, ReporterSettings
from burstgen.analysis.study.observables import read_observable
from burstgen.analysis.study.reading import read_problem
from burstgen.analysis.study.recording import Recording
from burstgen.base.errors import BurstgenWarning
from burstgen.base.spec import Block
from burstgen.base.time_units import conversion
from burstgen.runtime.simulator import Simulator

_CELLS_OF_A_COURSE, _TIMES_OF_A_COURSE = 16, 1000
_STILL = 1e-4
"""Of its size: a course that changes by less is drawn flat, and not its rounding errors."""
Course = tuple[np.ndarray, np.ndarray]
"""Times and values."""


class Cells(NamedTuple):
    """Of one observable in one experiment."""

    times: np.ndarray
    values: np.ndarray
    """(cell, time), NaN where there is no sample."""
    visits: np.ndarray
    """The times of the next two. They differ from `times` where each cell has its own."""
    mean: np.ndarray
    spread: np.ndarray
    """The standard deviation between cells."""


class StudyPreview:
    """All times are in `unit`, and on the data's clock. Held-out data are left out.

    Args:
        study: As from `read_study`.
        simulator: `build(study.model, spec=study.spec)`.
        earlier: A preview of a like study. What both read the same way is not read again.
    """

    def __init__(self, study: Study, simulator: Simulator, earlier: "StudyPreview | None" = None) -> None:
        self._stamps = [
            (name, Path(name).stat().st_mtime_ns) for name in inputs_of(study) if name != study._file
        ]
        self._known = earlier._read if earlier and earlier._stamps == self._stamps else {}
        self._read: dict[str, tuple[Reading, list[Any]]] = {}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", BurstgenWarning)
            self._problem = problem = read_problem(simulator, study, once=True, read=self._remembered)
        self._said = [str(one.message) for one in caught if issubclass(one.category, BurstgenWarning)]
        self._factor = conversion(problem.unit, problem.data_unit)
        self._recordings = {one.name: replace(one, shift=self._first_shift(one)) for one in problem.fitted}
        self._steps: dict[str, float | None] = {}
        self._reporters: tuple[Any, dict[str, Reporter]] = None, {}
        self.unit, self.observables = problem.data_unit, problem.observables
        self.shifts = {name: self._factor * (one.shift or 0) for name, one in self._recordings.items()}
        """By experiment. One that is to be fitted stands in the middle of its bounds, or at 0."""
        self.doses = {name: dict(one.protocol.set) for name, one in self._recordings.items()}
        """By experiment, the values that it sets."""
        self.measured = {
            name: {signal.observable: self._cells(signal, signal.values) for signal in one.signals}
            for name, one in self._recordings.items()
        }
        """By experiment and observable."""

    def _remembered(self, observable: Any, *how: Any) -> Reading:
        # An id matters only where it chooses among a file's variables.
        own, common = repr((observable, how)), repr((observable[1:], how))
        key = next((key for key in (own, common) if key in self._known), None)
        if key:
            reading, said = self._known[key]
        else:
            with warnings.catch_warnings(record=True) as caught:
                reading = read_observable(observable, *how)
            said, key = [one.message for one in caught], common if how[1]["variable"] else own
        self._read[key] = reading, said
        for message in said:
            warnings.warn(message, stacklevel=1)
        return reading

    def _first_shift(self, recording: Recording) -> float:
        if recording.shift is None and f"{recording.name}.shift" in self._problem.study.bounds:
            return float(np.mean(self._problem.shift_bounds(recording)))
        return recording.shift or 0.0

    def _cells(self, signal: Signal, values: np.ndarray) -> Cells:
        count, mean, spread = moments(signal.by_visit(values))
        visits = self._factor * signal.mean_by_visit(signal.times)
        enough = count >= max(count.max() / 10, 1)
        return Cells(self._factor * signal.times, values, visits[enough], mean[enough], spread[enough])

    @cached_property
    def warnings(self) -> list[str]:
        """Those of reading the files, and those with which a screen would begin."""
        with warnings.catch_warnings(action="ignore"):
            return list(dict.fromkeys([*self._said, *first_look(self._problem)]))

    def likeness(self, observable: str) -> dict[str, float]:
        """For each species and observable, best first: from 0 to 1, how well it moves as this measured mean does.

        Empty if that mean does not clearly move.
        """
        return likeness(self._problem, observable)

    def courses(self, observable: str, ids: Sequence[str]) -> dict[str, dict[str, Course]]:
        """By id and experiment: the model without noise, stretched over the range of this observable's means.

        A regression would flatten a course that is only out of place.
        """
        runs = {}
        for name, one in self._recordings.items():
            times = np.linspace(one.first, one.last, _TIMES_OF_A_COURSE)
            planned = replace(one, signals=tuple(Signal.planned(id_, times) for id_ in ids))
            numerics = Numerics("adaptive", rtol=1e-6)
            run = simulate(self._problem.simulator, Population(), planned, _CELLS_OF_A_COURSE, 0, numerics)
            runs[name] = self._factor * times, np.mean(run.exact, axis=1)
        means = np.hstack([own[observable].mean for own in self.measured.values()])
        found = {}
        for k, id_ in enumerate(ids):
            values = np.ma.masked_invalid([own[k] for _, own in runs.values()])
            low, high = (float(np.ma.filled(end, np.nan)) for end in (values.min(), values.max()))
            gain = np.ptp(means) / (high - low) if high - low > _STILL * abs(high) else 0.0
            gain *= sign_of(self._problem, observable)
            offset = (means.min() + means.max() - gain * (low + high)) / 2
            found[id_] = {name: (times, offset + gain * own[k]) for name, (times, own) in runs.items()}
        return found

    def simulated(
        self,
        experiment: str,
        source: str,
        cv: float,
        tau: float | None = None,
        *,
        doses: Mapping[str, float] | None = None,
        cells: int = 375,
        screen: Screen | None = None,
    ) -> tuple[dict[str, Cells], list[str]]:
        """By observable, cells that differ in one source as the microscope would see them; and the solver's warnings.

        The source is log-normal, and stable unless it has a correlation time `tau`. Every call uses the same random
        numbers. With a `screen` of this study, its fitted constants and shifts hold. What the study leaves open of
        the reporter is fitted to the experiment as it was done, and stays so where `doses` replace its own.
        """
        recording, constants = self._recordings[experiment], {}
        if screen:
            recording = replace(recording, shift=screen.kinetics.shifts.get(experiment, recording.shift))
            constants = {id_: one.fitted for id_, one in screen.kinetics.constants.items()}
        population = Population(as_block([Source(source, cv, tau and tau / self._factor)]), constants)
        numerics = Numerics(
            step=self._step(recording, constants), implicitness=self._problem.study.implicitness
        )

        def run(doses: Mapping[str, float]) -> Simulation:
            protocol = recording.protocol.model_copy(update={"set": {**recording.protocol.set, **doses}})
            changed = replace(recording, protocol=protocol)
            return simulate(self._problem.simulator, population, changed, cells, 0, numerics)

        found, key = run(doses or {}), (experiment, recording.shift, source, cv, tau, cells, constants)
        if self._reporters[0] != key:
            as_done = zip(recording.signals, (run({}) if doses else found).exact, strict=True)
            self._reporters = key, {one.observable: self._reporter(one, values) for one, values in as_done}
        shown = zip(recording.signals, found.behind(self._reporters[1]).tracks(), strict=True)
        return {one.observable: self._cells(one, values) for one, values in shown}, found.warnings

    def _step(self, recording: Recording, constants: dict[str, float]) -> float | None:
        """The longest that follows the model without noise closely. Where there is none, each run chooses."""
        if (key := repr((recording.name, constants))) not in self._steps:
            response = MeanResponse(self._problem, recording, (recording.shift or 0.0,) * 2, Block())
            response.settle_step(constants)
            self._steps[key] = response.step
        return self._steps[key]

    def _reporter(self, signal: Signal, exact: np.ndarray) -> Reporter:
        """As in a screen, all is fitted that is not stated, but for the offset beside a stated gain."""
        given = self._problem.reporter_of(signal.observable)
        stated = given.model_dump(exclude_unset=True) if given else {}
        fitted = dict.fromkeys(["noise"] if "gain" in stated else ["gain", "offset", "noise"], FIT)
        return ReporterFit(ReporterSettings(**fitted | stated), [signal]).match([exact])[0]
