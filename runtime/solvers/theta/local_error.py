"""An estimate of each step's error in each state of each cell, and the largest of them over a run.

The estimate is the distance between the θ-step and Euler's step, and so is of the order of the error that builds up
while a state changes by its own size. It has two parts, both of which the step has at hand:

    bend    = (z - y - r) / 2 = w h (f(t', z, p') - f(t', y, p')) / 2,    r being Newton's first residual
    forcing = base - chord, of `damping`, in the states whose rates hold noise, time or a delay

    error   = (|bend| + |forcing|) / D²

D is the state's entry on the diagonal of Newton's matrix. A state that relaxes within a step forgets its error too.
"""

import numpy as np

from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import LANES, bitset, rough_reciprocal, traced, where
from burstgen.runtime.native.pointers import at, flat
from burstgen.runtime.native.tracing import Value, select
from burstgen.runtime.run.step_control import LocalErrors
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.theta.workspace import STATUS, Population, Worker


@traced
def memory(diagonal: Value) -> Value:
    """About 1 / D², and 1 for a state that does not relax."""
    return select(diagonal > 1.0, rough_reciprocal(diagonal * diagonal), 1.0)


@traced
def larger(a: Value, b: Value) -> Value:
    return select(a > b, a, b)


@internal
def _note_records(population: Population, worker: Worker, tile: int, lanes: int) -> None:
    errors, largest = flat(worker.errors), flat(worker.largest_errors)
    for lane in range(LANES):
        for i in range(population.kernels.states - population.pooled if lanes >> lane & 1 else 0):
            if errors[i * LANES + lane] > largest[i * LANES + lane]:
                largest[i * LANES + lane] = errors[i * LANES + lane]
                flat(worker.error_times)[i * LANES + lane] = worker.end
                flat(worker.error_cells)[i * LANES + lane] = tile * LANES + lane


@inlined
def note_errors(population: Population, worker: Worker, tile: int, lanes: int) -> None:
    """Of the step just taken in these lanes, given as bits. Few steps set a record, so this costs next to nothing."""
    records = lanes & np.int64(bitset(worker.excess[0] > 0.0))
    if records:
        _note_records(population, worker, tile, records)


@internal
def note_peaks(population: Population, worker: Worker, first: int, last: int) -> None:
    """The sizes by which errors are judged, from the accepted states of these tiles."""
    n = population.kernels.states
    for tile in range(first, last):
        y = at(population.tiles, tile * population.tile_rows + worker.current * population.copy_rows)
        alive = y[n + worker.noise.count + STATUS] == ALIVE
        for i in range(n - population.pooled):
            worker.peaks[i] = larger(where(alive, abs(y[i]), 0.0), worker.peaks[i])


def seen_by(worker: Worker, count: int) -> LocalErrors:
    """In this thread, since it was last loaded."""
    parts = (worker.largest_errors, worker.error_cells, worker.error_times, worker.peaks)
    return LocalErrors(*(part.array[:count] for part in parts))


def no_errors(floors: np.ndarray) -> LocalErrors:
    """A state counts as no smaller than its floor."""
    peaks = np.repeat(floors[:, None], LANES, axis=1)
    return LocalErrors(*np.zeros((3, *peaks.shape)), peaks)
