"""The `codegen` command. Subcommands import their machinery when called, so that `--help` is quick."""

import importlib.util
import sys
import warnings
from typing import Any

import typer

from burstgen.base.errors import BurstgenError

COMMANDS = (
    *("inspect", "screen", "new", "check", "export", "build", "simulate"),
    *("bursts", "score", "average", "fit", "compare", "report"),
)
"""Each is the function of that name in the module of that name."""

app = typer.Typer(
    help="Generate fast simulators of noisy cell populations, detect bursts, and calibrate.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def _group() -> None:
    pass


for _name in COMMANDS:
    if importlib.util.find_spec(f"burstgen.cli.{_name}"):
        app.command(_name)(getattr(importlib.import_module(f"burstgen.cli.{_name}"), _name))


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main() -> None:
    warnings.showwarning = _show_warning
    if hasattr(sys.stdout, "reconfigure"):  # Not every terminal can show Greek letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except BurstgenError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
