"""`codegen screen`."""

from burstgen.cli.fit import (
    Folder,
    Scheduler,
    Seed,
    StudyFile,
    StudySpecs,
    Threads,
    Workers,
    built_study,
    print_paragraph,
)

_ROWS = 5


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
    from burstgen.analysis.commands.screen import screen as run_screen
    from burstgen.analysis.reports.screen_page import ranking_table
    from burstgen.analysis.reports.wording import screen as wording
    from burstgen.analysis.results.screen_files import REPORT_FILE, RESULT_FILES

    with built_study(study_file, spec, outputs=[out / name for name in RESULT_FILES]) as (study, simulator):
        result = run_screen(
            study,
            simulator,
            out=out,
            seed=seed,
            threads=threads,
            workers=workers,
            scheduler=scheduler,
            progress=True,
        )
    print_paragraph(result.answer)
    if result.verdict == "explained":
        print(f"\n{ranking_table(result, _ROWS).to_string(index=False, float_format='{:.2f}'.format)}")
    for paragraph in (*wording.cautions(result), *wording.paragraphs(result)):
        print()
        print_paragraph(paragraph)
    untested = f"Not testable, and so not ruled out: {len(result.not_testable)} of the candidates. "
    print(f"\n{untested if result.not_testable else ''}The report is {out / REPORT_FILE}.")
