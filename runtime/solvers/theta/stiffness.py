"""How short the first step after a start or a change must be."""

from typing import Any

import numpy as np

from burstgen.runtime.built.manifest import TIME_ROW, WEIGHT_ROW
from burstgen.runtime.built.program import Kernels
from burstgen.runtime.native.jit import entry
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import call, rows
from burstgen.runtime.solvers.contract import Job


@entry
def _newton_matrix(kernels: Kernels, y: Any, p: Any, f: Any, matrix: Any) -> None:
    call(kernels.clock, p, p, p, p)
    call(kernels.jacobian, y, p, f, matrix)


def first_step(job: Job, t: float) -> float:
    """A tenth of the shortest time scale on the Jacobian's diagonal, in the first tile of cells."""
    dish, kernels = job.dish, job.program.kernels(lanes=True)
    cells = min(LANES, dish.cells)
    y, p, matrix = rows(kernels.states), rows(kernels.rows), rows(kernels.entries)
    y.array[:, :cells], p.array[:, :cells] = dish.table(dish.y, cells).T, dish.table(dish.p, cells).T
    p.array[TIME_ROW], p.array[WEIGHT_ROW] = t, 1.0
    _newton_matrix(kernels, y, p, rows(kernels.states), matrix)
    diagonal = [row[i] for i, row in enumerate(job.program.manifest.pattern.positions())]
    fastest = np.nan_to_num(abs(1 - matrix.array[diagonal, :cells])).max(initial=0.0)
    return 0.1 / float(fastest) if fastest else np.inf
