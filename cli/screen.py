"""`codegen screen`."""

from burstgen.cli import study_options as shared


def screen(
    study_file: shared.StudyFile,
    out: shared.Folder,
    spec: shared.StudySpecs = None,
    seed: shared.Seed = None,
    threads: shared.Threads = None,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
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

    outputs = [out / name for name in RESULT_FILES]
    with shared.built_study(study_file, spec, outputs=outputs) as (study, simulator):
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
