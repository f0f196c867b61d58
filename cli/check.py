"""`codegen check`"""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from burstgen.runtime.errors import BurstgenWarning


def check(
    model: Annotated[str, typer.Argument(help="An SBML file, a YAML model or a shipped model's name.")],
    spec: Annotated[
        list[Path] | None, typer.Option(metavar="YAML", help="Lay this over the model's spec. Repeatable.")
    ] = None,
) -> None:
    """Show what a model holds, and every problem with it."""
    from burstgen.codegen.read import summary
    from burstgen.codegen.read.reading import examine

    reading = examine(model, spec or ())
    if reading.model is not None:
        print(summary.contents(reading.model))
        print(f"Spec: {', '.join(reading.specs) or 'none'}", flush=True)
        for caution in summary.cautions(reading.model) if reading.spec_is_read else ():
            warnings.warn(caution, BurstgenWarning, stacklevel=1)
    reading.problems.raise_any()
    print("No errors.")
