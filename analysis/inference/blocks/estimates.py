"""What several starts say about each fitted value."""

import math
from collections.abc import Callable

import numpy as np

from burstgen.analysis.inference.blocks.space import Axis, Space
from burstgen.analysis.results.fit import Estimate

_NEAR_BOUND = 0.02
"""Of an axis's length."""


def estimates(
    space: Space,
    ends: np.ndarray,
    totals: np.ndarray,
    noise: float,
    score: Callable[[list[np.ndarray]], np.ndarray],
) -> list[Estimate]:
    """From the starts' end points and totals, and the standard deviation of one seed's total.

    A value is determined if the starts that score alike agree on it, and if moving it alone scores worse.
    The first shows that no other value can make up for it, the second that the agreement is not chance.
    Two starts can disagree, but agreement needs three.
    """

    def alike(scores: np.ndarray, best: float) -> np.ndarray:
        return scores <= 1.1 * best + 2 * noise

    best, rivals = ends[totals.argmin()], ends[alike(totals, totals.min())]
    found = []
    for k, axis in enumerate(space.axes):
        reach = _agreement(axis)
        determined = None if np.ptp(rivals[:, k]) <= reach else False
        if determined is None and len(rivals) >= 3:
            shift = reach * np.eye(len(best))[k]
            here, *moved = score([best, np.clip(best - shift, 0, 1), np.clip(best + shift, 0, 1)])
            determined = not alike(np.array(moved), here).any()
        found.append(
            Estimate(
                name=axis.name,
                value=axis.value(best[k]),
                low=axis.low,
                high=axis.high,
                on_bound="lower" if best[k] < _NEAR_BOUND else "upper" if best[k] > 1 - _NEAR_BOUND else None,
                starts=tuple(axis.value(position) for position in rivals[:, k]),
                determined=determined,
            )
        )
    return found


def _agreement(axis: Axis) -> float:
    """A factor of 2 as a share of the axis, but at most a quarter of it."""
    return min(0.25, math.log(2) / math.log(axis.high / axis.low)) if axis.logarithmic else 0.25
