"""What can be said of a study at once, from the measured means and one run of the model as it was published."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from burstgen.analysis.checks.likeness import Course, Published, onset, ranked, sign_of
from burstgen.analysis.reports.wording import first_look as wording
from burstgen.analysis.study.problem import Problem
from burstgen.base.time_units import conversion

_FEWEST_CELLS = 50
_ALIKE, _DOUBTFUL, _UNLIKE = 0.9, 0.7, 0.25
"""Of the correlation with the measured mean. A doubtful observable is pointed out only if another is alike."""
_LEAST_LOSS, _SURE = 0.05, 4
"""What a fading signal loses: as a share of its level, and in standard errors."""
_LONGER_WAIT = 1.3
"""By this factor the wait before a response may differ from the model's through its constants alone."""
_LEAST_WAIT, _LEAST_OWN_WAIT = 0.015, 0.05
"""Of the recording: of the cells, and of the model. A short wait behind a threshold can vanish at other constants."""


def first_look(problem: Problem) -> list[str]:
    """Warnings, each with its remedy. They change nothing, and none is a reason to stop."""
    models = {one.name: Published.of(problem, one) for one in problem.fitted}
    found = list(_few_cells(problem))
    lags: dict[str, list[float]] = {one.name: [] for one in problem.fitted if one.shift is not None}
    for place, id_ in enumerate(problem.observables):
        pairs = {one.name: (Course.of(one.signals[place]), models[one.name]) for one in problem.fitted}
        sign = sign_of(problem, id_)
        losses = {name: loss for name, pair in pairs.items() if (loss := _loss(*pair, id_, sign))}
        # Bleaching is the microscope's, so it would show in most experiments.
        fades = 2 * len(losses) > len(pairs)
        unlike = list(_unlike(id_, list(pairs.values()), sign, fades))
        found += unlike + [wording.fading(id_, losses)] * fades
        # When another quantity responds says nothing of the shift.
        for name in (name for name in lags if pairs[name][0].moves and not unlike):
            lags[name].append(_lag(*pairs[name], id_))
    return found + list(_missing_shifts(problem, lags))


def _few_cells(problem: Problem) -> Iterator[str]:
    if (cells := sum(len(one.signals[0].values) for one in problem.fitted)) < _FEWEST_CELLS:
        yield wording.few_cells(cells, 1.645 / np.sqrt(2 * max(cells - 1, 1)))


def _missing_shifts(problem: Problem, lags: Mapping[str, Sequence[float]]) -> Iterator[str]:
    """A shift moves all of an experiment's signals, so the one that lags least counts."""
    factor = conversion(problem.unit, problem.data_unit)
    for recording in problem.fitted:
        if lag := min(lags.get(recording.name, ()), key=abs, default=0.0):
            likely = (recording.shift or 0.0) + lag
            yield wording.missing_shift(recording.name, lag * factor, likely * factor, problem.data_unit)


def _lag(course: Course, model: Published, id_: str) -> float:
    """By how much the data respond later than the model, or 0 if other constants could account for that."""
    times, first = course.times, course.times[0]
    measured, published = onset(times, course.mean), onset(times, model.at(times - model.shifts[0], [id_])[0])
    if not np.isfinite(published[0]):
        return 0.0
    (early, early_rise), (late, late_rise) = sorted([measured, published])
    # Slower rates would stretch the wait as they stretch the rise.
    flat = late - first - (early - first) * max(_LONGER_WAIT, late_rise / early_rise)
    share = _LEAST_WAIT if measured > published else _LEAST_OWN_WAIT
    least = max(late_rise / 3, share * np.ptp(times))
    return measured[0] - published[0] if flat > least else 0.0


def _unlike(id_: str, pairs: Sequence[tuple[Course, Published]], sign: float, fades: bool) -> Iterator[str]:
    likeness = ranked(pairs, sign)
    if likeness.get(id_, 1.0) < _DOUBTFUL:
        better = [other for other, value in likeness.items() if value >= _ALIKE]
        if better or (likeness[id_] < _UNLIKE and not fades):
            yield wording.unlike(id_, better, mirrored=ranked(pairs, -sign)[id_] >= _ALIKE)


def _loss(course: Course, model: Published, id_: str, sign: float) -> float:
    """The share of its level that the signal loses where at no speed the model loses nearly as much, or else 0.

    That is tried from the first sample to the last tenth, and along the second half. A mean that swings about its
    trend must lose more.
    """
    progress = (course.times - course.times[0]) / (np.ptp(course.times) or 1.0)
    if (late := progress >= 0.5).sum() < 5:
        return 0.0
    curves = sign * np.vstack([model.at_speeds(course.times - shift, [id_])[1][0] for shift in model.shifts])
    end, slope = progress >= 0.9, late * (progress - progress[late].mean())
    swing = np.std(course.mean[late] - slope[late] * (course.mean @ slope) / (slope @ slope))
    for weights, level in (
        ((progress == 0) - end / end.sum(), course.mean[0]),
        (-0.5 * slope / (slope @ slope), course.mean[late].max()),
    ):
        loss, error = course.mean @ weights, max(_error(course, weights), swing)
        most = (curves @ weights / np.maximum(np.ptp(curves, axis=1), 1e-300)).max()
        if level > loss > max(_LEAST_LOSS * level, _SURE * error) and most < loss / np.ptp(course.mean) / 4:
            return float(loss / level)
    return 0.0


def _error(course: Course, weights: np.ndarray) -> float:
    """Of a weighted sum of the mean over time, from what each cell adds to it."""
    counts = np.isfinite(course.rest).sum(axis=0)
    return float(np.linalg.norm(np.nan_to_num(course.rest) @ (weights / counts)))
