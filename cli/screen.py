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

    Divides the variance between the cells among the model's steps, the measurement and what stays unexplained.
    Names the steps that stand out, as fluctuating or stable, and says how far to believe that. Writes report.html,
    and tables of the shares and of each cell's own values.

    The study needs only a model, an observable and data. With 'planted: 0' in it the screen is quicker, and does
    not measure its error rate. The same command continues an interrupted screen.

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
