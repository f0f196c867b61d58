"""Letting each cell come to rest before time 0."""

from dataclasses import replace

import numpy as np

from burstgen.base.errors import RunError
from burstgen.runtime.run.legs import Leg
from burstgen.runtime.solvers.adaptive.solver import DEFAULT_RTOL, AdaptiveSolver
from burstgen.runtime.solvers.contract import Job

_DECADES = 9
_LONGEST_WANDER = 200_000
"""Steps a cell, after which it is taken to oscillate."""


def relax(job: Job) -> None:
    """Integrate with time held at 0, without noise or events, until ten times longer changes nothing.

    Integrating, unlike solving f = 0, keeps conserved totals and finds the stable state that the cell would.
    """
    dish, solver = (
        job.dish,
        AdaptiveSolver(replace(job, request=replace(job.request, rtol=None), names=()), timeless=True),
    )
    cells = dish.cells if dish.cells_differ else 1
    atol, start, end = dish.default_atol(DEFAULT_RTOL), 0.0, max(float(job.request.times[-1]), 1.0)
    for decade in range(_DECADES):
        before = dish.table(dish.y, cells)
        solver.advance(Leg(start, np.array([end]), np.array([-1]), (), fresh=decade == 0), lambda done: None)
        solver.store()
        after = dish.table(dish.y, cells)
        if solver.status().any() or solver.counts()["steps"] > _LONGEST_WANDER * cells:
            break
        if decade > 1 and np.all(abs(after - before) <= 100 * (atol + DEFAULT_RTOL * abs(after))):
            pool = after[:, after.shape[1] - job.pooled :]
            if not np.allclose(pool, pool[0], rtol=1e-6, atol=100 * atol[after.shape[1] - job.pooled :]):
                raise RunError(
                    "steady_state: the cells differ and would each settle at another level of a shared species. "
                    "Simulate a stretch before the stimulus instead."
                )
            for state in range(after.shape[1] - job.pooled, after.shape[1]):
                dish.y[state] = after[0, state]
            return
        start, end = end, 10 * end
    raise RunError(
        "steady_state: the model does not come to rest; it oscillates, grows or drifts. "
        "Start from its initial values, or simulate a stretch before the stimulus instead."
    )
