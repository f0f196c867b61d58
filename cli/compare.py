"""`codegen compare`."""

from typing import TYPE_CHECKING, Annotated

import typer

from burstgen.cli.fit import (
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
    print_paragraph,
)

if TYPE_CHECKING:
    from burstgen.analysis import Comparison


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
    print_paragraph(result.conclusion)
    _print_tables(result)
    print()
    _print_differences(result)
    if result.fits:
        print(f"The fitted blocks are in {out / 'best.yaml'}; use it with --spec.")


def _print_tables(result: "Comparison") -> None:
    from burstgen.analysis.reports import fit_tables

    print(f"\n{fit_tables.rivals_table(result.ranking, result.rivals, result.fits).to_string()}")
    if (best := result.ranking[0]).sources:
        print(
            f"\nIn {best.name}:\n{fit_tables.sources_table(best, result.provenance).to_string(index=False)}"
        )
    for line in fit_tables.reading_lines(best, result.provenance):
        print(line)
    table = result.table.rename_axis(None)
    components = table.loc[:, :"error"]
    short = components.columns.str.replace("height_", "h").str.replace("duration_", "d")
    print(f"\nMean over {len(result.ranking[0].seeds)} fresh seeds (h: burst height, d: burst duration)")
    print(components.set_axis(short, axis="columns").to_string(float_format="{:.2f}".format))
    others = table.drop(columns=components.columns)
    for row in result.ranking:
        for scores in row.scores:
            if scores.held_out:
                others.loc[row.name, scores.experiment] = f"{scores.total:.2f} +/- {scores.error:.2f}"
    print(f"\n{others.to_string(float_format='{:.1f}'.format)}")


def _print_differences(result: "Comparison") -> None:
    best = result.ranking[0].name
    leads = [pair for pair in result.differences if pair.better == best]
    if leads and all(pair.clear for pair in leads):
        lead = leads[0]
        verb = "fits best" if result.source == best else "has the lowest score"
        print(f"{best} {verb}: {lead.difference:.2f} +/- {lead.margin:.2f} (95 %) ahead of {lead.worse}.")
    for pair in result.differences:
        if not pair.clear:
            print(pair)
    if (least := result.table["aic"].idxmin()) != best:
        print(f"The AIC, which rescales the components and counts parameters, prefers {least}.")
