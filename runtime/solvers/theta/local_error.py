"""An estimate of each step's error in each state of each cell, and the largest of them over a run.

The estimate is the distance between the θ-step and Euler's step, and so is of the order of the error that builds up
while a state changes by its own size. It has two parts, both of which the step has at hand:

    bend    = (z - y - r) / 2 = w h (f(t', z, p') - f(t', y, p')) / 2,    r being Newton's first residual
    forcing = base - chord, of `damping`, in the states whose rates hold noise, time or a delay

    error   = (|bend| + |forcing|) / D²

D is the state's entry on the diagonal of Newton's matrix. A state that relaxes within a step forgets its error too.
"""

from typing import Any

import numpy as np

from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import LANES, bitset, spread, traced, where
from burstgen.runtime.native.pointers import flat, rows
from burstgen.runtime.native.tracing import Value, select
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.step_errors import LocalErrors
from burstgen.runtime.solvers.theta.separate_step import distance_from_chord
from burstgen.runtime.solvers.theta.workspace import STATUS, Population, Worker, Worst, accepted, tried


@traced
def larger(a: Value, b: Value) -> Value:
    """Unlike `functions.maximum`, it passes over an `a` that is NaN."""
    return select(a > b, a, b)


@inlined
def _forgetting(diagonal: Any) -> Any:
    """2 D², where D counts as 1 for a state that does not relax."""
    relaxing = larger(diagonal, spread(1.0))
    return (relaxing + relaxing) * relaxing


@inlined
def _twice_the_parts(worker: Worker, y: Any, z: Any, i: int) -> Any:
    newton = worker.newton
    bend = abs(z[i] - y[i] - newton.errors[i])
    return bend + 2.0 * abs(distance_from_chord(worker, y, z, i)) if flat(newton.forced)[i * LANES] else bend


@inlined
def is_watched(population: Population, worker: Worker, tile: int) -> bool:
    """Whether this step of the tile is one of those whose errors are estimated. Tiles take turns."""
    return (worker.noise.step + worker.step.position + tile) & (population.accuracy.watch_every - 1) == 0


@internal
def estimate_errors(population: Population, worker: Worker, y: Any, z: Any) -> Any:
    """After the first two iterations. Gives the lanes, as bits, that set a record, and only then the `errors`."""
    newton, own, records = worker.newton, population.kernels.states - population.pooled, spread(0.0) > 0.0
    for i in range(own):
        records |= _twice_the_parts(worker, y, z, i) > newton.largest_errors[i] * _forgetting(
            newton.diagonal[i]
        )
    for i in range(own if bitset(records) else 0):
        newton.errors[i] = _twice_the_parts(worker, y, z, i) / _forgetting(newton.diagonal[i])
    return np.int64(bitset(records))


@internal
def note_error(worker: Worker, i: int, cell: int, error: float, value: float) -> None:
    """Keep it if it is the largest so far in its lane. `value` is the size of state i in that step."""
    place, worst = i * LANES + cell % LANES, worker.worst
    if error > flat(worker.newton.largest_errors)[place]:
        flat(worker.newton.largest_errors)[place] = error
        flat(worst.cells)[place], flat(worst.times)[place] = cell, worker.step.end
        flat(worst.values)[place] = value


@internal
def _note_records(population: Population, worker: Worker, tile: int, lanes: int) -> None:
    y, z, newton = accepted(population, worker, tile), tried(population, worker, tile), worker.newton
    for i in range(population.kernels.states - population.pooled):
        records = lanes & np.int64(bitset(newton.errors[i] > newton.largest_errors[i]))
        for lane in range(LANES if records else 0):
            if records >> lane & 1:
                place = i * LANES + lane
                value = max(abs(flat(y)[place]), abs(flat(z)[place]))
                note_error(worker, i, tile * LANES + lane, flat(newton.errors)[place], value)


@inlined
def note_errors(population: Population, worker: Worker, tile: int, lanes: int) -> None:
    """Of the step just taken in these lanes, given as bits."""
    records = lanes & worker.step.records
    if records:
        _note_records(population, worker, tile, records)


@internal
def note_peaks(population: Population, worker: Worker, first: int, last: int) -> None:
    """The sizes by which errors are judged, from the accepted states of these tiles."""
    n, peaks = population.kernels.states, worker.worst.peaks
    for tile in range(first, last):
        y = accepted(population, worker, tile)
        alive = y[n + worker.noise.count + STATUS] == ALIVE
        for i in range(n - population.pooled):
            peaks[i] = larger(where(alive, abs(y[i]), 0.0), peaks[i])


def new_worst(count: int) -> Worst:
    return Worst(**{name: rows(count) for name in ("cells", "times", "values", "peaks")})


def seen_by(worker: Worker, count: int) -> LocalErrors:
    """In this thread, since it was last loaded."""
    worst = worker.worst
    parts = (worker.newton.largest_errors, worst.cells, worst.times, worst.values, worst.peaks)
    return LocalErrors(*(part.array[:count] for part in parts))


def no_errors(floors: np.ndarray) -> LocalErrors:
    """Nothing counts as smaller than its floor."""
    nothing = np.zeros((len(floors), LANES))
    return LocalErrors(nothing, nothing, nothing, nothing, nothing + floors[:, None])
