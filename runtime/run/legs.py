"""Dividing a run into legs, between which a protocol acts or results are handed on."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from burstgen.base.errors import RunError
from burstgen.base.spec import Change, Experiment
from burstgen.runtime.run.request import regular_times

_MOST_CHANGES = 100_000


@dataclass(frozen=True)
class Leg:
    start: float
    stops: np.ndarray
    """The times that the solver must reach, in order. The first may be `start` itself."""
    columns: np.ndarray
    """For each stop, the output's number in the run, or -1."""
    changes: tuple[Change, ...]
    """What is done at the start. An output at that time shows the values afterwards."""
    fresh: bool
    """Whether it opens the run or follows changes. Its first stop is then its start, where events settle."""


def _schedule(experiment: Experiment, times: np.ndarray) -> dict[float, list[Change]]:
    end, schedule = float(times[-1]), defaultdict(list)
    for change in experiment.changes:
        moments = np.array([change.at])
        if change.every is not None:
            count = min((end - change.at) / change.every + 2, change.count or np.inf)
            if count > _MOST_CHANGES:
                raise RunError(
                    f"the change at time {change.at:g} repeats over {_MOST_CHANGES:,} times. Raise 'every'."
                )
            moments = regular_times(change.at, change.every, int(count))
        for moment in moments[moments <= end * (1 + 1e-13)]:
            nearest = times[np.searchsorted(times, moment * (1 - 1e-13)).clip(max=len(times) - 1)]
            schedule[float(nearest if abs(nearest - moment) <= 1e-13 * moment else moment)].append(change)
    return schedule


def plan_legs(experiment: Experiment, times: np.ndarray, outputs_at_once: int) -> Iterator[Leg]:
    """No leg has outputs on both sides of a multiple of `outputs_at_once`."""
    schedule = _schedule(experiment, times)
    starts = sorted({0.0, *schedule})
    for start, end in zip(starts, [*starts[1:], np.inf], strict=True):
        columns = np.arange(*np.searchsorted(times, [start, end]))
        stops = times[columns]
        if not stops.size or stops[0] > start:
            stops, columns = np.append(start, stops), np.append(-1, columns)
        if end < np.inf:
            stops, columns = np.append(stops, end), np.append(columns, -1)
        cuts = np.flatnonzero((columns >= 0) & ((columns + 1) % outputs_at_once == 0)) + 1
        now, fresh = start, True
        for part in np.split(np.arange(len(stops)), cuts):
            if part.size:
                yield Leg(
                    now, stops[part], columns[part], tuple(schedule.get(start, ())) if fresh else (), fresh
                )
                now, fresh = float(stops[part[-1]]), False
