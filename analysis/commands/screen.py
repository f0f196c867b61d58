"""`screen`: from a study to the source of its cells' differences."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from burstgen.analysis.checks.first_look import first_look
from burstgen.analysis.forward.heterogeneity import Candidate
from burstgen.analysis.jobs.folder import claim
from burstgen.analysis.jobs.runner import Jobs, open_jobs
from burstgen.analysis.reports.csv_tables import csv_text
from burstgen.analysis.reports.wording import cautions
from burstgen.analysis.results import screen_files as storage
from burstgen.analysis.results.screen import Reason, Screen
from burstgen.analysis.study.file import Study, as_study, entries, inputs_of, simulator_of, study_error
from burstgen.analysis.study.keys import FIT, ReporterSettings
from burstgen.analysis.study.paths import portable
from burstgen.analysis.study.problem import Problem
from burstgen.analysis.study.reading import read_problem
from burstgen.analysis.trajectories import warn
from burstgen.base.errors import BurstgenWarning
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
    "other_sources",
    "planted",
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
    """Divide the differences between a study's cells among all their sources, and name the steps that stand out.

    The result's `answer` says that in words, `budget_table` has each source's share of the variance, `sources` those
    that are named, and `verdict` and `reliability` how far to believe it.

    Args:
        study: A study, its file, or its content as a dict. It needs no blocks.
        simulator: `build(study.model, spec=study.spec)`. Not needed where the study names a built folder.
        out: A folder for the results. The report and each cell's own values are made only with one. The same call
            continues an interrupted screen in it.
        seed: Replaces the study's. It fixes the result, wherever the simulations run.
        threads: How many simulations run side by side. Default: one a core.
        workers: Start this many local Dask workers instead.
        scheduler: Use the Dask cluster at this address instead.
        progress: Tell on standard error how far it has come.
    """
    # This brings much of scipy, which importing the package should not wait for.
    from burstgen.analysis.inference.budget.setting import candidates_of, panels_of, with_reporter

    study = with_reporter(given := as_study(study, seed=seed))
    simulator, folder = simulator_of(study, simulator), None if out is None else Path(out)
    if study.method not in (None, "theta", "adaptive"):
        message = (
            f"a screen varies the model's constants, and cannot use method {study.method}. Remove this key."
        )
        raise study_error(study, ("method",), message)
    if folder is not None:
        protect_inputs(inputs_of(study), *(folder / name for name in storage.OUTPUT_FILES))
    problem = read_problem(simulator, study, once=True)
    candidates, untestable = candidates_of(problem)
    panels_of(problem)
    stated = given.reporter.values() if isinstance(given.reporter, dict) else [given.reporter]
    if any(one and one.model_fields_set & {"gain", "offset"} == {"gain"} for one in stated):
        warn(cautions.OFFSET_IS_ZERO)
    with warnings.catch_warnings(action="ignore", category=BurstgenWarning):
        first = first_look(problem)
    for text in first:
        warn(text)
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
            result = _screened(jobs, problem, candidates, untestable, first, folder)
    for text in result.warnings:
        if text not in first:
            warn(text)
    return result


def _screened(
    jobs: Jobs,
    problem: Problem,
    candidates: Sequence[Candidate],
    untestable: Mapping[Candidate, Reason],
    notes: Sequence[str],
    folder: Path | None,
) -> Screen:
    from burstgen.analysis.inference.budget import findings
    from burstgen.analysis.inference.budget.estimate import estimate
    from burstgen.analysis.inference.budget.planting import reliability
    from burstgen.analysis.inference.cells.tables import single_cells
    from burstgen.analysis.reports.screen.page import screen_page

    planting = 0.0 if problem.study.planted == 0 else 0.6
    jobs.progress.stage("Fitting the population", 0.9 - planting, 60 * len(candidates) + 1000)
    found = estimate(jobs, problem, candidates)
    filmed = findings.filmed(found)
    result = findings.result_of(
        found, filmed, reliability(jobs, found, candidates, planting), untestable, notes
    )
    result = result.model_copy(update={"study": portable(result.study, folder or Path.cwd())})
    if folder:
        jobs.progress.stage("Fitting each cell", 1.0, 40 * len(problem.fitted))
        pathway, named = found.local.setting.bench.pathway, [one.parameter for one in result.sources]
        cells, tracks = single_cells(problem, pathway, result.population or found.population, named, jobs)
        simulated = findings.simulated_table(found, filmed)
        tables = {
            "ranking": result.table,
            "budget": result.budget_table,
            "cells": cells,
            "tracks": tracks,
            "simulated": simulated,
        }
        page = screen_page(result, problem, simulated, cells, tracks)
        storage.write_screen(
            folder, result, {f"{name}.csv": csv_text(one) for name, one in tables.items()}, page.html()
        )
        jobs.store.drop_arrays()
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
