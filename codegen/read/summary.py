"""What `codegen check` tells about a model: what it holds."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from burstgen.base.spec import Spec
from burstgen.codegen.algebra import Expr
from burstgen.codegen.emit.printing import comment, infix_text
from burstgen.codegen.model import Event, Model, Reaction

if TYPE_CHECKING:
    from burstgen.runtime.simulator import Simulator


def contents(model: Model) -> str:
    spec = model.spec

    def value(id_: str, own: float | None) -> str:
        if id_ in model.assignment_rules or id_ in model.algebraic_rules:
            return "by a rule"
        start = (
            "by a formula" if id_ in model.initial_assignments else "no value" if own is None else f"{own:g}"
        )
        start = f"{spec.set[id_]:g} by the spec" if id_ in spec.set else start
        return start + ", then by a rate rule" * (id_ in model.rate_rules)

    def quantities(kind: str) -> list[tuple[str, ...]]:
        return [
            (p.id, value(p.id, p.value), _label(p.id, p.name)) for p in model.parameters if p.kind == kind
        ]

    species = [
        (
            s.id,
            value(s.id, s.value) + " (amount)" * (s.value_is_amount and s.value is not None),
            f"in {s.compartment}" + ", boundary" * s.boundary + ", shared" * (s.id in spec.shared),
            _label(s.id, s.name),
        )
        for s in model.species
    ]
    sections: dict[str, Sequence[tuple[str, ...]]] = {
        "Compartments": quantities("compartment"),
        "Species": species,
        "Parameters": quantities("parameter") + quantities("stoichiometry"),
        "Reactions": [
            (reaction.id, equation_text(reaction) + " (fast)" * reaction.fast) for reaction in model.reactions
        ],
        "Algebraic rules": [(id_, f"0 = {infix_text(rule)}") for id_, rule in model.algebraic_rules.items()],
        "Events": [
            (event.id, f"when {infix_text(event.trigger)}", _effects(event)) for event in model.events
        ],
    }
    return _report(f"{model.name}: {model.title}", sections, spec)


def built_contents(simulator: "Simulator") -> str:
    values = {"Species": simulator.species, "Parameters": simulator.parameters}
    sections = {title: [(id_, f"{x:g}") for id_, x in part.items()] for title, part in values.items()}
    return _report(f"{simulator.name}: a built simulator", sections, simulator.spec)


def _report(heading: str, own: Mapping[str, Sequence[tuple[str, ...]]], spec: Spec) -> str:
    time = ", ".join(
        f"{key} {x}" for key, x in spec.time.model_dump(exclude={"refine"}, exclude_none=True).items()
    )
    sections: dict[str, Sequence[tuple[str, ...]]] = {
        **own,
        "Observables": list(spec.observables.items()),
        "Blocks": [
            (name, ", ".join([*x.noise, *x.jumps, *x.vary]), x.description) for name, x in spec.blocks.items()
        ],
        "Experiments": [(name, x.description) for name, x in spec.experiments.items()],
    }
    tables = [_table(title, rows) for title, rows in sections.items() if rows]
    return "\n\n".join([comment(heading), *tables, comment(f"Time: {time or 'not set'}")])


def _effects(event: Event) -> str:
    delay = "" if event.delay is None else f"after {infix_text(event.delay)}, "
    return delay + "sets " + ", ".join(f"{id_} = {infix_text(x)}" for id_, x in event.assignments.items())


def _label(id_: str, name: str) -> str:
    return "" if name == id_ else name


def equation_text(reaction: Reaction) -> str:
    def term(id_: str, count: Expr) -> str:
        return id_ if count == 1 else f"{float(count):g} {id_}" if count.is_Number else f"(variable) {id_}"

    def side(counts: Mapping[str, Expr]) -> str:
        return " + ".join(term(id_, count) for id_, count in counts.items())

    return f"{side(reaction.reactants)} {'<->' if reaction.reversible else '->'} {side(reaction.products)}"


def _table(title: str, rows: Sequence[tuple[str, ...]]) -> str:
    cells = [[comment(cell) for cell in row] for row in rows]
    widths = [min(max(map(len, column)), 44) for column in zip(*cells, strict=True)]
    lines = ("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    return "\n".join([f"{title} ({len(rows)})", *lines])
