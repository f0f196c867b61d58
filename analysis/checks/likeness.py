"""Whether a model's quantities move as the measured mean does, before any constant is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.population import Population
from burstgen.analysis.forward.simulation import Numerics, simulate
from burstgen.analysis.study.problem import Problem
from burstgen.analysis.study.recording import Recording

SPEEDS = np.geomspace(0.5, 2, 41)
"""A published model may be too slow or too fast, so its clock is run at each of these."""
_BLUR = 6
"""In steps of `SPEEDS`. Cells that differ so much in speed have a mean in which an oscillation dies away."""
_LEAST_RANGE = 0.01
"""Of its size: a quantity of the model that changes by less stands still."""
_CLEAR = 10
"""In standard errors: the range of a mean that has a shape to speak of."""
_ENOUGH = 8
_CELLS, _GRID, _MOST_TIMES, _SHIFTS = 16, 600, 120, 9


@dataclass(frozen=True, eq=False)
class Course:
    """A signal's mean, freed of the steps that bright or dim cells make when their tracks start or end."""

    times: np.ndarray
    mean: np.ndarray
    rest: np.ndarray
    """(cell, time): what is left of each track without the mean and its own level."""

    @classmethod
    def of(cls, signal: Signal) -> "Course":
        """At the times that enough cells have, or a quarter of them."""
        values = signal.by_visit(signal.values)
        counts = np.isfinite(values).sum(axis=0)
        values = values[:, kept := counts >= min(_ENOUGH, max(counts.max(), 1) / 4)]
        values, levels = values[np.isfinite(values).any(axis=1)], 0.0
        for _ in range(10):
            mean = np.nanmean(values - levels, axis=0)
            levels = np.nanmean(values - mean, axis=1, keepdims=True)
        return cls(signal.mean_by_visit(signal.times)[kept], mean, values - mean - levels)

    @cached_property
    def moves(self) -> bool:
        """Whether its range is far beyond the error of the mean."""
        if len(self.times) < 5 or len(self.rest) < 2:
            return False
        errors = np.sqrt(np.nanmean(self.rest**2, axis=0) / np.isfinite(self.rest).sum(axis=0))
        return bool(np.ptp(self.mean) > _CLEAR * np.median(errors))


def onset(times: np.ndarray, curve: np.ndarray) -> tuple[float, float]:
    """When a curve leaves its first value, and how long it then takes to get half as far as it ever does.

    The first is where the line through its crossings of a tenth and a half meets that value. A curve that has
    strayed before was never flat, and so leaves at once.
    """
    away = (curve - curve[0]) / (abs(curve - curve[0]).max() or np.nan)
    if not np.isfinite(away).all():
        return np.nan, np.nan
    after = int(np.argmax(abs(away) >= 0.5))
    away *= np.sign(away[after])
    before = np.flatnonzero(away[:after] < 0.1)[-1]
    tenth = np.interp(0.1, away[before : before + 2], times[before : before + 2])
    half = np.interp(0.5, away[after - 1 : after + 1], times[after - 1 : after + 1])
    flat = abs(away[: before + 1]).max() < 0.25
    foot = max(tenth - (half - tenth) / 4, times[0]) if flat else times[0]
    return float(foot), float(half - foot)


@dataclass(frozen=True, eq=False)
class Published:
    """The model's quantities in one experiment, at its own constants."""

    ids: list[str]
    times: np.ndarray
    values: np.ndarray
    """(id, time), NaN from where the simulation failed."""
    shifts: np.ndarray
    """Those that the study allows."""
    origin: float
    """From when its clock may run at another speed: 0, or the end of a wait that a negative shift skips."""

    @classmethod
    def of(cls, problem: Problem, recording: Recording) -> "Published":
        simulator, start = problem.simulator, recording.protocol.start
        ids = list(dict.fromkeys([*problem.observables, *simulator.spec.observables, *simulator.species]))
        shifts = np.unique(np.linspace(*problem.shift_bounds(recording), _SHIFTS))
        origin = max(-float(shifts[-1]), 0.0)
        span = SPEEDS[-1] * max(recording.last - shifts[0] - origin, recording.last - recording.first) or 1.0
        progress = np.linspace(0, 1, _GRID)
        times = np.unique([start, *(origin + span * progress * (0.1 + 0.9 * progress))])
        times = times[times >= start]
        planned = replace(recording, shift=0.0, signals=tuple(Signal.planned(id_, times) for id_ in ids))
        numerics = Numerics(step=problem.time(problem.study.step), implicitness=problem.study.implicitness)
        cells = simulate(simulator, Population(), planned, _CELLS, 0, numerics).exact
        return cls(ids, times, np.array([one.mean(axis=0) for one in cells]), shifts, origin)

    def at(self, times: np.ndarray, ids: Sequence[str]) -> np.ndarray:
        """(id, *times.shape), on the model's clock. What stands still is 0."""
        if self.origin:  # The wait has no grid, and counts as flat.
            times = times.clip(self.origin)
        curves = np.array([np.interp(times, self.times, self.values[self.ids.index(id_)]) for id_ in ids])
        moving = np.ptp(curves, axis=-1, keepdims=True) > _LEAST_RANGE * abs(curves).max(-1, keepdims=True)
        return np.where(moving, curves, 0.0)

    def at_speeds(self, times: np.ndarray, ids: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """(id, speed, time): of one cell, and as the mean of cells that differ in speed."""
        from scipy.ndimage import gaussian_filter1d

        single = self.at(self.origin + SPEEDS[:, None] * (times - self.origin), ids)
        return single, gaussian_filter1d(single, _BLUR, axis=1, mode="nearest")

    def correlations(self, course: Course, sign: float) -> np.ndarray:
        """Of each id with the course, at its best speed and shift. A response that comes late is also tried early."""
        chosen = np.unique(np.linspace(0, len(course.times) - 1, _MOST_TIMES).round().astype(int))
        mean, best = sign * _standard(course.mean[chosen]), np.full(len(self.ids), -1.0)
        early = max(onset(course.times, course.mean)[0] - self.origin, self.shifts[0])
        for shift in (*self.shifts, early):
            for curves in self.at_speeds(course.times[chosen] - shift, self.ids):
                best = np.maximum(best, (_standard(curves) @ mean).max(axis=1))
        return best


def _standard(curves: np.ndarray) -> np.ndarray:
    centred = curves - curves.mean(axis=-1, keepdims=True)
    return centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), 1e-300)


def sign_of(problem: Problem, observable: str) -> float:
    """-1 where the study says that the signal falls as the observable rises."""
    gain = getattr(problem.reporter_of(observable), "gain", 1.0)
    return -1.0 if not isinstance(gain, str) and gain < 0 else 1.0


def ranked(pairs: Sequence[tuple[Course, Published]], sign: float) -> dict[str, float]:
    """Over the experiments whose mean moves, of which the wider responses count for more."""
    if not (pairs := [pair for pair in pairs if pair[0].moves]):
        return {}
    each = [model.correlations(course, sign) for course, model in pairs]
    pooled = np.average(each, axis=0, weights=[course.mean.var() for course, _ in pairs]).clip(0, 1)
    return dict(sorted(zip(pairs[0][1].ids, map(float, pooled), strict=True), key=lambda item: -item[1]))


def likeness(problem: Problem, observable: str | None = None) -> dict[str, float]:
    """For each species and observable, best first: from 0 to 1, how well it moves as the measured mean does.

    `observable` picks the signal, by default the first. The result is empty if that mean does not clearly move.
    """
    place = problem.observables.index(observable) if observable else 0
    pairs = [(Course.of(one.signals[place]), Published.of(problem, one)) for one in problem.fitted]
    return ranked(pairs, sign_of(problem, problem.observables[place]))
