"""`codegen average`."""

from pathlib import Path
from typing import Annotated

import typer

from burstgen.cli.study_options import StudyFile, StudySpecs, Threads, built_study


def average(
    study_file: StudyFile,
    out: Annotated[Path, typer.Option("-o", "--output", metavar="YAML", help="The spec file to write.")],
    parameter: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID", help="A constant to fit; repeatable. Default: all that move the observable."
        ),
    ] = None,
    block: Annotated[
        str | None, typer.Option(metavar="B", help="Fit the mean of cells with this noise. Slower.")
    ] = None,
    spec: StudySpecs = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Plot the means, as .png, .svg or .pdf.")
    ] = None,
    threads: Threads = None,
) -> None:
    """Fit the model to the cells' mean response.

    This comes before any noise is fitted, so that a block cannot win by mending the average.

    \b
    Example:
      codegen average study.yaml -o average.yaml --plot average.svg
      codegen compare study.yaml --spec average.yaml --hold-means --refit -o ranking
    """
    from burstgen import analysis
    from burstgen.analysis.reports import terminal
    from burstgen.analysis.reports.average_plot import average_figure
    from burstgen.analysis.reports.figures import check_figure_path, save_figure

    if plot:
        check_figure_path(plot)
    with built_study(study_file, spec, outputs=[out, plot], resumes=False, threads=threads) as (
        study,
        simulator,
    ):
        result = analysis.fit_average(
            study,
            simulator,
            parameters=parameter or None,
            block=block,
            out=out,
            threads=threads,
            progress=True,
        )
    print(*terminal.average_summary(result, out), sep="\n")
    if plot:
        save_figure(average_figure(result), plot)
