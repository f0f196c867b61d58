"""`codegen export`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from burstgen.base.files import protect_inputs
from burstgen.cli.model_options import Specs, model_files


def export(
    model: Annotated[
        str, typer.Argument(help="An SBML, .omex, Antimony or YAML file, or a shipped model's name.")
    ],
    spec: Specs = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="XML", help="Default: standard output.")
    ] = None,
    no_spec: Annotated[bool, typer.Option("--no-spec", help="Write the reaction network alone.")] = False,
) -> None:
    """Write a model and its spec as one SBML file.

    \b
    Example:
      codegen export p53 -o p53_with_noise.xml
    """
    from burstgen.codegen.export import save_sbml, sbml_text
    from burstgen.codegen.read.reading import examine

    protect_inputs(model_files(model, spec), output)
    reading = examine(model, spec or ())
    checked = reading.checked()
    text = sbml_text(reading, None if no_spec else checked.spec)
    if output is None:
        sys.stdout.buffer.write(text.encode())
    else:
        save_sbml(text, output, reading.path)
