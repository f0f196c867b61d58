"""Fitting a model's constants to the population means of all experiments at once, before any noise is fitted."""

import numpy as np
import pandas as pd

from burstgen.analysis.checks.average import means_check
from burstgen.analysis.checks.check import all_passed
from burstgen.analysis.forward.population import Reporter
from burstgen.analysis.forward.simulation import once_each
from burstgen.analysis.inference.average.least_squares import LeastSquares
from burstgen.analysis.inference.average.response import MeanResponse, without_noise
from burstgen.analysis.inference.average.search import scan_shifts, solve, visible
from burstgen.analysis.inference.reporter import measurement_noise
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.reports.wording.cautions import average_on_bound
from burstgen.analysis.results.average import Average
from burstgen.analysis.results.provenance import provenance_of
from burstgen.analysis.study.constants import cells_differ, free_constants
from burstgen.analysis.study.file import Study, study_error
from burstgen.analysis.study.keys import ReporterSettings
from burstgen.analysis.study.problem import Problem
from burstgen.base.errors import ModelError, RunError
from burstgen.base.spec import Block, Experiment


def average_of(
    problem: Problem,
    jobs: Jobs | None = None,
    *,
    constants: dict[str, float] | None = None,
    block: Block | None = None,
    threads: int = 1,
) -> Average:
    """Fit `constants`, given with their values, or by default the study's choice.

    With `block`, the means are those of populations with that noise, which takes many times as long.
    `jobs` run the experiments side by side in this process, and `threads` are for each one's cells.
    """
    study, jobs = problem.study, jobs or Jobs()
    reporters = [problem.reporter_of(one) or ReporterSettings() for one in problem.observables]
    reaches = [problem.shift_bounds(one) for one in problem.fitted]
    responses = [
        MeanResponse(problem, one, reach, block, threads)
        for one, reach in zip(problem.fitted, reaches, strict=True)
    ]

    def posed(
        free: dict[str, float], shifts: np.ndarray
    ) -> tuple[LeastSquares, np.ndarray, np.ndarray, np.ndarray]:
        system = LeastSquares(responses, free, reporters, study.average.pull, jobs)
        limits = [_log_bounds(study, id_, value) for id_, value in free.items()]
        limits += [np.divide(reaches[k], responses[k].every) for k in system.shifted]
        low, high = np.reshape(limits, (-1, 2)).T
        return system, np.r_[np.zeros(len(free)), shifts].clip(low, high), low, high

    for response in responses:
        try:
            response.settle_step({})
        except (RunError, ModelError) as error:
            raise study_error(problem.study, (), f"experiment {response.recording.name}: {error}") from error
    system, *box = posed(
        {}, np.array([one.recording.first / one.every for one in responses if not one.exact])
    )
    shifts = scan_shifts(system, *box)
    before = system.responses_at(shifts[None])
    if not np.isfinite(before).all():
        message = "the model fails within the data's time span. Try it with `codegen simulate`."
        raise study_error(problem.study, ("model",), message)
    free, plain = free_constants(problem) if constants is None else constants, None
    free = {id_: value for id_, value in free.items() if block is None or id_ not in block.set}
    if free and block is not None and cells_differ(block, Experiment()):
        # The fit without noise is quick. It tells which constants matter, and is often a good start.
        plain = average_of(problem, jobs, constants=constants, block=without_noise(block), threads=threads)
        free = plain.published
    elif constants is None and study.average.parameters is None and not study.parameters:
        free = {id_: free[id_] for id_ in visible(*posed(free, shifts)[:2])}
    system, start, low, high = posed(free, shifts)
    if plain:
        moved = [plain.shifts[responses[k].recording.name] / responses[k].every for k in system.shifted]
        starts = np.array([start, [*np.log([plain.constants[id_] / free[id_] for id_ in free]), *moved]])
        start = starts[np.square(system.residuals(starts)).sum(axis=1).argmin()]
    point = solve(system, start, low, high, study.seed)
    names = [*system.ids, *(f"{responses[k].recording.name}.shift" for k in system.shifted)]
    limited = [
        name for name, gap in zip(names, np.minimum(point - low, high - point), strict=True) if gap < 0.02
    ]
    return _result(problem, system, point, before, tuple(limited))


def _log_bounds(study: Study, id_: str, value: float) -> np.ndarray:
    if id_ not in study.bounds:
        return np.log(study.average.limit) * np.array([-1.0, 1.0])
    if not all(isinstance(bound, float) and bound * value > 0 for bound in study.bounds[id_]):
        raise study_error(
            study,
            ("bounds", id_),
            f"the average moves {id_} by a factor. Give numbers with the sign of {value:g}.",
        )
    return np.sort(np.log(np.array(study.bounds[id_]) / value))


def _result(
    problem: Problem, system: LeastSquares, point: np.ndarray, before: np.ndarray, limited: tuple[str, ...]
) -> Average:
    models, count = np.vstack([before, system.responses_at(point[None])]), len(system.ids)
    constants, several = system.constants(point), len(problem.observables) > 1
    independent = np.array([one.independent for one in system.measured])
    squares = np.array([[part @ part for part in system.by_course(row)] for row in system.misfits(models)])
    covariance = np.empty((0, 0))
    if count:
        jacobian = system.jacobian(point)
        jacobian[: len(system.mean)] /= np.sqrt(max(1.0, squares[1].sum() / independent.sum()))
        covariance = np.linalg.inv(jacobian.T @ jacobian + 1e-9 * np.eye(len(point)))[:count, :count]
    shifts = {one.name: one.shift or 0.0 for one in problem.fitted}
    for k, samples in zip(system.shifted, point[count:], strict=True):
        shifts[problem.fitted[k].name] = float(samples * system.responses[k].every)
    reporters = {id_: _reporter(system, models, k) for k, id_ in enumerate(problem.observables)}
    visits = pd.MultiIndex.from_tuples(
        [
            (name, one.observable, time)
            for name, one in system.courses
            for time in one.mean_by_visit(one.times)
        ],
        names=["experiment", "observable", "time"],
    )
    courses = visits.droplevel("time").unique()
    if not several:
        visits, courses = visits.droplevel("observable"), courses.droplevel("observable")
    published, fitted = system.shown(models)
    curves = {
        "measured": np.where(system.weights > 0, system.mean, np.nan),
        "published": published,
        "fitted": fitted,
    }
    # One by one, since the sampling errors of observables of the same cells are not independent.
    sums = np.reshape([squares[1], independent], (2, len(reporters), -1)).sum(axis=2)
    checks = tuple(
        means_check(found, expected, id_ if several else None)
        for id_, found, expected in zip(reporters, *sums, strict=True)
    )
    notes = {one.recording.name: one.warnings(constants) for one in system.responses}
    return Average(
        constants=constants,
        published=dict(zip(system.ids, system.published.tolist(), strict=True)),
        covariance=(covariance + covariance.T) / 2,
        **dict(reporters[problem.observables[0]]),
        reporters=reporters,
        shifts=shifts,
        curves=pd.DataFrame(curves, visits),
        misfits=pd.DataFrame(np.sqrt(squares / independent).T, courses, ["published", "fitted"]),
        limited=limited,
        time_unit=problem.unit,
        data_unit=problem.data_unit,
        adequate=all_passed(checks),
        checks=checks,
        warnings=(*once_each(notes), *[average_on_bound(limited)] * bool(limited)),
        provenance=provenance_of(problem, constants),
    )


def _reporter(system: LeastSquares, models: np.ndarray, observable: int) -> Reporter:
    """For the last of `models`."""
    (gains, offsets), noise = system.reporter_for(models, observable), system.reporters[observable].known[2]
    if noise is None:
        signals = [one.recording.signals[observable] for one in system.responses]
        noise = measurement_noise(signals, (one.noise_variance for one in signals))
    return Reporter(gain=gains[-1], offset=offsets[-1], noise=noise)
