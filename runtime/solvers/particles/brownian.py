"""For each cell and channel, a Brownian path that is a function of the seed and the time alone.

Each interval of an even grid has its own increment. Within it the path is filled in by halving (Lévy's construction),
as finely as it is asked for.
"""

import math
from typing import Any

from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.pointers import at, doubles, integers
from burstgen.runtime.native.random import PARTICLES, normals
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.solvers.workspace import CellWorkspace

_LEVELS = 32
_ON_A_POINT = 1e-4
"""A time that is this near to one, in the resolution, is meant to fall on it."""
_FIRST_STREAM = PARTICLES + (1 << 27)


class Paths(Struct):
    """Level 0 is the start of the present interval, level 1 its end, and each further one a halving's middle."""

    width: int
    """The channels, rounded up to an even number."""
    values: Doubles
    """(level, channel): 0 at the start, and with the variance 1 at the end."""
    nodes: Integers
    """Which of its middles each level holds, numbered as in a heap."""
    cell: int = -1
    interval: int = 0


def new_paths(channels: int) -> Paths:
    width = channels + channels % 2
    return Paths(width=width, values=doubles(_LEVELS * width), nodes=integers([0] * _LEVELS))


@internal
def _draw(paths: Paths, work: CellWorkspace, level: int, node: int, left: Any, right: Any, sd: float) -> Any:
    """The values at a node, about the mean of those at two others."""
    values = at(paths.values, level * paths.width)
    if paths.nodes[level] != node:
        paths.nodes[level] = node
        for j in range(0, paths.width, 2):
            first, second = normals(work.key, work.number, _FIRST_STREAM + j, paths.interval, node)
            values[j] = 0.5 * (left[j] + right[j]) + sd * first
            values[j + 1] = 0.5 * (left[j + 1] + right[j + 1]) + sd * second
    return values


@internal
def values_at(
    paths: Paths, work: CellWorkspace, interval: int, place: float, resolution: float, out: Any
) -> None:
    """Of the present cell's channels, at a `place` from 0 to 1. Over less than `resolution` a path is straight."""
    if paths.cell != work.number or paths.interval != interval:
        paths.cell, paths.interval = work.number, interval
        for level in range(_LEVELS):
            paths.nodes[level] = -1
    low, high, node, near = 0.0, 1.0, 1, _ON_A_POINT * resolution
    left = at(paths.values, 0)
    right = _draw(paths, work, 1, 0, left, left, 1.0)
    for level in range(2, _LEVELS):
        if high - low <= resolution or not low + near < place < high - near:
            break
        values, middle = (
            _draw(paths, work, level, node, left, right, 0.5 * math.sqrt(high - low)),
            (low + high) / 2,
        )
        if place < middle:
            high, right, node = middle, values, 2 * node
        else:
            low, left, node = middle, values, 2 * node + 1
    for j in range(paths.width):
        out[j] = left[j] + (place - low) / (high - low) * (right[j] - left[j])
