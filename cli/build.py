"""`codegen build`"""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from burstgen.base.files import is_device
from burstgen.base.progress import progress_bar
from burstgen.cli.first_run import compiling
from burstgen.cli.model_options import Model, Specs


def _default_folder(model: str, spec: list[Path] | None) -> Path:
    from burstgen import codegen

    with warnings.catch_warnings(action="ignore"):  # The build proper repeats them.
        name = codegen.build(model, spec).name
    return Path("generated") / (f"model_{name}" if is_device(name) or not name.strip(". ") else name)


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
    """Write and compile an importable simulator.

    \b
    Example:
      codegen build tgfb -o generated/tgfb
    """
    from burstgen import codegen

    if show_step:
        from burstgen.runtime.simulator import step_source

        print(step_source(codegen.build(model, spec), show_step), end="")
        return
    with compiling("theta"), progress_bar("building"):
        folder = output or _default_folder(model, spec)
        codegen.build(model, spec, folder)
    print(folder)
