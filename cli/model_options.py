"""The arguments that name a model."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

Model = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help="An SBML, .omex, Antimony or YAML file, a built folder or a shipped model's name.",
    ),
]
Specs = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="YAML", help="A file or a shipped spec's name, laid over the model's spec. Repeatable."
    ),
]


def model_files(model: str, specs: Sequence[Path] | None) -> list[Path]:
    """All that a command reads for this model, and so must not write over."""
    from burstgen.codegen.read import sources

    if os.path.isdir(model) and not sources.is_shipped(model):  # noqa: PTH112  pathlib's version raises on odd names.
        return list(Path(model).iterdir())
    return sources.input_files(*sources.with_shipped_spec(model, sources.as_paths(specs)))
