"""A system as the two texts of a built simulator: its kernels and its manifest."""

import functools
import re
from pathlib import Path

import jinja2

from burstgen.codegen.algebra import Expr, symbol
from burstgen.codegen.derive.processes import EQUATIONS, INPUTS
from burstgen.codegen.derive.propensities import write_propensities
from burstgen.codegen.derive.system import System
from burstgen.codegen.emit import kernels
from burstgen.codegen.emit.describe import describe_equations, model_hash, reactions_by_id
from burstgen.codegen.emit.printing import comment
from burstgen.codegen.model import Parameter, Species
from burstgen.codegen.ordering import needed
from burstgen.codegen.plan.hoist import Level
from burstgen.codegen.read.cautions import event_cautions
from burstgen.runtime.built.manifest import DelayEntry, Manifest, SpeciesEntry
from burstgen.runtime.built.reactions import Reactions


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).resolve().parents[2] / "templates"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["comment"] = comment
    return environment.get_template("kernels.py.j2")


def _particles(system: System, writer: kernels.Writer) -> tuple[dict[str, list[str]], Reactions]:
    lacking = {
        "it has fast reactions": any(reaction.fast for reaction in system.model.reactions),
        "it has algebraic rules that are not linear": system.corrections,
    }
    for feature in (feature for feature, present in lacking.items() if present):
        return {}, Reactions(refusal=f"{feature}. Use method theta or adaptive.")
    return write_propensities(system, writer)


def _lag_depth(system: System) -> int:
    """How many rounds of looking up it takes until every lag is known, where a lag holds a delay itself."""
    lags, depths = {delay.name: delay.lag for delay in system.delays}, dict[Expr, int]()
    for name in (name for name in needed(lags, system.definitions) if name in lags):
        depths[name] = 1 + max(
            (depths.get(x, 0) for x in needed([lags[name]], system.definitions)), default=0
        )
    return max(depths.values(), default=0)


def emit(system: System) -> tuple[str, Manifest]:
    model, writer = system.model, kernels.Writer(system)
    equations = kernels.write_equations(system, writer)
    jumps = kernels.write_discontinuities(system, writer)
    quantities = kernels.derived_quantities(system)
    propensities, reactions = _particles(system, writer)
    bodies = equations.bodies | jumps.bodies | propensities
    bodies["observables"] = writer.listed(map(symbol, model.observables))
    bodies["quantities"] = writer.listed(map(symbol, quantities))
    bodies["clock"] = writer.hoisted_body(Level.TIME)
    bodies["constants"] = writer.hoisted_body(Level.CONSTANT)
    bodies["initial"] = kernels.write_initial(system, writer)
    bodies |= {f"advance_{name}": kernels.write_process(name) for name in EQUATIONS}

    code = "\n".join(line for body in bodies.values() for line in body)
    named: list[Species | Parameter] = [*model.species, *model.parameters]
    labels = {symbol(one.id): one.name for one in named if one.name != one.id}
    labels |= writer.meanings
    source = _template().render(
        title=model.title,
        functions=sorted({*re.findall(r"\b(INF|NAN)\b", code), *re.findall(r"(\w+)\(", code)} - {"given"}),
        y=[(row, labels.get(name, "")) for name, row in writer.y.items()],
        p=[(row, labels.get(name, "")) for name, row in writer.p.items()],
        bodies=bodies,
        processes=EQUATIONS,
        process_inputs=[name.name for name in INPUTS],
    )
    manifest = Manifest(
        name=model.name,
        title=model.title,
        hash=model_hash(model),
        spec=model.spec,
        species=tuple(
            SpeciesEntry(id=s.id, name=s.name, compartment=s.compartment, is_amount=s.symbol_is_amount)
            for s in model.species
        ),
        compartments=tuple(parameter.id for parameter in model.parameters if parameter.kind == "compartment"),
        states=jumps.states,
        shared=system.shared,
        parameters=system.parameters,
        noisy=system.noisy,
        time_unit=model.time_unit,
        influence=reactions_by_id(system),
        autonomous=not any(re.search(r"p\[(TIME|(CLOCK|DELAY)_\w+)\]", line) for line in bodies["rates"]),
        constants=len(writer.hoisted(Level.CONSTANT)),
        clock=len(writer.hoisted(Level.TIME)),
        observables=tuple(model.observables),
        quantities=tuple(quantities),
        pattern=equations.pattern,
        events=jumps.events,
        **jumps.counts,
        delays=tuple(
            DelayEntry(timed_past=timed, fixed_lag=writer.level(delay.lag) == Level.CONSTANT)
            for delay, timed in zip(system.delays, system.timed_pasts, strict=True)
        ),
        lag_depth=_lag_depth(system),
        constrained=bool(system.corrections),
        algebraic=tuple(state.id for state in system.states if state.id in model.algebraic_rules),
        labels={
            one.id: (one.name if one.name != one.id else "", model.units.get(one.id, "")) for one in named
        },
        cautions=tuple(event_cautions(model)),
        reactions=reactions,
        equations=describe_equations(model),
    )
    return source, manifest
