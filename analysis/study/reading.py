"""Reading a study's files: their options, their clock, the window, and the experiment that each stands for."""

import hashlib
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from burstgen.analysis.data.advice import ReadingError
from burstgen.analysis.data.cells import read_samples
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.same_cells import same_cells
from burstgen.analysis.features.control import control_noise
from burstgen.analysis.features.signal import Signal, evenly_sampled, occupied
from burstgen.analysis.reports.wording import tracks as wording
from burstgen.analysis.study.file import Study, entries, study_error
from burstgen.analysis.study.keys import AS_WRITTEN, FIT, DataEntry
from burstgen.analysis.study.problem import Problem
from burstgen.analysis.study.recording import Recording
from burstgen.analysis.trajectories import (
    GRID_TOLERANCE,
    fill_gaps,
    in_unit,
    is_even,
    times_of,
    unit_of,
    warn,
)
from burstgen.base.errors import DataError, suggest
from burstgen.base.spec import Experiment, in_time_unit
from burstgen.base.time_units import as_time, conversion, known_unit, split_time
from burstgen.base.yaml_files import to_record
from burstgen.runtime.simulator import Simulator


def read_problem(simulator: Simulator, study: Study, *, once: bool = False) -> Problem:
    """With `once`, cells that an entry's tracks hold twice are kept once. The paper's score takes all tracks."""
    reader = _Reader(simulator, study)
    given = [
        (key, name, entry) for key in ("data", "held_out") for name, entry in entries(study, key).items()
    ]
    recordings = tuple(reader.recording(number, *one) for number, one in enumerate(given))
    if once:
        for repeated in (one.signal.repeated for one in recordings):
            if repeated is not None and repeated.any():
                reader.content.update(repeated.tobytes())
        recordings = tuple(one.counted_once() for one in recordings)
    if reader.control is not None:
        reader.digest(reader.control, slice(None))
    if reader.stated and not known_unit(simulator.time_unit):
        warn(wording.NO_UNIT.format(unit=reader.unit or "min"))
    data_unit = reader.stated[-1] if reader.stated else reader.unit
    return Problem(
        simulator, study, recordings, reader.unit, data_unit, reader.named, reader.content.hexdigest()[:24]
    )


class _Reader:
    def __init__(self, simulator: Simulator, study: Study) -> None:
        self.simulator, self.study, self.unit = simulator, study, simulator.time_unit
        self.named = bool(simulator.spec.time.unit)
        self.observable, self.content = _observable(simulator, study), hashlib.sha256()
        self.stated: list[str] = []
        self.control = None
        if study.control:
            options = self._options(study.control_reading or study.reading)
            self.control = self._read(("control",), study.control, options)

    def digest(self, cells: xr.DataArray, window: np.ndarray | slice) -> None:
        """Output folders know their data by this hash, which is therefore taken as ever: with short gaps filled."""
        times = times_of(cells)
        values = fill_gaps(cells.values, cells.attrs["max_gap"] * is_even(times))[0][:, window]
        for array in (np.array(values.shape), times[window], values):
            self.content.update(np.nan_to_num(array.astype("<f8"), nan=-np.inf).tobytes())

    def _options(self, reading: Options, entry: DataEntry | None = None) -> dict[str, Any]:
        """The arguments of `read_cells`. Plain numbers are in `time_unit`, that of `every`, or the model's."""
        options = reading.model_dump()
        if entry:
            options |= entry.model_dump(include=set(Options.model_fields), exclude_defaults=True)
        every = options["every"] or self.study.every
        stated = known_unit(options["time_unit"]) or (
            split_time(every)[1] if isinstance(every, str) else None
        )
        if stated:
            self.stated.append(stated)
            if not options["time_unit"]:  # The unit of an interval says nothing of the model's.
                self.unit = self.unit or "min"
        own = known_unit(self.simulator.spec.time.unit)
        options["time_unit"] = options["time_unit"] or stated or (None if own == "min" else own)
        return options | {"every": as_time(every, stated)}

    def _read(
        self,
        keys: tuple[str, ...],
        files: tuple[str, ...],
        options: dict[str, Any],
        replicates: str | None = None,
    ) -> xr.DataArray:
        try:
            cells = _read_preferring(self.observable, files, options, [replicates] if replicates else [])
        except DataError as error:
            message = error.worded("study") if isinstance(error, ReadingError) else str(error)
            raise study_error(self.study, keys, message, DataError) from error
        self.unit, self.named = self.unit or unit_of(cells), self.named or bool(unit_of(cells))
        if stated := known_unit(cells.attrs.get("stated_unit")):
            self.stated.append(stated)
        return in_unit(cells, self.unit)

    def recording(self, number: int, key: str, name: str, entry: DataEntry) -> Recording:
        study, keys, options = self.study, (key, name), self._options(self.study.reading, entry)
        protocol = _protocol(self.simulator, study, keys, entry)
        cells = self._read(keys, entry.files, options, entry.replicates)
        inside = self._window(name, times_of(cells), shifted=entry.shift != 0 or protocol.start < 0)
        self.digest(cells, inside)
        repeated, cells = same_cells(cells.values).repeated[:, inside], cells[:, inside]
        seen = np.isfinite(cells.values)
        if seen.any(axis=0).sum() < 2:
            raise study_error(study, keys, "the data hold no time course. Check the variable and the window.")
        rows, columns = occupied(seen)
        if not evenly_sampled(times_of(cells), seen):
            columns = seen.any(axis=0)
        cells, repeated, unit = cells[rows, columns], repeated[rows][:, columns], self.unit or "min"
        times, shift = times_of(cells), None
        if entry.shift != FIT:
            plain = conversion(options["time_unit"], unit)
            shift = as_time(entry.shift, unit) if isinstance(entry.shift, str) else entry.shift * plain
            if shift >= times[-1]:
                message = f"the data end at {times[-1]:g} {unit}, before the model's time 0. Check the shift's sign."
                raise study_error(study, (*keys, "shift"), message)
        if (label := entry.replicates or "file") not in cells.coords or cells[label].dims != ("cell",):
            labels = [str(name) for name in cells.coords if name not in ("cell", "time")]
            raise study_error(
                study, (*keys, "replicates"), f"the cells have no label '{label}'. {suggest(label, labels)}"
            )
        shown = f"{name} (held out)" if key == "held_out" and name in study.data else name
        values = np.where(np.isfinite(cells.values), cells.values, np.nan)
        signal = Signal(
            self.observable, times, values, self._noise(keys, times), cells.attrs["max_gap"], repeated
        )
        return Recording(
            shown, protocol, (signal,), shift, number, key == "held_out", cells[label].values.astype(str)
        )

    def _window(self, name: str, times: np.ndarray, shifted: bool) -> np.ndarray:
        """By default it opens at time 0, unless a shift or an early start gives earlier times a meaning."""
        window, unit = self.study.window, self.unit or "min"
        slack = GRID_TOLERANCE * np.ptp(times) / len(times)
        start = -np.inf if shifted and window.start == 0 else as_time(window.start, unit)
        until = np.inf if window.until is None else as_time(window.until, unit)
        inside = (times >= start - slack) & (times <= until + slack)
        if inside.sum() < 2:
            message = (
                f"the data of {name} span {times[0]:g} to {times[-1]:g} {unit}. Choose a window within that."
            )
            raise study_error(self.study, ("window",), message)
        return inside

    def _noise(self, keys: tuple[str, ...], times: np.ndarray) -> np.ndarray | None:
        if self.control is None:
            return None
        try:
            return control_noise(self.control, times, self.unit, "'window' in the study")
        except DataError as error:
            raise study_error(self.study, keys, str(error), DataError) from error


def _protocol(simulator: Simulator, study: Study, keys: tuple[str, str], entry: DataEntry) -> Experiment:
    known, name = simulator.spec.experiments, keys[1] if entry.experiment is None else entry.experiment
    if isinstance(name, dict):
        with in_time_unit(simulator.time_unit):
            return to_record(name, Experiment, str(study_error(study, keys, "experiment")))
    if name in known:
        return known[name]
    if name == AS_WRITTEN or (
        not known and len(study.data) == 1 and keys[0] == "data" and entry.experiment is None
    ):
        return Experiment()
    advice = "Say in the entry what was done, as in `experiment: {set: {dose: 5}}`, or `experiment: default`."
    raise study_error(
        study, keys, f"the model has no experiment '{name}'. {suggest(name, known) if known else advice}"
    )


def _read_preferring(
    observable: str, files: tuple[str, ...], given: dict[str, Any], apart: list[str]
) -> xr.DataArray:
    """Where the files hold several variables and none is chosen, the observable's name chooses."""
    options = to_record(given, Options, "reading")
    try:
        return read_samples(files, options, apart=apart)
    except ReadingError as error:
        if options.variable is None and any(advice.option == "variable" for advice in error.advice):
            with suppress(DataError):
                return read_samples(files, options.model_copy(update={"variable": observable}), apart=apart)
        raise


def _observable(simulator: Simulator, study: Study) -> str:
    observables = list(simulator.spec.observables)
    if study.observable is None and len(observables) != 1:
        choices = ", ".join((observables or list(simulator.species))[:12])
        raise study_error(study, (), f"'observable' is missing. Name what the data measure: {choices}.")
    return study.observable or observables[0]
