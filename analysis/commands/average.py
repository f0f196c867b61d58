"""`fit_average`, and the spec file that it writes."""

import os
import textwrap
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from burstgen.analysis.inference.average.fit import average_of
from burstgen.analysis.jobs.executors import thread_count
from burstgen.analysis.results.average import Average
from burstgen.analysis.study.blocks import check_names, study_blocks
from burstgen.analysis.study.file import Study, as_study, inputs_of, simulator_of
from burstgen.analysis.study.reading import read_recordings
from burstgen.analysis.trajectories import warn
from burstgen.base.errors import OutputError
from burstgen.base.files import PathLike, check_writable, protect_inputs, write_text
from burstgen.base.yaml_files import yaml_text
from burstgen.runtime.simulator import Simulator


def fit_average(
    study: Study | PathLike | dict[str, Any],
    simulator: Simulator | None = None,
    *,
    parameters: Sequence[str] | None = None,
    block: str | None = None,
    out: PathLike | None = None,
    threads: int | None = None,
) -> Average:
    """Fit a model's constants to the population means of all of a study's experiments at once.

    Args:
        study: A study, its file, or its content as a dict.
        simulator: `build(study.model, spec=study.spec)`. Not needed where the study names a built folder.
        parameters: The constants to fit. Default: the study's choice, or all that move the observable.
        block: Fit the mean of cells with this noise, and not the model without any. Its own means are ignored.
        out: A .yaml file for the fitted values, which is a spec to lay over the model.
        threads: How many experiments are simulated side by side. Default: one a core.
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
    recordings = read_recordings(simulator, study, once=True)
    with ThreadPoolExecutor(thread_count(threads)) as pool:
        result = average_of(simulator, study, recordings, block=noise, run_all=pool.map)
    if result.limited:
        warn(
            f"On a bound: {', '.join(result.limited)}. The model may lack something that these make up for; "
            "or widen their 'bounds'."
        )
    if out is not None:
        write_text(out, _spec_text(result, simulator.name))
    return result


def _spec_text(result: Average, model: str) -> str:
    """A line for each constant, with the factor by which it moved."""
    notes = [
        f"The constants of {model}, fitted by burstgen to population means. Use it with --spec.",
        str(result),
    ]
    lines = [f"# {line}" for note in (*notes, *result.readings()) for line in textwrap.wrap(note, 108)]
    lines += ["format: 1", "set:" if result.constants else "set: {}"]
    for id_, row in result.table.iterrows():
        entry = yaml_text({str(id_): float(f"{row['fitted']:.6g}")}).strip().strip("{}")
        lines.append(f"  {entry}  # {row['factor']:.3g} times {row['published']:.6g}")
    return "\n".join(lines) + "\n"
