"""One step for the whole population: Newton's method for the shared species, around the cells' own.

Each pass steps every cell with the shared species at a guess L*. The mean residual r says how far the pool that
results is from that guess. If it is within the tolerance, L' = L* + r, which conserves mass exactly; otherwise
the mean Schur complement S gives the next guess, L* + S⁻¹ r. That is Newton's method for the full system, at a
cost linear in cells, and a pool that is not stiff needs a single pass. Every thread makes the same decisions
from the same sums.
"""

from burstgen.runtime.native.jit import inlined
from burstgen.runtime.native.lanes import lane_sum, spread
from burstgen.runtime.native.pointers import at, invoke
from burstgen.runtime.native.sparse_lu import solve_corner
from burstgen.runtime.native.stealing import NO_TASK, next_task, open_range
from burstgen.runtime.native.threads import barrier
from burstgen.runtime.solvers.theta.scheme import prepare_step
from burstgen.runtime.solvers.theta.workspace import LIVING, RESIDUALS, SWITCHED, Population, Worker

ACCEPTED, TOO_LONG, INTERRUPTED = range(3)
DEEPEST = 30
_MOST_PASSES = 12
_DEEPEST_FOR_A_POOL, _DEEPEST_FOR_A_HISTORY = 6, 20
"""What switches in all cells at once bends the pool's course and those of delayed formulas, which are taken to be
straight within a step. So that step is halved, and the part with the switch again, this often."""


@inlined
def _step_all_cells(population: Population, worker: Worker, first_group: int, last_group: int) -> bool:
    """Step one group of independent cells. Or, with the other threads, all groups, with their means in `totals`."""
    groups, pool, count = population.groups, worker.pool, population.groups.sum_count
    sums = at(groups.sums, (pool.passes & 1) * groups.count * count)
    pool.passes += 1
    group = open_range(groups.ranges, worker.thread, first_group, last_group) if count else first_group
    while group != NO_TASK:
        for k in range(count):
            pool.sums[k] = spread(0.0)
        last = min((group + 1) * groups.size, population.tiles.count)
        invoke(population.code.step_tiles, (population, worker, group * groups.size, last))
        for k in range(count):
            sums[group * count + k] = lane_sum(pool.sums[k])
        group = next_task(groups.ranges, worker.thread, groups.threads) if count else NO_TASK
    if not barrier(groups.signals, worker.thread, groups.threads if count else 1):
        return False
    for k in range(count):
        total = 0.0
        for group in range(groups.count):
            total += sums[group * count + k]
        pool.totals[k] = total if k == LIVING else total / pool.totals[LIVING]
    return True


@inlined
def _accept(population: Population, worker: Worker) -> int:
    """Move the pool on, unless it overshot 0 in a way that a shorter step would mend."""
    pooled, pool, totals = population.pooled, worker.pool.values, worker.pool.totals
    own, h = population.kernels.states - pooled, worker.step.end - worker.step.start
    for k in range(pooled):
        value, small = pool[pooled + k] + totals[RESIDUALS + k], population.accuracy.atol[own + k]
        pool[2 * pooled + k] = (value - pool[k]) / h if h > 0.0 else 0.0
        value += totals[RESIDUALS + pooled + k]
        if population.model.reacts[own + k] and value < 0.0 <= pool[k]:
            stiff = totals[RESIDUALS + 2 * pooled + k * (pooled + 1)] > 2.0
            if value > -small:
                value = 0.0
                worker.counts.clips += worker.thread == 0
            elif (stiff or pool[k] > 10.0 * small) and worker.step.depth < DEEPEST and h > 0.0:
                return TOO_LONG
        pool[pooled + k] = value
    for k in range(pooled):
        pool[k] = pool[pooled + k]
    return ACCEPTED


@inlined
def try_step(population: Population, worker: Worker, first_group: int, last_group: int) -> int:
    pooled, pool, totals = population.pooled, worker.pool.values, worker.pool.totals
    step, accuracy, together = worker.step, population.accuracy, population.groups.sum_count > 0
    own, h = population.kernels.states - pooled, step.end - step.start
    smooth = h <= 3.0 * step.last_length and h > 0.0
    for k in range(pooled):
        guess = pool[k] + h * pool[2 * pooled + k]
        pool[pooled + k] = guess if smooth and guess * pool[k] >= 0.0 else pool[k]
    prepare_step(population, worker)
    deepest = _DEEPEST_FOR_A_HISTORY if population.code.delays else _DEEPEST_FOR_A_POOL
    divisible = together and h > 0.0 and step.depth < min(accuracy.halvings + deepest, DEEPEST)
    step.probing = divisible and population.code.delays != 0

    for _ in range(_MOST_PASSES):
        if not _step_all_cells(population, worker, first_group, last_group):
            return INTERRUPTED
        if not together or totals[LIVING] == 0.0:
            return ACCEPTED
        if totals[SWITCHED] == 1.0 and divisible:
            return TOO_LONG
        if totals[SWITCHED] > 0.0 and step.probing:
            step.probing = False
            continue
        converged = True
        for k in range(pooled):
            size = 0.5 * (abs(pool[k]) + abs(pool[pooled + k]))
            converged &= abs(totals[RESIDUALS + k]) <= accuracy.atol[own + k] + accuracy.rtol * size
        if converged:
            return _accept(population, worker)
        schur, places = at(totals, RESIDUALS + 2 * pooled), worker.pool.dense_places
        solve_corner(schur, places, at(totals, RESIDUALS), pooled, at(schur, pooled * pooled))
        for k in range(pooled):
            pool[pooled + k] += totals[RESIDUALS + k]
            if not abs(pool[pooled + k]) < 1e300:
                return TOO_LONG
    return TOO_LONG
