"""The magnitudes of the states, and the absolute tolerances that follow from them."""

from collections.abc import Sequence

import numpy as np

from burstgen.runtime.run.request import Request
from burstgen.runtime.run.state import PopulationState, Values, of_first_cell


def initial_sizes(y: Sequence[Values]) -> tuple[Values, ...]:
    """A state that starts at 0 is taken to be as small as the others."""
    sizes = np.nan_to_num(np.abs(of_first_cell(y)), posinf=0.0)
    known = np.sort(sizes[sizes > 0])
    typical = min(1.0, known[len(known) // 2]) if known.size else 1.0
    smallest = max(known[0], 1e-6 * typical) if known.size else 1.0
    return tuple(np.minimum(np.maximum(sizes, smallest), typical))


def absolute_tolerances(request: Request, state: PopulationState, rtol: float) -> np.ndarray:
    """The run's `atol`, or else well below rtol times each state's size."""
    return np.array([request.atol or 1e-4 * rtol * size for size in state.sizes], dtype=float)
