"""Letting each cell come to rest before a run starts."""

from dataclasses import replace

import numpy as np

from burstgen.base.errors import RunError
from burstgen.runtime.run.protocol import Segment
from burstgen.runtime.run.state import PopulationState, by_cell
from burstgen.runtime.run.tolerances import absolute_tolerances
from burstgen.runtime.solvers.adaptive.solver import DEFAULT_RTOL, AdaptiveSolver
from burstgen.runtime.solvers.contract import Job

_DECADES = 9
_LONGEST_WANDER = 200_000
"""Steps a cell, after which it is taken to oscillate."""


def at_rest(job: Job, start: PopulationState) -> PopulationState:
    """Integrate with time held at the start, without noise or events, until ten times longer changes nothing.

    Integrating, unlike solving f = 0, keeps conserved totals and finds the stable state that the cell would.
    """
    job, state = (
        replace(job, request=replace(job.request, rtol=None), names=()),
        replace(start, time=0.0, disturbed=0.0),
    )
    solver, cells = AdaptiveSolver(job, state, held_at=start.time), start.cells if start.cells_differ else 1
    atol, own = absolute_tolerances(job.request, state, DEFAULT_RTOL), len(state.y) - job.pooled
    for decade in range(_DECADES):
        before, end = by_cell(state.y, cells), max(job.request.duration, 1.0) * 10**decade
        state = solver.advance(state, Segment(np.array([end]), np.array([-1])), lambda done: None)
        after = by_cell(state.y, cells)
        if state.status.any() or solver.counts()["steps"] > _LONGEST_WANDER * cells:
            break
        if decade > 1 and np.all(abs(after - before) <= 100 * (atol + DEFAULT_RTOL * abs(after))):
            if not np.allclose(after[:, own:], after[0, own:], rtol=1e-6, atol=100 * atol[own:]):
                raise RunError(
                    "steady_state: the cells differ and would each settle at another level of a shared species. "
                    "Start before time 0 instead (start=, --start)."
                )
            return replace(start, y=(*state.y[:own], *after[0, own:]))
    raise RunError(
        "steady_state: the model does not come to rest; it oscillates, grows or drifts. "
        "Use its initial values, or start before time 0 instead (start=, --start)."
    )
