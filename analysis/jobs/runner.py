"""Running a stage's simulations side by side, each only once, while a line tells how far it has come."""

import enum
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from burstgen.analysis.jobs.executors import Executor
from burstgen.analysis.jobs.folder import digest
from burstgen.analysis.jobs.store import Arrays, Store

_TERMINAL_SECONDS, _LOG_SECONDS = 0.2, 15.0


class Use(enum.IntEnum):
    """What a seed is for. No simulation serves two of these."""

    LEARNING = 0
    PLANTING = 1
    CHECKING = 2


class Runner:
    def __init__(self, executor: Executor, store: Store, seed: int, shown: bool = False) -> None:
        self.executor, self.store, self._seed, self._shown = executor, store, seed, shown
        self._terminal, self._stage, self._due = shown and sys.stderr.isatty(), "", 0.0

    def seed(self, use: Use, *numbers: int) -> int:
        """Its lowest byte is 0, so that each experiment can add its number, and the next holds its use."""
        state = np.random.SeedSequence(self._seed, spawn_key=(use, *numbers)).generate_state(1)
        return int(state[0]) >> 11 << 10 | use << 8

    def stage(self, label: str) -> None:
        if label != self._stage:
            self._stage = label
            self._show(label)

    def map(self, function: Callable[[Any, Any], Arrays], shared: Any, tasks: Sequence[Any]) -> list[Arrays]:
        """`function(shared, task)` for each task. `shared.key` identifies what the results depend on."""
        context = shared.key
        keys = [digest(function.__name__, context, task) for task in tasks]
        found = {key: arrays for key in keys if (arrays := self.store.get(key)) is not None}
        missing = {key: task for key, task in zip(keys, tasks, strict=True) if key not in found}
        arriving = self.executor.map(function, shared, list(missing.values())) if missing else ()
        for done, (key, arrays) in enumerate(zip(missing, arriving, strict=True), 1):
            self.store.put(key, arrays)
            found[key] = arrays
            if time.monotonic() >= self._due:
                self._show(f"{self._stage}: {done}/{len(missing)}")
        return [found[key] for key in keys]

    def _show(self, line: str) -> None:
        if self._shown:
            start, end = ("\r\x1b[K", "") if self._terminal else ("", "\n")
            print(start + line, end=end, file=sys.stderr, flush=True)
        self._due = time.monotonic() + (_TERMINAL_SECONDS if self._terminal else _LOG_SECONDS)

    def close(self) -> None:
        if self._terminal:
            self._show("")
