"""Letting each cell come to rest before a run starts."""

from dataclasses import replace

import numpy as np

from burstgen.base.errors import RunError
from burstgen.runtime.run.protocol import Segment
from burstgen.runtime.run.state import PopulationState, by_cell
from burstgen.runtime.run.tolerances import absolute_tolerances
from burstgen.runtime.solvers.adaptive.solver import DEFAULT_RTOL, AdaptiveSolver
from burstgen.runtime.solvers.contract import Job

_DECADES = 24
_LONGEST_WANDER = 200_000
"""Steps a cell, after which it is taken to oscillate."""
_ROUNDING = 1e-12
"""A net rate that is this small beside the fluxes in and out of a state is not a drift."""


def _turnover(job: Job, state: PopulationState, t: float, cells: int) -> np.ndarray:
    """Σ_j |∂f_i/∂y_j y_j| as (cell, state)."""
    pattern = job.program.manifest.pattern
    matrix = job.program.evaluate("jacobian", t, state.y, state.p, len(state.y), len(pattern.columns))
    fluxes = [np.float64(0)] * len(state.y)
    for i, row in enumerate(pattern.positions()):
        for j, place in row.items():
            fluxes[pattern.order[i]] += np.nan_to_num(
                abs((matrix[place] - (i == j)) * state.y[pattern.order[j]])
            )
    return by_cell(fluxes, cells)


def at_rest(job: Job, start: PopulationState) -> PopulationState:
    """Integrate with time held at the start, without noise or events, for ten times longer again and again.

    Integrating, unlike solving f = 0, keeps conserved totals and finds the stable state that the cell would. A small
    change proves nothing by itself, since a slow process has then barely begun. It must also be dying away, or be
    no more than rounding.
    """
    rtol = min(job.request.rtol or DEFAULT_RTOL, DEFAULT_RTOL)
    job, state = replace(job, request=replace(job.request, rtol=rtol), names=()), replace(start, time=0.0)
    solver, cells = AdaptiveSolver(job, state, held_at=start.time), start.cells if start.cells_differ else 1
    atol, own = by_cell(absolute_tolerances(job.request, state, rtol), cells), len(state.y) - job.pooled
    changes = [np.zeros_like(atol)] * 2
    for decade in range(_DECADES):
        before, end = by_cell(state.y, cells), max(job.request.duration, 1.0) * 10.0**decade
        state = solver.advance(state, Segment(np.array([end]), np.array([-1])), lambda done: None)
        after = by_cell(state.y, cells)
        if state.status.any() or solver.counts()["steps"] > _LONGEST_WANDER * cells:
            break
        changes, tolerance = [*changes[-2:], abs(after - before)], 100 * (atol + rtol * abs(after))
        dying = (tolerance >= changes[0]) & (changes[0] >= changes[1]) & (changes[1] >= changes[2])
        rounding = changes[2] <= np.minimum(
            tolerance, _ROUNDING * end * _turnover(job, state, start.time, cells)
        )
        if decade > 1 and np.all(dying | rounding | np.isnan(before)):
            if not np.allclose(after[:, own:], after[0, own:], rtol=1e-6, atol=100 * atol[:, own:]):
                raise RunError(
                    "steady_state: the cells differ and would each settle at another level of a shared species. "
                    "Start before time 0 instead (start=, --start)."
                )
            return replace(start, y=(*state.y[:own], *after[0, own:]))
    raise RunError(
        "steady_state: the model does not come to rest; it oscillates, grows or drifts. "
        "Use its initial values, or start before time 0 instead (start=, --start)."
    )
