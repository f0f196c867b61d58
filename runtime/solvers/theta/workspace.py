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
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import aligned_zeros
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
    for row, value in [*enumerate(changing), *enumerate(constant, 2 * len(changing))]:
        # Lanes beyond the last cell repeat it, so that they compute nothing strange.
        padded = (
            np.append(value, [value[-1]] * (-cells % LANES)).reshape(-1, LANES) if np.ndim(value) else value
        )
        tiles[:, row] = padded
    tiles[-1, len(changing) - FLAGS + STATUS, (cells - 1) % LANES + 1 :] = ABSENT
    return tiles


class Layout(NamedTuple):
    """Where each part of a thread's rows starts. The kernels' `p` at the step's end comes first, from row 0."""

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
    excess: int
    """Above 0 where one of the `errors` is the largest so far."""
    active: int
    """1 in the lanes that a further iteration may change, and else 0. For the damping, its strength."""
    floors: int
    """For each state, the size below which its changes count absolutely."""
    ringing_weights: int
    forced: int
    """1 for the states whose rates hold noise, time or a delay, and else 0."""
    errors: int
    """This and the next four are those of `local_error`."""
    largest_errors: int
    error_cells: int
    error_times: int
    peaks: int
    base: int
    """The explicit part of the step."""
    remainder: int
    """What the fused iterations have solved for so far, beyond the linear terms."""
    residual: int
    matrix: int
    end: int


FOR_EACH_STATE = Layout._fields[Layout._fields.index("floors") : Layout._fields.index("matrix")]


def lay_out(manifest: Manifest) -> Layout:
    rows, n, entries = manifest.rows, len(manifest.states), len(manifest.pattern.columns)
    return Layout(
        *accumulate([rows, rows, 3 * len(manifest.noisy), *[1] * 7, *[n] * len(FOR_EACH_STATE), entries + 1])
    )


class Population(Struct):
    """What all threads have in common during one segment."""

    kernels: Kernels
    explicit: int
    fused_noise: int
    """Whether the first iteration also steps the noisy parameters."""
    prepare: int
    """This and the next three are the addresses of the fused kernels, or 0."""
    two_iterations: int
    further_iteration: int
    damp: int
    step_tiles: int
    """This and the next two are the addresses of large functions, which would otherwise be compiled twice."""
    fallback: int
    advance: int
    across_jumps: int
    """The address of `jumps.step_across_jumps`, or 0 if jumps go to the fallback."""
    streaming: int
    """Whether the tiles are too many for the processor's cache."""
    recorder: Recorder
    signals: Integers
    ranges: Integers
    threads: int
    cells: int
    tiles: Rows
    tile_count: int
    tile_rows: int
    copy_rows: int
    group_size: int
    """Tiles in a group. Sums are formed by group and then over groups, whichever threads hold them."""
    groups: int
    sums: Doubles
    """Two sets of the groups' sums, used in turn, so that one barrier a pass is enough."""
    sum_count: int
    pooled: int
    varying: int
    varying_rows: Integers
    noisy_rows: Integers
    noise_term_rows: Integers
    delays: int
    """This and the next four are addresses, or 0 in a model without delays or without constraints."""
    fill_delays: int
    remember: int
    corrections: int
    correct: int
    history: Rows
    """(node, tile, delay), with the values before the run as a last node."""
    history_times: Doubles
    history_nodes: int
    """The nodes at the segment's start, from which each group of independent cells goes on."""
    denominators: int
    denominator_count: int
    sharp_switches: int
    reacts: Integers
    rtol: float
    atol: Doubles
    implicitness: float
    halvings: int
    records: Doubles
    """Two event records for each cell, one accepted and one being tried."""
    record_length: int
    disturbed: float
    """When the run started or the protocol last acted."""
    first_step: float
    """Short enough for the fastest reaction at that time."""


class Worker(Struct):
    """What one thread has to itself."""

    noise: Noise
    work: CellWorkspace
    thread: int
    first_group: int
    last_group: int
    p: Rows
    """The rows of `Layout`. Those up to `matrix` are parts of it."""
    processes: Rows
    step: Rows
    implicitness: Rows
    squares: Rows
    signs: Rows
    ringing: Rows
    excess: Rows
    active: Rows
    floors: Rows
    ringing_weights: Rows
    forced: Rows
    errors: Rows
    largest_errors: Rows
    error_cells: Rows
    error_times: Rows
    peaks: Rows
    base: Rows
    remainder: Rows
    residual: Rows
    matrix: Rows
    scratch: Rows
    piece: Rows
    """The states after one of the pieces between jumps, then the sums of their residuals and Schur complements."""
    corner: Rows
    switches: Rows
    delay_inputs: Rows
    corrections: Rows
    shares: Rows
    """What the tile's cells contribute to each sum."""
    sums: Rows
    values: Rows
    pool: Doubles
    """For the shared species: their values, their guessed next values, and their last slopes."""
    totals: Doubles
    dense_places: Integers
    """Where the dense Schur complement keeps each entry, in the form that `solve_corner` takes."""
    current: int = 0
    """Which copy is the accepted one."""
    passes: int = 0
    last_length: float = 0.0
    start: float = 0.0
    end: float = 0.0
    depth: int = 0
    """How often the grid's step has been halved."""
    position: int = 0
    """Which of those parts is being taken."""
    refined: int = 0
    """Whether the user has refined this stretch, which is then trusted to resolve smooth pulses."""
    watched: int = 0
    """How many of the switches count in this step."""
    ahead: int = 0
    """The row of the tiles that is next to be prefetched."""
    done: int = 0
    steps: int = 0
    halved: int = 0
    tile_steps: int = 0
    iterations: int = 0
    damped: int = 0
    fallbacks: int = 0
    rescued: int = 0
    """The fallbacks that no switch or event called for."""
    clipped: int = 0
