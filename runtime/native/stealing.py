"""Sharing numbered tasks among threads, so that a slow or busy core does not hold the others back.

A thread works through its own range from the front, which keeps the same data in the same cache, and then takes
from the back of the others'. Nothing is taken from a range before its owner has opened it, and the first task
is always the owner's. Threads must meet or end before they open their ranges again.
"""

from typing import Any

from burstgen.runtime.native.jit import inlined
from burstgen.runtime.native.pointers import Pointer, at, integers
from burstgen.runtime.native.threads import LINE, acquire, fetch_and_add, release

NO_TASK = -1
_FRONT = 32
"""A range is one word: its front from this bit up, and below that its end."""
_MARGIN = 2**16
"""Added to the end, which each thread may lower once more than there are tasks."""


def new_ranges(threads: int) -> Pointer:
    return integers([0] * LINE * (threads + 1))


@inlined
def open_range(ranges: Any, thread: int, first: int, last: int) -> int:
    """Offer the tasks after `first` and before `last`, and give `first`."""
    release(at(ranges, LINE * (thread + 1)), ((first + 1) << _FRONT) + last + _MARGIN)
    return first


@inlined
def _ends(word: int) -> tuple[int, int]:
    return word >> _FRONT, (word & (2**_FRONT - 1)) - _MARGIN


@inlined
def next_task(ranges: Any, thread: int, threads: int) -> int:
    for turn in range(threads):
        place = at(ranges, LINE * ((thread + turn) % threads + 1))
        front, end = _ends(acquire(place))
        if front < end:
            front, end = _ends(fetch_and_add(place, -1 if turn else 1 << _FRONT))
            if front < end:
                return end - 1 if turn else front
    return NO_TASK
