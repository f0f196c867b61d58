"""A progress bar on standard error."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LOG_SECONDS = 1.0 if os.environ.get("BURSTGEN_WATCHED") else 15.0
"""The app sets that variable, and moves its own bar by these lines."""


@contextmanager
def progress_bar(title: str, *, logged: bool = False) -> Iterator[Callable[..., None]]:
    """Gives a function to call with the fraction done, and perhaps a new title. Until then it only shows work.

    Off a terminal nothing is shown unless it is `logged`: then a line now and then, and whenever the title changes
    before its first comma.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    console, due, stage = Console(stderr=True), 0.0, ""

    def log(done: float, text: str = title) -> None:
        nonlocal due, stage
        if logged and (time.monotonic() >= due or text.partition(",")[0] != stage):
            due, stage = time.monotonic() + _LOG_SECONDS, text.partition(",")[0]
            print(f"{100 * done:3.0f} % {text}", file=sys.stderr, flush=True)

    if not console.is_terminal:
        yield log
        return
    columns = [BarColumn(), TaskProgressColumn(), TextColumn("{task.description}", markup=False)]
    # A task with a title of its own estimates the time left from its pace alone.
    columns += [TimeRemainingColumn()] * bool(title)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, text=title: bar.update(task, total=1.0, completed=done, description=text)
