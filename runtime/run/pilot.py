"""A coarse run without noisy parameters that finds how small the states are that matter.

Those that start at 0 are at first taken to be as large as the others. In a molar model that starts empty, or beside a
species that is a billion times more abundant, that would put a whole time course below the absolute tolerance. And
a state that dies down and then multiplies again must be followed all the way.

The extreme cells are tried first. Where those need lower tolerances, an adaptive run in tiles has each cell find its
own, so that it does not depend on its neighbours. Other runs give all cells the lowest.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from burstgen.base.spec import Block
from burstgen.runtime.run.protocol import apply_change, segments
from burstgen.runtime.run.state import PopulationState, by_cell, by_row, extreme_cells, select_cells
from burstgen.runtime.run.tolerances import SMALLEST
from burstgen.runtime.solvers.adaptive.solver import AdaptiveSolver, cells_interact, fits_tiles
from burstgen.runtime.solvers.contract import Job

_RTOL, _MOST_ATTEMPTS, _MOST_CELLS, _MOST_SEGMENTS, _ROUNDS = 1e-3, 5000, 16, 8, 3
_FAR_SMALLER = 1e-3
"""Tolerances lie four decades below a state's size, so that only a larger error in it matters."""
_DEEPER = 1e-12
_BEYOND = 0.0137
"""A run often ends just as a delayed signal arrives. Its size is judged a little later, and not from its rounding."""
_REMEMBERED: dict[object, tuple[np.ndarray, bool]] = {}


def with_found_sizes(job: Job, state: PopulationState) -> PopulationState:
    request = job.request
    if request.atol or not request.duration or not state.y:
        return state
    trial = (
        select_cells(state, extreme_cells(state, _MOST_CELLS))
        if state.cells_differ
        else replace(state, cells=1)
    )
    values = by_cell((*trial.y, *trial.p), trial.cells).tobytes()
    key = (
        job.program.manifest.hash,
        values,
        repr((request.experiment.changes, request.block.jumps)),
        request.start,
        request.duration,
    )
    if (found := _REMEMBERED.get(key)) is None:
        if len(_REMEMBERED) > 256:
            _REMEMBERED.clear()
        found = _REMEMBERED[key] = _find_sizes(job, trial)
    sizes, all_solved = found
    stepped = request.block.noise or request.block.jumps or request.step or request.halvings
    in_tiles = request.method in (None, "adaptive") and not stepped and fits_tiles(job.program)
    if in_tiles and not cells_interact(job, state) and not (all_solved and np.isinf(sizes).all()):
        sizes = _find_sizes(job, state if state.cells_differ else trial, each=True)[0]
    return _no_larger_than(state, sizes)


def _no_larger_than(state: PopulationState, sizes: np.ndarray) -> PopulationState:
    return replace(state, sizes=tuple(map(np.minimum, state.sizes, by_row(sizes))))


def _find_sizes(job: Job, start: PopulationState, *, each: bool = False) -> tuple[np.ndarray, bool]:
    """Powers of ten as (cell, state), for `each` cell or one row for all; and whether every cell could be solved.

    They are infinite where the assumed size will do. A tighter tolerance must prove that it can be met.
    """
    plain = {
        "block": Block(jumps=job.request.block.jumps),
        "seed": 0,
        "coupled": False,
        "step": None,
        "rtol": _RTOL,
        "threads": job.request.threads if each else 1,
        "cells": start.cells,
    }
    end = job.request.times[-1:] + _BEYOND * job.request.duration * bool(job.program.manifest.delays)
    request = replace(job.request, times=end, **plain)  # type: ignore[arg-type]
    job = Job(job.program, request, (), np.empty((0, start.cells, 1)))
    proven = sizes = np.full((start.cells if each else 1, len(start.y)), np.inf)
    solved = np.ones((len(sizes), 1), dtype=bool)

    def least(values: np.ndarray) -> Any:
        return values if each else values.min(axis=0, keepdims=True)

    for _ in range(_ROUNDS):
        state, survey = _no_larger_than(start, sizes), np.zeros((start.cells, 2, len(start.y)))
        solver = AdaptiveSolver(job, state, most_attempts=_MOST_ATTEMPTS, survey=survey if each else None)
        for _, (changes, segment) in zip(range(_MOST_SEGMENTS), segments(request, 1), strict=False):
            for change in changes:
                state = apply_change(job.program, state, change)
            state = solver.advance(state, segment, lambda done: None)
        solved &= least(state.status[:, None] == 0)
        assumed = by_cell(state.sizes, state.cells)
        peaks = np.fmax(survey[:, 0], abs(by_cell(state.y, state.cells))) if each else solver.peaks
        regrown = solved & ((survey[:, 1] > 0) if each else solver.regrown)
        floor = SMALLEST * np.minimum(peaks.max(axis=1, keepdims=True), 1.0)
        small = solved & (peaks > 0) & (np.maximum(peaks, floor) < _FAR_SMALLER * assumed)
        proven = np.where(solved, sizes, proven)
        sizes = np.minimum(proven, least(np.where(small, np.maximum(peaks, floor), np.inf)))
        deeper = least(np.maximum(_DEEPER * assumed, floor))
        sizes = 10 ** np.floor(np.log10(np.where(regrown, np.minimum(sizes, deeper), sizes)))
        if not (small.any() or regrown.any()):
            break
    return proven, bool(solved.all())
