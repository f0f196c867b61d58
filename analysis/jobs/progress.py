"""One bar for a whole command, with the time left."""

import time
from collections.abc import Callable
from datetime import timedelta


class Progress:
    """A command is a row of stages, each with its share of the whole. `show` is that of `progress_bar`."""

    def __init__(self, show: Callable[[float, str], None] = lambda fraction, text: None) -> None:
        self._show, self.label, self.note = show, "", ""
        self._fraction = self._until = self._stride = self._unpaid = 0.0
        self._began: float | None = None

    def stage(self, label: str, share: float, tasks: int) -> None:
        """The stage before is done. `tasks` may be a guess: beyond it the bar waits at this stage's end."""
        self._fraction, self._until = self._until, min(self._until + share, 1.0)
        self._stride, self.label = share / max(tasks, 1), label
        self._update()

    def round(self) -> None:
        """For a stage whose tasks are too unlike to count: a sixth of what is left of it is done."""
        self._fraction += (self._until - self._fraction) / 6
        self._update()

    def advance(self, remembered: bool = False) -> None:
        """The pace leaves out remembered tasks, which cost nothing, and the first other one, which may compile."""
        stride = min(self._stride, self._until - self._fraction)
        self._fraction += stride
        if self._began is None:
            self._unpaid, self._began = self._fraction, None if remembered else time.monotonic()
        elif remembered:
            self._unpaid += stride
        if self.label and not remembered:
            self._update()

    def _update(self) -> None:
        parts, paid = [self.label, self.note], self._fraction - self._unpaid
        if self._began is not None and paid > 0:
            seconds = (time.monotonic() - self._began) * (1 - self._fraction) / paid
            parts.append(f"{timedelta(seconds=round(seconds))} left")
        self._show(self._fraction, ", ".join(filter(None, parts)))
