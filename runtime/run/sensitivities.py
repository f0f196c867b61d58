"""The derivatives of a population's values by some of those that it starts with: at the start and through changes.

Both come from the code that computes the values themselves, run on dual numbers. Direction k is the k-th id.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from burstgen.base.errors import RunError
from burstgen.base.spec import Change
from burstgen.runtime.built.duals import Dual, DualProgram, slopes_of
from burstgen.runtime.built.manifest import TIME_ROW
from burstgen.runtime.built.program import Program
from burstgen.runtime.run.initial import check_id, given_values, in_each_cell
from burstgen.runtime.run.protocol import apply_change
from burstgen.runtime.run.request import Request
from burstgen.runtime.run.state import PopulationState, Slopes


def output_names(names: tuple[str, ...], request: Request) -> tuple[str, ...]:
    """The recorded names, then their derivatives. No id has a bracket."""
    return (*names, *(f"sensitivity({name}, {id_})" for name in names for id_ in request.sensitivities))


def check_model(program: Program, request: Request) -> None:
    """Refuse what has no sensitivities, by any method."""
    manifest = program.manifest
    for id_ in request.sensitivities:
        check_id(program, id_, "sensitivities")
    assigned = {target for event in manifest.events for target in event.targets}
    resized = [
        state.id
        for k, state in enumerate(manifest.states)
        if manifest.events and state.size >= 0 and (k in assigned or not state.as_amount)
    ]
    refused = {
        "a model with delay()": manifest.delays,
        "a model with fast reactions, or with algebraic rules that are not linear": manifest.constrained,
        f"events that can change the concentration '{''.join(resized[:1])}' in a changing compartment": resized,
        "a continued run (after); give its treatment as changes in one experiment": request.after,
        "a run that keeps its state (keep_state)": request.keep_state,
        "a steady_state; start before time 0 instead (start=)": request.steady_state,
    }
    for what, present in refused.items():
        if present and request.sensitivities:
            raise RunError(f"sensitivities are not available for {what}.")


def with_sensitivities(program: Program, request: Request, state: PopulationState) -> PopulationState:
    """`state` is the initial one. What initial assignments compute from an id moves with it, unless it was set."""
    if request.method != "adaptive":
        raise RunError(
            f"sensitivities are not available in method {request.method}, only in method adaptive. That takes no "
            "noise and no step, and coupled=False if cells differ and share a species."
        )
    duals, given = DualProgram(program), given_values(program, request)
    ids, initial = [*program.state_index, *program.parameter_row], {}

    def value(place: int, stated: Any) -> Dual:
        id_ = ids[place]
        one, none = (in_each_cell(id_, x, state.factors, state.fixed) for x in (1.0, 0.0))
        gain = request.experiment.scale.get(id_, 1.0) * (one - none)
        slopes = {} if id_ in given else {k: gain * slope for k, slope in slopes_of(stated).items()}
        slopes |= {k: np.float64(1) for k, own in enumerate(request.sensitivities) if own == id_}
        initial[id_] = Dual(state.initial[id_], slopes)
        return initial[id_]

    y, p = list(state.y), list(state.p)
    p[TIME_ROW] = np.float64(request.start)
    with np.errstate(all="ignore"):
        duals.module.initial(value, y, p)
    # A parameter that a change will take from another has room for that one's slopes from the start.
    for change in request.experiment.changes:
        for id_, source in (*change.set.items(), *change.add.items()):
            if isinstance(source, str) and (row := program.parameter_row.get(id_)) is not None:
                p[row] += Dual(0.0, dict.fromkeys(slopes_of(initial[source]), 0.0))
    return replace(state, slopes=_slopes(y, duals.with_constants(p), initial))


def _slopes(y: Any, p: Any, initial: Any) -> Slopes:
    return Slopes(tuple(map(slopes_of, y)), tuple(map(slopes_of, p)), initial)


def slopes_after(program: Program, state: PopulationState, change: Change) -> Slopes | None:
    if (slopes := state.slopes) is None:
        return None
    y, p = tuple(map(Dual, state.y, slopes.y)), tuple(map(Dual, state.p, slopes.p))
    changed = apply_change(DualProgram(program), replace(state, y=y, p=p, initial=slopes.initial), change)
    return _slopes(changed.y, changed.p, slopes.initial)
