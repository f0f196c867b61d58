"""A coarse run without noisy parameters that finds how small the states are that matter.

Those that start at 0 are at first taken to be as large as the others. In a molar model that starts empty, or beside a
species that is a billion times more abundant, that would put a whole time course below the absolute tolerance. And
a state that dies down and then multiplies again must be followed all the way.

The extreme cells are tried first. Where those need lower tolerances, an adaptive run in tiles has each cell find its
own, so that it does not depend on its neighbours. Other runs give all cells the lowest.

Noise can move a constant severalfold, and the pilot run does not see that. So for a noisy run it does not resolve such
differences between cells either. Populations that are drawn alike then share one remembered pilot run.
"""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from burstgen.base.spec import Block, Experiment
from burstgen.runtime.built.program import Program
from burstgen.runtime.run.initial import initial_state
from burstgen.runtime.run.protocol import apply_change, segments
from burstgen.runtime.run.request import make_request
from burstgen.runtime.run.state import PopulationState, Values, by_cell, by_row, extreme_cells, select_cells
from burstgen.runtime.run.tolerances import SMALLEST
from burstgen.runtime.solvers.adaptive.solver import AdaptiveSolver, cells_interact, fits_tiles
from burstgen.runtime.solvers.contract import Job

_RTOL, _MOST_ATTEMPTS, _MOST_CELLS, _MOST_SEGMENTS, _ROUNDS = 1e-3, 5000, 16, 8, 3
_FAR_SMALLER = 1e-3
"""Tolerances lie four decades below a state's size, so that only a larger error in it matters."""
_DEEPER = 1e-12
_BEYOND = 0.0137
"""A run often ends just as a delayed signal arrives. Its size is judged a little later, and not from its rounding."""
_CLOSE, _COARSE = 100.0, 4.0
"""The ratio within which the cells' values count as one, and that between the numbers to which it is rounded."""
_REMEMBERED: dict[object, "_Found"] = {}


class _Found(NamedTuple):
    sizes: np.ndarray
    """Powers of ten as (cell, state), or one row for all. They are infinite where the assumed size will do."""
    all_solved: bool
    all_seen: bool
    """Whether every state has left 0 in every cell."""


@functools.lru_cache(maxsize=8)
def _models_own(program: Program) -> Mapping[str, Values]:
    return initial_state(program, make_request(program.manifest, start=0.0, times=[0.0])).initial


def _rounded(values: Values, usual: float) -> float | None:
    """Values that lie close together as one number: the usual one, times the nearest power of `_COARSE`."""
    if not values.ndim:
        return float(values)
    least, most = float(values.min()), float(values.max())
    if least == most:
        return least
    if not 0 < least < most <= _CLOSE * least < math.inf:
        return None
    usual = usual if 0 < usual < math.inf else 1.0
    power = (math.log(least) + math.log(most) - 2 * math.log(usual)) / (2 * math.log(_COARSE))
    return float(usual * _COARSE ** round(power))


def _remembered(job: Job, values: object, trial: Callable[[], PopulationState]) -> _Found:
    request = job.request
    protocol = repr((request.experiment.changes, request.block.jumps))
    key = (job.program.manifest.hash, values, protocol, request.start, request.duration)
    if (found := _REMEMBERED.get(key)) is None:
        if len(_REMEMBERED) > 256:
            _REMEMBERED.clear()
        found = _REMEMBERED[key] = _find_sizes(job, trial())
    return found


def _of_one_coarse_cell(job: Job, state: PopulationState) -> np.ndarray | None:
    """None if the cells lie too far apart, or if that cell leaves some state's size open."""
    usual = _models_own(job.program)
    values = {id_: _rounded(value, usual[id_]) for id_, value in state.initial.items()}
    if None in values.values():
        return None

    def trial() -> PopulationState:
        request = replace(job.request, cells=1, block=Block(), experiment=Experiment(), set=values)
        return initial_state(job.program, request)

    found = _remembered(job, tuple(values.values()), trial)
    return found.sizes if found.all_solved and found.all_seen else None


def with_found_sizes(job: Job, state: PopulationState) -> PopulationState:
    request = job.request
    if request.atol or not request.duration or not state.y:
        return state
    coarse = request.block.noise and state.cells_differ and fits_tiles(job.program)
    if coarse and (sizes := _of_one_coarse_cell(job, state)) is not None:
        return _no_larger_than(state, sizes)
    trial = (
        select_cells(state, extreme_cells(state, _MOST_CELLS))
        if state.cells_differ
        else replace(state, cells=1)
    )
    sizes, all_solved, _ = _remembered(
        job, by_cell((*trial.y, *trial.p), trial.cells).tobytes(), lambda: trial
    )
    stepped = request.block.noise or request.block.jumps or request.step or request.halvings
    in_tiles = request.method in (None, "adaptive") and not stepped and fits_tiles(job.program)
    if in_tiles and not cells_interact(job, state) and not (all_solved and np.isinf(sizes).all()):
        sizes = _find_sizes(job, state if state.cells_differ else trial, each=True).sizes
    return _no_larger_than(state, sizes)


def _no_larger_than(state: PopulationState, sizes: np.ndarray) -> PopulationState:
    if np.isinf(sizes).all():
        return state
    return replace(state, sizes=tuple(map(np.minimum, state.sizes, by_row(sizes))))


def _find_sizes(job: Job, start: PopulationState, *, each: bool = False) -> _Found:
    """For `each` cell, or for all. A tighter tolerance must prove that it can be met."""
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
    return _Found(proven, bool(solved.all()), bool((peaks > 0).all()))
