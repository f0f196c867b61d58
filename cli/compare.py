"""`codegen compare`."""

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


def compare(
    study_file: StudyFile,
    out: Folder,
    refit: Annotated[bool, typer.Option("--refit", help="Fit each block first.")] = False,
    spec: StudySpecs = None,
    hold_means: HoldMeans = False,
    seed: Seed = None,
    max_evaluations: Budget = None,
    threads: Threads = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Rank noise blocks against measured cells.

    The same command continues an interrupted comparison.

    \b
    Example:
      codegen compare study.yaml --refit --spec average.yaml --hold-means -o ranking
    """
    from burstgen import analysis
    from burstgen.analysis.reports import terminal

    with built_study(study_file, spec, threads=threads) as (study, simulator):
        result = analysis.compare(
            study,
            simulator,
            refit=refit,
            out=out,
            seed=seed,
            max_evaluations=max_evaluations,
            hold_means=hold_means,
            threads=threads,
            workers=workers,
            scheduler=scheduler,
            progress=True,
        )
    print(*terminal.comparison_summary(result, out), sep="\n")
