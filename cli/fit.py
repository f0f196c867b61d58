"""`codegen fit`."""

from typing import Annotated

import typer

from burstgen.cli.study_options import (
    Budget,
    Folder,
    HoldMeans,
    Scheduler,
    Seed,
    StudyFile,
    StudySpecs,
    Threads,
    Workers,
    built_study,
)


def fit(
    study_file: StudyFile,
    out: Folder,
    block: Annotated[str | None, typer.Option(metavar="B", help="Needed if the study has several.")] = None,
    spec: StudySpecs = None,
    hold_means: HoldMeans = False,
    seed: Seed = None,
    max_evaluations: Budget = None,
    threads: Threads = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit a noise block to measured cells.

    The same command continues an interrupted fit. DIR/best.yaml is a spec file for --spec.

    \b
    Example:
      codegen fit study.yaml --block import --spec average.yaml --hold-means -o fitted
    """
    from burstgen import analysis
    from burstgen.analysis.reports import terminal

    with built_study(study_file, spec, threads=threads) as (study, simulator):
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
