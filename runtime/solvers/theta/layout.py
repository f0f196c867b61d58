"""The rows in which a thread steps a tile."""

from itertools import accumulate
from typing import NamedTuple

from burstgen.runtime.built.manifest import Manifest


class Layout(NamedTuple):
    """Where each part starts. The kernels' `p` at the step's end comes first, from row 0."""

    p_before: int
    """`p` at the step's start."""
    noise: int
    """The mean, sigma and theta of each noisy parameter."""
    step: int
    implicitness: int
    squares: int
    """The sum of the squares of the last Newton iteration's relative changes."""
    signs: int
    """Has its sign bit set where any state has."""
    floors: int
    """For each state, the size below which its changes count absolutely."""
    base: int
    residual: int
    matrix: int
    end: int


def lay_out(manifest: Manifest) -> Layout:
    n, entries = len(manifest.states), len(manifest.pattern.columns)
    return Layout(
        *accumulate([manifest.rows, manifest.rows, 3 * len(manifest.noisy), 1, 1, 1, 1, n, n, n, entries + 1])
    )
