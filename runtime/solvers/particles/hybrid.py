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
from burstgen.runtime.solvers.particles.exact import firings_at_once
from burstgen.runtime.solvers.particles.flows import Flows
from burstgen.runtime.solvers.particles.partition import is_read, leeway, partition, set_limits
from burstgen.runtime.solvers.particles.propensities import update_y
from burstgen.runtime.solvers.particles.workspace import FIRING_GAP, STEP, Particles

DEFAULT_RTOL = 1e-5


@internal
def _excess(cell: Particles, flows: Flows) -> float:
    """Above 1 if the last attempt moved a species too far for the firings, or to become rare in time."""
    worst = 0.0
    for i in range(cell.network.states):
        if cell.abundant[i]:
            amount, change = cell.amounts[i], (cell.work.y_new[i] - cell.work.y[i]) * cell.scale[i]
            worst = max(worst, -change / (0.25 * amount))
            if is_read(cell, flows, i, 0.0):
                worst = max(worst, abs(change) / leeway(amount))
    return worst


@internal
def _integrate(cell: Particles, flows: Flows) -> float:
    """Find a step that is accurate, and give its length. The cell holds the attempt."""
    t, shortest = cell.now, 1e-15 * abs(cell.now) + 1e-25 * abs(cell.end)
    while True:
        wanted = max(min(cell.carried[STEP], 3.0 * cell.carried[FIRING_GAP], cell.longest), shortest)
        end = min(t + wanted, cell.end)
        error = attempt(cell.work, t, end)
        excess = max(math.sqrt(math.sqrt(error)), _excess(cell, flows)) if error < math.inf else math.inf
        proposal = (end - t) * min(5.0, max(0.1, 0.85 / excess))
        if excess <= 1.0:
            cell.carried[STEP] = max(proposal, cell.carried[STEP]) if excess < 0.5 else proposal
            cell.end = end
            return end - t
        cell.carried[STEP] = proposal
        cell.rejected += 1
        if wanted <= shortest:
            cell.status = NO_SOLUTION
            return 0.0


@internal
def _flow_to(cell: Particles, flows: Flows, share: float) -> None:
    """The amounts after this share of the attempt, as if nothing had fired."""
    work = cell.work
    for i in range(cell.network.states):
        work.y[i] = flows.saved[i] / cell.scale[i]
    interpolate(work, share)
    for i in range(cell.network.states):
        if cell.abundant[i]:
            cell.amounts[i] = flows.saved[i] + (work.between[i] - work.y[i]) * cell.scale[i]


@internal
def _carry(cell: Particles, flows: Flows, share: float) -> None:
    """Add what was fired, as the equations have moved it since."""
    work, kernels, r = cell.work, cell.work.kernels, flows.perturbed
    for i in range(kernels.states):
        r[i] = flows.jump[i] / cell.scale[i]
    for _ in range(2):
        call(kernels.forward, work.matrix, r, r, kernels.table)
        if kernels.shared > 0:
            shared = at(r, kernels.states - kernels.shared)
            solve_corner(work.matrix, kernels.corner, shared, kernels.shared, work.corner)
        call(kernels.backward, work.matrix, r, r, kernels.table)
    for i in range(kernels.states):
        if cell.abundant[i]:
            cell.amounts[i] += flows.jump[i] + share * (r[i] - flows.jump[i] / cell.scale[i]) * cell.scale[i]


@internal
def step(cell: Particles, flows: Flows) -> None:
    states, t = cell.network.states, cell.now
    cell.most_firings = firings_at_once(cell)
    if partition(cell, flows) == 0:
        set_limits(cell, flows)
        invoke(cell.fire, (cell,))
        return
    h = _integrate(cell, flows)
    if cell.status != ALIVE:
        return
    if cell.work.events.count > 0:
        cell.end = min(cell.end, locate(cell.work, t, cell.end)[1])
    for i in range(states):
        flows.saved[i] = cell.amounts[i]
    _flow_to(cell, flows, 0.5 * (cell.end - t) / h)
    for i in range(states):
        flows.centre[i] = cell.amounts[i]
    update_y(cell)
    set_limits(cell, flows)
    invoke(cell.fire, (cell,))

    fired = False
    for i in range(states):
        flows.jump[i] = np.rint(cell.amounts[i] - flows.centre[i]) * cell.abundant[i]
        fired |= flows.jump[i] != 0.0
    _flow_to(cell, flows, (cell.now - t) / h)
    if fired:
        _carry(cell, flows, (cell.now - t) / h)
    # Plan steps about as long as firings let them be, so that their middle is where it was assumed.
    if cell.now < cell.end:
        cell.carried[FIRING_GAP] = 0.8 * min(cell.carried[FIRING_GAP], h) + 0.2 * (cell.now - t)
    else:
        cell.carried[FIRING_GAP] = max(cell.carried[FIRING_GAP], 0.8 * cell.carried[FIRING_GAP] + 0.2 * h)
    cell.steps += 1
