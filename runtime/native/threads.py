"""Running compiled code on threads that can wait for each other, report progress and be stopped by Ctrl-C."""

import ctypes
import functools
import os
import sys
import threading
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.pointers import Pointer, at, integers

STOP, _YIELD = 0, 1
LINE = 16
"""Words between two threads' signals, so that each has its cache lines to itself."""
_SPINS_BEFORE_YIELDING = 4000
_FIRST_TICK, _TICK = 0.004, 0.1


@functools.cache
def _give_way_address() -> int | None:
    if sys.platform == "win32":
        give_way = ctypes.windll.kernel32.SwitchToThread
    else:
        give_way = ctypes.CDLL(None).sched_yield
    return ctypes.cast(give_way, ctypes.c_void_p).value


def new_signals(threads: int) -> Pointer:
    """The words through which threads are stopped and pass barriers."""
    signals = integers([0] * LINE * (threads + 1))
    signals.array[_YIELD] = _give_way_address()
    return signals


def reset_barriers(signals: Pointer) -> None:
    signals.array[LINE:] = 0


@intrinsic
def acquire(typing: Any, pointer: Any) -> Any:
    return types.int64(pointer), lambda context, builder, _, raw: builder.load_atomic(raw[0], "acquire", 8)


@intrinsic
def fetch_and_add(typing: Any, pointer: Any, amount: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, raw: Any) -> Any:
        return builder.atomic_rmw("add", raw[0], raw[1], "acq_rel")

    return types.int64(pointer, types.int64), lower


@intrinsic
def release(typing: Any, pointer: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, raw: Any) -> Any:
        builder.store_atomic(raw[1], raw[0], "release", 8)
        return context.get_dummy_value()

    return types.none(pointer, types.int64), lower


@intrinsic
def _give_way(typing: Any, address: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, raw: Any) -> Any:
        return builder.call(builder.inttoptr(raw[0], ir.FunctionType(ir.IntType(32), []).as_pointer()), [])

    return types.int32(types.int64), lower


@internal
def barrier(signals: Any, thread: int, threads: int) -> bool:
    """Wait until all threads have come here as often as this one. False if the run was stopped."""
    if threads > 1:
        before = fetch_and_add(at(signals, LINE * (thread + 1)), 1)
        for other in range(threads):
            spins = 0
            while acquire(at(signals, LINE * (other + 1))) <= before and not acquire(at(signals, STOP)):
                spins += 1
                if spins > _SPINS_BEFORE_YIELDING:
                    _give_way(signals[_YIELD])
    return acquire(at(signals, STOP)) == 0


def _confine(thread: int, cores: Collection[int]) -> None:
    with suppress(OSError):
        if sys.platform == "linux":
            os.sched_setaffinity(thread, cores)


def run_together(
    jobs: Sequence[Callable[[], Any]], signals: Pointer, tick: Callable[[], None], *, watched: bool = True
) -> None:
    """Run each job on a thread of its own. This thread only waits, so it is free to hear Ctrl-C.

    Linux can keep new threads on one core for seconds if they give way to each other at every step. So each is
    held to a core of its own for the first few ticks.

    Only the main thread hears Ctrl-C. Another does a single job itself, unless its ticks are `watched`.
    """
    if len(jobs) == 1 and not watched and threading.current_thread() is not threading.main_thread():
        jobs[0]()
        return
    cores = sorted(os.sched_getaffinity(0)) if sys.platform == "linux" and len(jobs) > 1 else []
    held: list[int] = []

    def start(number: int) -> Any:
        if cores:
            _confine(0, [cores[(os.getpid() + number) % len(cores)]])
            held.append(threading.get_native_id())
        return jobs[number]()

    with ThreadPoolExecutor(len(jobs)) as pool:
        try:
            waiting = {pool.submit(start, number) for number in range(len(jobs))}
            interval = _FIRST_TICK
            while waiting:
                done, waiting = wait(waiting, timeout=interval, return_when=FIRST_EXCEPTION)
                while held and interval >= _TICK / 3 and waiting:
                    _confine(held.pop(), cores)
                for future in done:
                    future.result()
                tick()
                interval = min(3 * interval, _TICK)
        except BaseException:
            signals.array[STOP] = 1
            raise
