"""The arguments, and the keys of blocks and experiments, that a run accepts and has no use for.

A default never counts, so recorded settings can be given again. What a method cannot do, its solver refuses.
"""

from collections.abc import Iterator

import numpy as np

from burstgen.base.spec import Spec
from burstgen.runtime.run.request import Request
from burstgen.runtime.run.state import PopulationState

PARTICLE_METHODS = ("ssa", "tau", "cle", "cle_fixed", "hybrid")


def unused_arguments(spec: Spec, request: Request, state: PopulationState) -> Iterator[str]:
    """`state` is the one that the run starts from."""
    yield from _of_other_methods(spec, request)
    if request.block.burn_in and not request.block.noise:
        yield "burn_in does nothing, since the block has no noise. To let whole cells settle, start before time 0."
    if request.after:
        yield from _of_a_first_run(request, state)
    else:
        for name in request.experiment.subpopulations:
            if not np.any(state.subpopulations == name):
                yield f"subpopulation '{name}' gets none of the {request.cells:,} cells. Use more cells."
    for id_ in request.set:
        if id_ in state.fixed and not np.isnan(state.fixed[id_]).any():
            yield f"set: '{id_}' does nothing, since every subpopulation sets its own. Let them scale it instead."


def _of_other_methods(spec: Spec, request: Request) -> Iterator[str]:
    inherited = request.after.settings if request.after else {}
    only_for = {
        "implicitness": (("theta",), 0.5),
        "molecules_per_unit": (PARTICLE_METHODS, spec.particles.molecules_per_unit),
        "rare_below": (("hybrid",), spec.particles.rare_below),
    }
    for name, (methods, default) in only_for.items():
        if request.method not in methods and getattr(request, name) not in (default, inherited.get(name)):
            yield f"{name} does nothing in method {request.method}. It is for method {', '.join(methods)}."
    # The spec's own experiments serve all methods, as does its `time.step`.
    experiment = request.experiment
    if experiment in spec.experiments.values() or request.resumes_protocol:
        return
    for part in experiment.refine:
        if request.method != "theta":
            yield f"the experiment's refine does nothing in method {request.method}. It is for method theta."
            return
        if part.until <= request.start or (part.start >= request.times[-1] and not request.keep_state):
            yield f"the experiment's refine from {part.start:g} to {part.until:g} lies outside the run."


def _of_a_first_run(request: Request, state: PopulationState) -> Iterator[str]:
    earlier, block = request.after, request.block
    assert earlier is not None
    if request.steady_state and not request.comes_to_rest:
        yield (
            "steady_state does nothing: the earlier run started at rest, and this one gives no new value, "
            "so it goes on from where that ended. Leave it out."
        )
    if block.burn_in and block.noise and block.noise != earlier.block.noise and state.steps:
        yield "burn_in does nothing after a run of method theta. The noise goes on from the present values."
    if request.experiment.start not in (0, earlier.experiment.start, state.time):
        yield f"the experiment's start does nothing: a continued run starts at the earlier one's end, {state.time:g}."
