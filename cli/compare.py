"""`codegen compare`."""

from typing import TYPE_CHECKING, Annotated

import typer

from burstgen.cli.fit import Budget, Folder, Scheduler, Seed, StudyFile, Threads, Workers, built_study

if TYPE_CHECKING:
    from burstgen.analysis import Comparison


def compare(
    study_file: StudyFile,
    out: Folder,
    refit: Annotated[bool, typer.Option("--refit", help="Fit each block first.")] = False,
    seed: Seed = None,
    max_evaluations: Budget = None,
    threads: Threads = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Rank noise blocks by how well they explain measured cells.

    The same command continues an interrupted comparison.
    """
    from burstgen import analysis

    with built_study(study_file) as (study, simulator):
        result = analysis.compare(
            study,
            simulator,
            refit=refit,
            out=out,
            seed=seed,
            max_evaluations=max_evaluations,
            threads=threads,
            workers=workers,
            scheduler=scheduler,
            progress=True,
        )
    _print_tables(result)
    print()
    _print_verdict(result)
    if result.fits:
        print(f"The fitted blocks are in {out / 'best.yaml'}; use it with --spec.")


def _print_tables(result: "Comparison") -> None:
    table = result.table.rename_axis(None)
    components = table.loc[:, :"error"]
    short = components.columns.str.replace("height_", "h").str.replace("duration_", "d")
    print(f"Mean over {len(result.ranking[0].seeds)} fresh seeds (h: burst height, d: burst duration)")
    print(components.set_axis(short, axis="columns").to_string(float_format="{:.2f}".format))
    others = table.drop(columns=components.columns)
    for row in result.ranking:
        for scores in row.scores:
            if scores.held_out:
                others.loc[row.name, scores.experiment] = f"{scores.total:.2f} +/- {scores.error:.2f}"
    print(f"\n{others.to_string(float_format='{:.1f}'.format)}")


def _print_verdict(result: "Comparison") -> None:
    best = result.ranking[0].name
    leads = [pair for pair in result.differences if pair.better == best]
    if leads and all(pair.clear for pair in leads):
        lead = leads[0]
        print(f"{best} fits best: {lead.difference:.2f} +/- {lead.margin:.2f} (95 %) ahead of {lead.worse}.")
    for pair in result.differences:
        if not pair.clear:
            print(pair)
    if (least := result.table["aic"].idxmin()) != best:
        print(f"The AIC, which rescales the components and counts parameters, prefers {least}.")
