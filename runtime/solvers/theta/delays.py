"""Delays in the θ-scheme. All cells have the same nodes, so a lag that they share is looked up a tile at once."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numba import types

from burstgen.runtime.built.manifest import DELAY_ROWS, EARLY, OFFSET, SLOPE, WEIGHT
from burstgen.runtime.native.jit import address_of, inlined, internal
from burstgen.runtime.native.kernel import pointer_type
from burstgen.runtime.native.lanes import LANES, bitset, spread
from burstgen.runtime.native.pointers import (
    Pointer,
    aligned_zeros,
    at,
    call,
    doubles,
    flat,
    floats,
    invoke,
    rows,
)
from burstgen.runtime.run.memory import check_history_fits
from burstgen.runtime.run.past import Polygons, in_order
from burstgen.runtime.run.retention import Retention, first_needed
from burstgen.runtime.run.state import PopulationState
from burstgen.runtime.solvers.adaptive.delays import latest_end
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.events.firing import fire_due
from burstgen.runtime.solvers.failures import ALIVE, HISTORY_LOST
from burstgen.runtime.solvers.history import (
    FIRST,
    LAST,
    LEAST,
    MOST,
    SEEN,
    History,
    last_node_by,
    look_up,
    look_up_one,
    next_jump,
    time_of,
)
from burstgen.runtime.solvers.theta.grid import Grid
from burstgen.runtime.solvers.theta.local_error import larger, note_error
from burstgen.runtime.solvers.theta.separate_step import fill_noisy_rows
from burstgen.runtime.solvers.theta.workspace import SWITCHED, DelayRing, Population, Worker
from burstgen.runtime.solvers.workspace import CellWorkspace

_SHORT_STEPS = 128
"""Room for the steps that follow a change, and for those that a pool has halved."""


class Histories:
    """One ring for all cells, which is made anew for each segment to hold what that needs."""

    def __init__(self, job: Job, state: PopulationState) -> None:
        self._job, self._count, self._least = job, len(state.prehistory), 0
        if self._count:
            self._retention = Retention(job.program, job.request, state)
            self._spare = self._retention.spare // self._count

    def _capacity(self, state: PopulationState, held: np.ndarray, grid: Grid) -> int:
        parts, times = 2**self._job.request.halvings, np.append(held, grid.nodes.array[1:])
        counts = np.cumsum(np.repeat([0, 1, parts], [1, len(held), grid.count]))
        within_reach = counts[1:] - counts[np.searchsorted(times, times - self._retention.reach(state))]
        needed = max(within_reach.max(initial=0), len(held)) + _SHORT_STEPS * parts
        spare = min(self._spare, 2 * (counts[-1] + _SHORT_STEPS * parts))
        return max(2 ** math.ceil(math.log2(needed)), 2 ** int(math.log2(spare or 1)), self._least)

    def equip(self, work: CellWorkspace) -> CellWorkspace:
        """With what `advance_delayed` calls."""
        if self._count:
            cell, time = CellWorkspace._numba_type_, types.float64
            work.latest_end, work.shortest_lag = address_of(latest_end, cell, time, time), math.inf
            if self._job.program.manifest.switches or self._job.request.block.jumps:
                work.fire_due = address_of(_fire_and_note_range, cell, time)
        return work

    def load(self, state: PopulationState, workers: list[Worker], grid: Grid) -> DelayRing:
        """Give each worker the cells' histories."""
        if not self._count:
            return DelayRing(values=rows(0), times=doubles(0), nodes=0)
        request, tiles = self._job.request, -(-state.cells // LANES)
        past = state.history or Polygons(np.zeros(0), np.zeros((0, self._count, 1)))
        held = past.as_polygons((request.step or math.inf) / 2**request.halvings)
        capacity = self._capacity(state, held.times, grid)
        check_history_fits(state.cells, 2 * capacity * self._count)
        ring = aligned_zeros(capacity + 1, tiles, self._count, LANES)
        cells = np.arange(tiles * LANES).reshape(tiles, LANES)
        ring[: len(held.times)] = held.values.take(cells, axis=2, mode="clip").swapaxes(1, 2)
        for k, before in enumerate(state.prehistory):
            ring[-1, :, k] = np.take(before, cells, mode="clip")
        for history in (worker.work.history for worker in workers):
            history.times = doubles(capacity)
            history.values = Pointer(ring)
            history.before = Pointer(ring[-1])
            history.start, history.capacity = state.origin, capacity
            history.node_stride, history.delay_stride = ring[0].size, LANES
        return DelayRing(values=Pointer(ring, lanes=True), times=floats(held.times), nodes=len(held.times))

    def unload(
        self, before: PopulationState, after: PopulationState, worker: Worker
    ) -> PopulationState | None:
        """`after` with its history. None if the ring has overwritten what was or will be needed: the next is larger."""
        history = worker.work.history
        if not self._count:
            return after
        places = in_order(history.nodes, history.capacity)
        first = first_needed(history.times.array[places], after.time - self._retention.reach(after))
        lost = (after.status == HISTORY_LOST) & (before.status != HISTORY_LOST)
        if len(places) < history.nodes and (first < 0 or lost.any()):
            self._least = 2 * history.capacity
            return None
        places = places[max(min(first, len(places) - self._spare), 0) :]
        values = history.values.array.swapaxes(1, 2)[places].reshape(
            len(places), self._count, history.node_stride // self._count
        )
        return replace(after, history=Polygons(history.times.array[places], values[:, :, : after.cells]))


@inlined
def _point_at(history: History, cell: int) -> None:
    """Let the scalar history stand for this cell."""
    history.first_value = history.first_before = cell // LANES * history.delays * LANES + cell % LANES


@inlined
def _fill_side(population: Population, worker: Worker, tile: int, t: float, y: Any, p: Any) -> None:
    history, inputs, zero = worker.work.history, worker.scratch.delay_inputs, spread(0.0)
    stride = population.tiles.count * history.delays
    for _ in range(history.lag_depth):
        call(population.code.delays, y, p, inputs, inputs)
        for k in range(history.delays):
            lags = at(flat(inputs), (2 * k + 1) * LANES)
            values = at(population.past.values, tile * history.delays + k)
            if bitset(inputs[2 * k + 1] != lags[0]):
                for lane in range(LANES):
                    _point_at(history, tile * LANES + lane)
                    look_up_one(history, k, t, lags[lane], at(flat(p), lane), LANES)
            else:
                own, before = at(p, history.first_row + DELAY_ROWS * k), values[history.capacity * stride]
                own[OFFSET], own[SLOPE], weight, early = look_up(
                    history, k, t, lags[0], values, stride, before, zero
                )
                own[WEIGHT], own[EARLY] = spread(weight), spread(early)


@inlined
def _jumped(population: Population, history: History, tile: int, k: int, since: float, until: float) -> Any:
    """The lanes, as bits, in which delayed formula k has jumped between these times."""
    values = at(population.past.values, tile * history.delays + k)
    stride, mask, lanes = population.tiles.count * history.delays, history.capacity - 1, np.int64(0)
    node = next_jump(history, k, since, until)
    while node >= 0:
        if node == 0 and history.timed_past[k]:
            return np.int64((1 << LANES) - 1)
        before = history.capacity if node == 0 else node & mask
        after = last_node_by(history, k, time_of(history, node)) & mask
        lanes |= np.int64(bitset(values[before * stride] != values[after * stride]))
        node = next_jump(history, k, time_of(history, node), until)
    return lanes


@internal
def fill_delays(population: Population, worker: Worker, tile: int, y: Any, both_ends: int) -> Any:
    """Set the delays' rows at the step's end, with the lags that y gives there, and perhaps at its start.

    Gives the lanes, as bits, in which the step holds a breakpoint: a delayed value jumps there.
    """
    history, step, breakpoints = worker.work.history, worker.step, np.int64(0)
    fill_noisy_rows(population, worker, y, y)
    _fill_side(population, worker, tile, step.end, y, worker.p)
    if both_ends:
        _fill_side(population, worker, tile, step.start, y, at(worker.p, population.kernels.rows))
        # A step that starts or ends on a breakpoint would take the value from its other side.
        near = 1e-9 * (step.end - step.start)
        for k in range(history.delays):
            lags = at(worker.scratch.delay_inputs, 2 * k + 1)
            alike = not bitset(lags[0] != flat(lags)[0])
            for lane in range(1 if alike else LANES):
                lag = flat(lags)[lane]
                jumped = _jumped(population, history, tile, k, step.start - lag - near, step.end - lag + near)
                breakpoints |= jumped if alike else jumped & (1 << lane)
    return breakpoints


@internal
def remember(population: Population, worker: Worker, tile: int, z: Any) -> None:
    """Write the tried step's node. It counts once the step is accepted."""
    history, inputs = worker.work.history, worker.scratch.delay_inputs
    call(population.code.delays, z, worker.p, inputs, inputs)
    first = ((history.nodes & (history.capacity - 1)) * population.tiles.count + tile) * history.delays
    peaks = at(worker.worst.peaks, population.kernels.states)
    for k in range(history.delays):
        population.past.values[first + k], peaks[k] = inputs[2 * k], larger(abs(inputs[2 * k]), peaks[k])


@inlined
def add_node(population: Population, worker: Worker) -> None:
    """Of the accepted step. If `coupling` has closed in on a switch with it, it is given the length 0: a jump."""
    history, step = worker.work.history, worker.step
    mask, last = history.capacity - 1, history.nodes - 1
    history.times[history.nodes & mask] = step.end
    if population.groups.sum_count and worker.pool.totals[SWITCHED] == 1.0 and step.start < step.end:
        step.disturbed = step.end
        if last > 0 and time_of(history, last - 1) < step.start:
            history.times[last & mask] = step.end
        else:
            history.times[history.nodes & mask] = time_of(history, last)
    history.nodes += 1


@internal
def _fire_and_note_range(work: CellWorkspace, t: float) -> int:
    """The fallback calls this after each of its steps."""
    status, history = fire_due(work, t), work.history
    for k in range(history.delays):
        value, seen = history.inputs[2 * k], at(history.seen, SEEN * k)
        if seen[LEAST] == math.inf:
            seen[FIRST] = value
        seen[LEAST], seen[MOST], seen[LAST] = min(seen[LEAST], value), max(seen[MOST], value), value
    return status


@internal
def advance_delayed(population: Population, worker: Worker, cell: int) -> int:
    """The fallback's step, from breakpoint to breakpoint. The history loses a pulse within it, which is an error."""
    work, history, t, status = worker.work, worker.work.history, worker.step.start, ALIVE
    _point_at(history, cell)
    history.fault = 0
    for k in range(history.delays):
        history.seen[SEEN * k + LEAST], history.seen[SEEN * k + MOST] = math.inf, -math.inf
    while True:
        work.span = worker.step.end
        invoke(work.latest_end, (work, t, 1e-15 * abs(t)))
        until = work.span
        status, t = invoke(population.code.advance, (work, t, until)), until
        if status != ALIVE or t >= worker.step.end:
            break
    for k in range(history.delays):
        seen = at(history.seen, SEEN * k)
        pulse = max(seen[MOST] - max(seen[FIRST], seen[LAST]), min(seen[FIRST], seen[LAST]) - seen[LEAST])
        note_error(worker, population.kernels.states + k, cell, pulse, max(seen[MOST], -seen[LEAST]))
    return status


FUNCTIONS = ("fill_delays", "remember", "advance_delayed")


def addresses() -> dict[str, int]:
    """Those of the `FUNCTIONS`."""
    both, lanes = (Population._numba_type_, Worker._numba_type_), pointer_type(lanes=True)
    return {
        "fill_delays": address_of(fill_delays, *both, types.int64, lanes, types.int64),
        "remember": address_of(remember, *both, types.int64, lanes),
        "advance_delayed": address_of(advance_delayed, *both, types.int64),
    }
