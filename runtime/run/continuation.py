"""Going on from where an earlier run ended, as before or under another treatment."""

import json
import os
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from burstgen.base.errors import RunError
from burstgen.base.spec import Block, Change, Experiment
from burstgen.runtime.built.program import Program
from burstgen.runtime.output.kept_state import unpack_state
from burstgen.runtime.output.results import STATE, open_run
from burstgen.runtime.run.initial import in_each_cell, stable_differences, stated_values
from burstgen.runtime.run.protocol import apply_change, check_change
from burstgen.runtime.run.request import Earlier, Request, make_request
from burstgen.runtime.run.state import PopulationState
from burstgen.runtime.solvers.events.table import TRIGGERS

EARLIER_RUN = "the earlier run"
"""Stands for `after` in a run's recorded settings."""
ADDED_HALVINGS = "added_halvings"
"""The attribute of a run that chose its own step: how many of its halvings its cells' errors called for."""
_OF_THE_CELLS = ("cells", "seed", "block", "experiment", "record", "coupled", "molecules_per_unit")
_OF_THE_METHOD = ("method", "step", "rtol", "atol", "implicitness", "halvings", "rare_below")


def _read(program: Program, after: Any) -> tuple[dict[str, Any], xr.Dataset, PopulationState]:
    if isinstance(after, str) and after == EARLIER_RUN:
        raise RunError("these settings continue another run. Pass that run as after.")
    if isinstance(after, str | os.PathLike):
        with open_run(after) as run:
            return _read(program, run)
    if not isinstance(after, xr.Dataset) or STATE not in after:
        raise RunError(
            "after: that is not a run that kept its state. Run it with keep_state=True (--keep-state)."
        )
    if after.attrs.get("model_hash") != program.manifest.hash:
        raise RunError("after: that run is of another model, or of this one with another spec. Use the same.")
    return json.loads(after.attrs["settings"]), after, unpack_state(program, after[STATE])


def request_for(program: Program, after: Any = None, **options: Any) -> Request:
    """The request of `Simulator.run`. What a continued run leaves out, it takes from the earlier one."""
    given = {name: value for name, value in options.items() if value is not None}
    if after is None:
        return make_request(program.manifest, **given)
    settings, run, state = _read(program, after)
    for name in ("cells", "coupled"):
        if given.get(name, settings[name]) != settings[name]:
            raise RunError(
                f"a continued run keeps {name}={settings[name]} from the earlier one. Leave it out."
            )
    # Noise that is added to a run without any calls for another method, and so for other tolerances.
    needs_theta = settings["method"] == "adaptive" and ("block" in given or "step" in given)
    same_method = given.get("method", None if needs_theta else settings["method"]) == settings["method"]
    inherited = {name: settings[name] for name in (*_OF_THE_CELLS, *(_OF_THE_METHOD if same_method else ()))}
    if same_method and ADDED_HALVINGS in run.attrs:  # The step was chosen, so it is checked anew.
        inherited |= {"step": None, "halvings": settings["halvings"] - int(run.attrs[ADDED_HALVINGS])}
    if "times" not in given and run.sizes["time"] > 1:
        inherited["every"] = float(f"{np.diff(run['time'].values[:2])[0]:.12g}")
    block, experiment = Block(**settings["block"]), Experiment(**settings["experiment"])
    if run[STATE].attrs.get("format", 1) == 1:  # It lacks these, which follow from the seed.
        factors, fixed = stable_differences(block, experiment, settings["seed"], state.cells)
        state = replace(state, factors=factors, fixed=fixed)
    earlier = Earlier(state, block, experiment, settings)
    request = make_request(
        program.manifest,
        after=earlier,
        **{name: value for name, value in inherited.items() if value is not None} | given,
    )
    names = {f"{name}_name": run.attrs[name] for name in ("block", "experiment") if name not in given}
    return replace(request, **names)


def continued_state(program: Program, request: Request) -> PopulationState:
    """The earlier state, after whatever the new block, experiment and `set` state anew has been done to it."""
    earlier = request.after
    assert earlier is not None
    block = Block() if request.block == earlier.block else request.block
    experiment = Experiment() if request.resumes_protocol else request.experiment
    for new, old in ((block.vary, earlier.block.vary), (experiment.vary, earlier.experiment.vary),
                     (experiment.subpopulations, earlier.experiment.subpopulations)):  # fmt: skip
        if new and new != old:
            raise RunError(
                "a continued run cannot draw its cells anew. Put 'vary' and 'subpopulations' in the first run."
            )
    if list(request.block.jumps) != list(earlier.block.jumps):
        raise RunError("a continued run must have the jumps of the earlier one. Use one block for both.")
    state, method = earlier.state, earlier.settings["method"]
    values = {
        id_: value if np.ndim(value) else in_each_cell(id_, value, state.factors, state.fixed)
        for id_, value in (stated_values(block, experiment) | dict(request.set)).items()
    }
    values = {
        id_: value
        for id_, value in values.items()
        if id_ not in program.parameter_row or np.any(state.p[program.parameter_row[id_]] != value)
    }
    for id_, value in request.set.items():
        if id_ in values and np.array_equal(value, earlier.settings["set"].get(id_, np.nan)):
            raise RunError(
                f"set: the earlier run started with this '{id_}', which has changed since. Leave it out to go on "
                "from its present value, or set it again by a change in the experiment."
            )
    if state.events is not None and request.block.jumps != earlier.block.jumps:
        # The times of the next jumps were drawn at the earlier rates.
        events, first = state.events.copy(), TRIGGERS + len(program.manifest.events)
        events[:, first : first + len(request.block.jumps)] = np.nan
        state = replace(state, events=events)
    rows = [np.float64(0)] * program.manifest.rows
    rows[: program.manifest.first_noise_term_row] = state.p[: program.manifest.first_noise_term_row]
    state = replace(
        state,
        p=program.with_constants(rows),
        noise={id_: value for id_, value in state.noise.items() if id_ in request.block.noise},
    )
    if request.method != method or request.block != earlier.block:
        carried = state.carried if request.method == method else {}
        state = replace(state, carried=carried, disturbed=state.time, fresh=True)
    if request.method != method and not state.status.any():
        # Cells that are still alike need no coupling, which method adaptive lacks.
        state = replace(state, y=tuple(x[0] if x.ndim and not np.ptp(x) else x for x in state.y))
    if not (values or experiment.scale):
        return state
    change = Change.model_construct(at=state.time, set=values, scale=experiment.scale)
    check_change(program, state, change)
    return apply_change(program, state, change)
