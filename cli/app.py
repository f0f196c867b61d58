"""`codegen app`."""

import importlib.util
from pathlib import Path
from typing import Annotated

import typer

from burstgen.base.errors import BurstgenError


def app(
    study: Annotated[
        Path, typer.Argument(metavar="STUDY", help="A study file, new or not. Default: study.yaml.")
    ] = Path("study.yaml"),
    folder: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The only folder that the app uses. Default: that of the study."),
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, help="Default: any free one.", show_default=False)
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Go from a data file to a screen in the browser.

    Shows the tracks, lays a model over them, runs the screen, and lets you try sources of noise yourself. All that
    you choose is saved in the study file. Ctrl-C ends the app.

    Example: codegen app my-cells/study.yaml
    """
    if importlib.util.find_spec("nicegui") is None:
        raise BurstgenError("the app needs NiceGUI. Install it with: pip install 'burstgen[app]'")
    from burstgen.app.server import serve

    serve(study, folder, port, browse=not no_browser)
