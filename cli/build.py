"""`codegen build`"""

from pathlib import Path
from typing import Annotated

import typer

from burstgen.cli.model_options import Model, Specs
from burstgen.cli.progress import progress_bar


def build(
    model: Model,
    spec: Specs = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="Default: generated/<name>.")
    ] = None,
    show_step: Annotated[
        str | None,
        typer.Option(
            metavar="BLOCK", help="Build nothing, and print the code of one noisy step with this block."
        ),
    ] = None,
) -> None:
    """Write and compile an importable simulator."""
    from burstgen import codegen

    if show_step:
        from burstgen.runtime.simulator import step_source

        print(step_source(codegen.build(model, spec), show_step), end="")
        return
    with progress_bar("building"):
        folder = output or Path("generated") / codegen.build(model, spec).name
        codegen.build(model, spec, folder)
    print(folder)
