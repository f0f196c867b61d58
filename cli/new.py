"""`codegen new`"""

import shlex
from typing import Annotated

import typer

_MOST_SHOWN = 60


def new(
    name: Annotated[str, typer.Argument(help="Writes NAME.yaml, and with --from also NAME.xml.")],
    source: Annotated[
        str | None, typer.Option("--from", metavar="MODEL", help="Copy this model and start a spec for it.")
    ] = None,
) -> None:
    """Write a commented starting point for a new pathway.

    With --from, it lists each constant that can carry noise, and its reactions. No file is overwritten.

    \b
    Example:
      codegen new cascade --from download.xml
    """
    from burstgen.codegen.scaffold import scaffold

    written, constants = scaffold(name, source)
    model = written[-1] if source is None else written[-1].with_suffix(".xml")
    if constants:
        print("Constants that can carry noise, and their reactions:")
        for constant in constants[:_MOST_SHOWN]:
            print(f"  {constant.heading}", *(f"      {line}" for line in constant.reactions), sep="\n")
        if len(constants) > _MOST_SHOWN:
            print(f"  ... and {len(constants) - _MOST_SHOWN} more, which {written[-1]} lists.")
    print(f"Wrote {' and '.join(map(str, written))}.")
    print(f"Edit {written[-1]}, then run: codegen check {shlex.quote(str(model))}")
