"""The magnitudes of the states, and the absolute tolerances that follow from them."""

from collections.abc import Sequence

import numpy as np

from burstgen.runtime.run.request import Request
from burstgen.runtime.run.state import PopulationState, Values, by_cell

SMALLEST = 1e-24
"""A state that is this much smaller than the others is taken to be rounding, or a stand-in for 0."""


def initial_sizes(y: Sequence[Values], cells: int) -> tuple[Values, ...]:
    """Each cell's own initial values, at most their median and at most 1. What starts at 0 is as small as the rest."""
    sizes = np.nan_to_num(abs(by_cell(y, cells if any(value.ndim for value in y) else 1)), posinf=0.0)
    ordered = np.sort(np.where(sizes > 0, sizes, np.inf), axis=1)
    known = (sizes > 0).sum(axis=1, keepdims=True)
    if not sizes.size:
        return ()
    typical = np.minimum(np.take_along_axis(ordered, known // 2, axis=1), 1.0)
    sizes = np.where(sizes > 0, sizes, np.maximum(ordered[:, :1], 1e-6 * typical))
    sizes = np.clip(sizes, SMALLEST * typical, typical)
    alike = (sizes == sizes[0]).all(axis=0).tolist()
    return tuple(row[0] if same else row.copy() for row, same in zip(sizes.T, alike, strict=True))


def absolute_tolerances(request: Request, state: PopulationState, rtol: float) -> list[Values]:
    """The run's `atol`, or else well below rtol times each state's size."""
    return [np.float64(request.atol or 1e-4 * rtol * size) for size in state.sizes]


def strictest(tolerances: Sequence[Values]) -> np.ndarray:
    """One tolerance for each state that serves every cell."""
    return np.array([value.min() if value.ndim else value for value in tolerances], dtype=float)
