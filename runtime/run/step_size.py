"""Measuring the θ-scheme's error by halving its steps on the same Brownian paths, and choosing a step that way."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from burstgen.base.errors import BurstgenWarning, RunError
from burstgen.runtime.built.program import Program
from burstgen.runtime.run.driver import drive, prepare
from burstgen.runtime.run.request import Request

_TRIAL_CELLS = 8
_TARGET = 1e-3
_FEWEST_STEPS, _MOST_STEPS = 100, 100_000


def halved_pair(program: Program, request: Request, names: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
    """(variable, cell, time) with the request's steps, and with each of them halved."""
    finest = request.halvings + 1
    results = []
    for halvings in (request.halvings, finest):
        job, state = prepare(
            program, replace(request, halvings=halvings, finest_halvings=finest), names, len(request.times)
        )
        drive(job, state)
        results.append(job.out)
    return results[0], results[1]


def changes_table(program: Program, request: Request, names: tuple[str, ...]) -> pd.DataFrame:
    """What `Simulator.check_step` returns. A cell counts until it fails in either run."""
    coarse, fine = halved_pair(program, request, names)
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


def _trial_error(program: Program, request: Request) -> float:
    """The largest change that halving makes in the median cell, relative to the variable's largest value."""
    names = (*program.state_index, *program.manifest.observables)
    coarse, fine = (np.nan_to_num(out, posinf=0, neginf=0) for out in halved_pair(program, request, names))
    sizes = abs(fine).max(axis=(1, 2), initial=0.0)
    floor = 1e-6 * np.median(sizes) if names else 0.0
    changes = np.median(abs(coarse - fine), axis=1).max(axis=1, initial=0.0)
    return float((changes[sizes > 0] / np.maximum(sizes[sizes > 0], floor)).max(initial=0.0))


def choose_step(program: Program, request: Request) -> float:
    """The step that was asked for, or the spec's, or else one found by trials that no seed affects."""
    if given := request.step or program.manifest.spec.time.step:
        return given
    end = request.duration
    if end == 0:
        return 1.0
    sample = np.linspace(0, request.cells - 1, _TRIAL_CELLS).astype(int)
    trial = replace(
        request,
        method="theta",
        cells=_TRIAL_CELLS,
        seed=0,
        threads=1,
        halvings=0,
        set={id_: value[sample] if value.ndim else value for id_, value in request.set.items()},
        times=np.union1d(request.times, request.start + np.linspace(0, end, 21)[:-1])
        if len(request.times) < 20
        else request.times,
    )
    if request.after:
        raise RunError(
            "a run that changes to method theta needs a step. Give one, or set time.step in the spec."
        )
    longest = float(np.diff(request.times, prepend=request.start).max())
    fastest = max((noise.reversion_rate for noise in request.block.noise.values()), default=0.0)
    most = max(1, math.ceil(_MOST_STEPS * longest / end))
    parts = min(most, math.ceil(max(_FEWEST_STEPS / end, 4 * fastest) * longest * (1 - 1e-9)))
    while (error := _trial_error(program, replace(trial, step=longest / parts))) > _TARGET:
        if parts == most:
            warnings.warn(
                f"even at a step of {longest / parts:.3g}, halving it changes single cells by {error:.1%} of a "
                "variable's size. Check your statistics at a shorter step, and set time.step in the spec.",
                BurstgenWarning,
                stacklevel=2,
            )
            break
        parts = min(most, math.ceil(parts * np.clip(1.1 * math.sqrt(error / _TARGET), 1.4, 4.0)))
    return longest / parts
