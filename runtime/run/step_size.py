"""Measuring the θ-scheme's error by halving its steps on the same Brownian paths, and choosing a step that way."""

import json
import math
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from burstgen.base.errors import BurstgenWarning, RunError
from burstgen.base.memo import remembered
from burstgen.runtime.built.program import Program
from burstgen.runtime.native.jit import source_stamp
from burstgen.runtime.output.recording import recorded_names
from burstgen.runtime.run.driver import drive, prepare, solver_class
from burstgen.runtime.run.request import Request
from burstgen.runtime.run.state import PopulationState, by_cell, extreme_cells, select_cells
from burstgen.runtime.run.tolerances import SMALLEST
from burstgen.runtime.solvers.contract import Job

_TRIAL_CELLS, _MOST_TRIAL_CELLS, _MOST_DRAWN = 8, 16, 1000
_TARGET = 1e-3
_FEWEST_STEPS, _MANY_STEPS, _MOST_STEPS = 100, 2000, 100_000
_SHARE_OF_SPREAD = 0.02
"""Beyond `_MANY_STEPS`, a change is also small enough if it is this share of the difference between noisy cells."""


def _halved_pair(job: Job, state: PopulationState) -> tuple[np.ndarray, np.ndarray]:
    """(variable, cell, time) with the request's steps, and with each of them halved."""
    request, results = job.request, []
    for halvings in (request.halvings, request.halvings + 1):
        results.append(np.empty((len(job.names), state.cells, len(request.times))))
        halved = replace(request, cells=state.cells, halvings=halvings, finest_halvings=request.halvings + 1)
        drive(replace(job, request=halved, out=results[-1]), state)
    return results[0], results[1]


def changes_table(program: Program, request: Request, names: tuple[str, ...]) -> pd.DataFrame:
    """What `Simulator.check_step` returns. A cell counts until it fails in either run."""
    coarse, fine = _halved_pair(*prepare(program, request, names, 0))
    if lost := int(np.isnan(coarse - fine).any(axis=(0, 2)).sum()):
        note = f"{lost} of {request.cells} cells failed or gave NaN, and are compared only where they have values."
        warnings.warn(note, BurstgenWarning, stacklevel=3)
    change = xr.DataArray(coarse - fine, {"variable": list(names)}, ("variable", "cell", "time"))
    rms = (change**2).mean("cell").max("time") ** 0.5
    size = abs(change.copy(data=fine)).max(("cell", "time"))
    columns = {
        "worst_cell": abs(change).max(("cell", "time")),
        "rms": rms,
        "mean": abs(change.mean("cell")).max("time"),
        "relative": rms / size.where(size > 0, 1.0),
    }
    return xr.Dataset(columns).to_dataframe().assign(step=request.step)


def _trial_error(job: Job, state: PopulationState, kinds: int) -> float:
    """The largest change that halving makes to a recorded variable, relative to that variable's size.

    Cell k is of kind k mod `kinds`. Each kind is judged by itself, and by its median cell.
    """
    coarse, fine = (np.nan_to_num(out, posinf=0, neginf=0) for out in _halved_pair(job, state))
    many_steps, errors = job.request.duration / (job.request.step or 1.0) >= _MANY_STEPS, [0.0]
    for kind in range(kinds):
        values = fine[:, kind::kinds]
        changes = np.median(abs(coarse[:, kind::kinds] - values), axis=1).max(axis=1, initial=0.0)
        sizes = abs(values).max(axis=(1, 2), initial=0.0)
        allowed = np.maximum(sizes, SMALLEST / _TARGET * sizes.max(initial=0.0))
        if many_steps:
            allowed = np.maximum(allowed, _SHARE_OF_SPREAD / _TARGET * values.std(axis=1).max(axis=1))
        errors.append((changes[allowed > 0] / allowed[allowed > 0]).max(initial=0.0))
    return float(max(errors))


def _search(job: Job, state: PopulationState, kinds: int, longest: float) -> tuple[float, float]:
    """A step that divides `longest`, and its error."""
    request = job.request
    fastest = max((noise.reversion_rate for noise in request.block.noise.values()), default=0.0)
    most = max(1, math.ceil(_MOST_STEPS * longest / request.duration))
    parts = min(most, math.ceil(max(_FEWEST_STEPS / request.duration, 4 * fastest) * longest * (1 - 1e-9)))
    while True:
        error = _trial_error(replace(job, request=replace(request, step=longest / parts)), state, kinds)
        if error <= _TARGET or parts == most:
            return longest / parts, error
        parts = min(most, math.ceil(parts * np.clip(1.1 * math.sqrt(error / _TARGET), 1.4, 4.0)))


def choose_step(program: Program, request: Request) -> float:
    """The step that was asked for, or the spec's, or else one found by trials that no seed affects.

    The trial cells are the most extreme of the population, whatever their place in it. The choice is remembered.
    """
    if given := request.step or program.manifest.spec.time.step:
        return given
    if not request.duration:
        return 1.0
    if request.after and program.manifest.delays:
        raise RunError("a continued run of a model with delays needs a step. Give one.")
    listed = any(value.ndim for value in request.set.values()) or request.after is not None
    listed = listed or any(
        v.values for part in (request.block, request.experiment) for v in part.vary.values()
    )
    extra = request.start + np.linspace(0, request.duration, 21)[:-1]
    trial = replace(
        request,
        method="theta",
        cells=request.cells if listed else int(np.clip(request.cells, _TRIAL_CELLS, _MOST_DRAWN)),
        seed=0,
        threads=1,
        halvings=0,
        times=np.union1d(request.times, extra) if len(request.times) < 20 else request.times,
    )
    job, state = prepare(program, trial, recorded_names(program, request), 0)
    extremes = extreme_cells(state, _MOST_TRIAL_CELLS)
    noisy = request.block.noise or request.block.jumps
    state = select_cells(state, np.tile(extremes, max(3, _TRIAL_CELLS // len(extremes)) if noisy else 1))
    longest = float(np.diff(request.times, prepend=request.start).max())

    settings = [
        getattr(trial, name) for name in ("block", "experiment", "rtol", "atol", "coupled", "implicitness")
    ]
    arrays = by_cell((*state.y, *state.p, *state.sizes), state.cells).tobytes() + trial.times.tobytes()
    stamps = source_stamp(__name__) + source_stamp(solver_class("theta").__module__)
    key = repr(
        (stamps, program.source, program.manifest.hash, job.names, settings, state.time, longest, arrays)
    )
    step, error = json.loads(
        remembered(key, lambda: json.dumps(_search(job, state, len(extremes), longest)).encode())
    )
    if error > _TARGET:
        warnings.warn(
            f"even at a step of {step:.3g}, halving it changes single cells by {error:.1%} of a "
            "variable's size. Check your statistics at a shorter step, and set time.step in the spec.",
            BurstgenWarning,
            stacklevel=2,
        )
    return float(step)
