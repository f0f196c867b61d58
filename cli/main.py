"""The `codegen` command. Subcommands import their machinery when called, so that `--help` is quick."""

import sys
import warnings
from typing import Any

import typer

from burstgen.cli.build import build
from burstgen.cli.bursts import bursts
from burstgen.cli.check import check
from burstgen.cli.compare import compare
from burstgen.cli.export import export
from burstgen.cli.fit import fit
from burstgen.cli.new import new
from burstgen.cli.report import report
from burstgen.cli.score import score
from burstgen.cli.simulate import simulate
from burstgen.runtime.errors import BurstgenError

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


app.command()(new)
app.command()(check)
app.command()(export)
app.command()(build)
app.command()(simulate)
app.command()(bursts)
app.command()(score)
app.command()(fit)
app.command()(compare)
app.command()(report)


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
