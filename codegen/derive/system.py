"""From SBML's meaning to differential equations: which values are states, and what moves them.

A species is integrated as the value that its id has in formulas. Only a concentration in a compartment whose
size changes is integrated as an amount, since that is what the change conserves.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sympy

from burstgen.codegen import algebra
from burstgen.codegen.algebra import ONE, TIME, ZERO, Expr, symbol
from burstgen.codegen.derive.derivatives import Differentiator
from burstgen.codegen.derive.near_zero import NearZero
from burstgen.codegen.model import Event, Model, Species
from burstgen.codegen.ordering import needed


@dataclass(frozen=True)
class State:
    id: str
    symbol: Expr
    """The id's own symbol, or that of its amount."""
    rate: Expr
    """The symbol of its derivative in time."""
    reacts: bool


@dataclass(frozen=True)
class System:
    model: Model
    states: tuple[State, ...]
    """The cell's own states, then the shared ones."""
    shared: int
    parameters: tuple[str, ...]
    """All that neither a rule, a reaction nor an event changes; species among them."""
    noisy: tuple[str, ...]
    """The parameters that fluctuate in any block."""
    definitions: Mapping[Expr, Expr]
    """Rules, reaction rates, observables, amounts, concentrations and the states' derivatives."""
    initial: Mapping[Expr, Expr]
    """The same at time 0, and the initial value of each state and parameter."""
    events: tuple[Event, ...]


def amount(id_: str) -> Expr:
    return symbol(f"amount({id_})")


def concentration(id_: str) -> Expr:
    return symbol(f"concentration({id_})")


def _rate(id_: str) -> Expr:
    return symbol(f"rate({id_})")


def changing(model: Model) -> set[str]:
    """The ids that rules or events change."""
    return {*model.assignment_rules, *model.rate_rules, *(id_ for e in model.events for id_ in e.assignments)}


def _net_production(model: Model) -> dict[str, Expr]:
    """Amount per time, for each species that reactions change."""
    species = {one.id: one for one in model.species}
    terms = defaultdict(list)
    for reaction in model.reactions:
        for id_ in {**reaction.reactants, **reaction.products}:
            net = reaction.products.get(id_, ZERO) - reaction.reactants.get(id_, ZERO)
            if net != 0 and not species[id_].boundary:
                terms[id_].append(net * symbol(reaction.id))
    factors = {one.id: symbol(one.conversion_factor) for one in model.species if one.conversion_factor}
    return {id_: factors.get(id_, ONE) * sympy.Add(*parts) for id_, parts in terms.items()}


def _stated_value(species: Species) -> Expr:
    value = algebra.number(math.nan if species.value is None else species.value)
    size = symbol(species.compartment)
    if species.value_is_amount == species.symbol_is_amount:
        return value
    return value / size if species.value_is_amount else value * size


def _states(model: Model, definitions: dict[Expr, Expr]) -> list[State]:
    """Choose the states, and define their derivatives and each species' amount and concentration."""
    changed, production, states = changing(model), _net_production(model), []
    jumping = {
        id_
        for block in model.spec.blocks.values()
        for jump in block.jumps.values()
        for move in jump.moves
        for id_ in (move.source, move.target)
    }
    for species in model.species:
        id_, size, value = species.id, symbol(species.compartment), symbol(species.id)
        definitions[amount(id_)] = value if species.symbol_is_amount else value * size
        definitions[concentration(id_)] = value / size if species.symbol_is_amount else value
        produced, reacts = production.get(id_, ZERO), id_ in production
        if id_ in model.assignment_rules:
            continue
        if id_ in model.rate_rules:
            states.append(State(id_, value, _rate(id_), reacts=False))
            definitions[_rate(id_)] = model.rate_rules[id_]
        elif not species.symbol_is_amount and species.compartment in changed:
            states.append(State(id_, amount(id_), _rate(amount(id_).name), reacts))
            del definitions[amount(id_)]
            definitions[value] = amount(id_) / size
            definitions[states[-1].rate] = produced
        elif reacts or id_ in changed or id_ in jumping:
            states.append(State(id_, value, _rate(id_), reacts))
            definitions[_rate(id_)] = produced if species.symbol_is_amount else produced / size
    for parameter in model.parameters:
        if parameter.id in changed and parameter.id not in model.assignment_rules:
            states.append(State(parameter.id, symbol(parameter.id), _rate(parameter.id), reacts=False))
            definitions[_rate(parameter.id)] = model.rate_rules.get(parameter.id, ZERO)
    return sorted(states, key=lambda state: state.id in model.spec.shared)


class _Rewriter:
    """Replaces rateOf by what it stands for, and makes formulas safe where a concentration is near 0."""

    def __init__(self, model: Model, definitions: dict[Expr, Expr], states: list[State]) -> None:
        seeds = {TIME: {"time": ONE}} | {state.symbol: {"time": state.rate} for state in states}
        self._in_time = Differentiator(definitions, seeds)
        self.near_zero = NearZero(definitions, map(symbol, concentrations(model, states)))

    def __call__(self, formula: Expr) -> Expr:
        if formula is None or formula.is_Atom:
            return formula
        if isinstance(formula, algebra.rate_of):
            return self._in_time.gradient(formula.args[0]).get("time", ZERO)
        arguments = tuple(map(self, formula.args))
        return self.near_zero(formula if arguments == formula.args else formula.func(*arguments))


def concentrations(model: Model, states: Sequence[State]) -> list[str]:
    """The states that stand for a quantity of something: those that react, or follow a rate rule from 0 or above."""
    values = {part.id: part.value or 0.0 for part in model.parameters} | {
        s.id: s.value or 0.0 for s in model.species
    }
    return [s.id for s in states if s.reacts or (s.id in model.rate_rules and values[s.id] >= 0)]


def lower(model: Model) -> System:
    definitions = {symbol(id_): rule for id_, rule in {**model.assignment_rules, **model.observables}.items()}
    definitions |= {symbol(reaction.id): reaction.rate for reaction in model.reactions}
    states = _states(model, definitions)
    rewrite = _Rewriter(model, definitions, states)
    for name in needed(list(definitions), definitions):  # Inner ones first, so that chains need no recursion.
        definitions[name] = rewrite(definitions[name])
        rewrite.near_zero.is_concentration(name)

    stated = {species.id: _stated_value(species) for species in model.species}
    for parameter in model.parameters:
        unset = 1.0 if parameter.kind == "compartment" else math.nan
        stated[parameter.id] = algebra.number(unset if parameter.value is None else parameter.value)
    stated |= {id_: rewrite(formula) for id_, formula in model.initial_assignments.items()}
    stated = {id_: formula for id_, formula in stated.items() if id_ not in model.assignment_rules}
    events = tuple(
        replace(
            event,
            trigger=rewrite(event.trigger),
            delay=rewrite(event.delay),
            priority=rewrite(event.priority),
            assignments={id_: rewrite(formula) for id_, formula in event.assignments.items()},
        )
        for event in model.events
    )
    needed(definitions, definitions)  # refuses a circle

    initial = definitions | {symbol(id_): formula for id_, formula in stated.items()}
    sizes = {species.id: symbol(species.compartment) for species in model.species}
    initial |= {s.symbol: symbol(s.id) * sizes[s.id] for s in states if s.symbol != symbol(s.id)}
    moving = {state.id for state in states}
    return System(
        model=model,
        states=tuple(states),
        shared=sum(state.id in model.spec.shared for state in states),
        parameters=tuple(id_ for id_ in stated if id_ not in moving),
        noisy=tuple(sorted({id_ for block in model.spec.blocks.values() for id_ in block.noise})),
        definitions=definitions,
        initial=initial,
        events=events,
    )
