"""Delays in the θ-scheme. All cells have the same nodes, so a lag that they share is looked up a tile at once."""

import math
from typing import Any

import numpy as np

from burstgen.runtime.built.manifest import DELAY_ROWS, EARLY, OFFSET, SLOPE, WEIGHT
from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import LANES, bitset, spread
from burstgen.runtime.native.pointers import Pointer, aligned_zeros, at, call, doubles, flat, floats, rows
from burstgen.runtime.run.memory import check_history_fits
from burstgen.runtime.run.state import PopulationState
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.history import look_up, look_up_one, next_jump
from burstgen.runtime.solvers.theta.separate_step import fill_noisy_rows
from burstgen.runtime.solvers.theta.workspace import Population, Worker

_MEMORY, _SPARE_NODES = 2**26, 256
"""Doubles for all histories where the lags are not known beforehand; and room for the short steps after a change."""


def history_capacity(job: Job, state: PopulationState, step: float, first_step: float) -> int:
    """Twice the steps within the longest lag. Where lags may grow, as many more as the run has and memory allows."""
    program, request, count = job.program, job.request, len(job.program.manifest.delays)
    lags = program.evaluate("delays", state.time, state.y, state.p, 2 * count)[1::2]
    span = state.time - state.origin + request.duration if not request.keep_state else math.inf
    longest = min(span, max(float(np.nan_to_num(lag, posinf=0).max()) for lag in lags))
    nodes = 2 * longest / step + _SPARE_NODES * (1 + (first_step < step / 100))
    if (
        not all(delay.fixed_lag for delay in program.manifest.delays)
        or program.any_noise
        or request.experiment.changes
    ):
        nodes = max(
            nodes, min(2 * span / step + 16 * _SPARE_NODES, _MEMORY / (count * max(state.cells, 1024)) / 2)
        )
    return 2 ** (math.ceil(math.log2(nodes)) + request.halvings)


def load_histories(
    job: Job, state: PopulationState, workers: list[Worker], step: float, first_step: float
) -> dict[str, Any]:
    """Give each worker the cells' histories, or new ones. Gives the fields of `Population` that hold them."""
    if not state.prehistory:
        return {"history": rows(0), "history_times": doubles(0), "history_nodes": 0}
    spacing = job.request.duration / len(job.request.times) or step
    held = state.carried.get("history values")
    capacity = history_capacity(job, state, min(step, spacing), first_step) if held is None else len(held) - 1
    check_history_fits(state.cells, 2 * capacity * len(state.prehistory))
    values = aligned_zeros(capacity + 1, -(-state.cells // LANES), len(state.prehistory), LANES)
    if held is not None:
        values[:] = held
    for k, before in enumerate(state.prehistory):
        values[-1, :, k] = np.resize(before, (values.shape[1], LANES))
    for history in (worker.work.history for worker in workers):
        history.times = doubles(capacity)
        history.values = Pointer(values)
        history.before = Pointer(values[-1])
        history.start, history.capacity = state.origin, capacity
        history.node_stride, history.delay_stride = values[0].size, LANES
    return {
        "history": Pointer(values, lanes=True),
        "history_times": floats(state.carried.get("history times", [])),
        "history_nodes": state.carried.get("history nodes", 0),
    }


def unload_histories(worker: Worker) -> dict[str, Any]:
    history = worker.work.history
    held = {"history times": history.times.array, "history values": history.values.array}
    return held | {"history nodes": history.nodes} if history.delays else {}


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

    Gives the lanes, as bits, in which the step holds the echo of a jump.
    """
    history, echoes = worker.work.history, np.int64(0)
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
                # A step that starts or ends on the echo would take the value from its other side.
                near = 1e-9 * (worker.end - worker.start)
                node = next_jump(history, k, worker.start - lags[lane] - near, worker.end - lags[lane] + near)
                if node >= 0:
                    first, then = (history.capacity, 0) if node == 0 else (node & mask, (node + 1) & mask)
                    jumped = np.int64(bitset(values[first * stride] != values[then * stride]))
                    echoes |= jumped if alike else jumped & (1 << lane)
    return echoes


@internal
def remember(population: Population, worker: Worker, tile: int, z: Any) -> None:
    """Write the tried step's node. It counts once the step is accepted."""
    history, inputs = worker.work.history, worker.delay_inputs
    call(population.delays, z, worker.p, inputs, inputs)
    first = ((history.nodes & (history.capacity - 1)) * population.tile_count + tile) * history.delays
    for k in range(history.delays):
        population.history[first + k] = inputs[2 * k]
