"""`codegen compare`."""

from typing import Annotated

import typer

from burstgen.cli import study_options as shared


def compare(
    study_file: shared.StudyFile,
    out: shared.Folder,
    refit: Annotated[bool, typer.Option("--refit", help="Fit each block first.")] = False,
    spec: shared.StudySpecs = None,
    hold_means: shared.HoldMeans = False,
    seed: shared.Seed = None,
    max_evaluations: shared.Budget = None,
    threads: shared.Threads = None,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
) -> None:
    """Rank noise blocks against measured cells.

    The same command continues an interrupted comparison.

    \b
    Example:
      codegen compare study.yaml --refit --spec average.yaml --hold-means -o ranking
    """
    from burstgen import analysis
    from burstgen.analysis.reports import terminal

    with shared.built_study(study_file, spec, threads=threads) as (study, simulator):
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
