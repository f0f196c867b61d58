"""`codegen screen`."""

from burstgen.cli.study_options import (
    Folder,
    Scheduler,
    Seed,
    StudyFile,
    StudySpecs,
    Threads,
    Workers,
    built_study,
)


def screen(
    study_file: StudyFile,
    out: Folder,
    spec: StudySpecs = None,
    seed: Seed = None,
    threads: Threads = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find what makes measured cells differ.

    Tries every constant and initial amount of the model, as fluctuating and as stable, and says how far to
    believe the answer. The study needs no blocks. The same command continues an interrupted screen.

    \b
    Example:
      codegen screen study.yaml -o screened
    """
    from burstgen import analysis
    from burstgen.analysis.reports import terminal
    from burstgen.analysis.results.screen_files import RESULT_FILES

    with built_study(study_file, spec, outputs=[out / name for name in RESULT_FILES]) as (study, simulator):
        result = analysis.screen(
            study,
            simulator,
            out=out,
            seed=seed,
            threads=threads,
            workers=workers,
            scheduler=scheduler,
            progress=True,
        )
    print(*terminal.screen_summary(result, out), sep="\n")
