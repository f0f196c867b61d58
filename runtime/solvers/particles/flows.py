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
from burstgen.runtime.solvers.particles.propensities import apply, coefficients_at, propensity
from burstgen.runtime.solvers.particles.workspace import Particles

_PERTURBATION = 2.0**-26


class Flows(Struct):
    cell: Particles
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
    perturbed: Doubles
    saved: Doubles
    """The amounts at the step's start; `centre` those in its middle, and `jump` what the firings added."""
    centre: Doubles
    jump: Doubles


def new_flows(program: Program, cell: Particles, rare_below: float) -> Flows:
    """Also gives the workspace's cell these equations."""
    manifest, network, pattern = program.manifest, cell.network, program.manifest.pattern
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
        cell=cell,
        rare_below=rare_below,
        diagonal=integers([entries[i, i] for i in range(network.states)]),
        first_place=starts(places),
        places=integers([place for row in places for place in row]),
        trial=Pointer(np.ones(network.states + network.laws + 1)),
        **{name: doubles(network.channels) for name in ("flowing", "fluxes")},
        **{name: doubles(network.states) for name in ("perturbed", "saved", "centre", "jump")},
    )
    p = doubles(1 + manifest.rows).array
    p[:1].view(np.int64)[0] = flows.address
    whole = {name: getattr(cell.work.kernels, name) for name in Kernels.__annotations__}
    pointers = [pointer_type(lanes=False)] * 4
    ours = {"rates": address_of(rates, *pointers), "jacobian": address_of(jacobian, *pointers)}
    cell.work.p, cell.work.kernels = Pointer(p[1:]), Kernels(**whole | ours)
    return flows


@intrinsic
def _flows_before(typing: Any, p: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, raw: Any) -> Any:
        word = builder.gep(raw[0], [context.get_constant(types.int64, -1)])
        return builder.load(builder.bitcast(word, context.get_value_type(signature.return_type).as_pointer()))

    return Flows._numba_type_(p), lower


@internal
def _update_laws(flows: Flows, y: Any, p: Any) -> None:
    network = flows.cell.network
    if network.laws > 0:
        call(network.rate_laws, y, p, at(flows.trial, network.states), p)


@internal
def rates(y: Any, p: Any, f: Any, _unused: Any) -> None:
    flows = _flows_before(p)
    cell = flows.cell
    network = cell.network
    for i in range(network.states):
        flows.trial[i] = y[i] * cell.scale[i] if cell.abundant[i] else cell.amounts[i]
        f[i] = 0.0
    _update_laws(flows, y, p)
    if cell.varying:
        coefficients_at(cell, p[TIME_ROW], cell.coefficients)
    for j in range(network.channels):
        if flows.flowing[j]:
            flows.fluxes[j] = propensity(network, flows.trial, cell.coefficients[j], j)
            apply(network, f, j, flows.fluxes[j])
    for i in range(network.states):
        f[i] /= cell.scale[i]


@internal
def jacobian(y: Any, p: Any, f: Any, m: Any) -> None:
    """The slopes are differences, of the channels that depend on each abundant state."""
    rates(y, p, f, f)
    flows = _flows_before(p)
    cell = flows.cell
    network = cell.network
    for k in range(cell.work.kernels.entries):
        m[k] = 0.0
    for i in range(network.states):
        m[flows.diagonal[i]], flows.perturbed[i] = 1.0, y[i]
    stale = 0
    for i in range(network.states):
        if not cell.abundant[i]:
            continue
        amount = flows.trial[i]
        flows.trial[i], flows.perturbed[i] = amount * (1.0 + _PERTURBATION), y[i] * (1.0 + _PERTURBATION)
        fresh = False
        for reader in range(network.first_reader[i], network.first_reader[i + 1]):
            j = network.readers[reader]
            if flows.flowing[j]:
                if network.law_of[j] >= 0 and not fresh and (stale or network.in_law[i]):
                    _update_laws(flows, flows.perturbed, p)
                    fresh, stale = True, network.in_law[i]
                change = propensity(network, flows.trial, cell.coefficients[j], j) - flows.fluxes[j]
                slope = p[WEIGHT_ROW] * change / (_PERTURBATION * y[i])
                places = at(flows.places, flows.first_place[reader] - network.first_change[j])
                for k in range(network.first_change[j], network.first_change[j + 1]):
                    m[places[k]] -= slope * network.gains[k] / cell.scale[network.changed[k]]
        flows.trial[i], flows.perturbed[i] = amount, y[i]
