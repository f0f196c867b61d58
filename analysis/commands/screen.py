"""`screen`: from a study to the source of its cells' differences."""

from pathlib import Path
from typing import Any

from burstgen.analysis.jobs.executors import thread_count
from burstgen.analysis.jobs.folder import claim
from burstgen.analysis.jobs.runner import open_jobs
from burstgen.analysis.reports.csv_tables import csv_text
from burstgen.analysis.reports.wording import cautions
from burstgen.analysis.results import screen_files as storage
from burstgen.analysis.results.screen import Screen
from burstgen.analysis.study.file import Study, as_study, entries, inputs_of, simulator_of, study_error
from burstgen.analysis.study.keys import FIT, ReporterSettings
from burstgen.analysis.study.paths import portable
from burstgen.analysis.study.problem import Problem
from burstgen.analysis.study.reading import read_problem
from burstgen.analysis.trajectories import warn
from burstgen.base.files import PathLike, protect_inputs
from burstgen.runtime.simulator import Simulator

_SETTINGS = {
    "reporter",
    "candidates",
    "average",
    "parameters",
    "hold",
    "bounds",
    "step",
    "implicitness",
    "seed",
}
"""What a screen takes from a study besides the model and the cells."""


def screen(
    study: Study | PathLike | dict[str, Any],
    simulator: Simulator | None = None,
    *,
    out: PathLike | None = None,
    seed: int | None = None,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Screen:
    """Find which constant or initial amount makes a study's cells differ, and how far to believe it.

    Args:
        study: A study, its file, or its content as a dict. It needs no blocks.
        simulator: `build(study.model, spec=study.spec)`. Not needed where the study names a built folder.
        out: A folder for the results. The same call continues an interrupted screen in it.
        seed: Replaces the study's. It fixes the result, wherever the simulations run.
        threads: How many simulations run side by side. Default: one a core.
        workers: Start this many local Dask workers instead.
        scheduler: Use the Dask cluster at this address instead.
        progress: Tell on standard error how far it has come.
    """
    # These bring matplotlib and much of scipy, which importing the package should not wait for.
    from burstgen.analysis.inference.screening import findings, stages
    from burstgen.analysis.inference.screening.measured import measured_of
    from burstgen.analysis.inference.screening.problem import Screening, with_reporter
    from burstgen.analysis.inference.screening.survey import candidates_of
    from burstgen.analysis.reports.screen_page import screen_page

    given = as_study(study, seed=seed)
    if isinstance(given.reporter, dict) or (isinstance(given.observable, dict) and len(given.observable) > 1):
        raise study_error(given, ("observable",), "a screen takes one observable, and one reporter.")
    study = with_reporter(given)
    simulator, folder = simulator_of(study, simulator), None if out is None else Path(out)
    if study.method not in (None, "theta", "adaptive"):
        message = (
            f"a screen varies the model's constants, and cannot use method {study.method}. Remove this key."
        )
        raise study_error(study, ("method",), message)
    if folder is not None:
        protect_inputs(inputs_of(study), *(folder / name for name in storage.RESULT_FILES))
    candidates, untestable = candidates_of(simulator, study)
    problem = read_problem(simulator, study, once=True)
    measured = [measured_of(study, recording) for recording in problem.fitted]
    if given.reporter and given.reporter.model_fields_set & {"gain", "offset"} == {"gain"}:
        warn(cautions.OFFSET_IS_ZERO)
    identity = _identity(problem)
    place = claim(folder, identity, formerly=_as_before_format_3(identity, given))
    with open_jobs(study.seed, place, progress, threads, workers, scheduler) as jobs:
        if folder and all((folder / name).is_file() for name in storage.RESULT_FILES):
            result = storage.read_screen(folder)
            if result.study["reporter"] != study.model_dump()["reporter"]:
                jobs.store.notes.append(cautions.GAIN_WAS_HELD)
            elif jobs.store.foreign:
                jobs.store.notes.append(cautions.EARLIER_RESULT)
        else:
            screening = Screening(jobs, problem, measured, candidates, thread_count(threads))
            table = stages.reference_table(screening)
            outcome = stages.decide(screening, table, *stages.calibrated(screening, table))
            result, predictions = findings.result_of(screening, outcome, table.classifier.entries, untestable)
            result = result.model_copy(update={"study": portable(result.study, folder or Path.cwd())})
            if folder:
                page = screen_page(result, measured, predictions, problem.data_unit)
                storage.write_screen(folder, result, csv_text(result.table), page.html())
                jobs.store.drop_arrays()
    for text in result.warnings:
        warn(text)
    return result


def _identity(problem: Problem) -> dict[str, Any]:
    experiments = []
    for one, (name, entry) in zip(problem.fitted, entries(problem.study, "data").items(), strict=True):
        protocol: Any = name if entry.experiment is None else entry.experiment
        if isinstance(protocol, dict):
            protocol = one.protocol.model_dump(mode="json", exclude_defaults=True)
        elif protocol not in problem.simulator.spec.experiments:
            protocol = None
        experiments.append((one.name, one.shift, protocol))
    settings = problem.study.model_dump(mode="json", include=_SETTINGS, exclude_defaults=True)
    return settings | problem.identity | {"command": "screen", "experiments": experiments}


def _as_before_format_3(identity: dict[str, Any], given: Study) -> dict[str, Any] | None:
    """A `reporter` that stated no gain had the gain 1 and the offset 0 then."""
    if not isinstance(given.reporter, ReporterSettings):
        return None
    reporter = given.reporter.model_copy(update={"noise": given.reporter.noise or FIT})
    return identity | {"reporter": reporter.model_dump(mode="json", exclude_defaults=True)}
