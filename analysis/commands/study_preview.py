"""`StudyPreview`: a study's measured cells beside its model, before anything is fitted or after a screen."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from burstgen.analysis.checks.first_look import first_look
from burstgen.analysis.checks.likeness import likeness, sign_of
from burstgen.analysis.data.cells import Reading
from burstgen.analysis.features.moments import moments
from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.heterogeneity import Heterogeneity, Source, as_block
from burstgen.analysis.forward.microscope import brightness, luck_of, with_noise
from burstgen.analysis.forward.pathway import Pathway
from burstgen.analysis.forward.population import Population, Reporter
from burstgen.analysis.forward.simulation import Numerics, simulate
from burstgen.analysis.inference.average.response import MeanResponse
from burstgen.analysis.inference.budget.setting import screened
from burstgen.analysis.inference.reporter import ReporterFit
from burstgen.analysis.results.screen import Screen
from burstgen.analysis.study.constants import background_constants
from burstgen.analysis.study.file import Study, inputs_of
from burstgen.analysis.study.observables import read_observable
from burstgen.analysis.study.reading import read_problem
from burstgen.analysis.study.recording import Recording
from burstgen.base.errors import BurstgenWarning, DataError
from burstgen.base.spec import Block
from burstgen.base.time_units import conversion
from burstgen.runtime.simulator import Simulator

_CELLS_OF_A_COURSE, _TIMES_OF_A_COURSE = 16, 1000
_STILL = 1e-4
"""Of its size: a course that changes by less is drawn flat, and not its rounding errors."""
Course = tuple[np.ndarray, np.ndarray]
"""Times and values."""


class PreviewCells(NamedTuple):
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

    def _cells(self, signal: Signal, values: np.ndarray) -> PreviewCells:
        count, mean, spread = moments(signal.by_visit(values))
        visits = self._factor * signal.mean_by_visit(signal.times)
        enough = count >= max(count.max() / 10, 1)
        return PreviewCells(self._factor * signal.times, values, visits[enough], mean[enough], spread[enough])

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
        alone: bool = False,
    ) -> tuple[dict[str, PreviewCells], list[str]]:
        """By observable, cells with this source as the microscope would see them; and the solver's warnings.

        The source is log-normal, and stable unless it has a correlation time `tau`. Every call uses the same random
        numbers.

        Args:
            doses: Values in place of those that the experiment sets.
            screen: One of this study. The cells are then those that it has fitted, with the source added or changed.
                Without one the constants are the model's, and the reporter is fitted at the experiment's own doses.
            alone: Leave out all other differences between the cells that the screen has found.
        """
        recording, tried = self._recordings[experiment], Source(source, cv, tau and tau / self._factor)
        protocol = recording.protocol.model_copy(update={"set": {**recording.protocol.set, **(doses or {})}})
        dosed = replace(recording, protocol=protocol)
        if screen:
            tracks, said = self._as_fitted(screen, tried, alone, dosed, cells)
        else:
            tracks, said = self._as_published(tried, recording, dosed, cells)
        shown = zip(recording.signals, tracks, strict=True)
        return {one.observable: self._cells(one, one.with_gaps(values)) for one, values in shown}, said

    def _as_fitted(
        self, screen: Screen, source: Source, alone: bool, recording: Recording, cells: int
    ) -> tuple[list[np.ndarray], list[str]]:
        if screen.population is None or screen.data_hash != self._problem.data_hash:
            raise DataError(
                "this screen is of other data, or from an earlier release. Screen the study again."
            )
        population = _with_source(_uniform(screen.population) if alone else screen.population, source)
        steps = {name: step or recording.every for name, step in screen.kinetics.steps.items()}
        pathway = Pathway(self._problem.simulator, self._background, steps, self._problem.study.implicitness)
        run, luck = (
            pathway.simulate(population, recording, cells, 0),
            luck_of(cells, len(recording.signals), 0),
        )
        bright = brightness(population, recording, run.exact, luck)
        return with_noise(population, recording, bright, luck, 0), run.warnings

    @cached_property
    def _background(self) -> dict[str, float]:
        return background_constants(self._problem)

    def _as_published(
        self, source: Source, recording: Recording, dosed: Recording, cells: int
    ) -> tuple[list[np.ndarray], list[str]]:
        problem, name = self._problem, recording.name
        if name not in self._steps:
            response = MeanResponse(problem, recording, (recording.shift or 0.0,) * 2, Block())
            response.settle_step({})
            self._steps[name] = response.step
        numerics = Numerics(step=self._steps[name], implicitness=problem.study.implicitness)
        run = partial(
            simulate,
            problem.simulator,
            Population(as_block([source])),
            cells=cells,
            seed=0,
            numerics=numerics,
        )
        found = run(dosed)
        if self._reporters[0] != (name, source, cells):
            as_done = found if dosed.protocol == recording.protocol else run(recording)
            fitted = {
                one.observable: ReporterFit(screened(problem.reporter_of(one.observable)), [one]).match(
                    [values]
                )[0]
                for one, values in zip(recording.signals, as_done.exact, strict=True)
            }
            self._reporters = (name, source, cells), fitted
        return found.behind(self._reporters[1]).shown(), found.warnings


def _uniform(population: Heterogeneity) -> Heterogeneity:
    """Cells that differ only by the noise of the measurement."""
    same = {"gain_cv": 0.0, "offset_sd": 0.0}
    measurements = {id_: one.model_copy(update=same) for id_, one in population.measurements.items()}
    return Heterogeneity(constants=population.constants, shifts=population.shifts, measurements=measurements)


def _with_source(population: Heterogeneity, source: Source) -> Heterogeneity:
    """In place of any other on its constant."""
    others = (one._replace(path=0) for one in population.sources if one.parameter != source.parameter)
    pairs = (one for one in population.correlations if source.tau is None or source.parameter not in one[:2])
    return population.but(sources=(*others, source), correlations=tuple(pairs))
