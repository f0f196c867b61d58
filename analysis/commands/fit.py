"""`fit` and `compare`."""

import itertools
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import xarray as xr

from burstgen.analysis.features.bursts.auto import AUTO
from burstgen.analysis.features.bursts.detector import Detector
from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.population import Population
from burstgen.analysis.forward.simulation import Numerics, simulate
from burstgen.analysis.inference.blocks.assessment import Assessor
from burstgen.analysis.inference.blocks.fit import budget_of, fit_block, space_of
from burstgen.analysis.inference.blocks.migration import with_verdicts
from burstgen.analysis.inference.blocks.objective import Objective
from burstgen.analysis.inference.blocks.ranking import comparison_of
from burstgen.analysis.inference.blocks.space import Space
from burstgen.analysis.jobs.folder import claim
from burstgen.analysis.jobs.runner import Jobs, open_jobs
from burstgen.analysis.jobs.store import Store
from burstgen.analysis.reports.wording import cautions
from burstgen.analysis.reports.wording.fit import NO_NOISE, warnings_of
from burstgen.analysis.results.assessment import Assessment
from burstgen.analysis.results.fit import Comparison, Fit
from burstgen.analysis.results.fit_files import (
    BEST_FILE,
    finished_in,
    fits_of,
    outputs_in,
    write_best,
    write_result,
    write_sample,
)
from burstgen.analysis.results.provenance import provenance_of
from burstgen.analysis.study.blocks import check_names, fitted_addresses, study_blocks
from burstgen.analysis.study.constants import check_not_set
from burstgen.analysis.study.file import Study, as_study, entries, inputs_of, simulator_of, study_error
from burstgen.analysis.study.problem import Problem
from burstgen.analysis.study.reading import read_problem
from burstgen.analysis.trajectories import warn
from burstgen.base.errors import BurstgenWarning, ModelError, OutputError, RunError
from burstgen.base.files import PathLike, protect_inputs
from burstgen.base.spec import Block
from burstgen.base.time_units import conversion
from burstgen.runtime.simulator import Simulator

_PLACES = {"model", "spec", "data", "held_out", "control", "every", "reading", "control_reading", "blocks"}
"""Keys that say where things are found. What is found there identifies a study, so files may move."""
_OF_OTHER_COMMANDS = {"candidates", "average"}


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
    simulator = simulator_of(study, simulator)
    blocks = study_blocks(simulator, study)
    if len(blocks) > 1:
        advice = (
            f"Choose one with --block (block= in Python), or compare them with --refit: {', '.join(blocks)}."
        )
        raise study_error(study, ("blocks",), f"there are {len(blocks)} blocks. {advice}")
    where = {"threads": threads, "workers": workers, "scheduler": scheduler}
    return cast(Fit, _run("fit", simulator, study, blocks, out, progress, where))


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
    simulator = simulator_of(study, simulator)
    where = {"threads": threads, "workers": workers, "scheduler": scheduler}
    command = "compare --refit" if refit else "compare"
    return cast(
        Comparison, _run(command, simulator, study, study_blocks(simulator, study), out, progress, where)
    )


def _run(
    command: str,
    simulator: Simulator,
    study: Study,
    blocks: dict[str, Block],
    out: PathLike | None,
    shown: bool,
    where: dict[str, Any],
) -> Fit | Comparison:
    check_names(simulator, study)
    problem, folder = read_problem(simulator, study), None if out is None else Path(out)
    check_not_set(problem, ("parameters",), study.parameters)
    objective = Objective(problem)
    counts = {name: len(fitted_addresses(study, block)) for name, block in blocks.items()}
    with warnings.catch_warnings(action="ignore", category=BurstgenWarning):
        _try_out(objective, blocks)
        wanted = [name for name in blocks if command == "fit" or (command != "compare" and counts[name])]
        spaces = {name: space_of(objective, blocks[name]) for name in wanted}
    for name in (name for name, space in spaces.items() if not space.axes):
        raise problem.error(
            (), f"block {name} leaves no value to fit. Name some under 'parameters', or hold fewer."
        )
    budgets = {name: budget_of(study, space) for name, space in spaces.items()}
    if folder:
        protect_inputs(inputs_of(study), *outputs_in(folder))
    with open_jobs(study.seed, claim(folder, _identity(objective, command, blocks)), shown, **where) as jobs:
        result = _earlier_result(jobs.store, budgets)
        if result is None:
            result = _result(command, objective, jobs, blocks, spaces, budgets, counts)
    for one, target in zip(problem.recordings, objective.targets, strict=True):
        if not target.grid.exact and (tracks := int(target.grid.interpolated.any(axis=1).sum())):
            warn(cautions.interpolated(one.name, tracks, None if one.signal.even else target.every))
    for text in warnings_of(result):
        warn(text)
    return result


def _result(
    command: str,
    objective: Objective,
    jobs: Jobs,
    blocks: dict[str, Block],
    spaces: dict[str, Space],
    budgets: dict[str, int],
    counts: dict[str, int],
) -> Fit | Comparison:
    problem, study = objective.problem, objective.problem.study
    ids = {*study.parameters, *(id_ for block in blocks.values() for id_ in (*block.noise, *block.vary))}
    provenance = provenance_of(
        problem, ids, objective.detector, ["pyscat" if study.search.optimizer == "scatter" else "cma"]
    )
    # In evaluations. A fit is scored beside its starting values.
    costs = {NO_NOISE: 1} | {name: budgets.get(name, -study.repeats) + 2 * study.repeats for name in blocks}
    shares, tasks = (
        {name: cost / sum(costs.values()) for name, cost in costs.items()},
        study.repeats * len(objective.targets),
    )
    jobs.progress.stage("Scoring the model without noise", shares[NO_NOISE], tasks)
    assess = Assessor(objective, jobs)
    quiet, assessed = assess(NO_NOISE, Block()), list[Assessment]()
    for name, block in blocks.items():
        if name in spaces:
            assessed.append(fit_block(assess, name, spaces[name], quiet, provenance, shares[name]))
        else:
            jobs.progress.stage(f"Scoring {name}", shares[name], tasks)
            assessed.append(assess(name, block))
    result = (
        cast(Fit, assessed[0])
        if command == "fit"
        else comparison_of(objective, assessed, counts, quiet, provenance)
    )
    if folder := jobs.store.folder:
        samples = {one.name: assess.samples(one) for one in assessed}
        for one, target in zip(problem.recordings, objective.targets, strict=True):
            for block_name, values in [
                (None, target.values),
                *((name, own[one.number]) for name, own in samples.items()),
            ]:
                write_sample(folder, block_name, one.name, _labelled(problem, target.grid.times, values))
        write_result(folder, result)
    return result


def _labelled(problem: Problem, times: np.ndarray, values: np.ndarray) -> xr.DataArray:
    unit = problem.data_unit if problem.named else None
    time = ("time", times * conversion(problem.unit, unit), {"units": unit} if unit else {})
    return xr.DataArray(values, {"time": time}, ("cell", "time"))


def _earlier_result(store: Store, budgets: dict[str, int]) -> Fit | Comparison | None:
    """A search that another version finished stands as it is. This version's is replayed from its scores."""
    if not (store.folder and (earlier := finished_in(store.folder))):
        return None
    spent = {one.name: one.max_evaluations for one in fits_of(earlier)}
    for name in (name for name in spent if budgets[name] < spent[name]):
        raise OutputError(
            f"{store.folder}: holds a fit of {spent[name]} evaluations, which one of {budgets[name]} would replace. "
            "Allow as many or more, or choose another folder."
        )
    if not (store.foreign and spent and spent == budgets):
        return None
    store.notes.append(cautions.EARLIER_FIT)
    if not (store.folder / BEST_FILE).exists():
        write_best(store.folder / BEST_FILE, fits_of(earlier))
    return with_verdicts(earlier, store.folder)


def _try_out(objective: Objective, blocks: dict[str, Block]) -> None:
    """A mistake in the study must stop it here, where it cannot pass for a candidate that fails."""
    problem = objective.problem
    numerics = Numerics(
        problem.study.method or "theta", objective.steps[0], implicitness=problem.study.implicitness
    )
    for (name, block), one in itertools.product(blocks.items(), problem.recordings):
        times = one.signal.times[:2]
        opening = replace(one, shift=times[0], signals=(Signal.planned(problem.observable, times),))
        try:
            simulate(problem.simulator, Population(block), opening, 1, 0, numerics)
        except (RunError, ModelError) as error:
            raise problem.error((), f"block {name}, experiment {one.name}: {error}") from error


def _identity(objective: Objective, command: str, blocks: dict[str, Block]) -> dict[str, Any]:
    """Without defaults and versions, so that a later release, which may have more settings, can continue."""
    problem, study = objective.problem, objective.problem.study
    identity = study.model_dump(mode="json", exclude=_PLACES | _OF_OTHER_COMMANDS, exclude_defaults=True)
    identity.setdefault("search", {}).pop("max_evaluations", None)
    if isinstance(study.detector, str) and study.detector != AUTO:
        identity["detector"] = objective.detector.model_dump(exclude_defaults=True)
        if objective.detector == Detector():
            del identity["detector"]
    given = [entry for key in ("data", "held_out") for entry in entries(study, key).values()]
    protocols = [[one.shift, entry.experiment] for one, entry in zip(problem.recordings, given, strict=True)]
    if any(protocol != [0, None] for protocol in protocols):
        identity["shifts and protocols"] = protocols
    experiments = [(one.name, one.held_out) for one in problem.recordings]
    return (
        identity | problem.identity | {"command": command, "blocks": list(blocks), "experiments": experiments}
    )
