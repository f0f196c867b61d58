"""`method="hybrid"`: rare species as particles, the rest as differential equations.

A step first integrates the channels that flow, by the stiff solver of method adaptive. Then the others fire,
exactly, seeing the abundant species as they are in the middle of the step. The step ends early at a firing
that changes a rare species in the equations. What the firings did to abundant species, Δ, is carried through
half the step by the solver's own matrix,

    x' = x(t + h) + (I - h J / 4)⁻² Δ,

which is of second order and stable however stiff the equations are.
"""

import math

import numpy as np

from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.pointers import at, call, invoke
from burstgen.runtime.native.sparse_lu import solve_corner
from burstgen.runtime.solvers.adaptive.integrate import locate
from burstgen.runtime.solvers.adaptive.rosenbrock import attempt, interpolate
from burstgen.runtime.solvers.failures import ALIVE, NO_SOLUTION
from burstgen.runtime.solvers.particles.exact import longest_batch
from burstgen.runtime.solvers.particles.flows import Flows
from burstgen.runtime.solvers.particles.partition import is_read, leeway, partition, set_limits
from burstgen.runtime.solvers.particles.workspace import PACE, STEP, Particles, publish

DEFAULT_RTOL = 1e-5


@internal
def _excess(w: Particles, flows: Flows) -> float:
    """Above 1 if the last attempt moved a species too far for the firings, or to become rare in time."""
    worst = 0.0
    for i in range(w.network.states):
        if w.abundant[i]:
            amount, change = w.amounts[i], (w.work.y_new[i] - w.work.y[i]) * w.scale[i]
            worst = max(worst, -change / (0.25 * amount))
            if is_read(w, flows, i, 0.0):
                worst = max(worst, abs(change) / leeway(amount))
    return worst


@internal
def _integrate(w: Particles, flows: Flows) -> float:
    """Find a step that is accurate, and give its length. The cell holds the attempt."""
    t, shortest = w.now, 1e-15 * abs(w.now) + 1e-25 * abs(w.end)
    while True:
        wanted = max(min(w.own[STEP], 3.0 * w.own[PACE], w.longest), shortest)
        end = min(t + wanted, w.end)
        error = attempt(w.work, t, end)
        excess = max(math.sqrt(math.sqrt(error)), _excess(w, flows)) if error < math.inf else math.inf
        proposal = (end - t) * min(5.0, max(0.1, 0.85 / excess))
        if excess <= 1.0:
            w.own[STEP] = max(proposal, w.own[STEP]) if excess < 0.5 else proposal
            w.end = end
            return end - t
        w.own[STEP] = proposal
        w.rejected += 1
        if wanted <= shortest:
            w.status = NO_SOLUTION
            return 0.0


@internal
def _flow_to(w: Particles, flows: Flows, share: float) -> None:
    """The amounts after this share of the attempt, as if nothing had fired."""
    work = w.work
    for i in range(w.network.states):
        work.y[i] = flows.saved[i] / w.scale[i]
    interpolate(work, share)
    for i in range(w.network.states):
        if w.abundant[i]:
            w.amounts[i] = flows.saved[i] + (work.between[i] - work.y[i]) * w.scale[i]


@internal
def _carry(w: Particles, flows: Flows, share: float) -> None:
    """Add what was fired, as the equations have moved it since."""
    work, kernels, r = w.work, w.work.kernels, flows.nudged
    for i in range(kernels.states):
        r[i] = flows.kick[i] / w.scale[i]
    for _ in range(2):
        call(kernels.forward, work.matrix, r, r, kernels.table)
        if kernels.shared > 0:
            shared = at(r, kernels.states - kernels.shared)
            solve_corner(work.matrix, kernels.corner, shared, kernels.shared, work.corner)
        call(kernels.backward, work.matrix, r, r, kernels.table)
    for i in range(kernels.states):
        if w.abundant[i]:
            w.amounts[i] += flows.kick[i] + share * (r[i] - flows.kick[i] / w.scale[i]) * w.scale[i]


@internal
def step(w: Particles, flows: Flows) -> None:
    states, t = w.network.states, w.now
    w.batch = longest_batch(w)
    if partition(w, flows) == 0:
        set_limits(w, flows)
        invoke(w.fire, (w,))
        return
    h = _integrate(w, flows)
    if w.status != ALIVE:
        return
    if w.work.events.count > 0:
        w.end = min(w.end, locate(w.work, t, w.end)[1])
    for i in range(states):
        flows.saved[i] = w.amounts[i]
    _flow_to(w, flows, 0.5 * (w.end - t) / h)
    for i in range(states):
        flows.centre[i] = w.amounts[i]
    publish(w)
    set_limits(w, flows)
    invoke(w.fire, (w,))

    kicked = False
    for i in range(states):
        flows.kick[i] = np.rint(w.amounts[i] - flows.centre[i]) * w.abundant[i]
        kicked |= flows.kick[i] != 0.0
    _flow_to(w, flows, (w.now - t) / h)
    if kicked:
        _carry(w, flows, (w.now - t) / h)
    # Plan steps about as long as firings let them be, so that their middle is where it was assumed.
    if w.now < w.end:
        w.own[PACE] = 0.8 * min(w.own[PACE], h) + 0.2 * (w.now - t)
    else:
        w.own[PACE] = max(w.own[PACE], 0.8 * w.own[PACE] + 0.2 * h)
    w.steps += 1
