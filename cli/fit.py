"""`codegen fit`, and what it shares with `codegen compare`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from burstgen.analysis import Fit, Study
    from burstgen.analysis.calibration.results import Estimate
    from burstgen.runtime import Simulator

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
Folder = Annotated[
    Path, typer.Option("-o", "--output", metavar="DIR", help="A new folder, or that of an interrupted run.")
]
Seed = Annotated[int | None, typer.Option(metavar="S", min=0, help="Default: the study's, or 0.")]
Budget = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, help="For each block. Default: the study's, or 300 a fitted value."),
]
Threads = Annotated[
    int | None, typer.Option(metavar="K", min=1, help="Simulations side by side. Default: one a core.")
]
Workers = Annotated[int | None, typer.Option(metavar="K", min=1, help="Start K local Dask workers instead.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster instead.")]


def fit(
    study_file: StudyFile,
    out: Folder,
    block: Annotated[str | None, typer.Option(metavar="B", help="Needed if the study has several.")] = None,
    seed: Seed = None,
    max_evaluations: Budget = None,
    threads: Threads = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit a noise block to measured cells.

    The same command continues an interrupted fit. DIR/best.yaml is a spec file for --spec.
    """
    from burstgen import analysis

    with built_study(study_file) as (study, simulator):
        result = analysis.fit(
            study,
            simulator,
            block=block,
            out=out,
            seed=seed,
            max_evaluations=max_evaluations,
            threads=threads,
            workers=workers,
            scheduler=scheduler,
            progress=True,
        )
    print_fit(result)
    print(f"\nThe fitted block is in {out / 'best.yaml'}; use it with --spec.")


@contextmanager
def built_study(path: Path) -> Iterator[tuple["Study", "Simulator"]]:
    from burstgen.analysis import read_study
    from burstgen.codegen import build

    study = read_study(path)
    try:
        yield study, build(study.model, spec=list(study.spec))
    except KeyboardInterrupt:
        print("Interrupted. The same command continues from here.", file=sys.stderr)
        raise typer.Exit(130) from None


def print_fit(result: "Fit") -> None:
    import pandas as pd

    print(f"{result.name}, after {result.evaluations} evaluations, on {len(result.seeds)} fresh seeds:")
    for scores in result.scores:
        role = "not fitted" if scores.held_out else "fitted"
        print(f"  {scores.experiment}: {scores.total:.3f} +/- {scores.error:.3f} (standard error), {role}")
    several = len(result.start_totals) > 1
    rows = {estimate.name: _row(estimate, several) for estimate in result.estimates}
    print(f"\n{pd.DataFrame.from_dict(rows, orient='index').to_string()}")
    if several:
        totals = ", ".join(f"{total:.3f}" for total in sorted(result.start_totals))
        print(f"\nThe starts scored {totals}. The ranges are of the best {len(result.estimates[0].starts)}.")


def _row(estimate: "Estimate", several: bool) -> dict[str, str]:
    row = {
        "value": f"{estimate.value:.4g}{' (on a bound)' if estimate.on_bound else ''}",
        "bounds": f"{estimate.low:.3g} to {estimate.high:.3g}",
    }
    if several:
        row["starts"] = f"{min(estimate.starts):.3g} to {max(estimate.starts):.3g}"
        row["determined"] = {True: "yes", False: "no", None: "unknown"}[estimate.determined]
    return row
