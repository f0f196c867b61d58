"""The steps of a segment. They end on every output time, so that nothing recorded is interpolated."""

import math

import numpy as np

from burstgen.base.errors import RunError
from burstgen.base.spec import Block, Refinement
from burstgen.runtime.native.pointers import Pointer, floats, integers
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.run.protocol import Segment
from burstgen.runtime.run.state import PopulationState

MOST_STEPS = 5 * 10**7
_BURN_IN_STEPS = 120
WANTED, BEFORE_STEP = range(2)


class Grid(Struct):
    count: int
    nodes: Doubles
    columns: Integers
    """Where each step's result is recorded, or -1."""
    refined: Integers
    """Whether each step lies in a stretch that the user has refined."""
    first_number: int
    """The first step's number in the run, which keys its random numbers."""
    first_column: int
    """Where the state is recorded before any step, or -1."""
    pause: Integers
    """Whether a pause is `WANTED`, and `BEFORE_STEP` which the first thread has then set it."""
    burn_in_steps: int = 0
    burn_in_step: float = 0.0


def new_grid(
    state: PopulationState, segment: Segment, step: float, stretches: list[Refinement], width: int
) -> Grid:
    """Each interval between outputs and ends of stretches is divided evenly.

    Where the state has just been disturbed, the first step has the length 0, and fires the events that are due.
    """
    if (segment.stops[-1] - state.time) / step > MOST_STEPS:
        raise _too_fine(step)
    edges = [
        edge
        for part in stretches
        for edge in (part.start, part.until)
        if state.time < edge < segment.stops[-1]
    ]
    apart = [edge for edge in set(edges) if abs(segment.stops - edge).min() > 1e-12 * abs(edge)]
    order = np.argsort(np.append(segment.stops, apart), kind="stable")
    ends = np.append(segment.stops, apart)[order]
    outputs = np.append(segment.columns, [-1] * len(apart))[order].astype(int)
    starts = np.append(state.time, ends[:-1])
    limits, refined = np.full(len(ends), step), np.zeros(len(ends), dtype=bool)
    for part in stretches:
        inside = (part.start < (starts + ends) / 2) & ((starts + ends) / 2 < part.until)
        limits[inside], refined[inside] = np.minimum(limits[inside], part.step), True
    parts = np.maximum(np.ceil((ends - starts) / limits * (1 - 1e-10)), 1)
    if parts.sum() > MOST_STEPS:
        raise _too_fine(limits.min())
    counts, outputs, first_column = parts.astype(int), np.where(outputs >= 0, outputs % width, -1), -1
    if ends[0] == state.time and not state.fresh:
        first_column = outputs[0]
        counts, outputs, starts, ends, refined = (
            part[1:] for part in (counts, outputs, starts, ends, refined)
        )
    interval, last = np.repeat(np.arange(len(ends)), counts), np.cumsum(counts) - 1
    remaining = last[interval] - np.arange(len(interval))
    columns = np.full(len(interval), -1)
    columns[last] = outputs
    return Grid(
        count=len(interval),
        nodes=floats(
            np.append(state.time, ends[interval] - remaining * ((ends - starts) / counts)[interval])
        ),
        columns=integers(columns),
        refined=integers(refined[interval]),
        first_number=state.steps,
        first_column=first_column,
        pause=integers([0, len(interval)]),
    )


def rest_of(grid: Grid, taken: int) -> Grid:
    return Grid(
        count=grid.count - taken,
        **{name: Pointer(getattr(grid, name).array[taken:]) for name in ("nodes", "columns", "refined")},
        first_number=grid.first_number + taken,
        first_column=-1,
        pause=integers([0, grid.count - taken]),
    )


def _too_fine(step: float) -> RunError:
    return RunError(f"a step of {step:g} would take more than {MOST_STEPS:,} steps. Choose a longer one.")


def add_burn_in(grid: Grid, block: Block) -> None:
    """120 steps, or more where that would not resolve the fastest return to the mean."""
    if block.burn_in and block.noise:
        fastest = max(noise.reversion_rate for noise in block.noise.values())
        grid.burn_in_steps = min(
            max(_BURN_IN_STEPS, math.ceil(4 * fastest * block.burn_in)), 100 * _BURN_IN_STEPS
        )
        # Beyond 40 correlation times nothing of the start is left, so the burn-in may be cut short there.
        slowest = min(noise.reversion_rate for noise in block.noise.values())
        grid.burn_in_step = min(block.burn_in, 40 / slowest if slowest else math.inf) / grid.burn_in_steps
