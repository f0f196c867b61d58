"""`codegen fit`, and what it shares with `codegen compare`."""

import sys
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from burstgen.cli.first_run import compiling

if TYPE_CHECKING:
    from burstgen.analysis import Fit, Study
    from burstgen.runtime import Simulator

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
StudySpecs = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="YAML", help="A spec to lay over the study's, such as a fitted average. Repeatable."
    ),
]
HoldMeans = Annotated[
    bool, typer.Option("--hold-means", help="Keep each noisy parameter's mean at the model's value.")
]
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
    print_fit(result)
    print(f"\nThe fitted block is in {out / 'best.yaml'}; use it with --spec.")


@contextmanager
def built_study(
    path: Path,
    specs: Sequence[Path] | None = (),
    *,
    outputs: Sequence[Path | None] = (),
    resumes: bool = True,
    threads: int | None = None,
) -> Iterator[tuple["Study", "Simulator"]]:
    """The study with these further specs, and its simulator. `outputs` may not be any of their files."""
    from burstgen.analysis.study.file import as_study, inputs_of
    from burstgen.base.files import protect_inputs
    from burstgen.codegen import build
    from burstgen.codegen.read.sources import as_paths, input_files, with_shipped_spec

    study = as_study(path, spec=specs or ())
    try:
        simulator = build(study.model, spec=list(study.spec))
        if outputs:
            built = Path(study.model).is_dir()
            model_files = [] if built else input_files(*with_shipped_spec(study.model, as_paths(study.spec)))
            protect_inputs([*inputs_of(study), *model_files], *outputs)
        with compiling("theta", threads):
            yield study, simulator
    except KeyboardInterrupt:
        print(f"Interrupted.{' The same command continues from here.' * resumes}", file=sys.stderr)
        raise typer.Exit(130) from None


def print_paragraph(text: str) -> None:
    """Wrapped on a terminal, and as one line into a file."""
    print(textwrap.fill(text, 100, break_on_hyphens=False) if sys.stdout.isatty() else text)


def print_fit(result: "Fit") -> None:
    from burstgen.analysis.reports import fit_tables

    print_paragraph(result.conclusion)
    print(f"\n{result.name}, after {result.evaluations} evaluations, on {len(result.seeds)} fresh seeds:")
    for scores in result.scores:
        role = "not fitted" if scores.held_out else "fitted"
        yardstick = f"; yardstick {scores.verdict.total.typical:.2f}" if scores.verdict else ""
        print(
            f"  {scores.experiment}: {scores.total:.3f} +/- {scores.error:.3f} (standard error), {role}{yardstick}"
        )
    print(f"\n{fit_tables.rivals_table([result], result.rivals).to_string()}")
    if result.sources:
        print(f"\n{fit_tables.sources_table(result, result.provenance).to_string(index=False)}")
    print(f"\n{fit_tables.estimates_table(result).to_string()}")
    for line in fit_tables.reading_lines(result, result.provenance):
        print(line)
    if len(result.start_totals) > 1:
        totals = ", ".join(f"{total:.3f}" for total in sorted(result.start_totals))
        print(f"\nThe starts scored {totals}. The ranges are of the best {len(result.estimates[0].starts)}.")
