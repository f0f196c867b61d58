"""Reading a study's files: their options, their clock, the window, and the experiment that each stands for."""

import hashlib
import itertools
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
import xarray as xr

from burstgen.analysis.data.advice import ReadingError
from burstgen.analysis.data.cells import Reading
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.same_cells import same_cells
from burstgen.analysis.features.control import control_noise
from burstgen.analysis.features.signal import Signal, evenly_sampled, occupied
from burstgen.analysis.reports.wording import tracks as wording
from burstgen.analysis.study.file import Study, entries, study_error
from burstgen.analysis.study.keys import AS_WRITTEN, FIT, DataEntry
from burstgen.analysis.study.matching import matched_rows
from burstgen.analysis.study.observables import Observable, observables_of, read_observable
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


def read_problem(
    simulator: Simulator, study: Study, *, once: bool = False, read: Callable[..., Reading] = read_observable
) -> Problem:
    """With `once`, cells that an entry's tracks hold twice are kept once. The paper's score takes all tracks."""
    reader = _Reader(simulator, study, read)
    given = [
        (key, name, entry) for key in ("data", "held_out") for name, entry in entries(study, key).items()
    ]
    recordings = tuple(reader.recording(number, *one) for number, one in enumerate(given))
    if once:
        for repeated in (signal.repeated for one in recordings for signal in one.signals):
            if repeated is not None and repeated.any():
                reader.content.update(repeated.tobytes())
        recordings = tuple(one.counted_once() for one in recordings)
    for control in reader.controls.values():
        reader.digest(control, slice(None))
    if reader.stated and not known_unit(simulator.time_unit):
        warn(wording.NO_UNIT.format(unit=reader.unit or "min"))
    data_unit = reader.stated[-1] if reader.stated else reader.unit
    return Problem(
        simulator, study, recordings, reader.unit, data_unit, reader.named, reader.content.hexdigest()[:24]
    )


class _Reader:
    def __init__(self, simulator: Simulator, study: Study, read: Callable[..., Reading]) -> None:
        self.simulator, self.study, self.unit, self.read = simulator, study, simulator.time_unit, read
        self.named = bool(simulator.spec.time.unit)
        self.observables, self.content = observables_of(simulator, study), hashlib.sha256()
        self.stated: list[str] = []
        given = study.control
        controlled = [
            one for one in self.observables if (one.id in given if isinstance(given, dict) else given)
        ]
        readings = self._read_all(("control",), controlled, given, study.control_reading or study.reading)
        self.controls = {one.id: own.cells for one, own in zip(controlled, readings, strict=True)}

    def digest(self, cells: xr.DataArray, window: np.ndarray | slice) -> None:
        """Output folders know their data by this hash, which is therefore taken as ever: with short gaps filled."""
        times = times_of(cells)
        values = fill_gaps(cells.values, cells.attrs["max_gap"] * is_even(times))[0][:, window]
        for array in (np.array(values.shape), times[window], values):
            self.content.update(np.nan_to_num(array.astype("<f8"), nan=-np.inf).tobytes())

    def _options(
        self, reading: Options, entry: DataEntry | None, own: Options | None = None
    ) -> dict[str, Any]:
        """The arguments of `read_cells`. Plain numbers are in `time_unit`, that of `every`, or the model's."""
        options = reading.model_dump()
        if entry:
            options |= entry.model_dump(include=set(Options.model_fields), exclude_defaults=True)
        if own:  # An entry selects its condition, and an observable its channel.
            where = {**(options.get("where") or {}), **(own.where or {})}
            options |= own.model_dump(exclude_defaults=True) | {"where": where}
        every = options["every"] or self.study.every
        stated = known_unit(options["time_unit"]) or (
            split_time(every)[1] if isinstance(every, str) else None
        )
        if stated:
            self.stated.append(stated)
            if not options["time_unit"]:  # The unit of an interval says nothing of the model's.
                self.unit = self.unit or "min"
        models = known_unit(self.simulator.spec.time.unit)
        options["time_unit"] = options["time_unit"] or stated or (None if models == "min" else models)
        return options | {"every": as_time(every, stated)}

    def _read_all(
        self,
        keys: tuple[str, ...],
        observables: Sequence[Observable],
        files: Sequence[str] | Mapping[str, Sequence[str]],
        reading: Options,
        entry: DataEntry | None = None,
    ) -> list[Reading]:
        """In the model's unit of time."""
        found, apart = [], [entry.replicates] if entry and entry.replicates else []
        told: set[str] = set()
        for one in observables:
            options = self._options(reading, entry, one.options)
            try:
                with _new_warnings(told) if len(observables) > 1 else nullcontext():
                    found.append(self.read(one, files, options, apart))
            except DataError as error:
                message = error.worded("study") if isinstance(error, ReadingError) else str(error)
                raise study_error(self.study, keys, self._about(one) + message, DataError) from error
            cells = found[-1].cells
            self.unit, self.named = self.unit or unit_of(cells), self.named or bool(unit_of(cells))
            if stated := known_unit(cells.attrs.get("stated_unit")):
                self.stated.append(stated)
        for (one, ours), (other, theirs) in itertools.combinations(zip(observables, found, strict=True), 2):
            # A reader that finds a single signal takes it under any name.
            if np.array_equal(ours.cells.values, theirs.cells.values, equal_nan=True):
                message = (
                    f"the very same numbers were read for {one.id} and {other.id}. Under 'observable', name the "
                    "column, variable, sheet or file of each; or list the files under each one's name."
                )
                raise study_error(self.study, keys, message, DataError)
        return [one._replace(cells=in_unit(one.cells, self.unit)) for one in found]

    def _about(self, observable: Observable) -> str:
        return f"{observable.id}: " if len(self.observables) > 1 else ""

    def recording(self, number: int, key: str, name: str, entry: DataEntry) -> Recording:
        study, keys, plain_unit = (
            self.study,
            (key, name),
            self._options(self.study.reading, entry)["time_unit"],
        )
        protocol = _protocol(self.simulator, study, keys, entry)
        readings = self._read_all(keys, self.observables, entry.files, study.reading, entry)
        shifted = entry.shift != 0 or protocol.start < 0
        windows = [self._window(name, times_of(one.cells), shifted) for one in readings]
        rows = self._common_rows(keys, entry, readings, windows)
        signals = tuple(
            self._signal(keys, *one) for one in zip(self.observables, readings, rows, windows, strict=True)
        )
        cells, unit, shift = readings[0].cells[rows[0]], self.unit or "min", None
        if entry.shift != FIT:
            plain = conversion(plain_unit, unit)
            shift = as_time(entry.shift, unit) if isinstance(entry.shift, str) else entry.shift * plain
            if shift >= (last := min(one.times[-1] for one in signals)):
                message = (
                    f"the data end at {last:g} {unit}, before the model's time 0. Check the shift's sign."
                )
                raise study_error(study, (*keys, "shift"), message)
        labels = {str(name): one.values for name, one in cells.coords.items() if one.dims == ("cell",)}
        names = labels["cell"]
        if (label := entry.replicates or "file") not in labels:
            advice = suggest(label, (name for name in labels if name != "cell"))
            raise study_error(study, (*keys, "replicates"), f"the cells have no label '{label}'. {advice}")
        replicates = labels[label].astype(str)
        del labels["cell"]
        shown = f"{name} (held out)" if key == "held_out" and name in study.data else name
        return Recording(
            shown, protocol, signals, shift, number, key == "held_out", replicates, names, labels
        )

    def _common_rows(
        self, keys: tuple[str, str], entry: DataEntry, readings: list[Reading], windows: list[np.ndarray]
    ) -> list[np.ndarray]:
        """For each observable, its rows of the cells that have a sample of every observable within the window."""
        seen = [
            np.isfinite(one.cells.values[:, own]).any(axis=1)
            for one, own in zip(readings, windows, strict=True)
        ]
        if len(readings) == 1:
            return [np.flatnonzero(seen[0])]
        try:
            rows = matched_rows(self.observables, [one.names for one in readings], entry.match == "order")
        except DataError as error:
            raise study_error(self.study, keys, str(error), DataError) from error
        kept = np.all([own[matched] for own, matched in zip(seen, rows, strict=True)], axis=0)
        counts = {one.id: int(own.sum()) for one, own in zip(self.observables, seen, strict=True)}
        if 0 < kept.sum() < max(counts.values()):
            warn(wording.unmatched_cells(keys[1], int(kept.sum()), counts))
        return [matched[kept] for matched in rows]

    def _signal(
        self,
        keys: tuple[str, str],
        observable: Observable,
        reading: Reading,
        rows: np.ndarray,
        inside: np.ndarray,
    ) -> Signal:
        cells = reading.cells
        self.digest(cells, inside)
        if len(self.observables) > 1:
            self.content.update(rows.astype("<i8").tobytes())
        repeated, cells = same_cells(cells.values).repeated[rows][:, inside], cells[rows, inside]
        seen = np.isfinite(cells.values)
        if seen.any(axis=0).sum() < 2:
            message = "the data hold no time course. Check the variable and the window."
            raise study_error(self.study, keys, self._about(observable) + message)
        columns = occupied(seen)[1] if evenly_sampled(times_of(cells), seen) else seen.any(axis=0)
        cells = cells[:, columns]
        times, values = times_of(cells), np.where(np.isfinite(cells.values), cells.values, np.nan)
        control = self._noise(keys, observable, times)
        return Signal(observable.id, times, values, control, cells.attrs["max_gap"], repeated[:, columns])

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

    def _noise(self, keys: tuple[str, ...], observable: Observable, times: np.ndarray) -> np.ndarray | None:
        if observable.id not in self.controls:
            return None
        try:
            return control_noise(self.controls[observable.id], times, self.unit, "'window' in the study")
        except DataError as error:
            raise study_error(self.study, keys, self._about(observable) + str(error), DataError) from error


@contextmanager
def _new_warnings(told: set[str]) -> Iterator[None]:
    """A file is read once for each observable, but should be warned of once."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    finally:
        for one in caught:
            if str(one.message) not in told:
                told.add(str(one.message))
                warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)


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
