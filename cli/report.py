"""`codegen report`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from burstgen.cli.data_options import (
    Controls,
    DetectorOption,
    Observable,
    Until,
    WeightsOption,
    read_data,
    reads_data,
    settings,
)


@reads_data
def report(
    result: Annotated[
        Path, typer.Argument(metavar="RESULT", help="A run's .nc file, or the folder of a fit or comparison.")
    ],
    data: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Measured cells to set beside a run; repeatable."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="HTML", help="Default: beside or in RESULT.")
    ] = None,
    control: Controls = None,
    observable: Observable = None,
    detector: DetectorOption = None,
    weights: WeightsOption = None,
    until: Until = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Write one self-contained HTML page for a run, a fit or a comparison."""
    from burstgen import analysis

    written = analysis.report(
        result,
        output,
        data=read_data(data, reading, until),
        control=read_data(control, reading),
        observable=observable,
        detector=settings(detector, analysis.Detector, "--detector") if detector else None,
        weights=settings(weights, analysis.Weights, "--weights") if weights else None,
    )
    print(written)
