"""What the adaptive method does for delays: it keeps a cubic of each step, and stops at the echoes of jumps."""

import math

import numpy as np
from numba import types

from burstgen.runtime.built.program import Program
from burstgen.runtime.native.jit import address_of, internal
from burstgen.runtime.native.pointers import Pointer, call
from burstgen.runtime.run.memory import check_history_fits
from burstgen.runtime.run.state import PopulationState, by_cell
from burstgen.runtime.solvers.adaptive.rosenbrock import interpolate
from burstgen.runtime.solvers.history import CUBIC, next_jump, time_of
from burstgen.runtime.solvers.workspace import CellWorkspace, state_at

_MEMORY, _FEWEST_NODES, _MOST_NODES = 2**24, 2**12, 2**17
"""Doubles for all cells' histories together, and the bounds of one cell's share."""
_INTERPOLATION_SLACK = 100.0
"""The cubics are one order less accurate than the steps."""


def history_capacity(program: Program, cells: int) -> int:
    share = _MEMORY // (cells * (1 + len(program.manifest.delays)))
    return int(2 ** np.floor(np.log2(np.clip(share, _FEWEST_NODES, _MOST_NODES))))


@internal
def latest_end(work: CellWorkspace, t: float, resolution: float) -> None:
    """Lower `work.span`, a step's end, so that it is no longer than a lag and crosses a jump's echo by itself."""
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
    first = history.first_value + slot * history.node_stride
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
                history.times[history.first_time + slot + j] = now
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


def attach_histories(
    program: Program, state: PopulationState, cells: int, workspaces: list[CellWorkspace], duration: float
) -> dict[str, np.ndarray]:
    """Give the workspaces a copy of the cells' histories, or new ones. Gives the arrays that the run will fill."""
    count, kind = len(program.manifest.delays), CellWorkspace._numba_type_
    if not count:
        return {}
    capacity = history_capacity(program, cells)
    check_history_fits(cells, 2 * capacity * (1 + count))
    empty = {"history times": (1, capacity), "history values": (1, capacity, count), "history nodes": (1,)}
    held = {name: state.carried.get(name, np.zeros(shape)) for name, shape in empty.items()}
    arrays = {
        name: np.array(np.broadcast_to(x, (cells, *x.shape[1:])), order="C") for name, x in held.items()
    }
    before = Pointer(by_cell(state.prehistory, cells))
    for work in workspaces:
        history = work.history
        history.times, history.values = Pointer(arrays["history times"]), Pointer(arrays["history values"])
        history.before = before
        history.start = state.origin
        history.capacity = arrays["history times"].shape[1]
        history.cubic, history.node_stride, history.delay_stride = True, count, 1
        work.latest_end = address_of(latest_end, kind, *[types.float64] * 2)
        work.sample_step = address_of(sample_step, kind, *[types.float64] * 3)
        work.shortest_lag = 1e-4 * duration
    return arrays
