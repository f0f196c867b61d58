"""What the adaptive method does for delays: it keeps a cubic of each step, and stops at the breakpoints.

Those are the times, one lag after a jump, at which a delayed value jumps in turn.
"""

import math
from collections.abc import Callable

import numpy as np
from numba import types

from burstgen.runtime.built.dependencies import dependencies
from burstgen.runtime.built.program import Program
from burstgen.runtime.native.jit import address_of, internal
from burstgen.runtime.native.pointers import Pointer, call
from burstgen.runtime.native.threads import STOP
from burstgen.runtime.run.memory import check_history_fits
from burstgen.runtime.run.past import CUBIC, Cubics, in_order
from burstgen.runtime.run.protocol import Segment
from burstgen.runtime.run.retention import Retention, first_needed
from burstgen.runtime.run.state import PopulationState, by_cell
from burstgen.runtime.solvers.adaptive.rosenbrock import interpolate
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.failures import ALIVE, HISTORY_LOST
from burstgen.runtime.solvers.history import AT_ALL_TIMES, next_jump, time_of
from burstgen.runtime.solvers.workspace import CellTable, CellWorkspace, state_at

_FIRST_CAPACITY = 2**17
_INTERPOLATION_SLACK = 100.0
"""The cubics are one order less accurate than the steps."""


@internal
def latest_end(work: CellWorkspace, t: float, resolution: float) -> None:
    """Lower `work.span`, a step's end, so that it is no longer than a lag and crosses a breakpoint by itself."""
    history = work.history
    call(history.kernel, state_at(work, t, work.y), work.p, history.inputs, history.inputs)
    for k in range(history.delays):
        lag = history.inputs[2 * k + 1]
        if lag > 0.0:
            work.span = min(work.span, t + max(lag, work.shortest_lag))
            node = next_jump(history, k, t - lag, work.span - lag)
            if node >= 0:
                ahead, near = time_of(history, node) - (t - lag), 4.0 * resolution + 4e-15 * lag
                work.span = min(work.span, t + (ahead - near if ahead > 2.0 * near else 4.0 * near))


@internal
def sample_step(work: CellWorkspace, t: float, end: float, h: float) -> None:
    """Write, but do not add, the piece from t to `end` of an attempt of length h. Its error is left in `work.span`."""
    history, error, floor = work.history, 0.0, math.inf
    slot = history.nodes & (history.capacity - 1)
    first = slot * history.node_stride
    for i in range(work.kernels.states):
        floor = min(floor, work.atol[i])
    for j in range(CUBIC + 1):
        now = end if j == CUBIC - 1 else t + (end - t) * (0.5 if j == CUBIC else j / 3.0)
        if h > 0.0:
            interpolate(work, (now - t) / h)
        call(
            history.kernel,
            state_at(work, now, work.between if h > 0.0 else work.y),
            work.p,
            history.inputs,
            history.inputs,
        )
        for k in range(history.delays):
            values, stride = history.values, history.node_stride
            if j < CUBIC:
                history.times[slot + j] = now
                values[first + j * stride + k] = history.inputs[2 * k]
            else:
                a = values[first + k]
                b = values[first + stride + k]
                c = values[first + 2 * stride + k]
                d = values[first + 3 * stride + k]
                tolerance = min(floor, 1e-4 * work.rtol) + work.rtol * max(abs(a), abs(b), abs(c), abs(d))
                miss = abs((9.0 * (b + c) - (a + d)) / 16.0 - history.inputs[2 * k]) / (
                    _INTERPOLATION_SLACK * tolerance
                )
                error = miss if miss > error else error
    work.span = error


def hold_time(program: Program, work: CellWorkspace) -> None:
    """While time is held, a delayed formula of time alone keeps the value that it had one lag before."""
    for k, ids in enumerate(dependencies(program).delayed if work.history.delays else ()):
        if program.manifest.delays[k].timed_past and ids.isdisjoint(program.state_index):
            work.history.timed_past.array[k] = AT_ALL_TIMES


class Histories:
    """The cells' histories during one segment.

    Each thread has one ring, in which it takes one cell at a time. So only what a later segment needs takes memory
    for every cell.
    """

    def __init__(
        self, job: Job, retention: Retention, state: PopulationState, segment: Segment, cells: CellTable
    ) -> None:
        self._job, self._cells, self._origin = job, cells, state.origin
        self._count, self._before = len(state.prehistory), Pointer(by_cell(state.prehistory, cells.count))
        self._margin, self._end = retention.margin, segment.stops[-1]
        self._reach, self._spare = retention.reach(state), retention.spare // (1 + self._count)
        self._wanted = job.request.keep_state or segment.columns[-1] != len(job.request.times) - 1
        held = state.history.as_cubics() if state.history else Cubics((np.zeros((0, 1 + self._count)),))
        self._nodes = list(held.of_cells(np.arange(cells.count)).cells)

    def past(self) -> Cubics:
        return Cubics(tuple(self._nodes))

    def run_cells(
        self, run_one: Callable[[int], None], work: CellWorkspace, steps: np.ndarray, numbers: range
    ) -> None:
        """Take these cells through the segment by `run_one`, which changes them in the table and in `steps`."""
        cells, history, kind = self._cells, work.history, CellWorkspace._numba_type_
        history.before, history.start = self._before, self._origin
        history.cubic, history.node_stride, history.delay_stride = True, self._count, 1
        work.latest_end = address_of(latest_end, kind, *[types.float64] * 2)
        work.sample_step = address_of(sample_step, kind, *[types.float64] * 3)
        work.shortest_lag = 1e-4 * self._job.request.duration
        changing = (cells.y.array, cells.records.array, cells.status.array, steps)
        for number in numbers:
            saved, capacity = [array[number].copy() for array in changing], history.capacity
            while True:
                self._load(work, number, capacity)
                run_one(number)
                if work.signals.array[STOP]:
                    return
                if self._unload(work, number):
                    break
                capacity = 4 * history.capacity
                for array, value in zip(changing, saved, strict=True):
                    array[number] = value
            if number == numbers[0]:
                check_history_fits(cells.count, self._nodes[number].size)

    def _load(self, work: CellWorkspace, number: int, capacity: int) -> None:
        history, nodes = work.history, self._nodes[number]
        least = max(capacity, _FIRST_CAPACITY, 2 * len(nodes) + CUBIC, self._spare + CUBIC)
        if history.capacity < least:
            history.capacity = 2 ** math.ceil(math.log2(least))
            check_history_fits(1, history.capacity * (1 + self._count))
            history.times = Pointer(np.empty(history.capacity))
            history.values = Pointer(np.empty((history.capacity, self._count)))
        history.times.array[: len(nodes)], history.values.array[: len(nodes)] = nodes[:, 0], nodes[:, 1:]
        history.nodes, history.first_before, history.fault = len(nodes), number * self._count, 0

    def _unload(self, work: CellWorkspace, number: int) -> bool:
        """False if the ring has overwritten what the cell needed, or will need."""
        history, status = work.history, self._cells.status.array[number]
        overwritten = history.nodes + CUBIC > history.capacity
        if overwritten and status == HISTORY_LOST:
            return False
        places = np.arange(0)
        if self._wanted and status == ALIVE:
            places = in_order(history.nodes, history.capacity)
            first = first_needed(history.times.array[places], self._end - self._reach_of(work))
            if overwritten and first < 0:
                return False
            places = places[max(min(first, len(places) - self._spare), 0) // CUBIC * CUBIC :]
        self._nodes[number] = np.column_stack([history.times.array[places], history.values.array[places]])
        return True

    def _reach_of(self, work: CellWorkspace) -> float:
        """The cell's own lags may have grown on the way."""
        return max(self._reach, self._margin * np.nanmax(work.history.inputs.array[1::2], initial=0))
