"""Taking a population through its protocol with any method."""

import importlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from burstgen.runtime.built.any_constant import with_any_noise
from burstgen.runtime.built.program import Program
from burstgen.runtime.run.consistent_start import consistent, with_prehistory
from burstgen.runtime.run.continuation import continued_state
from burstgen.runtime.run.initial import check_noise, check_signs, initial_state
from burstgen.runtime.run.pilot import with_found_sizes
from burstgen.runtime.run.protocol import apply_change, check_change, segments
from burstgen.runtime.run.request import Request
from burstgen.runtime.run.sensitivities import slopes_after
from burstgen.runtime.run.state import PopulationState
from burstgen.runtime.run.steady_state import at_rest
from burstgen.runtime.solvers.contract import Job, Solver

METHODS = {
    "theta": "theta.solver:ThetaSolver",
    "adaptive": "adaptive.solver:AdaptiveSolver",
    "ssa": "particles.methods:ExactSolver",
    "tau": "particles.methods:LeapingSolver",
    "cle": "particles.methods:LangevinSolver",
    "cle_fixed": "particles.methods:FixedPathsSolver",
    "hybrid": "particles.methods:HybridSolver",
}
"""Where each method's `Solver` is, below `burstgen.runtime.solvers`. It is imported when first used."""


def solver_class(method: str) -> type[Solver]:
    module, name = METHODS[method].split(":")
    found: type[Solver] = getattr(importlib.import_module(f"burstgen.runtime.solvers.{module}"), name)
    return found


def prepare(
    program: Program, request: Request, names: tuple[str, ...], width: int
) -> tuple[Job, PopulationState]:
    """The job, with room for `width` outputs at once, and the state that it starts from."""
    if not program.any_noise and not set(request.block.noise) <= set(program.manifest.noisy):
        program = with_any_noise(program)
    job = Job(program, request, names, np.empty((len(names), request.cells, width)))
    state = (
        continued_state(program, request)
        if request.after
        else consistent(job, initial_state(program, request))
    )
    check_noise(program, request.block, state)
    for change in request.experiment.changes:
        check_change(program, state, change)
    if not request.after:
        state = with_found_sizes(job, with_prehistory(job, state))
    return job, with_prehistory(job, at_rest(job, state)) if request.comes_to_rest else state


def drive(
    job: Job,
    state: PopulationState,
    take: Callable[[np.ndarray, int], None] = lambda values, first: None,
    progress: Callable[[float], None] | None = None,
) -> tuple[Solver, PopulationState]:
    """Run the job, calling `take` whenever its buffer is full. Gives the solver that did it and the final state."""
    job, request, width = replace(job, watched=progress is not None), job.request, job.out.shape[2]
    solver = solver_class(str(request.method))(job, state)
    for changes, segment in segments(request, width):
        for change in changes:
            slopes = slopes_after(job.program, state, change)
            state = replace(apply_change(job.program, state, change), slopes=slopes)
            check_signs(job.program, request.block, state, f"the change at time {state.time:g} leaves")

        def report(done: float, start: float = state.time, end: float = segment.stops[-1]) -> None:
            if progress and end > request.start:
                progress(float((start - request.start + done * (end - start)) / request.duration))

        state = solver.advance(state, segment, report)
        filled = int(segment.columns[-1]) + 1
        if filled and (filled % width == 0 or filled == len(request.times)):
            first = (filled - 1) // width * width
            take(job.out[:, :, : filled - first], first)
    return solver, state
