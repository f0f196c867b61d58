"""An experiment's timed changes: when they fall, what they do, and the segments into which they cut a run."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from burstgen.base.errors import RunError, suggest
from burstgen.base.spec import Change
from burstgen.base.time_units import regular_times
from burstgen.runtime.built.program import Program
from burstgen.runtime.run.initial import check_id
from burstgen.runtime.run.request import Request
from burstgen.runtime.run.state import PopulationState, Values

_MOST_CHANGES = 100_000
_SAME_TIME = 1e-13
"""A change that is this close to an output, relative to its time, is meant to fall on it."""


@dataclass(frozen=True)
class Segment:
    """A stretch of time through which a solver runs without interruption."""

    stops: np.ndarray
    """The times that it must reach, in order. The first may be the time of the state that it starts from."""
    columns: np.ndarray
    """For each stop, the number of the output that is recorded there, or -1."""


def _schedule(request: Request) -> dict[float, list[Change]]:
    times, schedule = request.times, defaultdict(list)
    marks = np.union1d(times, request.start)
    for change in request.experiment.changes:
        moments = np.array([change.at])
        if change.every is not None:
            count = min((times[-1] - change.at) / change.every + 2, change.count or np.inf)
            if count > _MOST_CHANGES:
                raise RunError(
                    f"the change at time {change.at:g} repeats over {_MOST_CHANGES:,} times. Raise 'every'."
                )
            moments = regular_times(change.at, change.every, int(count))
        slack = _SAME_TIME * abs(moments)
        nearest = marks[np.searchsorted(marks, moments - slack).clip(max=len(marks) - 1)]
        for moment in np.where(abs(nearest - moments) <= slack, nearest, moments).tolist():
            if request.start <= moment <= times[-1] and not (
                moment == request.start and request.resumes_protocol
            ):
                schedule[moment].append(change)
    return schedule


def segments(request: Request, outputs_at_once: int) -> Iterator[tuple[list[Change], Segment]]:
    """Each segment, after the changes that come before it. An output at a change's time shows the values afterwards.

    No segment has outputs on both sides of a multiple of `outputs_at_once`.
    """
    times, schedule = request.times, _schedule(request)
    starts = sorted({request.start, *schedule})
    for start, end in zip(starts, [*starts[1:], np.inf], strict=True):
        columns = np.arange(*np.searchsorted(times, [start, end]))
        stops = times[columns]
        if not stops.size or stops[0] > start:
            stops, columns = np.append(start, stops), np.append(-1, columns)
        if end < np.inf:
            stops, columns = np.append(stops, end), np.append(columns, -1)
        cuts = np.flatnonzero((columns >= 0) & ((columns + 1) % outputs_at_once == 0)) + 1
        for part in np.split(np.arange(len(stops)), cuts):
            if part.size:
                yield schedule.pop(start, []), Segment(stops[part], columns[part])


def check_change(program: Program, state: PopulationState, change: Change) -> None:
    where = f"the change at time {change.at:g}"
    for id_ in change.ids:
        check_id(program, id_, where)
        if id_ in program.manifest.compartments:
            raise RunError(
                f"{where}: a protocol cannot resize compartment '{id_}'. Use an event in the model."
            )
    for value in (*change.set.values(), *change.add.values()):
        if isinstance(value, str) and value not in state.initial:
            known = suggest(value, state.initial)
            raise RunError(
                f"{where}: '{value}' is neither a number nor a parameter with a value of its own. {known}"
            )


def apply_change(program: Program, state: PopulationState, change: Change) -> PopulationState:
    """Wash out, set, scale and add, in that order."""

    def numbers(values: Mapping[str, Any]) -> Iterator[tuple[str, Values]]:
        return ((id_, state.initial[x] if isinstance(x, str) else x) for id_, x in values.items())

    edits = [(id_, 0.0, 0.0) for id_ in change.wash_out]
    edits += [(id_, 0.0, value) for id_, value in numbers(change.set)]
    edits += [(id_, value, 0.0) for id_, value in change.scale.items()]
    edits += [(id_, 1.0, value) for id_, value in numbers(change.add)]
    for id_, factor, term in edits:
        state = _edit(program, state, id_, factor, term)
    return replace(state, disturbed=state.time, fresh=True)


def _edit(program: Program, state: PopulationState, id_: str, factor: float, term: Values) -> PopulationState:
    """Replace a value x by factor x + term. A noisy parameter's mean and present value both change."""

    def edited(value: Values, size: Values = 1.0) -> Values:
        with np.errstate(all="ignore"):
            return factor * value + term * size if factor else np.float64(1) * term * size

    y, p = list(state.y), list(state.p)
    if id_ in program.parameter_row:
        p[program.parameter_row[id_]] = edited(p[program.parameter_row[id_]])
        noise = {other: edited(value) if other == id_ else value for other, value in state.noise.items()}
        return replace(state, p=program.with_constants(p), noise=noise)
    index = program.state_index[id_]
    as_amount = program.manifest.states[index].as_amount
    y[index] = edited(
        y[index], _volume(program, state, program.species[id_].compartment) if as_amount else 1.0
    )
    return replace(state, y=tuple(y))


def _volume(program: Program, state: PopulationState, id_: str) -> Values:
    """The present size of a compartment that changes."""
    if id_ in program.state_index:
        return state.y[program.state_index[id_]]
    p, names = list(state.p), program.manifest.quantities
    for noisy, value in state.noise.items():
        p[program.parameter_row[noisy]] = value
    return program.evaluate("quantities", state.time, state.y, p, len(names))[names.index(id_)]
