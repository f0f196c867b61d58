"""A model as text: its equations for people, and all of it for a hash."""

import dataclasses
import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import sympy

from burstgen.base.spec import Spec
from burstgen.codegen.algebra import Expr
from burstgen.codegen.derive.system import System
from burstgen.codegen.emit.printing import as_text
from burstgen.codegen.model import Model
from burstgen.codegen.ordering import needed, symbols_in


def _side(species: Mapping[str, Expr]) -> str:
    return " + ".join(id_ if count == 1 else f"{count} {id_}" for id_, count in species.items())


def describe_equations(model: Model) -> tuple[tuple[str, str], ...]:
    lines = [
        (
            f"{r.id}: {_side(r.reactants)} {'<->' if r.reversible else '->'} {_side(r.products)}",
            as_text(r.rate),
        )
        for r in model.reactions
    ]
    lines += [(id_, as_text(rule)) for id_, rule in {**model.assignment_rules, **model.observables}.items()]
    lines += [(f"d {id_} / dt", as_text(rule)) for id_, rule in model.rate_rules.items()]
    lines += [
        (
            f"when {as_text(event.trigger)}",
            "; ".join(f"{id_} = {as_text(x)}" for id_, x in event.assignments.items()),
        )
        for event in model.events
    ]
    lines += [(f"0, for {id_}", as_text(rule)) for id_, rule in model.algebraic_rules.items()]
    return tuple(lines)


def reactions_by_id(system: System) -> dict[str, tuple[int, ...]]:
    """The reactions and rate rules that each id enters, by their places in `describe_equations`."""
    model, found = system.model, defaultdict(list)
    first_rule = len(model.reactions) + len(model.assignment_rules) + len(model.observables)
    rates = [*enumerate(r.rate for r in model.reactions), *enumerate(model.rate_rules.values(), first_rule)]
    for number, rate in rates:
        formulas = [rate, *(system.definitions[name] for name in needed([rate], system.definitions))]
        for id_ in sorted({name.name for formula in formulas for name in symbols_in(formula)}):
            found[id_].append(number)
    return {id_: tuple(numbers) for id_, numbers in found.items()}


def _counts(field: str, value: Any) -> bool:
    """Fields that release 0.1 lacked count only where they change the equations."""
    return bool(value) if field in ("fast", "algebraic_rules") else field not in ("time_unit", "units")


def model_hash(model: Model) -> str:
    """Depends on what the model says and not on the code generated for it, so that it outlasts an upgrade."""

    def plain(part: Any) -> Any:
        if isinstance(part, Spec):
            return part.model_dump(mode="json", exclude_defaults=True)
        if isinstance(part, sympy.Basic):
            return as_text(part)
        return (
            {
                f.name: getattr(part, f.name)
                for f in dataclasses.fields(part)
                if _counts(f.name, getattr(part, f.name))
            }
            if dataclasses.is_dataclass(part)
            else dict(part)
        )

    unnamed = dataclasses.replace(model, name="")
    return hashlib.sha256(json.dumps(unnamed, default=plain).encode()).hexdigest()[:16]
