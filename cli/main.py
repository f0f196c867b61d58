"""The `codegen` command. Subcommands import their machinery when called, so that `--help` is quick."""

import atexit
import errno
import gc
import importlib
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated, Any, NoReturn

import typer

from burstgen.base.errors import BurstgenError
from burstgen.base.files import reason
from burstgen.cli.help import Command, Group, texts_of

COMMANDS = (
    *("app", "inspect", "screen", "new", "check", "export", "build", "simulate"),
    *("bursts", "score", "average", "fit", "compare", "report"),
)
"""Each is the function of that name in the module of that name."""
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))

app = typer.Typer(
    cls=Group,
    help="Find what makes measured cells differ, simulate noisy cell populations, and detect their bursts.",
    epilog="\b\nExample:\n  codegen simulate tgfb --block internalization --cells 100 --plot cells.png",
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        print(f"burstgen {metadata.version('burstgen')}")
        raise typer.Exit


@app.callback()
def _group(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    pass


for _name in COMMANDS:
    _command = getattr(importlib.import_module(f"burstgen.cli.{_name}"), _name)
    app.command(_name, cls=Command, **texts_of(_command))(_command)


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _fail(message: object) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(2)


def _abandon_standard_output() -> None:
    """Python would try again to write what is left when it exits, and print that failure too."""
    with suppress(OSError, ValueError):
        target = sys.stdout.fileno()
        os.dup2(os.open(os.devnull, os.O_WRONLY), target)


@contextmanager
def _tidy_when_terminated() -> Iterator[None]:
    """A batch system ends a job with SIGTERM, at which Python would leave half-written files behind."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before or signal.SIG_DFL)


def main() -> None:
    # Importing and compiling make millions of objects. Searching them for cycles, also at the end, frees few.
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)
    warnings.showwarning = _show_warning
    if hasattr(sys.stdout, "reconfigure"):  # Not every terminal can show Greek letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _tidy_when_terminated():
            try:
                app()
            finally:
                if sys.stdout is not None:
                    sys.stdout.flush()
    except BurstgenError as error:
        _fail(error)
    except BrokenPipeError:
        _abandon_standard_output()
        sys.exit(1)
    except OSError as error:
        if error.filename is not None:
            _fail(f"{error.filename}: {reason(error)}. Check the path, and that its drive is connected.")
        if error.errno not in _NO_ROOM:
            raise
        _abandon_standard_output()
        _fail(
            f"standard output cannot be written ({reason(error)}), and is incomplete. Free space and run again."
        )
