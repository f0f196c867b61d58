"""The steps of a leg. They end on every output time, so that nothing recorded is interpolated."""

import math

import numpy as np

from burstgen.base.errors import RunError
from burstgen.base.spec import Block, Refinement
from burstgen.runtime.native.pointers import floats, integers
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.run.legs import Leg

MOST_STEPS = 5 * 10**7
_BURN_IN_STEPS = 120


class Grid(Struct):
    count: int
    nodes: Doubles
    columns: Integers
    """Where each step's result is recorded, or -1."""
    refined: Integers
    """Whether each step lies in a stretch that the user has refined."""
    first_number: int
    """The first step's number in the run, which keys its random numbers."""
    burn_in_steps: int = 0
    burn_in_step: float = 0.0


def new_grid(leg: Leg, step: float, stretches: list[Refinement], first_number: int, width: int) -> Grid:
    """Each interval between outputs and ends of stretches is divided evenly."""
    if (leg.stops[-1] - leg.start) / step > MOST_STEPS:
        raise _too_fine(step)
    edges = [
        edge for part in stretches for edge in (part.start, part.until) if leg.start < edge < leg.stops[-1]
    ]
    apart = [edge for edge in set(edges) if abs(leg.stops - edge).min() > 1e-12 * edge]
    order = np.argsort(np.append(leg.stops, apart), kind="stable")
    ends, outputs = (
        np.append(leg.stops, apart)[order],
        np.append(leg.columns, [-1] * len(apart))[order].astype(int),
    )
    starts = np.append(leg.start, ends[:-1])
    limits, refined = np.full(len(ends), step), np.zeros(len(ends), dtype=bool)
    for part in stretches:
        inside = (part.start < (starts + ends) / 2) & ((starts + ends) / 2 < part.until)
        limits[inside], refined[inside] = np.minimum(limits[inside], part.step), True
    parts = np.maximum(np.ceil((ends - starts) / limits * (1 - 1e-10)), 1)
    if parts.sum() > MOST_STEPS:
        raise _too_fine(limits.min())
    counts = parts.astype(int)
    interval, last = np.repeat(np.arange(len(ends)), counts), np.cumsum(counts) - 1
    remaining = last[interval] - np.arange(len(interval))
    columns = np.full(len(interval), -1)
    columns[last] = np.where(outputs >= 0, outputs % width, -1)
    return Grid(
        count=len(interval),
        nodes=floats(np.append(leg.start, ends[interval] - remaining * ((ends - starts) / counts)[interval])),
        columns=integers(columns),
        refined=integers(refined[interval]),
        first_number=first_number,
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
