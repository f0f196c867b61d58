"""Brownian increments for a batch of cells, for any part of any step.

A step of the grid can be halved again and again. The part at `depth` halvings and `position` among them has
the node number 2^depth + position, and its increments are drawn given those of its parent, so every refinement
lies on the same path.
"""

import math
from typing import Any

from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.lanes import LANES, counting_from, traced
from burstgen.runtime.native.pointers import at
from burstgen.runtime.native.random import philox
from burstgen.runtime.native.tracing import DOUBLE, HALF_WORD, SINGLE, Value, align_frame, select
from burstgen.runtime.native.vector_math import polynomial

BATCH = 64
"""Cells that are drawn together, to hide the generator's long chain of dependent operations."""
BATCH_TILES = BATCH // LANES
BATCH_ROWS = 4 * BATCH_TILES
"""What `increments` needs for one parameter."""
_ONE, _ROOT_HALF = 0x3F800000, 0x3F3504F3


def single_normals(size: Value, angle: Value) -> tuple[Value, Value]:
    """Box and Muller's pair of normals from two 32-bit words, in single precision; they reach 6.66 deviations.

    The angle is drawn in a quarter of the circle; two more bits swap the pair and change its sign.
    """
    bits = ((size >> 1).convert(SINGLE) + 0.5).reinterpret(HALF_WORD) + (_ONE - _ROOT_HALF)
    f = ((bits & (2**23 - 1)) + _ROOT_HALF).reinterpret(SINGLE) - 1.0
    s = f / (f + 2.0)
    halvings = (127 + 31 - (bits >> 23)).convert(SINGLE)
    squared = halvings * (2 * math.log(2)) - s * polynomial(s * s, [4 / n for n in range(1, 11, 2)])
    radius = (squared.intrinsic("sqrt").reinterpret(HALF_WORD) ^ (angle << 31)).reinterpret(SINGLE)
    x = (((angle >> 9) | _ONE).reinterpret(SINGLE) - 1.5 + 2.0**-24) * (math.pi / 2)
    cosine, sine = (
        polynomial(x * x, [(-1) ** n / math.factorial(2 * n + odd) for n in range(5)]) for odd in (0, 1)
    )
    swap = (angle & 2) == 0
    return radius * select(swap, cosine, x * sine), radius * select(swap, x * sine, cosine)


@traced
def draw_batch(key: Value, batch: Value, stream: Value, step: Value, node: Value, out: Any) -> None:
    """Two independent standard normals for each cell of a batch: `BATCH_TILES` rows of each.

    Two neighbouring cells share one block of the generator.
    """
    align_frame(key.builder)
    pairs = counting_from(batch * (BATCH // 2), BATCH // 2)
    words = (half.reinterpret(HALF_WORD, BATCH) for half in philox(key, pairs, stream, step, node))
    for k, normal in enumerate(single_normals(*words)):
        for tile in range(BATCH_TILES):
            out[k * BATCH_TILES + tile] = normal.part(tile * LANES, LANES).convert(DOUBLE)


@internal
def increments(
    key: int, batch: int, stream: int, step: int, depth: int, position: int, h: float, out: Any
) -> None:
    """ΔB, then ΔZ = ∫ (B - B_start) dt, over a part of length h. `out` has room for as much again.

    With A = ΔZ/h - ΔB/2, which is independent of ΔB, the halves of an interval of length H have
    ΔB/2 ± (3A/2 + U) and A/4 - U/2 ± V/2, where U ~ N(0, H/16) and V ~ N(0, H/12).
    """
    b, a, drawn = out, at(out, BATCH_TILES), at(out, 2 * BATCH_TILES)
    if depth == 0:
        draw_batch(key, batch, stream, step, 0, out)
        root = math.sqrt(h)
        for k in range(BATCH_TILES):
            b[k] *= root
            a[k] = (0.5 * h) * b[k] + (h * root * 12.0**-0.5) * a[k]
        return
    length = h * (1 << depth)
    for level in range(depth + 1):
        parent = 0 if level == 0 else (1 << (level - 1)) + (position >> (depth - level + 1))
        draw_batch(key, batch, stream, step, parent, drawn)
        root, side = math.sqrt(length), 1.0 - 2.0 * ((position >> (depth - level)) & 1)
        for k in range(BATCH_TILES):
            u, v = drawn[k] * root, drawn[BATCH_TILES + k] * (root * 12.0**-0.5)
            if level == 0:
                b[k], a[k] = u, v
            else:
                b[k] = 0.5 * b[k] + side * (1.5 * a[k] + 0.25 * u)
                a[k] = 0.25 * a[k] - 0.125 * u + (0.5 * side) * v
        length *= 0.5 if level else 1.0
    for k in range(BATCH_TILES):
        a[k] = h * (a[k] + 0.5 * b[k])
