"""`codegen new`"""

import shlex
from typing import Annotated

import typer


def new(
    name: Annotated[str, typer.Argument(help="Writes NAME.yaml, and with --from also NAME.xml.")],
    source: Annotated[
        str | None, typer.Option("--from", metavar="SBML", help="Copy this model and start a spec for it.")
    ] = None,
) -> None:
    """Write a commented starting point for a new pathway. No file is overwritten."""
    from burstgen.codegen.scaffold import scaffold

    written = scaffold(name, source)
    model = written[-1] if source is None else written[-1].with_suffix(".xml")
    print(f"Wrote {' and '.join(map(str, written))}.")
    print(f"Edit {written[-1]}, then run: codegen check {shlex.quote(str(model))}")
