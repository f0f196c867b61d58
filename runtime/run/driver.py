"""Taking a dish through its protocol with any method."""

import importlib
from collections.abc import Callable

import numpy as np

from burstgen.runtime.built.any_constant import with_any_noise
from burstgen.runtime.built.program import Program
from burstgen.runtime.run.dish import Dish
from burstgen.runtime.run.legs import plan_legs
from burstgen.runtime.run.request import Request
from burstgen.runtime.solvers.adaptive.steady_state import relax
from burstgen.runtime.solvers.contract import Job, Solver

METHODS = {
    "theta": "theta.solver:ThetaSolver",
    "adaptive": "adaptive.solver:AdaptiveSolver",
    "ssa": "particles.methods:ExactSolver",
    "tau": "particles.methods:LeapingSolver",
    "cle": "particles.methods:LangevinSolver",
    "hybrid": "particles.methods:HybridSolver",
}
"""Where each method's `Solver` is, below `burstgen.runtime.solvers`. It is imported when first used."""


def prepare(program: Program, request: Request, names: tuple[str, ...], width: int) -> Job:
    if not program.any_noise and not set(request.block.noise) <= set(program.manifest.noisy):
        program = with_any_noise(program)
    job = Job(program, request, Dish(program, request), names, np.empty((len(names), request.cells, width)))
    for change in request.experiment.changes:
        job.dish.check_change(change)
    return job


def drive(
    job: Job,
    take: Callable[[np.ndarray, int], None] = lambda values, first: None,
    progress: Callable[[float], None] | None = None,
) -> Solver:
    """Run the job, calling `take` whenever its buffer is full, and give the solver that did it."""
    request, width = job.request, job.out.shape[2]
    if request.steady_state:
        relax(job)
    module, name = METHODS[str(request.method)].split(":")
    solver: Solver = getattr(importlib.import_module(f"burstgen.runtime.solvers.{module}"), name)(job)
    for leg in plan_legs(request.experiment, request.times, width):
        if leg.changes and leg.start > 0:
            solver.store()
        for change in leg.changes:
            job.dish.apply(change, leg.start)

        def report(done: float, start: float = leg.start, end: float = leg.stops[-1]) -> None:
            if progress and end > 0:
                progress(float((start + done * (end - start)) / request.times[-1]))

        solver.advance(leg, report)
        filled = int(leg.columns[-1]) + 1
        if filled and (filled % width == 0 or filled == len(request.times)):
            first = (filled - 1) // width * width
            take(job.out[:, :, : filled - first], first)
    return solver
