"""The memory of the θ-scheme: the population in tiles, and the rows in which each thread works.

A row holds one number for each of a tile's cells. A tile has two copies of its changing rows, one accepted and one
being tried, which trade places after each step. Then come the parameters that differ between cells. A copy is the
states, the noisy parameters, and the three `FLAGS`.
"""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from burstgen.runtime.built.manifest import Manifest
from burstgen.runtime.built.program import Kernels
from burstgen.runtime.native.jit import inlined
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import aligned_zeros, at
from burstgen.runtime.native.structs import Doubles, Integers, Rows, Struct
from burstgen.runtime.output.recording import Recorder
from burstgen.runtime.solvers.theta.noise import Noise
from burstgen.runtime.solvers.workspace import CellWorkspace

STATUS, DUE, SLOT, FLAGS = range(4)
"""A cell's failure code; the time by which it needs the fallback; which of its two event records is current."""

ABSENT = -1.0
"""The status of a lane beyond the last cell."""

LIVING, SWITCHED, RESIDUALS = range(3)
"""A group's sums: living cells, those in which a switch changed, then for the shared species the residuals,
what events added, and the Schur complement."""


def new_tiles(cells: int, changing: list[Any], constant: list[Any]) -> np.ndarray:
    """(tile, row, lane) from values that are numbers or have an entry for each cell. `changing` ends with the flags."""
    tiles = aligned_zeros(-(-cells // LANES), 2 * len(changing) + len(constant), LANES)
    whole, rest = divmod(cells, LANES)
    for row, value in [*enumerate(changing), *enumerate(constant, 2 * len(changing))]:
        if not isinstance(value, np.ndarray) or not value.ndim:
            tiles[:, row] = value
            continue
        tiles[:whole, row] = value[: whole * LANES].reshape(whole, LANES)
        if rest:
            tiles[whole, row, :rest] = value[-rest:]
    if rest:  # Lanes beyond the last cell repeat it, so that they compute nothing strange.
        tiles[whole, :, rest:] = tiles[whole, :, rest - 1 : rest]
    tiles[-1, len(changing) - FLAGS + STATUS, (cells - 1) % LANES + 1 :] = ABSENT
    return tiles


class Layout(NamedTuple):
    """Where each part of the fused kernels' rows starts. `p` at the step's end comes first, from row 0."""

    p_before: int
    """`p` at the step's start."""
    processes: int
    """The mean, sigma and theta of each noisy parameter."""
    step: int
    implicitness: int
    squares: int
    """The sum of the squares of the last Newton iteration's relative changes."""
    signs: int
    """Has its sign bit set where any state has."""
    ringing: int
    """Above 1 where the step needs `damping`."""
    active: int
    """1 in the lanes that a further iteration may change, and else 0. For the damping, its strength."""
    floors: int
    """For each state, the size below which its changes count absolutely."""
    ringing_weights: int
    forced: int
    """1 for the states whose rates hold noise, time or a delay, and else 0."""
    base: int
    """The explicit part of the step."""
    remainder: int
    """What the fused iterations have solved for so far, beyond the linear terms."""
    residual: int
    diagonal: int
    """Of the step's first matrix, before it is factored."""
    errors: int
    """Newton's first residuals, until `estimate_errors` turns them into errors. Then those of the delayed formulas."""
    largest_errors: int
    matrix: int
    end: int


FOR_EACH_STATE = Layout._fields[Layout._fields.index("floors") : Layout._fields.index("matrix")]


def lay_out(manifest: Manifest) -> Layout:
    rows, n, entries = manifest.rows, len(manifest.states), len(manifest.pattern.columns)
    lengths = [rows, rows, 3 * len(manifest.noisy), *[1] * 6, *[n] * 7, *[n + len(manifest.delays)] * 2]
    return Layout(*accumulate([*lengths, entries + 1]))


class Code(Struct):
    """Addresses of machine code, or 0 where a model needs none. Called by name, it would be compiled twice."""

    prepare: int
    """This and the next three are the fused kernels."""
    two_iterations: int
    further_iteration: int
    damp: int
    clock: int
    explicit: int
    """This, `clock` and the next three are kernels of the generator."""
    denominators: int
    delays: int
    corrections: int
    step_tiles: int
    fallback: int
    advance: int
    across_jumps: int
    fill_delays: int
    advance_delayed: int
    remember: int
    correct: int


class Model(Struct):
    """What the scheme must know of the equations, beside their `Kernels`."""

    noisy_rows: Integers
    noise_term_rows: Integers
    fused_noise: int
    """Whether the first iteration also steps the noisy parameters, and watches the states that they force."""
    driven: Integers
    """The cells' own states among the `driven_states`."""
    driven_count: int
    denominator_count: int
    sharp_switches: int
    pool_triggers: int
    reacts: Integers


class Tiles(Struct):
    rows: Rows
    count: int
    cells: int
    length: int
    copy_length: int
    varying: int
    varying_rows: Integers
    at_both_ends: int
    """This and the next four are those of `Differences`."""
    own_rates: int
    own_clock: int
    own_pulses: int
    own_outputs: int
    streaming: int
    """Whether they are too many for the processor's cache."""
    records: Doubles
    """Two event records for each cell, one accepted and one being tried."""
    record_length: int


class Groups(Struct):
    """How threads share the tiles. Sums are formed by group and then over groups, whichever threads hold them."""

    count: int
    size: int
    threads: int
    signals: Integers
    ranges: Integers
    sum_count: int
    """0 where the groups need not step together."""
    sums: Doubles
    """Two sets, used in turn, so that one barrier a pass is enough."""


class Accuracy(Struct):
    rtol: float
    atol: Doubles
    implicitness: float
    halvings: int
    watch_every: int
    """Of so many steps of a cell, a power of 2, one has its errors estimated."""
    first_step: float
    """Short enough for the fastest reaction when the run started or the protocol last acted."""


class DelayRing(Struct):
    values: Rows
    """(node, tile, delay), with the values before the run as a last node."""
    times: Doubles
    nodes: int
    """Those at the segment's start, from which each group of independent cells goes on."""


class Population(Struct):
    """What all threads have in common during one segment."""

    kernels: Kernels
    code: Code
    model: Model
    pooled: int
    """How many species, the last ones, the cells share."""
    tiles: Tiles
    groups: Groups
    accuracy: Accuracy
    past: DelayRing
    recorder: Recorder


class Newton(Struct):
    """The parts of `Layout`."""

    processes: Rows
    step: Rows
    implicitness: Rows
    squares: Rows
    signs: Rows
    ringing: Rows
    active: Rows
    floors: Rows
    ringing_weights: Rows
    forced: Rows
    base: Rows
    remainder: Rows
    residual: Rows
    diagonal: Rows
    errors: Rows
    largest_errors: Rows
    matrix: Rows


class Scratch(Struct):
    distances: Rows
    piece: Rows
    """The states after one of the pieces between jumps, then the sums of their residuals and Schur complements."""
    corner: Rows
    switches: Rows
    delay_inputs: Rows
    corrections: Rows
    recorded: Rows


class Pool(Struct):
    values: Doubles
    """Of the shared species, then their guessed next values, and their last slopes."""
    shares: Rows
    """What the tile's cells contribute to each sum."""
    sums: Rows
    totals: Doubles
    dense_places: Integers
    """Where the dense Schur complement keeps each entry, in the form that `solve_corner` takes."""
    passes: int = 0


class Worst(Struct):
    """Where each of the `largest_errors` was, and the values that it is judged by."""

    cells: Rows
    times: Rows
    values: Rows
    peaks: Rows


class Step(Struct):
    """The one being taken."""

    start: float = 0.0
    end: float = 0.0
    depth: int = 0
    """How often the grid's step has been halved."""
    position: int = 0
    """Which of those parts this is."""
    last_length: float = 0.0
    disturbed: float = 0.0
    """When the run started, the protocol last acted, or all cells' histories jumped."""
    current: int = 0
    """Which copy is the accepted one."""
    refined: int = 0
    """Whether the user has refined this stretch, which is then trusted to resolve smooth pulses."""
    watched: int = 0
    """How many of the switches count."""
    probing: int = 0
    """Whether it is halved if all cells switch, so that their fallback can wait."""
    estimating: int = 0
    records: int = 0
    """Whether its errors are estimated in this tile, and the lanes, as bits, in which one is the largest so far."""
    ahead: int = 0
    """The row of the tiles that is next to be prefetched."""


class Counts(Struct):
    done: int = 0
    """Steps of the grid times tiles, in this segment."""
    steps: int = 0
    halved_steps: int = 0
    tile_steps: int = 0
    further_iterations: int = 0
    damped_steps: int = 0
    fallback_steps: int = 0
    failed_steps: int = 0
    """The fallbacks that no switch or event called for."""
    clips: int = 0


class Worker(Struct):
    """What one thread has to itself."""

    thread: int
    first_group: int
    last_group: int
    step: Step
    p: Rows
    """The rows of `Layout`."""
    newton: Newton
    noise: Noise
    pool: Pool
    work: CellWorkspace
    """For the fallback."""
    scratch: Scratch
    worst: Worst
    counts: Counts


@inlined
def accepted(population: Population, worker: Worker, tile: int) -> Any:
    tiles = population.tiles
    return at(tiles.rows, tile * tiles.length + worker.step.current * tiles.copy_length)


@inlined
def tried(population: Population, worker: Worker, tile: int) -> Any:
    tiles = population.tiles
    return at(tiles.rows, tile * tiles.length + (1 - worker.step.current) * tiles.copy_length)
