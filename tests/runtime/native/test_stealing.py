from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from burstgen.runtime.native.jit import jit
from burstgen.runtime.native.stealing import NO_TASK, new_ranges, next_task, open_range
from burstgen.runtime.native.threads import barrier, new_signals


@jit
def _open(ranges, thread, first, last):
    return open_range(ranges, thread, first, last)


@jit
def _next(ranges, thread, threads):
    return next_task(ranges, thread, threads)


def test_a_thread_takes_its_own_tasks_from_the_front_and_then_open_ranges_from_the_back():
    ranges = new_ranges(3)
    assert (_open(ranges, 0, 0, 3), _open(ranges, 2, 6, 10)) == (0, 6)
    assert _next(ranges, 2, 3) == 7
    assert [_next(ranges, 0, 3) for _ in range(5)] == [1, 2, 9, 8, NO_TASK]
    assert _next(ranges, 2, 3) == NO_TASK
    assert (_open(ranges, 1, 3, 6), _next(ranges, 0, 3), _next(ranges, 1, 3)) == (3, 5, 4)


@jit
def _work(ranges, signals, thread, bounds, taken):
    threads = len(bounds) - 1
    for round_ in range(taken.shape[0]):
        task = open_range(ranges, thread, bounds[thread], bounds[thread + 1])
        while task != NO_TASK:
            taken[round_, task] += 1
            task = next_task(ranges, thread, threads)
        barrier(signals, thread, threads)


@pytest.mark.parametrize("bounds", [(0, 1, 200), (0, 3, 4, 90, 91)])
def test_racing_threads_do_each_task_exactly_once(bounds):
    threads = len(bounds) - 1
    ranges, signals = new_ranges(threads), new_signals(threads)
    taken = np.zeros((threads, 2000, bounds[-1]), dtype=np.int8)
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda k: _work(ranges, signals, k, np.array(bounds), taken[k]), range(threads)))
    assert (taken.sum(axis=0) == 1).all()
