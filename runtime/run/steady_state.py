"""Letting each cell come to rest before a run starts, with time held and without noise or events.

Integrating, unlike solving f = 0, keeps conserved totals and finds the stable state that the cell would.
"""

from dataclasses import replace

import numpy as np

from burstgen.base.errors import RunError
from burstgen.runtime.built.dependencies import dependencies, downstream
from burstgen.runtime.built.program import Program
from burstgen.runtime.run.protocol import Segment
from burstgen.runtime.run.retention import longest_lag
from burstgen.runtime.run.state import PopulationState, Values, by_cell, extreme_cells, select_cells
from burstgen.runtime.run.tolerances import absolute_tolerances
from burstgen.runtime.solvers.adaptive.solver import DEFAULT_RTOL, AdaptiveSolver
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.time_scales import fastest_relaxation

_DECADES = 24
_LONGEST_WANDER = 200_000
"""Steps a cell, after which it is taken to oscillate."""
_ROUNDING = 1e-12
"""A net rate that is this small beside the fluxes in and out of a state is not a drift."""
_TRIAL_CELLS, _MANY_CELLS = 4, 32
_LAGS_AT_ONCE = 10
_SAMPLES = np.array([0.0, 0.382, 0.854, 1.0])
"""The shares of a lag at which a course is compared with a straight line. No short period fits them all."""
_INSTEAD = "start before time 0 instead (start=, --start)."


class _Relaxation:
    """The cells under their equations at one time. Delays count as 0 if the state has no prehistory."""

    def __init__(self, job: Job, state: PopulationState, held_at: float) -> None:
        self._solver, self._failed = AdaptiveSolver(job, state, held_at=held_at), state.status != 0
        self.state, self.cells = state, state.cells if state.cells_differ else 1
        self._rtol = job.request.rtol or DEFAULT_RTOL
        self._atol = by_cell(absolute_tolerances(job.request, state, self._rtol), self.cells)

    @property
    def y(self) -> np.ndarray:
        """As (cell, state), and NaN in the cells that failed in an earlier run."""
        return np.where(np.resize(self._failed, (self.cells, 1)), np.nan, by_cell(self.state.y, self.cells))

    @property
    def tolerance(self) -> np.ndarray:
        return np.asarray(100 * (self._atol + self._rtol * abs(self.y)))

    def advance(self, span: float) -> np.ndarray:
        """Gives the new `y`."""
        segment = Segment(np.array([self.state.time + span]), np.array([-1]))
        self.state = self._solver.advance(self.state, segment, lambda done: None)
        tired = self._solver.counts()["steps"] > _LONGEST_WANDER * self.cells
        if tired or np.any((self.state.status != 0) & ~self._failed):
            raise _restless()
        return self.y


def _restless() -> RunError:
    return RunError(
        "steady_state: the model does not come to rest; it oscillates, grows or drifts. "
        f"Use its initial values, or {_INSTEAD}"
    )


def _turnover(job: Job, state: PopulationState, t: float, cells: int) -> np.ndarray:
    """|f_i| + Σ_j |∂f_i/∂y_j y_j| as (cell, state). At rest, f is the flux that fast reactions carry on."""
    pattern = job.program.manifest.pattern
    matrix = job.program.evaluate("jacobian", t, state.y, state.p, len(state.y), len(pattern.columns))
    fluxes = [abs(f) for f in job.program.evaluate("rates", t, state.y, state.p, len(state.y))]
    for i, row in enumerate(pattern.positions()):
        for j, place in row.items():
            fluxes[pattern.order[i]] += np.nan_to_num(
                abs((matrix[place] - (i == j)) * state.y[pattern.order[j]])
            )
    return by_cell(fluxes, cells)


def _without_delays(job: Job, start: PopulationState, held_at: float) -> tuple[Values, ...]:
    """Integrate for ten times longer again and again.

    A small change proves nothing by itself, since a slow process has then barely begun. It must also be dying away,
    or be no more than rounding.
    """
    cells = _Relaxation(job, replace(start, time=0.0, fresh=True, prehistory=(), history=None), held_at)
    changes, ruled = [np.zeros_like(cells.y)] * 2, len(job.program.manifest.algebraic)
    span, early = max(job.request.duration, 1.0), 0
    if job.program.manifest.constrained:  # Steps stay short even at rest, so the first decades must be too.
        early = int(np.log10(max(span * fastest_relaxation(job.program, start), 1.0)))
    for decade in range(early + _DECADES):
        before, end = cells.y, span * 10.0 ** (decade - early)
        changes = [*changes[-2:], abs(cells.advance(end - cells.state.time) - before)]
        dying = (cells.tolerance >= changes[0]) & (changes[0] >= changes[1]) & (changes[1] >= changes[2])
        rounding = changes[2] <= np.minimum(
            cells.tolerance, _ROUNDING * end * _turnover(job, cells.state, held_at, cells.cells)
        )
        if decade > 1 and np.all((dying | rounding | np.isnan(before))[:, ruled:]):
            return cells.state.y
    raise _restless()


def _with_delays(job: Job, start: PopulationState) -> tuple[Values, ...]:
    """Follow the true equations until each course is straight across a lag, so that no oscillation is left.

    What still moves is then so slow that steps of one lag might never see its end, which is therefore found without
    delays. The history stays as it was meanwhile, and with it whatever is in transit. Both are repeated until neither
    moves anything.
    """
    if not (lag := longest_lag(job.program, start)):
        return _without_delays(job, start, start.time)
    lasting = replace(job.request, times=np.array([start.time + 10 * _LAGS_AT_ONCE * lag]), keep_state=False)
    cells = _Relaxation(replace(job, request=lasting), replace(start, fresh=True), start.time)
    rested, lags = np.full_like(cells.y, np.inf), _LAGS_AT_ONCE
    while True:
        lag = max(lag, longest_lag(job.program, cells.state))
        spans = np.diff(_SAMPLES, prepend=1 - lags) * lag
        course = np.array([cells.advance(span) for span in spans])
        if np.any(
            abs(course - course[0] - np.multiply.outer(_SAMPLES, course[-1] - course[0])) > cells.tolerance
        ):
            lags += lags // 2
            continue
        y = _without_delays(job, cells.state, start.time)
        cells.state = replace(cells.state, y=y, fresh=True)
        if not np.any(abs(np.array([rested, course[-1]]) - cells.y) > cells.tolerance):
            return y
        rested, lags = cells.y, _LAGS_AT_ONCE


def _differences_move_the_pool(job: Job, state: PopulationState) -> bool:
    """An empty pool into which nothing flows counts as unmoved."""
    program, own = job.program, len(state.y) - job.pooled
    values = {id_: state.p[row] for id_, row in program.parameter_row.items()}
    values |= zip(program.state_index, state.y, strict=True)
    reached = downstream((id_ for id_, x in values.items() if np.ptp(x) > 0), dependencies(program).rates)
    rates = program.evaluate("rates", state.time, state.y, state.p, len(state.y))
    moves = any(np.any(value) for value in (*state.y[own:], *rates[own:]))
    return moves and not reached.isdisjoint([*program.state_index][own:])


def _with_one_pool(job: Job, start: PopulationState, y: tuple[Values, ...]) -> tuple[Values, ...]:
    """Each cell has come to rest in a pool of its own. That stands for a common one only if it made no difference.

    So all pools must end alike. And where the cells' differences bear on the pool, they must not have used it up: the
    shares that they would have taken of a common one depend on the whole way. A further dose shows that, if the pool
    returns to its level and the cells do not.
    """
    own = len(y) - job.pooled
    living = np.resize(start.status, start.cells) == 0
    if not living.any():
        return start.y
    rest = by_cell(y, start.cells)[living]
    atol = 1e4 * by_cell(absolute_tolerances(job.request, start, DEFAULT_RTOL), start.cells)[living]
    alike = np.allclose(rest[:, own:], rest[0, own:], rtol=1e-5, atol=atol[:, own:])
    if alike and _differences_move_the_pool(job, start):
        extra = np.maximum(abs(rest[0, own:]), abs(by_cell(start.y, 1)[0, own:]))
        fed = replace(
            start,
            y=(*y[:own], *(rest[0, own:] + np.where(extra > atol[0, own:], extra, 1e6 * atol[0, own:]))),
        )
        again = by_cell(_without_delays(job, fed, start.time), start.cells)[living]
        same = np.isclose(again, rest, rtol=1e-5, atol=atol, equal_nan=True)
        alike = same[:, :own].all() or not same[:, own:].all(axis=0).any()
    if not alike:
        raise RunError(
            "steady_state: the cells differ and would each settle at another level of a shared species, or take "
            f"another part of it. Give each its own (coupled=False, --uncoupled), or {_INSTEAD}"
        )
    return (*y[:own], *rest[0, own:])


def _as_ever(program: Program, state: PopulationState) -> PopulationState:
    """The state with a past that is like its present, in which formulas of time take `initial(ID)` for a state."""
    p, names = list(state.p), program.manifest.quantities
    for id_, k in program.state_index.items():
        if (row := program.parameter_row.get(f"initial({id_})")) is not None:
            p[row] = state.y[k]
            if program.manifest.states[k].as_amount:
                quantities = program.evaluate("quantities", state.time, state.y, state.p, len(names))
                p[row] = quantities[names.index(id_)]
    return replace(state, p=program.with_constants(p), history=None, origin=state.time)


def at_rest(job: Job, start: PopulationState) -> PopulationState:
    rtol = min(job.request.rtol or DEFAULT_RTOL, DEFAULT_RTOL)
    job = replace(job, request=replace(job.request, rtol=rtol), names=())
    if start.cells > _MANY_CELLS and start.cells_differ:  # A few cells show an oscillation much sooner.
        _with_delays(job, select_cells(start, extreme_cells(start, _TRIAL_CELLS)))
    y = _with_delays(job, start)
    y = _with_one_pool(job, start, y) if job.pooled and start.cells_differ else y
    return _as_ever(job.program, replace(start, y=y, disturbed=start.time, fresh=True))
