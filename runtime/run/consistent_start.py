"""The start of a model with algebraic rules, fast reactions or delays."""

from dataclasses import replace

import numpy as np

from burstgen.base.errors import RunError
from burstgen.runtime.run.initial import initial_state
from burstgen.runtime.run.protocol import Segment
from burstgen.runtime.run.state import PopulationState
from burstgen.runtime.solvers.adaptive.solver import AdaptiveSolver
from burstgen.runtime.solvers.contract import Job

_MOST_ROUNDS = 100


def consistent(job: Job, state: PopulationState) -> PopulationState:
    """Solve the constraints. Initial assignments may use what they determine, so both are repeated until they agree."""
    program, ids = job.program, job.program.manifest.algebraic
    if not program.manifest.constrained:
        return state
    for _ in range(_MOST_ROUNDS):
        start = replace(state, prehistory=())
        solver = AdaptiveSolver(replace(job, names=()), start, held_at=state.time)
        solved = solver.advance(start, Segment(np.array([state.time]), np.array([-1])), lambda done: None)
        if solved.status.any():
            break
        values = dict(zip(ids, solved.y, strict=False))
        if all(np.allclose(x, state.initial[id_], rtol=1e-12, atol=0) for id_, x in values.items()):
            own = len(state.y) - program.manifest.shared
            return replace(state, y=(*solved.y[:own], *state.y[own:]))
        state = initial_state(program, job.request, values)
    raise RunError(
        f"the algebraic rules or fast reactions{' for ' * bool(ids)}{', '.join(ids[:8])} have no solution near the "
        "initial values, or are of a higher index than 1 there. Check them, or give their variables better values."
    )


def with_prehistory(job: Job, state: PopulationState) -> PopulationState:
    """Before the run, a delayed formula has the value that it starts with."""
    if not (count := len(job.program.manifest.delays)):
        return state
    inputs = job.program.evaluate("delays", state.time, state.y, state.p, 2 * count)
    return replace(state, prehistory=tuple(map(np.float64, inputs[::2])))
