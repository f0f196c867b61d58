"""The steps of a segment, as one thread takes them, and the burn-in before them."""

from burstgen.runtime.native.jit import entry, internal
from burstgen.runtime.native.lanes import LANES, spread, where
from burstgen.runtime.native.pointers import at, flat, invoke
from burstgen.runtime.native.random import BURN_IN, NOISE
from burstgen.runtime.native.stealing import NO_TASK, next_task, open_range
from burstgen.runtime.native.threads import acquire, barrier, release
from burstgen.runtime.output.recording import gather, write
from burstgen.runtime.solvers.failures import ALIVE, NO_SOLUTION
from burstgen.runtime.solvers.theta.coupling import ACCEPTED, DEEPEST, INTERRUPTED, try_step
from burstgen.runtime.solvers.theta.grid import BEFORE_STEP, WANTED, Grid
from burstgen.runtime.solvers.theta.local_error import note_peaks
from burstgen.runtime.solvers.theta.noise import NEXT, advance_noise, begin_step, draw
from burstgen.runtime.solvers.theta.scheme import load_parameters, prepare_step
from burstgen.runtime.solvers.theta.workspace import STATUS, Population, Worker

_DEEPEST_RAMP = 22
_BURN_IN_GROUPS = 8
_PEAKS_EVERY = 16
_RAMP = 0.25
"""After a start or a change, a step is at most this share of the time since then."""


@internal
def _too_coarse(population: Population, worker: Worker, start: float, length: float) -> bool:
    """Fast transients are resolved by steps that start short and grow; asked-for halvings come on top."""
    depth = worker.depth - population.halvings
    if depth < 0:
        return length > 0.0
    h = length / (1 << depth)
    elapsed = start + (worker.position >> population.halvings) * h - population.disturbed
    return (
        depth < _DEEPEST_RAMP and worker.depth < DEEPEST and h > population.first_step and h > _RAMP * elapsed
    )


@internal
def _finish_step(
    population: Population, worker: Worker, first: int, last: int, column: int, lost: bool
) -> None:
    """Record these tiles if `column` is an output. If the pool is `lost`, every cell fails."""
    n = population.kernels.states
    status = n + worker.noise.count + STATUS
    for tile in range(first, last):
        y = at(population.tiles, tile * population.tile_rows + worker.current * population.copy_rows)
        if lost:
            y[status] = where(y[status] == ALIVE, NO_SOLUTION, y[status])
        if column >= 0:
            load_parameters(population, worker, tile)
            for j in range(worker.noise.count):
                worker.p[population.noisy_rows[j]] = y[n + j]
            for k in range(population.pooled):
                y[n - population.pooled + k] = spread(worker.pool[k])
            if population.delays:
                invoke(population.fill_delays, (population, worker, tile, y, 0))
            gather(population.recorder, y, worker.p, worker.values)
            for lane in range(min(LANES, population.cells - tile * LANES)):
                failed = flat(y)[status * LANES + lane] != ALIVE
                write(
                    population.recorder,
                    tile * LANES + lane,
                    column,
                    at(flat(worker.values), lane),
                    LANES,
                    failed,
                )


@internal
def _step_groups(
    population: Population, worker: Worker, grid: Grid, first_group: int, last_group: int
) -> bool:
    first = first_group * population.group_size
    last = min(last_group * population.group_size, population.tile_count)
    history = worker.work.history
    history.nodes = population.history_nodes
    for node in range(min(history.nodes, history.capacity)):
        history.times[node] = population.history_times[node]
    if grid.first_column >= 0:
        worker.start = worker.end = grid.nodes[0]
        prepare_step(population, worker)
        _finish_step(population, worker, first, last, grid.first_column, False)
    for step in range(grid.count):
        # The others learn of a pause at the barriers of the step before it.
        if step == acquire(at(grid.pause, BEFORE_STEP)):
            break
        if worker.thread == 0 and acquire(at(grid.pause, WANTED)):
            release(at(grid.pause, BEFORE_STEP), step + 1)
        start, end = grid.nodes[step], grid.nodes[step + 1]
        worker.depth, worker.position = 0, 0
        worker.refined = grid.refined[step]
        lost = False
        while worker.position < 1 << worker.depth and not lost:
            if not _too_coarse(population, worker, start, end - start):
                h = (end - start) / (1 << worker.depth)
                worker.start = start + worker.position * h
                worker.end = (
                    end if worker.position + 1 == 1 << worker.depth else start + (worker.position + 1) * h
                )
                begin_step(worker.noise, NOISE, grid.first_number + step, worker.depth, worker.position, h)
                outcome = try_step(population, worker, first_group, last_group)
                if outcome == INTERRUPTED:
                    return False
                if outcome == ACCEPTED:
                    worker.current, worker.last_length = 1 - worker.current, h
                    if population.delays:
                        history.times[history.nodes & (history.capacity - 1)] = worker.end
                        history.nodes += 1
                    worker.steps += first_group == 0
                    worker.position += 1
                    while worker.depth > 0 and worker.position & 1 == 0:
                        worker.depth, worker.position = worker.depth - 1, worker.position >> 1
                    continue
                worker.last_length, lost = 0.0, worker.depth >= DEEPEST or h == 0.0
                worker.halved += first_group == 0
            worker.depth, worker.position = worker.depth + 1, 2 * worker.position
        if lost or grid.columns[step] >= 0:
            _finish_step(population, worker, first, last, grid.columns[step], lost)
        if grid.columns[step] >= 0 or (grid.first_number + step) % _PEAKS_EVERY == 0:
            note_peaks(population, worker, first, last)
        worker.done += last - first
    return True


@internal
def _burn_in(population: Population, worker: Worker, grid: Grid) -> None:
    noise, size = worker.noise, population.group_size
    for group in range(worker.first_group, worker.last_group, _BURN_IN_GROUPS):
        last = min(min(group + _BURN_IN_GROUPS, worker.last_group) * size, population.tile_count)
        for step in range(grid.burn_in_steps):
            begin_step(noise, BURN_IN, step, 0, 0, grid.burn_in_step)
            for tile in range(group * size, last):
                load_parameters(population, worker, tile)
                for j in range(noise.count):
                    value = at(population.tiles, tile * population.tile_rows + population.kernels.states + j)
                    advance_noise(noise, j, tile, value, at(worker.processes, 3 * j), draw(noise, tile))
                    value[0] = noise.scratch[NEXT]
            if not barrier(population.signals, 0, 1):
                return


@entry
def run_segment(population: Population, worker: Worker, grid: Grid) -> None:
    """Coupled cells advance together. Others go a group at a time, which then stays in the processor's cache."""
    if grid.burn_in_steps:
        _burn_in(population, worker, grid)
    current, last_length = worker.current, worker.last_length
    group, together = worker.first_group, worker.last_group - worker.first_group
    if not population.pooled:
        group, together = open_range(population.ranges, worker.thread, group, worker.last_group), 1
    while group != NO_TASK:
        worker.current, worker.last_length = current, last_length
        if not _step_groups(population, worker, grid, group, group + together) or population.pooled:
            return
        group = next_task(population.ranges, worker.thread, population.threads)
