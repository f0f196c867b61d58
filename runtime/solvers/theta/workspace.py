"""The memory of the θ-scheme: the population, in tiles, and what each thread works in.

A tile holds two copies of its cells' changing rows, one accepted and one being tried, which trade places after
each step. Then come the parameters that differ between cells. A copy is the states, the noisy parameters, and
the three rows below.
"""

from burstgen.runtime.built.program import Kernels
from burstgen.runtime.native.structs import Doubles, Integers, Rows, Struct
from burstgen.runtime.output.recording import Recorder
from burstgen.runtime.solvers.adaptive.cell import Cell
from burstgen.runtime.solvers.theta.noise import Noise

STATUS, DUE, SLOT, MARKS = range(4)
"""A cell's failure code; the time by which it needs a careful step; which of its two memories is current."""

ABSENT = -1.0
"""The status of a lane beyond the last cell."""

LIVING, SWITCHED, RESIDUALS = range(3)
"""A group's sums: living cells, those in which a switch changed, then for the shared species the residuals,
what events added, and the Schur complement."""


class Population(Struct):
    kernels: Kernels
    explicit: int
    fused_noise: int
    prepare: int
    """This and the next three are the addresses of the fused kernels, or 0."""
    first_iteration: int
    second_iteration: int
    third_iteration: int
    step_tile: int
    redo: int
    advance: int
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
    """Two sets of the groups' sums, used in turn, so that one meeting a pass is enough."""
    sum_count: int
    pooled: int
    varying: int
    varying_rows: Integers
    noisy_rows: Integers
    kick_rows: Integers
    sharp_switches: int
    reacts: Integers
    rtol: float
    atol: Doubles
    implicitness: float
    halvings: int
    memories: Doubles
    memory: int
    origin: float
    """When the run started or the protocol last acted."""
    first_step: float
    """Short enough for the fastest reaction at that time."""


class Worker(Struct):
    noise: Noise
    cell: Cell
    thread: int
    first_group: int
    last_group: int
    p: Rows
    """The rows of `Layout`. The next eight are parts of it."""
    means: Rows
    step: Rows
    squares: Rows
    signs: Rows
    floors: Rows
    base: Rows
    residual: Rows
    matrix: Rows
    kept: Rows
    corner: Rows
    switches: Rows
    shares: Rows
    """What the tile's cells contribute to each sum."""
    sums: Rows
    values: Rows
    pool: Doubles
    """For the shared species: their values, their guessed next values, and their last slopes."""
    totals: Doubles
    order: Integers
    """0, 1, 2, ..."""
    current: int = 0
    """Which copy is the accepted one."""
    passes: int = 0
    last_length: float = 0.0
    start: float = 0.0
    end: float = 0.0
    depth: int = 0
    position: int = 0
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
    careful: int = 0
    rescued: int = 0
    """The careful steps that no switch or event called for."""
    clipped: int = 0
