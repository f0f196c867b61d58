"""`fit_average`, and the spec file that it writes."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from burstgen.analysis.inference.average.fit import average_of
from burstgen.analysis.jobs.runner import open_jobs
from burstgen.analysis.reports.wording.average import spec_text
from burstgen.analysis.results.average import Average
from burstgen.analysis.study.blocks import check_names, study_blocks
from burstgen.analysis.study.file import Study, as_study, inputs_of, simulator_of
from burstgen.analysis.study.reading import read_problem
from burstgen.analysis.trajectories import warn
from burstgen.base.errors import OutputError
from burstgen.base.files import PathLike, check_writable, protect_inputs, write_text
from burstgen.runtime.simulator import Simulator

_USUAL_BATCHES = 60
"""Of simulations in each experiment. It only steers the progress bar."""


def fit_average(
    study: Study | PathLike | dict[str, Any],
    simulator: Simulator | None = None,
    *,
    parameters: Sequence[str] | None = None,
    block: str | None = None,
    out: PathLike | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Average:
    """Fit a model's constants to the population means of all of a study's experiments at once.

    Args:
        study: A study, its file, or its content as a dict.
        simulator: `build(study.model, spec=study.spec)`. Not needed where the study names a built folder.
        parameters: The constants to fit. Default: the study's choice, or all that move the observable.
        block: Fit the mean of cells with this noise, and not the model without any. Its own means are ignored.
        out: A .yaml file for the fitted values, which is a spec to lay over the model.
        threads: How many experiments are simulated side by side. Default: one a core.
        progress: Show the time left on standard error.
    """
    study = as_study(study, block=block, hold_means=block is not None, average=parameters)
    simulator = simulator_of(study, simulator)
    if out is not None:
        if Path(out).suffix.lower() not in (".yaml", ".yml"):
            raise OutputError(
                f"{os.fspath(out)}: the fitted average is a spec file. Give a name that ends in .yaml."
            )
        protect_inputs(inputs_of(study), out)
        check_writable(out)
    check_names(simulator, study, any_constant=True)
    noise = None if block is None else study_blocks(simulator, study)[block]
    problem = read_problem(simulator, study, once=True)
    with open_jobs(study.seed, shown=progress, threads=threads) as jobs:
        jobs.progress.stage("Fitting the average", 1.0, _USUAL_BATCHES * len(problem.fitted))
        result = average_of(problem, jobs, block=noise)
    for text in result.warnings:
        warn(text)
    if out is not None:
        write_text(out, spec_text(result, simulator.name))
    return result
