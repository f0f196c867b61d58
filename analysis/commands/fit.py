"""`fit` and `compare`."""

import itertools
from collections.abc import Sequence
from contextlib import closing
from typing import Any

from burstgen.analysis.inference.blocks.assessment import assess_as_given
from burstgen.analysis.inference.blocks.fit import budget_of, fit_block, space_of
from burstgen.analysis.inference.blocks.objective import Objective
from burstgen.analysis.inference.blocks.ranking import difference, log_likelihood
from burstgen.analysis.inference.blocks.session import Session, open_session, try_out
from burstgen.analysis.inference.blocks.space import Space
from burstgen.analysis.jobs.progress import Progress
from burstgen.analysis.reports.wording.fit import NO_NOISE
from burstgen.analysis.results.assessment import Assessment
from burstgen.analysis.results.fit import Comparison, Fit, Ranked
from burstgen.analysis.results.fit_files import Result, finished_fits, write_result
from burstgen.analysis.study.blocks import check_names, fitted_addresses, study_blocks
from burstgen.analysis.study.constants import check_not_set
from burstgen.analysis.study.file import Study, as_study, complaint, simulator_of
from burstgen.analysis.trajectories import warn
from burstgen.base.errors import OutputError
from burstgen.base.files import PathLike
from burstgen.base.spec import Block
from burstgen.runtime.simulator import Simulator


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
        raise complaint(study, ("blocks",), f"there are {len(blocks)} blocks. {advice}")
    objective = _objective(simulator, study, blocks)
    ((name, base),) = blocks.items()
    space = space_of(objective, study, base)
    if not space.axes:
        advice = "Name some under 'parameters', or hold fewer."
        raise complaint(study, (), f"block {name} leaves no value to fit. {advice}")
    budgets = {name: budget_of(study, space)}
    where = {"threads": threads, "workers": workers, "scheduler": scheduler}
    with open_session(objective, study, "fit", blocks, out, where) as session:
        (result,) = _fit_all(session, {name: space}, budgets, progress)[0]
        _store(session, result)
    _tell([result])
    return result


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
    blocks = study_blocks(simulator, study)
    objective = _objective(simulator, study, blocks)
    counts = {name: len(fitted_addresses(study, block)) for name, block in blocks.items()}
    spaces = {name: space_of(objective, study, blocks[name]) for name in blocks if refit and counts[name]}
    budgets = {name: budget_of(study, space) for name, space in spaces.items()}
    where = {"threads": threads, "workers": workers, "scheduler": scheduler}
    with open_session(
        objective, study, "compare --refit" if refit else "compare", blocks, out, where
    ) as session:
        fitted, quiet = _fit_all(session, spaces, budgets, progress)
        fits = {one.name: one for one in fitted}
        assessed = [fits.get(name) or assess_as_given(session, name, block) for name, block in blocks.items()]
        assessed.sort(key=lambda assessment: assessment.total)
        result = Comparison(
            ranking=tuple(_ranked(assessment, counts[assessment.name], objective) for assessment in assessed),
            differences=tuple(itertools.starmap(difference, itertools.combinations(assessed, 2))),
            fits=tuple(fits[assessment.name] for assessment in assessed if assessment.name in fits),
            rivals=(quiet,),
            provenance=session.provenance,
        )
        _store(session, result)
    _tell(assessed)
    return result


def _objective(simulator: Simulator, study: Study, blocks: dict[str, Block]) -> Objective:
    check_names(simulator, study)
    objective = Objective(simulator, study)
    check_not_set(simulator, study, objective.recordings, ("parameters",), study.parameters)
    try_out(objective, study, blocks)
    return objective


def _fit_all(
    session: Session, spaces: dict[str, Space], budgets: dict[str, int], shown: bool
) -> tuple[list[Fit], Assessment]:
    """The fits, and the model without noise."""
    for earlier in finished_fits(session.folder) if session.folder else ():
        if budgets[earlier.name] < earlier.max_evaluations:
            raise OutputError(
                f"{session.folder}: holds a fit of {earlier.max_evaluations} evaluations, which one of "
                f"{budgets[earlier.name]} would replace. Allow as many or more, or choose another folder."
            )
    quiet = assess_as_given(session, NO_NOISE, Block(), rival=True)
    with closing(Progress(sum(budgets.values()), shown)) as progress:
        return [fit_block(session, name, space, progress, quiet) for name, space in spaces.items()], quiet


def _ranked(assessment: Assessment, parameters: int, objective: Objective) -> Ranked:
    value, error = log_likelihood(assessment.fitted, objective.weights)
    common = {field: getattr(assessment, field) for field in Assessment.model_fields}
    return Ranked(**common, parameters=parameters, log_likelihood=value, log_likelihood_error=error)


def _store(session: Session, result: Result) -> None:
    if session.folder:
        write_result(session.folder, result)


def _tell(assessed: Sequence[Assessment]) -> None:
    for assessment in assessed:
        for text in assessment.warnings:
            warn(f"{assessment.name}: {text}")
