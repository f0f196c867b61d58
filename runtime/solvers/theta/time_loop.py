"""The steps of a segment, as one thread takes them, and the burn-in before them."""

from burstgen.runtime.native.jit import entry, inlined, internal
from burstgen.runtime.native.lanes import LANES, spread, where
from burstgen.runtime.native.pointers import at, flat, invoke
from burstgen.runtime.native.random import BURN_IN, NOISE
from burstgen.runtime.native.stealing import NO_TASK, next_task, open_range
from burstgen.runtime.native.threads import acquire, barrier, release
from burstgen.runtime.output.recording import gather, write
from burstgen.runtime.solvers.failures import ALIVE, NO_SOLUTION
from burstgen.runtime.solvers.theta.coupling import ACCEPTED, DEEPEST, INTERRUPTED, TOO_LONG, try_step
from burstgen.runtime.solvers.theta.delays import add_node
from burstgen.runtime.solvers.theta.grid import BEFORE_STEP, WANTED, Grid
from burstgen.runtime.solvers.theta.local_error import note_peaks
from burstgen.runtime.solvers.theta.noise import NEXT, advance_noise, begin_step, draw
from burstgen.runtime.solvers.theta.scheme import load_parameters, prepare_step
from burstgen.runtime.solvers.theta.workspace import STATUS, Population, Worker, accepted

_DEEPEST_RAMP = 22
_BURN_IN_GROUPS = 8
_PEAKS_EVERY = 16
_RAMP = 0.25
"""After a start or a change, a step is at most this share of the time since then."""


@internal
def _too_coarse(population: Population, worker: Worker, start: float, length: float) -> bool:
    """Fast transients are resolved by steps that start short and grow; asked-for halvings come on top."""
    accuracy, step = population.accuracy, worker.step
    depth = step.depth - accuracy.halvings
    if depth < 0:
        return length > 0.0
    h = length / (1 << depth)
    elapsed = start + (step.position >> accuracy.halvings) * h - step.disturbed
    return depth < _DEEPEST_RAMP and step.depth < DEEPEST and h > accuracy.first_step and h > _RAMP * elapsed


@internal
def _finish_step(
    population: Population, worker: Worker, first: int, last: int, column: int, lost: bool
) -> None:
    """Record these tiles if `column` is an output. If the pool is `lost`, every cell fails."""
    n, values = population.kernels.states, worker.scratch.recorded
    status = n + worker.noise.count + STATUS
    for tile in range(first, last):
        y = accepted(population, worker, tile)
        if lost:
            y[status] = where(y[status] == ALIVE, NO_SOLUTION, y[status])
        if column >= 0:
            if population.tiles.own_outputs:
                load_parameters(population, worker, tile)
            for j in range(worker.noise.count):
                worker.p[population.model.noisy_rows[j]] = y[n + j]
            for k in range(population.pooled):
                y[n - population.pooled + k] = spread(worker.pool.values[k])
            if population.code.delays:
                invoke(population.code.fill_delays, (population, worker, tile, y, 0))
            gather(population.recorder, y, worker.p, values)
            for lane in range(min(LANES, population.tiles.cells - tile * LANES)):
                failed = flat(y)[status * LANES + lane] != ALIVE
                write(population.recorder, tile * LANES + lane, column, at(flat(values), lane), LANES, failed)


@inlined
def _take_step(
    population: Population, worker: Worker, grid: Grid, number: int, first_group: int, last_group: int
) -> int:
    """One step of the grid, in as many halves as it needs. `TOO_LONG` if even the shortest will not do."""
    step, start, end = worker.step, grid.nodes[number], grid.nodes[number + 1]
    step.depth, step.position, step.refined = 0, 0, grid.refined[number]
    while step.position < 1 << step.depth:
        if not _too_coarse(population, worker, start, end - start):
            h = (end - start) / (1 << step.depth)
            step.start = start + step.position * h
            step.end = end if step.position + 1 == 1 << step.depth else start + (step.position + 1) * h
            begin_step(worker.noise, NOISE, grid.first_number + number, step.depth, step.position, h)
            outcome = try_step(population, worker, first_group, last_group)
            if outcome == INTERRUPTED:
                return outcome
            if outcome == ACCEPTED:
                step.current, step.last_length = 1 - step.current, h
                if population.code.delays:
                    add_node(population, worker)
                worker.counts.steps += first_group == 0
                step.position += 1
                while step.depth > 0 and step.position & 1 == 0:
                    step.depth, step.position = step.depth - 1, step.position >> 1
                continue
            step.last_length = 0.0
            worker.counts.halved_steps += first_group == 0
            if step.depth >= DEEPEST or h == 0.0:
                return TOO_LONG
        step.depth, step.position = step.depth + 1, 2 * step.position
    return ACCEPTED


@internal
def _step_groups(
    population: Population, worker: Worker, grid: Grid, first_group: int, last_group: int
) -> bool:
    first = first_group * population.groups.size
    last = min(last_group * population.groups.size, population.tiles.count)
    history = worker.work.history
    history.nodes = population.past.nodes
    for node in range(min(history.nodes, history.capacity)):
        history.times[node] = population.past.times[node]
    if grid.first_column >= 0:
        worker.step.start = worker.step.end = grid.nodes[0]
        prepare_step(population, worker)
        _finish_step(population, worker, first, last, grid.first_column, False)
    for number in range(grid.count):
        # The others learn of a pause at the barriers of the step before it.
        if number == acquire(at(grid.pause, BEFORE_STEP)):
            break
        if worker.thread == 0 and acquire(at(grid.pause, WANTED)):
            release(at(grid.pause, BEFORE_STEP), number + 1)
        outcome, column = (
            _take_step(population, worker, grid, number, first_group, last_group),
            grid.columns[number],
        )
        if outcome == INTERRUPTED:
            return False
        if outcome == TOO_LONG or column >= 0:
            _finish_step(population, worker, first, last, column, outcome == TOO_LONG)
        if column >= 0 or (grid.first_number + number) % _PEAKS_EVERY == 0:
            note_peaks(population, worker, first, last)
        worker.counts.done += last - first
    return True


@internal
def _burn_in(population: Population, worker: Worker, grid: Grid) -> None:
    noise, size, means = worker.noise, population.groups.size, worker.newton.processes
    for group in range(worker.first_group, worker.last_group, _BURN_IN_GROUPS):
        last = min(min(group + _BURN_IN_GROUPS, worker.last_group) * size, population.tiles.count)
        for step in range(grid.burn_in_steps):
            begin_step(noise, BURN_IN, step, 0, 0, grid.burn_in_step)
            for tile in range(group * size, last):
                load_parameters(population, worker, tile)
                for j in range(noise.count):
                    value = at(accepted(population, worker, tile), population.kernels.states + j)
                    advance_noise(noise, j, tile, value, at(means, 3 * j), draw(noise, tile))
                    value[0] = noise.scratch[NEXT]
            if not barrier(population.groups.signals, 0, 1):
                return


@entry
def run_segment(population: Population, worker: Worker, grid: Grid) -> None:
    """Coupled cells advance together. Others go a group at a time, which then stays in the processor's cache."""
    if grid.burn_in_steps:
        _burn_in(population, worker, grid)
    groups, step = population.groups, worker.step
    current, last_length = step.current, step.last_length
    group, together = worker.first_group, worker.last_group - worker.first_group
    if not groups.sum_count:
        group, together = open_range(groups.ranges, worker.thread, group, worker.last_group), 1
    while group != NO_TASK:
        step.current, step.last_length = current, last_length
        if not _step_groups(population, worker, grid, group, group + together) or groups.sum_count:
            return
        group = next_task(groups.ranges, worker.thread, groups.threads)
