"""The differential equations of method hybrid: the model's own, with only the channels that flow.

These two functions take the place of the generated `rates` and `jacobian`, so the stiff solver and the sparse
LU of the whole model serve any choice of channels. They find their workspace through the word before `p`.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from burstgen.runtime.built.manifest import TIME_ROW, WEIGHT_ROW
from burstgen.runtime.built.program import Kernels, Program
from burstgen.runtime.native.jit import address_of, internal
from burstgen.runtime.native.kernel import pointer_type
from burstgen.runtime.native.pointers import Pointer, at, call, doubles, integers
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.solvers.particles.network import readers_of, starts
from burstgen.runtime.solvers.particles.workspace import Particles, apply, coefficients_at, propensity

_NUDGE = 2.0**-26


class Flows(Struct):
    particles: Particles
    rare_below: float
    flowing: Doubles
    """For each channel, 1 if it is integrated."""
    diagonal: Integers
    first_place: Integers
    places: Integers
    """For each entry of `readers`, where the matrix keeps each state that the channel changes."""
    trial: Doubles
    """Like `amounts`, for the state that the solver asks about."""
    fluxes: Doubles
    nudged: Doubles
    saved: Doubles
    centre: Doubles
    kick: Doubles


def new_flows(program: Program, w: Particles, rare_below: float) -> Flows:
    """Also gives the workspace's cell these equations."""
    manifest, network, pattern = program.manifest, w.network, program.manifest.pattern
    entries = {
        (pattern.order[row], pattern.order[column]): place
        for row, columns in enumerate(pattern.positions())
        for column, place in columns.items()
    }
    # An entry that the pattern lacks is 0, and goes to the spare place after the matrix.
    places = [
        [entries.get((i, state), len(pattern.columns)) for i, _ in manifest.reactions.channels[j].changes]
        for state, row in enumerate(readers_of(manifest.reactions, network.states))
        for j in row
    ]
    flows = Flows(
        particles=w,
        rare_below=rare_below,
        diagonal=integers([entries[i, i] for i in range(network.states)]),
        first_place=starts(places),
        places=integers([place for row in places for place in row]),
        trial=Pointer(np.ones(network.states + network.laws + 1)),
        **{name: doubles(network.channels) for name in ("flowing", "fluxes")},
        **{name: doubles(network.states) for name in ("nudged", "saved", "centre", "kick")},
    )
    p = doubles(1 + manifest.rows).array
    p[:1].view(np.int64)[0] = flows.address
    whole = {name: getattr(w.work.kernels, name) for name in Kernels.__annotations__}
    pointers = [pointer_type(lanes=False)] * 4
    ours = {"rates": address_of(rates, *pointers), "jacobian": address_of(jacobian, *pointers)}
    w.work.p, w.work.kernels = Pointer(p[1:]), Kernels(**whole | ours)
    return flows


@intrinsic
def _flows_before(typing: Any, p: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, raw: Any) -> Any:
        word = builder.gep(raw[0], [context.get_constant(types.int64, -1)])
        return builder.load(builder.bitcast(word, context.get_value_type(signature.return_type).as_pointer()))

    return Flows._numba_type_(p), lower


@internal
def _update_laws(flows: Flows, y: Any, p: Any) -> None:
    network = flows.particles.network
    if network.laws > 0:
        call(network.rate_laws, y, p, at(flows.trial, network.states), p)


@internal
def rates(y: Any, p: Any, f: Any, _unused: Any) -> None:
    flows = _flows_before(p)
    w = flows.particles
    network = w.network
    for i in range(network.states):
        flows.trial[i] = y[i] * w.scale[i] if w.abundant[i] else w.amounts[i]
        f[i] = 0.0
    _update_laws(flows, y, p)
    if w.varying:
        coefficients_at(w, p[TIME_ROW], w.coefficients)
    for j in range(network.channels):
        if flows.flowing[j]:
            flows.fluxes[j] = propensity(network, flows.trial, w.coefficients[j], j)
            apply(network, f, j, flows.fluxes[j])
    for i in range(network.states):
        f[i] /= w.scale[i]


@internal
def jacobian(y: Any, p: Any, f: Any, m: Any) -> None:
    """The slopes are differences, of the channels that depend on each abundant state."""
    rates(y, p, f, f)
    flows = _flows_before(p)
    w = flows.particles
    network = w.network
    for k in range(w.work.kernels.entries):
        m[k] = 0.0
    for i in range(network.states):
        m[flows.diagonal[i]], flows.nudged[i] = 1.0, y[i]
    stale = 0
    for i in range(network.states):
        if not w.abundant[i]:
            continue
        amount = flows.trial[i]
        flows.trial[i], flows.nudged[i] = amount * (1.0 + _NUDGE), y[i] * (1.0 + _NUDGE)
        fresh = False
        for reader in range(network.first_reader[i], network.first_reader[i + 1]):
            j = network.readers[reader]
            if flows.flowing[j]:
                if network.law_of[j] >= 0 and not fresh and (stale or network.in_law[i]):
                    _update_laws(flows, flows.nudged, p)
                    fresh, stale = True, network.in_law[i]
                change = propensity(network, flows.trial, w.coefficients[j], j) - flows.fluxes[j]
                slope = p[WEIGHT_ROW] * change / (_NUDGE * y[i])
                places = at(flows.places, flows.first_place[reader] - network.first_change[j])
                for k in range(network.first_change[j], network.first_change[j + 1]):
                    m[places[k]] -= slope * network.gains[k] / w.scale[network.changed[k]]
        flows.trial[i], flows.nudged[i] = amount, y[i]
