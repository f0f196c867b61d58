"""`fit` and `compare`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from burstgen.analysis.features.bursts.auto import AUTO
from burstgen.analysis.features.bursts.detector import Detector
from burstgen.analysis.features.distance.target import Target
from burstgen.analysis.inference.blocks.assessment import Assessor
from burstgen.analysis.inference.blocks.migration import with_verdicts
from burstgen.analysis.inference.blocks.objective import Objective
from burstgen.analysis.inference.blocks.plan import FitPlan
from burstgen.analysis.jobs.folder import claim
from burstgen.analysis.jobs.runner import open_jobs
from burstgen.analysis.jobs.store import Store
from burstgen.analysis.reports.wording import cautions
from burstgen.analysis.reports.wording.average import course_name
from burstgen.analysis.reports.wording.fit import warnings_of
from burstgen.analysis.results.assessment import Assessment
from burstgen.analysis.results.fit import Comparison, Fit
from burstgen.analysis.results.fit_files import (
    BEST_FILE,
    fits_of,
    is_finished,
    outputs_in,
    read_result,
    write_best,
    write_result,
    write_sample,
)
from burstgen.analysis.study.blocks import check_names, study_blocks
from burstgen.analysis.study.file import Study, as_study, entries, inputs_of, simulator_of, study_error
from burstgen.analysis.study.reading import read_problem
from burstgen.analysis.trajectories import in_unit, warn
from burstgen.base.errors import OutputError
from burstgen.base.files import PathLike, protect_inputs
from burstgen.base.spec import Block
from burstgen.base.time_units import conversion
from burstgen.runtime.simulator import Simulator

_PLACES = {"model", "spec", "data", "held_out", "control", "every", "reading", "control_reading", "blocks"}
"""Keys that say where things are found. What is found there identifies a study, so files may move."""
_OF_OTHER_COMMANDS = {"candidates", "other_sources", "planted", "average"}


def fit(
    study: Study | PathLike | dict[str, Any],
    simulator: Simulator | None = None,
    *,
    block: str | None = None,
    out: PathLike | None = None,
    seed: int | None = None,
    max_evaluations: int | None = None,
    hold_means: bool = False,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Fit:
    """Fit one block of a study to its data, and score the result on fresh seeds.

    Args:
        study: A study, its file, or its content as a dict.
        simulator: `build(study.model, spec=study.spec)`. Not needed where the study names a built folder.
        block: Which block, where the study has several.
        out: The folder for the result and the checkpoint. The same call continues an interrupted fit.
        seed: Replaces the study's.
        max_evaluations: Replaces the study's. A larger number continues a finished fit.
        hold_means: Keep the means of the noisy parameters at the model's values, as the study's key does.
        threads: How many simulations run side by side in this process. Default: one a core.
        workers: Start this many worker processes instead.
        scheduler: Use the Dask cluster at this address instead.
        progress: Show the best score and the time left on standard error.
    """
    study = as_study(study, seed=seed, max_evaluations=max_evaluations, block=block, hold_means=hold_means)
    return _run("fit", simulator_of(study, simulator), study, out, progress, threads, workers, scheduler)


def compare(
    study: Study | PathLike | dict[str, Any],
    simulator: Simulator | None = None,
    *,
    refit: bool = False,
    out: PathLike | None = None,
    seed: int | None = None,
    max_evaluations: int | None = None,
    hold_means: bool = False,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Comparison:
    """Rank a study's blocks by their scores on the same fresh seeds.

    They are taken as they stand in the spec, unless `refit` has each fitted first. The other arguments are
    those of `fit`; `max_evaluations` is for each block.
    """
    study = as_study(study, seed=seed, max_evaluations=max_evaluations, hold_means=hold_means)
    command = "compare --refit" if refit else "compare"
    return _run(command, simulator_of(study, simulator), study, out, progress, threads, workers, scheduler)


def _run(
    command: str, simulator: Simulator, study: Study, out: PathLike | None, shown: bool, *where: Any
) -> Any:
    """A fit is a comparison of one block, of which only the fit is kept."""
    blocks, folder = study_blocks(simulator, study), None if out is None else Path(out)
    if command == "fit" and len(blocks) > 1:
        advice = (
            f"Choose one with --block (block= in Python), or compare them with --refit: {', '.join(blocks)}."
        )
        raise study_error(study, ("blocks",), f"there are {len(blocks)} blocks. {advice}")
    check_names(simulator, study)
    plan = FitPlan(problem := read_problem(simulator, study), blocks, refit=command != "compare")
    if command == "fit" and not plan.spaces:
        advice = "Name some under 'parameters', or hold fewer."
        raise study_error(problem.study, (), f"block {next(iter(blocks))} leaves no value to fit. {advice}")
    if folder:
        protect_inputs(inputs_of(study), *outputs_in(folder))
    for experiment, observable, target in _courses(plan.objective):
        if not target.grid.exact and (tracks := int(target.grid.interpolated.any(axis=1).sum())):
            every = None if target.signal.even else target.every
            warn(cautions.interpolated(course_name(experiment, observable), tracks, every))
    with open_jobs(
        study.seed, claim(folder, _identity(plan.objective, command, blocks)), shown, *where
    ) as jobs:
        if (result := _earlier_result(jobs.store, plan.budgets)) is None:
            comparison = plan.carry_out(assess := Assessor(plan.objective, jobs))
            result = comparison.fits[0] if command == "fit" else comparison
            if folder:
                _write_samples(folder, assess, comparison.ranking)
                write_result(folder, result)
    for text in warnings_of(result):
        warn(text)
    return result


def _courses(objective: Objective) -> list[tuple[str, str | None, Target]]:
    """Each target after its experiment, and after its observable where there are several."""
    return [
        (one.name, target.signal.observable if len(targets) > 1 else None, target)
        for one, targets in zip(objective.problem.recordings, objective.targets, strict=True)
        for target in targets
    ]


def _write_samples(folder: Path, assess: Assessor, assessed: Sequence[Assessment]) -> None:
    problem, courses = assess.objective.problem, _courses(assess.objective)
    unit = problem.data_unit if problem.named else None
    samples = [(one.name, assess.samples(one)) for one in assessed]
    for block, populations in [(None, [target.values for *_, target in courses]), *samples]:
        for (experiment, observable, target), values in zip(courses, populations, strict=True):
            times = target.grid.times * conversion(problem.unit, unit)
            cells = xr.DataArray(values, {"time": times}, ("cell", "time"))
            write_sample(folder, block, experiment, in_unit(cells, unit), observable)


def _earlier_result(store: Store, budgets: dict[str, int]) -> Fit | Comparison | None:
    """A search that another version finished stands as it is. This version's is replayed from its scores."""
    if not (store.folder and is_finished(store.folder)):
        return None
    earlier = read_result(store.folder)
    spent = {one.name: one.max_evaluations for one in fits_of(earlier)}
    for name in (name for name in spent if budgets[name] < spent[name]):
        raise OutputError(
            f"{store.folder}: holds a fit of {spent[name]} evaluations, which one of {budgets[name]} would replace. "
            "Allow as many or more, or choose another folder."
        )
    if not (store.foreign and spent and spent == budgets):
        return None
    store.notes.append(cautions.EARLIER_RESULT)
    if not (store.folder / BEST_FILE).exists():
        write_best(store.folder / BEST_FILE, fits_of(earlier))
    return with_verdicts(earlier, store.folder)


def _identity(objective: Objective, command: str, blocks: dict[str, Block]) -> dict[str, Any]:
    """Without defaults and versions, so that a later release, which may have more settings, can continue."""
    problem, study = objective.problem, objective.problem.study
    identity = study.model_dump(mode="json", exclude=_PLACES | _OF_OTHER_COMMANDS, exclude_defaults=True)
    identity.setdefault("search", {}).pop("max_evaluations", None)
    if isinstance(study.detector, str) and study.detector != AUTO:
        identity["detector"] = objective.detectors[0].model_dump(exclude_defaults=True)
        if objective.detectors[0] == Detector():
            del identity["detector"]
    given = [entry for key in ("data", "held_out") for entry in entries(study, key).values()]
    protocols = [[one.shift, entry.experiment] for one, entry in zip(problem.recordings, given, strict=True)]
    if any(protocol != [0, None] for protocol in protocols):
        identity["shifts and protocols"] = protocols
    experiments = [(one.name, one.held_out) for one in problem.recordings]
    return (
        identity | problem.identity | {"command": command, "blocks": list(blocks), "experiments": experiments}
    )
