"""What a model or its spec may say, but probably does not mean."""

import math
from collections.abc import Iterator

import sympy

from burstgen.base.spec import noise_warnings
from burstgen.codegen import algebra
from burstgen.codegen.algebra import symbol
from burstgen.codegen.emit.printing import infix_text
from burstgen.codegen.model import Model
from burstgen.codegen.ordering import needed
from burstgen.codegen.read.dependencies import used_ids
from burstgen.codegen.read.spec_checks import noise_mean


def cautions(model: Model) -> Iterator[str]:
    """What is allowed, but is likely to give a result that the user does not expect."""
    used = used_ids(model)
    for name, block in model.spec.blocks.items():
        for id_, noise in block.noise.items():
            place, mean = f"blocks.{name}.noise.{id_}", noise_mean(model, model.spec, block, id_)
            if id_ not in used and any(parameter.id == id_ for parameter in model.parameters):
                yield f"{place}: no formula uses '{id_}', so its noise has no effect. Choose another."
            if mean is not None:
                yield from (f"{place}: {doubt}" for doubt in noise_warnings(id_, noise, mean, math.inf))
    for species in model.species:
        if species.id in used and model.spec.set.get(species.id, species.value or 0) < 0:
            yield f"species '{species.id}' starts at a negative value. Check its sign."
    yield from event_cautions(model)
    for name, experiment in model.spec.experiments.items():
        for change in experiment.changes:
            if change.at > (model.spec.time.until or math.inf):
                yield f"experiments.{name}: the change at time {change.at:g} comes after time.until."
    if model.spec.time.until is None:
        yield "time.until is not set, so every run needs --until. Set it in a spec file."


def event_cautions(model: Model) -> Iterator[str]:
    """Time is met exactly, and so is a value that only events change. A continuous state steps over a value."""
    boundary = {species.id for species in model.species if species.boundary}
    reacting = {id_ for r in model.reactions for id_ in (*r.reactants, *r.products) if id_ not in boundary}
    continuous = set(map(symbol, {*reacting, *model.rate_rules}))
    rules = {symbol(id_): rule for id_, rule in model.assignment_rules.items()}

    def is_continuous(formula: algebra.Expr) -> bool:
        if isinstance(formula, algebra.Call) and formula.slopes is None:
            return False
        return formula in continuous or any(map(is_continuous, formula.args))

    for name in needed(rules, rules):
        continuous |= {name} if is_continuous(rules[name]) else set()
    for event in model.events:
        denied = {part.args[0] for part in event.trigger.find(algebra.negate)}
        for part in sympy.preorder_traversal(event.trigger):
            if isinstance(part, algebra.equal) and part not in denied and any(map(is_continuous, part.args)):
                yield (
                    f"event '{event.id}' waits for {infix_text(part)}, but a value that changes continuously passes "
                    "a number without being equal to it, so the event may never fire. Write >= or <= instead."
                )
