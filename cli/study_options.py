"""Options that the commands on studies have in common."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from burstgen.cli.first_run import compiling

if TYPE_CHECKING:
    from burstgen.analysis import Study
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
