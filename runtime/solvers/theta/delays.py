"""Delays in the θ-scheme. All cells have the same nodes, so a lag that they share is looked up a tile at once."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from burstgen.runtime.built.manifest import DELAY_ROWS, EARLY, OFFSET, SLOPE, WEIGHT
from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import LANES, bitset, spread
from burstgen.runtime.native.pointers import Pointer, aligned_zeros, at, call, doubles, flat, floats, rows
from burstgen.runtime.run.memory import check_history_fits
from burstgen.runtime.run.past import Polygons, in_order
from burstgen.runtime.run.retention import Retention, first_needed
from burstgen.runtime.run.state import PopulationState
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.failures import HISTORY_LOST
from burstgen.runtime.solvers.history import look_up, look_up_one, next_jump
from burstgen.runtime.solvers.theta.grid import Grid
from burstgen.runtime.solvers.theta.separate_step import fill_noisy_rows
from burstgen.runtime.solvers.theta.workspace import Population, Worker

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

    def load(self, state: PopulationState, workers: list[Worker], grid: Grid) -> dict[str, Any]:
        """Give each worker the cells' histories. Gives the fields of `Population` that hold them."""
        if not self._count:
            return {"history": rows(0), "history_times": doubles(0), "history_nodes": 0}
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
        return {
            "history": Pointer(ring, lanes=True),
            "history_times": floats(held.times),
            "history_nodes": len(held.times),
        }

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
def point_at(population: Population, worker: Worker, cell: int) -> None:
    """Let the scalar history stand for this cell."""
    history = worker.work.history
    history.first_value = history.first_before = cell // LANES * history.delays * LANES + cell % LANES


@inlined
def _fill_side(population: Population, worker: Worker, tile: int, t: float, y: Any, p: Any) -> None:
    history, inputs, zero = worker.work.history, worker.delay_inputs, spread(0.0)
    stride = population.tile_count * history.delays
    for _ in range(history.lag_depth):
        call(population.delays, y, p, inputs, inputs)
        for k in range(history.delays):
            lags = at(flat(inputs), (2 * k + 1) * LANES)
            values = at(population.history, tile * history.delays + k)
            if bitset(inputs[2 * k + 1] != lags[0]):
                for lane in range(LANES):
                    point_at(population, worker, tile * LANES + lane)
                    look_up_one(history, k, t, lags[lane], at(flat(p), lane), LANES)
            else:
                own, before = at(p, history.first_row + DELAY_ROWS * k), values[history.capacity * stride]
                own[OFFSET], own[SLOPE], weight, early = look_up(
                    history, k, t, lags[0], values, stride, before, zero
                )
                own[WEIGHT], own[EARLY] = spread(weight), spread(early)


@internal
def fill_delays(population: Population, worker: Worker, tile: int, y: Any, both_ends: int) -> Any:
    """Set the delays' rows at the step's end, with the lags that y gives there, and perhaps at its start.

    Gives the lanes, as bits, in which the step holds a breakpoint: a delayed value jumps there.
    """
    history, breakpoints = worker.work.history, np.int64(0)
    fill_noisy_rows(population, worker, y, y)
    _fill_side(population, worker, tile, worker.end, y, worker.p)
    if both_ends:
        _fill_side(population, worker, tile, worker.start, y, at(worker.p, population.kernels.rows))
        stride, mask = population.tile_count * history.delays, history.capacity - 1
        for k in range(history.delays):
            lags = at(flat(worker.delay_inputs), (2 * k + 1) * LANES)
            values = at(population.history, tile * history.delays + k)
            alike = not bitset(worker.delay_inputs[2 * k + 1] != lags[0])
            for lane in range(1 if alike else LANES):
                # A step that starts or ends on a breakpoint would take the value from its other side.
                near = 1e-9 * (worker.end - worker.start)
                node = next_jump(history, k, worker.start - lags[lane] - near, worker.end - lags[lane] + near)
                if node >= 0:
                    first, then = (history.capacity, 0) if node == 0 else (node & mask, (node + 1) & mask)
                    jumped = np.int64(bitset(values[first * stride] != values[then * stride]))
                    jumped = np.int64((1 << LANES) - 1) if node == 0 and history.timed_past[k] else jumped
                    breakpoints |= jumped if alike else jumped & (1 << lane)
    return breakpoints


@internal
def remember(population: Population, worker: Worker, tile: int, z: Any) -> None:
    """Write the tried step's node. It counts once the step is accepted."""
    history, inputs = worker.work.history, worker.delay_inputs
    call(population.delays, z, worker.p, inputs, inputs)
    first = ((history.nodes & (history.capacity - 1)) * population.tile_count + tile) * history.delays
    for k in range(history.delays):
        population.history[first + k] = inputs[2 * k]
