"""`codegen report`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from burstgen.base.errors import DataError
from burstgen.base.files import protect_inputs
from burstgen.cli.data_options import (
    By,
    Controls,
    ControlWhere,
    DetectorOption,
    Observable,
    Start,
    Until,
    WeightsOption,
    chosen_detector,
    chosen_weights,
    read_control,
    read_data,
    reads_data,
)


@reads_data
def report(
    result: Annotated[
        Path | None,
        typer.Argument(
            metavar="RESULT", help="A file of measured cells, a run's .nc file, or the folder of a fit."
        ),
    ] = None,
    data: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Measured cells, alone or beside a run; repeatable."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="HTML", help="Default: beside or in RESULT.")
    ] = None,
    control: Controls = None,
    observable: Observable = None,
    detector: DetectorOption = None,
    weights: WeightsOption = None,
    until: Until = None,
    start: Start = None,
    by: By = None,
    control_where: ControlWhere = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Write an HTML page on data, a run or a fit.

    Example: codegen report cells.csv --by dose --detector auto -o cells.html
    """
    from burstgen import analysis
    from burstgen.analysis.reports.report import is_data_file, target_of

    files: list[Path] = list(data or ())
    if result and is_data_file(result):
        if files:
            raise DataError(f"{result} is no run's .nc file. To pool measured files, give each with --data.")
        files.append(result)
        result = None
    if not result and not files:
        raise DataError("Name what to report on: a file of measured cells, a run, or the folder of a fit.")
    target = target_of(result or files[0], output)
    protect_inputs([*files, *(control or ()), *(detector or ()), *(weights or ())], target)
    measured = read_data(files, reading, until, start, apart=by or ())
    # Without measured cells, `auto` is left to take its settings from the run.
    alone = measured is None and detector == ["auto"]
    written = analysis.report(
        result or measured,
        target,
        data=measured if result else None,
        control=read_control(control, reading, control_where),
        observable=observable,
        detector="auto" if alone else chosen_detector(detector, measured) if detector else None,
        weights=chosen_weights(weights, detector) if weights or (result and data and detector) else None,
        by=by,
    )
    print(written)
