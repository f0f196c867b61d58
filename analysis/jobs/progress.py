"""A line on standard error that tells how a search is going."""

import math
import sys
import time
from datetime import timedelta

_FIRST_SECONDS, _TERMINAL_SECONDS, _LOG_SECONDS = 1.0, 0.2, 15.0


class Progress:
    """Rewritten in place on a terminal, and printed now and then into a log."""

    def __init__(self, planned: int, shown: bool) -> None:
        self.planned, self.shown = planned, shown
        self.label, self.best = "", math.inf
        self.done = self.simulated = 0
        self._began = self._due = 0.0
        self._terminal = shown and sys.stderr.isatty()

    def begin(self, label: str) -> None:
        self.label, self.best = label, math.inf

    def advance(self, score: float, remembered: bool) -> None:
        """The pace leaves out remembered scores, which cost nothing, and the first, which may compile."""
        if not self.simulated:
            self._began = time.monotonic()
            self._due = self._began + _FIRST_SECONDS
        self.done += 1
        self.simulated += not remembered
        self.best = min(self.best, score)
        if self.shown and not remembered and time.monotonic() >= self._due:
            self._show()

    def end(self, unused: int) -> None:
        self.planned -= unused
        if self.shown and self.simulated:
            self._show()
        self.close()

    def close(self) -> None:
        if self._terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def _show(self) -> None:
        now = time.monotonic()
        pace = (now - self._began) / max(self.simulated - 1, 1)
        left = timedelta(seconds=round(pace * (self.planned - self.done)))
        line = f"{self.label}: {self.done}/{self.planned}, best score {self.best:.3g}, {left} left"
        start, end = ("\r\x1b[K", "") if self._terminal else ("", "\n")
        print(start + line, end=end, file=sys.stderr, flush=True)
        self._due = now + (_TERMINAL_SECONDS if self._terminal else _LOG_SECONDS)
