"""Kernels for a single lane of a tile, in the arithmetic of a single cell.

Packed code fuses multiplications with additions and has its own exp and pow. That is no matter for a rate, but it can
turn a comparison such as `time >= 3 * period`. So what a tile compares or records is computed lane by lane.
"""

import functools
from typing import Any

from burstgen.runtime.built.program import Program
from burstgen.runtime.native.kernel import compile_traced
from burstgen.runtime.native.lanes import LANES


class Lane(dict[int, Any]):
    """The rows of the lane that a pointer points at. What is assigned to one stays here."""

    def __init__(self, pointer: Any) -> None:
        self._pointer = pointer

    def __missing__(self, row: int) -> Any:
        return self._pointer[row * LANES]


@functools.lru_cache(maxsize=64)
def one_lane_address(program: Program, name: str) -> int:
    """The kernel (y, p, out) of this name. It works out what it needs of the clock, and `out` is contiguous."""
    clock, code = program.module.clock, getattr(program.module, name)

    def body(y: Any, p: Any, out: Any) -> None:
        rows = Lane(p)
        clock(rows)
        code(Lane(y), rows, out)

    return compile_traced(body, f"lane_{name}", clock.identity + code.identity, __name__, lanes=False)
