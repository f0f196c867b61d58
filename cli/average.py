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
        Path | None, typer.Option(metavar="FILE", help="Plot the means, as .png, .svg, .pdf or .csv.")
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="HTML", help="The page. Default: beside the spec, as NAME.report.html."),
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
    from burstgen.analysis.reports.average_page import average_figure, fill_average_page
    from burstgen.analysis.reports.figures import check_figure_path, save_figure
    from burstgen.analysis.reports.page import Page
    from burstgen.analysis.reports.report import target_of
    from burstgen.base.files import check_writable

    if plot:
        check_figure_path(plot)
    target = target_of(None, report or out.parent / f"{out.stem}.report.html")
    if report:
        check_writable(report)
    with built_study(study_file, spec, outputs=[out, plot, target], resumes=False, threads=threads) as (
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
    fill_average_page(page := Page(""), result, target.parent)
    page.origin["Study"] = study_file.name
    page.save(target)
    print(f"The report is {target}.")
