"""A coarse run without noisy parameters that finds how small the states are that matter.

Those that start at 0 are at first taken to be as large as the others. In a molar model that starts empty, or beside a
species that is a billion times more abundant, that would put a whole time course below the absolute tolerance. And
a state that dies down and then multiplies again must be followed all the way.
"""

from dataclasses import replace

import numpy as np

from burstgen.base.spec import Block
from burstgen.runtime.run.protocol import apply_change, segments
from burstgen.runtime.run.state import PopulationState, by_cell, extreme_cells, select_cells
from burstgen.runtime.run.tolerances import SMALLEST
from burstgen.runtime.solvers.adaptive.solver import AdaptiveSolver
from burstgen.runtime.solvers.contract import Job

_RTOL, _MOST_ATTEMPTS, _MOST_CELLS, _MOST_SEGMENTS, _ROUNDS = 1e-3, 5000, 16, 8, 3
_FAR_SMALLER = 1e-3
"""Tolerances lie four decades below a state's size, so that only a larger error in it matters."""
_DEEPER = 1e-12
_BEYOND = 0.0137
"""A run often ends just as a delayed signal arrives. Its size is judged a little later, and not from its rounding."""
_REMEMBERED: dict[object, np.ndarray] = {}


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
    return _no_larger_than(state, found)


def _no_larger_than(state: PopulationState, sizes: np.ndarray) -> PopulationState:
    return replace(state, sizes=tuple(map(np.minimum, state.sizes, sizes)))


def _find_sizes(job: Job, start: PopulationState) -> np.ndarray:
    """Powers of ten, and infinite where the assumed size will do. A tighter tolerance must prove that it can be met."""
    plain = {
        "block": Block(jumps=job.request.block.jumps),
        "seed": 0,
        "coupled": False,
        "step": None,
        "rtol": _RTOL,
        "threads": 1,
        "cells": start.cells,
    }
    end = job.request.times[-1:] + _BEYOND * job.request.duration * bool(job.program.manifest.delays)
    request = replace(job.request, times=end, **plain)  # type: ignore[arg-type]
    job = Job(job.program, request, (), np.empty((0, start.cells, 1)))
    proven = sizes = np.full(len(start.y), np.inf)
    for _ in range(_ROUNDS):
        state = _no_larger_than(start, sizes)
        solver = AdaptiveSolver(job, state, most_attempts=_MOST_ATTEMPTS)
        for _, (changes, segment) in zip(range(_MOST_SEGMENTS), segments(request, 1), strict=False):
            for change in changes:
                state = apply_change(job.program, state, change)
            state = solver.advance(state, segment, lambda done: None)
        if state.status.any():
            return proven
        assumed, peaks = by_cell(state.sizes, state.cells), solver.peaks
        floor = SMALLEST * np.minimum(peaks.max(axis=1, keepdims=True), 1.0)
        small = (peaks > 0) & (np.maximum(peaks, floor) < _FAR_SMALLER * assumed)
        proven = sizes
        sizes = np.minimum(sizes, np.where(small, np.maximum(peaks, floor), np.inf).min(axis=0))
        deeper = np.maximum(_DEEPER * assumed, floor).min(axis=0)
        sizes = 10 ** np.floor(np.log10(np.where(solver.regrown, np.minimum(sizes, deeper), sizes)))
        if not (small.any() or solver.regrown.any()):
            break
    return proven
