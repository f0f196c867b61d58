"""The arguments that name a model."""

from pathlib import Path
from typing import Annotated

import typer

Model = Annotated[
    str,
    typer.Argument(
        metavar="MODEL", help="An SBML file, a YAML model, a built folder or a shipped model's name."
    ),
]
Specs = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="YAML", help="A file or a shipped spec's name, laid over the model's spec. Repeatable."
    ),
]
