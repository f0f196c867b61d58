"""`codegen fit`."""

from typing import Annotated

import typer

from burstgen.cli import study_options as shared


def fit(
    study_file: shared.StudyFile,
    out: shared.Folder,
    block: Annotated[str | None, typer.Option(metavar="B", help="Needed if the study has several.")] = None,
    spec: shared.StudySpecs = None,
    hold_means: shared.HoldMeans = False,
    seed: shared.Seed = None,
    max_evaluations: shared.Budget = None,
    threads: shared.Threads = None,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
) -> None:
    """Fit a noise block to measured cells.

    The same command continues an interrupted fit. DIR/best.yaml is a spec file for --spec.

    \b
    Example:
      codegen fit study.yaml --block import --spec average.yaml --hold-means -o fitted
    """
    from burstgen import analysis
    from burstgen.analysis.reports import terminal

    with shared.built_study(study_file, spec, threads=threads) as (study, simulator):
        result = analysis.fit(
            study,
            simulator,
            block=block,
            out=out,
            seed=seed,
            max_evaluations=max_evaluations,
            hold_means=hold_means,
            threads=threads,
            workers=workers,
            scheduler=scheduler,
            progress=True,
        )
    print(*terminal.fit_summary(result, out), sep="\n")
