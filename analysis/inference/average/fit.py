"""Fitting a model's constants to the population means of all experiments at once, before any noise is fitted."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from burstgen.analysis.features.noise import roughness
from burstgen.analysis.inference.average.least_squares import Problem
from burstgen.analysis.inference.average.response import MeanResponse, without_noise
from burstgen.analysis.inference.average.search import scan_shifts, solve, visible
from burstgen.analysis.results.average import Average
from burstgen.analysis.study.constants import cells_differ, free_constants
from burstgen.analysis.study.file import Study, complaint
from burstgen.analysis.study.keys import Reporter
from burstgen.analysis.study.recording import Recording, Recordings
from burstgen.base.errors import BurstgenWarning, ModelError, RunError
from burstgen.base.spec import Block, Experiment
from burstgen.runtime.simulator import Simulator


def shift_bounds(study: Study, recordings: Recordings, recording: Recording) -> tuple[float, float]:
    """By default, the model starts within the first half of the recording, or up to a quarter of it earlier."""
    if recording.shift is not None:
        return recording.shift, recording.shift
    first, span = float(recording.times[0]), float(np.ptp(recording.times))
    given = study.bounds.get(name := f"{recording.name}.shift")
    low, high = map(recordings.time, given) if given else (first - span / 4, first + span / 2)
    if not low < min(high, first + span):
        raise complaint(
            study, ("bounds", name), f"these must rise, and begin before the data end at {first + span:g}."
        )
    return low, high


def average_of(
    simulator: Simulator,
    study: Study,
    recordings: Recordings,
    *,
    constants: dict[str, float] | None = None,
    block: Block | None = None,
    run_all: Callable[..., Any] = map,
    threads: int = 1,
) -> Average:
    """Fit `constants`, given with their values, or by default the study's choice. This touches no file.

    With `block`, the means are those of populations with that noise, which takes many times as long.
    `run_all` is a `map` that may run the experiments side by side, and `threads` are for each one's cells.
    """
    chosen = constants is not None or study.average.parameters is not None or bool(study.parameters)
    reporter, reaches = (
        study.reporter or Reporter(),
        [shift_bounds(study, recordings, one) for one in recordings.fitted],
    )
    responses = [
        MeanResponse(simulator, recordings.observable, one, reach, block, study.implicitness, threads)
        for one, reach in zip(recordings.fitted, reaches, strict=True)
    ]

    def posed(
        free: dict[str, float], shifts: np.ndarray
    ) -> tuple[Problem, np.ndarray, np.ndarray, np.ndarray]:
        problem = Problem(responses, free, reporter, study.average.pull, run_all)
        limits = [_log_bounds(study, id_, value) for id_, value in free.items()]
        limits += [np.divide(reaches[k], responses[k].every) for k in problem.shifted]
        low, high = np.reshape(limits, (-1, 2)).T
        return problem, np.r_[np.zeros(len(free)), shifts].clip(low, high), low, high

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BurstgenWarning)
        for response in responses:
            try:
                response.settle_step({})
            except (RunError, ModelError) as error:
                raise complaint(study, (), f"experiment {response.recording.name}: {error}") from error
        problem, start, low, high = posed(
            {}, np.array([one.recording.times[0] / one.every for one in responses if not one.exact])
        )
        shifts = scan_shifts(problem, start, low, high)
        before = problem.responses_at(shifts[None])
        if not np.isfinite(before).all():
            raise complaint(
                study,
                ("model",),
                "the model fails within the data's time span. Try it with `codegen simulate`.",
            )
        free = free_constants(simulator, study, recordings) if constants is None else constants
        free = {id_: value for id_, value in free.items() if block is None or id_ not in block.set}
        plain = None
        if free and block is not None and cells_differ(block, Experiment()):
            # The fit without noise is quick. It tells which constants matter, and is often a good start.
            quiet = without_noise(block)
            plain = average_of(
                simulator,
                study,
                recordings,
                constants=constants,
                block=quiet,
                run_all=run_all,
                threads=threads,
            )
            free = plain.published
        elif not chosen:
            free = {id_: free[id_] for id_ in visible(*posed(free, shifts)[:2])}
        problem, start, low, high = posed(free, shifts)
        if plain:
            moved = [plain.shifts[responses[k].recording.name] / responses[k].every for k in problem.shifted]
            starts = np.array([start, [*np.log([plain.constants[id_] / free[id_] for id_ in free]), *moved]])
            start = starts[np.square(problem.residuals(starts)).sum(axis=1).argmin()]
        point = solve(problem, start, low, high, study.seed)
        names = [*problem.ids, *(f"{responses[k].recording.name}.shift" for k in problem.shifted)]
        limited = [
            name for name, gap in zip(names, np.minimum(point - low, high - point), strict=True) if gap < 0.02
        ]
        return _result(problem, recordings, point, before, tuple(limited))


def _log_bounds(study: Study, id_: str, value: float) -> np.ndarray:
    if id_ not in study.bounds:
        return np.log(study.average.limit) * np.array([-1.0, 1.0])
    if not all(isinstance(bound, float) and bound * value > 0 for bound in study.bounds[id_]):
        raise complaint(
            study,
            ("bounds", id_),
            f"the average moves {id_} by a factor. Give numbers with the sign of {value:g}.",
        )
    return np.sort(np.log(np.array(study.bounds[id_]) / value))


def _result(
    problem: Problem, data: Recordings, point: np.ndarray, before: np.ndarray, limited: tuple[str, ...]
) -> Average:
    from scipy.stats import chi2

    models, count = np.vstack([before, problem.responses_at(point[None])]), len(problem.ids)
    (gains, offsets), misfits = problem.gain_and_offset(models), problem.misfits(models)
    recordings = [response.recording for response in problem.responses]
    independent = np.array([one.independent for one in problem.measured])
    squares = np.array([[part @ part for part in problem.by_experiment(row)] for row in misfits])
    covariance = np.empty((0, 0))
    if count:
        jacobian = problem.jacobian(point)
        jacobian[: len(problem.mean)] /= np.sqrt(max(1.0, squares[1].sum() / independent.sum()))
        covariance = np.linalg.inv(jacobian.T @ jacobian + 1e-9 * np.eye(len(point)))[:count, :count]
    shifts = {one.name: one.shift or 0.0 for one in recordings}
    for k, samples in zip(problem.shifted, point[count:], strict=True):
        shifts[recordings[k].name] = float(samples * problem.responses[k].every)
    published, fitted = offsets[:, None] + gains[:, None] * models
    index = pd.MultiIndex.from_tuples(
        [(one.name, time) for one in recordings for time in one.times], names=["experiment", "time"]
    )
    measured = np.where(problem.weights > 0, problem.mean, np.nan)
    noise = problem.reporter.noise
    return Average(
        constants=problem.constants(point),
        published=dict(zip(problem.ids, problem.published.tolist(), strict=True)),
        covariance=(covariance + covariance.T) / 2,
        gain=float(gains[1]),
        offset=float(offsets[1]),
        noise=_noise(recordings) if isinstance(noise, str) else noise,
        shifts=shifts,
        curves=pd.DataFrame({"measured": measured, "published": published, "fitted": fitted}, index),
        misfits=pd.DataFrame(
            np.sqrt(squares / independent).T,
            pd.Index(list(shifts), name="experiment"),
            ["published", "fitted"],
        ),
        limited=limited,
        time_unit=data.unit,
        data_unit=data.data_unit,
        adequate=bool(squares[1].sum() <= chi2.ppf(0.99, independent.sum())),
    )


def _noise(recordings: list[Recording]) -> float:
    excess = [
        roughness(one.observed) ** 2 - (0 if one.control is None else roughness(one.control) ** 2)
        for one in recordings
    ]
    return float(np.sqrt(max(np.average(excess, weights=[one.seen.sum() for one in recordings]), 0)))
