"""Where simulations run: on this process's threads, or on a Dask cluster. Results do not depend on which."""

import logging
import pickle
import signal
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from burstgen.analysis.jobs.version import source_version
from burstgen.base.errors import BurstgenWarning, RunError
from burstgen.base.machine import available_cores

_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 30

Task = Callable[[Any, Any], Any]
"""Of what all tasks share, which travels to each worker only once, and of one task."""
Executor = Callable[[Task, Any, Sequence[Any]], Iterator[Any]]
"""Gives `function(shared, task)` for each task, in order."""


def thread_count(threads: int | None) -> int:
    return _checked("threads", threads) or available_cores()


def _checked(name: str, count: int | None) -> int | None:
    if count is not None and (not isinstance(count, int) or count < 1):
        raise RunError(f"{name} must be a whole number of at least 1, not {count!r}.")
    return count


@contextmanager
def executor(
    *, threads: int | None = None, workers: int | None = None, scheduler: str | None = None
) -> Iterator[Executor]:
    """Threads by default; `workers` processes on this machine; or the cluster of a running `scheduler`."""
    if sum(choice is not None for choice in (threads, workers, scheduler)) > 1:
        raise RunError("Give only one of threads, workers and scheduler.")
    if workers is None and scheduler is None:
        # The kernels release the GIL, and whole simulations side by side never wait for each other.
        pool = ThreadPoolExecutor(thread_count(threads))
        try:
            yield lambda function, shared, tasks: pool.map(partial(function, shared), tasks)
        finally:
            pool.shutdown(cancel_futures=True)
    else:
        with _client(_checked("workers", workers), scheduler) as client:
            yield _Cluster(client).map


def in_this_thread(function: Task, shared: Any, tasks: Sequence[Any]) -> Iterator[Any]:
    return (function(shared, task) for task in tasks)


class _Cluster:
    def __init__(self, client: Any) -> None:
        self.client = client
        self.shared: Any = None
        self.remote: Any = None

    def map(self, function: Task, shared: Any, tasks: Sequence[Any]) -> Iterator[Any]:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        if shared is not self.shared:
            # A task, not scattered data: the scheduler can make it again when the workers that hold it die.
            self.shared, self.remote = shared, self.client.submit(_unpack, pickle.dumps(shared), pure=False)
        futures = [
            self.client.submit(_call, source_version(), function, self.remote, _Opaque(task), pure=False)
            for task in tasks
        ]
        try:
            yield from map(self._result, futures)
        except (KilledWorker, FutureCancelledError) as error:
            raise RunError(
                f"The cluster lost a task ({error}). Check its logs, then run the same command again."
            ) from error

    def _result(self, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=_PATIENCE_SECONDS)
            except TimeoutError:
                if future.done():
                    return future.result()
                if not self.client.nthreads():
                    address = self.client.scheduler.address
                    logging.getLogger(__name__).warning("Waiting for a worker: dask worker %s", address)


class _Opaque:
    """Keeps Dask from searching a task's tuples and dicts for work of its own."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _unpack(payload: bytes) -> _Opaque:
    return _Opaque(pickle.loads(payload))


def _call(version: str, function: Task, shared: _Opaque, task: _Opaque) -> Any:
    if version != source_version():
        raise RunError(
            f"A worker has burstgen {source_version()}, but this is {version}. Install the same on both."
        )
    warnings.simplefilter("ignore", BurstgenWarning)  # The client reports them, from the results.
    return function(shared.content, task.content)


def _ignore_ctrl_c() -> None:
    """A terminal sends it to local workers too, but it is the client that shuts them down."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _client(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    try:
        import dask
        from distributed import Client, LocalCluster
    except ImportError as error:
        raise RunError("Workers and schedulers need Dask: pip install 'burstgen[cluster]'") from error

    with ExitStack() as stack:
        stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "1GB"}))
        target = scheduler
        if workers is not None:
            target = stack.enter_context(
                LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    memory_limit=0,
                    silence_logs=logging.CRITICAL,
                )
            )
        try:
            client = Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise RunError(
                f"{scheduler}: no Dask scheduler answers here ({error}). "
                "Start one with `dask scheduler`, and give the tcp://HOST:PORT that it prints."
            ) from error
        try:
            if workers is not None:
                client.run(_ignore_ctrl_c)
            yield client
        finally:
            client.close()
