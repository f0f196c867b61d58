"""Measuring the θ-scheme's error by halving its steps on the same Brownian paths, and choosing a step that way."""

import json
import math
from dataclasses import astuple, replace

import numpy as np
import pandas as pd
import xarray as xr

from burstgen.base.errors import warn
from burstgen.base.memo import remembered
from burstgen.runtime.built.program import Program
from burstgen.runtime.native.jit import source_stamp
from burstgen.runtime.output.recording import recorded_names
from burstgen.runtime.run.driver import prepare, solver_class
from burstgen.runtime.run.request import Request
from burstgen.runtime.run.state import PopulationState, by_cell, extreme_cells, select_cells
from burstgen.runtime.run.step_control import Outcome, StepChoice, attempt, can_be_refined, halve_as_needed
from burstgen.runtime.run.tolerances import SMALLEST
from burstgen.runtime.solvers.contract import Job

_TRIAL_CELLS, _MOST_TRIAL_CELLS, _MOST_DRAWN = 8, 16, 1000
_TARGET = 1e-3
_FEWEST_STEPS, _MANY_STEPS, _MOST_STEPS = 100, 2000, 100_000
_SCATTER, _BIAS = 0.1, 0.02
"""Beyond `_MANY_STEPS`, changes may be these shares of the spread between noisy cells: in one cell, and on average.
They then move the population's standard deviation by 0.5 %, and its mean by the sampling error of 2,500 cells."""
_TRACE = 1e-6
"""Beyond `_MANY_STEPS`, a species that was not asked for by name is let go if it stays this far below the largest."""


def _compared(job: Job, state: PopulationState, halvings: int) -> Outcome:
    """One of a pair of runs, with 0 or 1 halvings beyond the request's. Its outputs are in its job's `out`."""
    request, least = job.request, job.request.halvings
    request = replace(request, cells=state.cells, halvings=least + halvings, finest_halvings=least + 1)
    out = np.empty((len(job.names), state.cells, len(request.times)))
    return attempt(replace(job, request=request, out=out), state)


def changes_table(program: Program, request: Request, names: tuple[str, ...]) -> pd.DataFrame:
    """What `Simulator.check_step` returns. A cell counts until it fails in either run."""
    step = choose_step(program, request)
    warn(step.notes)
    request = replace(request, method="theta", step=step.length)
    job, state = prepare(program, request, names, len(request.times))
    if step.trial_errors is not None and can_be_refined(request):
        job = halve_as_needed(job, state, step).job
    else:
        job = _compared(job, state, 0).job
    coarse, fine = job.out, _compared(job, state, 1).job.out
    if lost := int(np.isnan(coarse - fine).any(axis=(0, 2)).sum()):
        note = f"{lost} of {request.cells} cells failed or gave NaN, and are compared only where they have values."
        warn([note])
    change = xr.DataArray(coarse - fine, {"variable": list(names)}, ("variable", "cell", "time"))
    rms = (change**2).mean("cell").max("time") ** 0.5
    size = abs(change.copy(data=fine)).max(("cell", "time"))
    columns = {
        "worst_cell": abs(change).max(("cell", "time")),
        "rms": rms,
        "mean": abs(change.mean("cell")).max("time"),
        "relative": rms / size.where(size > 0, 1.0),
    }
    return (
        xr.Dataset(columns)
        .to_dataframe()
        .assign(step=step.length / 2 ** (job.request.halvings - request.halvings))
    )


def _trial_errors(request: Request, coarse: np.ndarray, fine: np.ndarray, kinds: int) -> np.ndarray:
    """For each recorded variable the largest change that halving makes, as a share of what is allowed.

    Cell k is of kind k mod `kinds`. Each kind is judged by itself, and by its median cell.
    """
    errors = []
    for kind in range(kinds):
        values, changes = fine[:, kind::kinds], (coarse - fine)[:, kind::kinds]
        largest, sizes = np.median(abs(changes), axis=1).max(axis=1), abs(values).max(axis=(1, 2))
        error = largest / np.maximum(_TARGET * sizes, SMALLEST * sizes.max(initial=0.0) + 1e-300)
        if _has_many_steps(request):
            stretches = np.array_split(changes.mean(axis=1), 5, axis=1)
            bias = np.max([abs(stretch.mean(axis=1)) for stretch in stretches], axis=0)
            spread = values.std(axis=1).max(axis=1) + 1e-300
            with np.errstate(over="ignore"):
                error = np.minimum(error, np.maximum(largest / _SCATTER, bias / _BIAS) / spread)
        errors.append(error)
    return np.max(errors, axis=0)


def _has_many_steps(request: Request) -> bool:
    return request.duration >= _MANY_STEPS * (request.step or math.inf)


def _unresolved(step: float, names: list[str], remedy: str) -> list[str]:
    listed = ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)
    return [f"at the chosen step, {step:.3g}, halving it still changes {listed}. {remedy}"] if names else []


def _search(
    job: Job, state: PopulationState, kinds: int, longest: float, earlier: float | None
) -> StepChoice:
    """The `earlier` run's step if that will do, or else one that divides `longest`."""
    request, names = job.request, np.array(job.names, dtype=str)
    fastest = max((noise.reversion_rate for noise in request.block.noise.values()), default=0.0)
    most = max(1, math.ceil(_MOST_STEPS * longest / request.duration))
    parts = min(most, math.ceil(max(_FEWEST_STEPS / request.duration, 4 * fastest) * longest * (1 - 1e-9)))
    step = earlier if earlier and 4 * fastest * earlier <= 1 else longest / parts
    parts = math.ceil(longest / step * (1 - 1e-9))
    while True:
        job = replace(job, request=replace(request, step=step))
        pair = _compared(job, state, 0), _compared(job, state, 1)
        coarse, fine = (np.nan_to_num(one.job.out, posinf=0, neginf=0) for one in pair)
        errors, sizes = _trial_errors(job.request, coarse, fine, kinds), abs(fine).max(axis=(1, 2))
        unnamed = request.record is None and not job.program.manifest.observables
        traces = (sizes < _TRACE * sizes.max(initial=0.0)) & unnamed & _has_many_steps(job.request)
        if (error := errors[~traces].max(initial=0.0)) <= 1 or parts >= most:
            break
        parts = min(most, math.ceil(parts * np.clip(1.1 * math.sqrt(error), 1.4, 4.0)))
        step = longest / parts
    notes = _unresolved(
        step, names[(errors > 1) & ~traces].tolist(), "Check your statistics at a shorter step."
    )
    notes += _unresolved(
        step,
        names[(errors > 1) & traces].tolist(),
        "They stay below a millionth of the largest species. Record them by name to have them resolved.",
    )
    usual = pair[0].errors.relative[:, : state.cells].min(axis=1)
    usual[len(state.y) :] = 0.0  # Halving shows nothing of a pulse that a history has missed in both runs.
    return StepChoice(step, notes, usual.tolist())


def choose_step(program: Program, request: Request) -> StepChoice:
    """The step that was asked for, or the spec's, or else one found by trials that no seed affects.

    The trial cells are the most extreme of the population, whatever their place in it. The choice is remembered.
    """
    if given := request.step or program.manifest.spec.time.step:
        return StepChoice(given)
    if not request.duration:
        return StepChoice(1.0, trial_errors=[0.0])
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
        getattr(trial, name)
        for name in ("block", "experiment", "rtol", "atol", "coupled", "implicitness", "record")
    ]
    arrays = by_cell((*state.y, *state.p, *state.sizes), state.cells).tobytes() + trial.times.tobytes()
    stamps = source_stamp(__name__) + source_stamp(solver_class("theta").__module__)
    earlier = request.after.settings["step"] if request.after else None
    context = (job.names, settings, state.time, longest, earlier, arrays)
    key = repr((stamps, program.source, program.manifest.hash, context))

    def search() -> bytes:
        return json.dumps(astuple(_search(job, state, len(extremes), longest, earlier))).encode()

    return StepChoice(*json.loads(remembered(key, search)))
