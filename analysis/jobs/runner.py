"""Running a method's tasks side by side, each only once."""

import hashlib
import json
import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

from burstgen.analysis.jobs.executors import Executor, Task, executor, in_this_thread
from burstgen.analysis.jobs.progress import Progress
from burstgen.analysis.jobs.seeds import Use, seed_for
from burstgen.analysis.jobs.store import Store
from burstgen.analysis.trajectories import warn
from burstgen.base.errors import BurstgenWarning
from burstgen.base.progress import progress_bar


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Jobs:
    """By default in this thread, in memory and silent. Results do not depend on any of these but the seed."""

    root_seed: int = 0
    executor: Executor = in_this_thread
    store: Store = field(default_factory=Store)
    progress: Progress = field(default_factory=Progress)

    def seed(self, use: Use, *numbers: int) -> int:
        return seed_for(self.root_seed, use, *numbers)

    def map(self, function: Task, shared: Any, tasks: Sequence[Any]) -> list[Any]:
        """`function(shared, task)` for each task."""
        return list(self._arriving(function, shared, tasks))

    def remembered(
        self, function: Task, shared: Any, tasks: Sequence[Any], keys: Sequence[str] | None = None
    ) -> list[Any]:
        """`map` for results that the store can hold. The default keys take `shared.key` for all that tasks share."""
        if keys is None:
            context = shared.key
            keys = [digest(function.__name__, context, task) for task in tasks]
        found = self.store.known(keys)
        missing = {key: task for key, task in zip(keys, tasks, strict=True) if key not in found}
        for _ in range(len(keys) - len(missing)):
            self.progress.advance(remembered=True)
        for key, result in zip(
            missing, self._arriving(function, shared, list(missing.values())), strict=True
        ):
            self.store.put(key, result)
            found[key] = result
        self.store.confirm()
        return [found[key] for key in keys]

    def _arriving(self, function: Task, shared: Any, tasks: Sequence[Any]) -> Iterator[Any]:
        for result in self.executor(function, shared, tasks) if tasks else ():
            self.progress.advance()
            yield result


@contextmanager
def open_jobs(
    seed: int = 0,
    place: AbstractContextManager[Store] | None = None,
    shown: bool = False,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Jobs]:
    """`place` is a `claim` of a folder, and the last three are for `executor`.

    Meanwhile single runs do not warn: a method collects their warnings, and passes on those that its answer rests on.
    Linear algebra keeps to one thread, since its others would only spin.
    """
    import scipy.linalg  # noqa: F401  # It has a thread pool of its own, which must be loaded to be limited.
    from threadpoolctl import threadpool_limits

    with (
        warnings.catch_warnings(action="ignore", category=BurstgenWarning),
        threadpool_limits(1),
        executor(threads=threads, workers=workers, scheduler=scheduler) as pool,
        place or closing(Store()) as store,
        progress_bar("", logged=True) if shown else nullcontext() as show,
    ):
        yield Jobs(seed, pool, store, Progress(show) if show else Progress())
    for note in store.notes:
        warn(f"{store.folder}: {note}")
