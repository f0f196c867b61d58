"""From a request to its result: the method, the warnings, and the record of what was done."""

import json
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from pydantic_core import to_json

from burstgen.base.errors import RunError, suggest, warn
from burstgen.base.files import PathLike, check_writable
from burstgen.runtime.built.program import Program
from burstgen.runtime.output import sinks
from burstgen.runtime.output.kept_state import pack_state
from burstgen.runtime.output.recording import recorded_names
from burstgen.runtime.output.results import (
    RUN_FORMAT,
    STATE,
    check_suffix,
    coordinates,
    open_run,
    save_run,
    variable,
    versions,
)
from burstgen.runtime.run import diagnostics
from burstgen.runtime.run.continuation import ADDED_HALVINGS, EARLIER_RUN
from burstgen.runtime.run.driver import METHODS, prepare
from burstgen.runtime.run.memory import check_memory
from burstgen.runtime.run.request import Request
from burstgen.runtime.run.sensitivities import check_model, output_names, with_sensitivities
from burstgen.runtime.run.state import PopulationState
from burstgen.runtime.run.step_control import Outcome, attempt, halve_as_needed
from burstgen.runtime.run.step_size import choose_step
from burstgen.runtime.solvers.adaptive.solver import cells_interact
from burstgen.runtime.solvers.contract import Job


def _method(job: Job, state: PopulationState) -> str:
    request = job.request
    fixed_steps = request.block.noise or request.block.jumps or request.step or request.halvings
    method = request.method or ("theta" if fixed_steps or cells_interact(job, state) else "adaptive")
    if method not in METHODS:
        raise RunError(f"there is no method '{method}'. {suggest(method, METHODS)}")
    if request.halvings and method != "theta":
        raise RunError(f"only method theta can halve its steps on the same paths, not method {method}.")
    return method


def _as_json(settings: dict[str, Any]) -> str:
    """`set` may hold a number for each constant of each cell, for which `json` would take as long as the run."""
    return to_json(settings, inf_nan_mode="constants", fallback=lambda array: array.tolist()).decode()


def _result(outcome: Outcome, notes: list[str], recorded: dict[str, Any]) -> xr.Dataset:
    job, solver, state = outcome.job, outcome.solver, outcome.state
    request, manifest = job.request, job.program.manifest
    hidden = ("block_name", "experiment_name", "finest_halvings", "after")
    settings = {
        field.name: getattr(request, field.name) for field in fields(request) if field.name not in hidden
    }
    for name in ("block", "experiment"):
        settings[name] = settings[name].model_dump(mode="json", exclude_defaults=True)
    settings |= {"after": EARLIER_RUN} if request.after else {}
    unit = manifest.spec.time.unit
    attributes = {
        "burstgen_format": RUN_FORMAT,
        "model": manifest.name,
        "model_hash": manifest.hash,
        "time_unit": unit or "",
        "seed": request.seed if request.seed < 2**63 else str(request.seed),
        "method": request.method,
        "block": request.block_name,
        "experiment": request.experiment_name,
        "settings": _as_json(settings | {"record": job.names} | solver.settings()),
        "versions": versions(),
        "counts": json.dumps(solver.counts()),
        "warnings": json.dumps(notes),
        "step_too_long": outcome.long_step,
    }
    attributes |= {} if outcome.added_halvings is None else {ADDED_HALVINGS: outcome.added_halvings}
    axes = coordinates(cell=np.arange(request.cells), time=request.times)
    variables = {"failed": variable(("cell",), np.resize(state.status, state.cells) != 0)}
    variables |= {STATE: pack_state(job.program, state)} if request.keep_state else {}
    frame = xr.Dataset(variables | recorded, axes, attributes)
    frame.variables["time"].attrs.update({"units": unit} if unit else {})
    if state.subpopulations is None:
        return frame
    return frame.assign_coords(subpopulation=variable(("cell",), state.subpopulations))


def run(
    program: Program, request: Request, out: PathLike | None, progress: Callable[[float], None] | None
) -> xr.Dataset:
    check_model(program, request)
    recorded, times = recorded_names(program, request), len(request.times)
    names = output_names(recorded, request)
    width = sinks.buffer_width(len(names), request.cells, times)
    streamed = out is not None and check_suffix(out) == ".nc" and width < times and not request.summary
    width = width if streamed or request.summary else times
    if out is not None:
        check_writable(out)
        if request.keep_state and check_suffix(out) != ".nc":
            raise RunError(f"{out}: only a .nc file can keep the state. Use that ending.")
    check_memory(program, request, len(names), width)
    job, state = prepare(program, request, recorded, width)
    method = _method(job, state)
    if request.sensitivities:
        state = with_sensitivities(program, replace(request, method=method), state)
        job = replace(job, out=np.empty((len(names), *job.out.shape[1:])))
    step = choose_step(job.program, request) if method == "theta" else None
    job = replace(job, request=replace(request, method=method, step=step.length if step else request.step))
    notes = warn([*(step.notes if step else ()), *diagnostics.before_run(job, state)])
    destination: AbstractContextManager[sinks.Sink]
    if out is not None and streamed:
        destination = sinks.streaming(out, names, request.cells, times, width)
    else:
        destination = nullcontext(sinks.Summary(names, times) if request.summary else sinks.InMemory(names))
    with destination as sink:
        if step:
            outcome = halve_as_needed(job, state, step, sink.take, progress=progress)
        else:
            outcome = attempt(job, state, sink.take, progress=progress)
        found = diagnostics.after_run(outcome.job, outcome.state, outcome.survey)
        notes += warn([*filter(None, [outcome.long_step]), *outcome.solver.warnings(), *found])
        result = sink.finish(partial(_result, outcome, notes))
    if out is not None and streamed:
        return open_run(out)
    if out is not None:
        save_run(result, out)
    return result
