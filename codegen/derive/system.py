"""From SBML's meaning to differential equations: which values are states, and what moves them.

A species is integrated as the value that its id has in formulas. Only a concentration in a compartment whose
size changes is integrated as an amount, since that is what the change conserves.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy

from burstgen.codegen import algebra
from burstgen.codegen.algebra import ONE, TIME, ZERO, Expr, symbol
from burstgen.codegen.derive.delays import Delay, Delays, define_pasts
from burstgen.codegen.derive.derivatives import Differentiator
from burstgen.codegen.derive.near_zero import NearZero
from burstgen.codegen.model import Event, Model, Species
from burstgen.codegen.ordering import needed


@dataclass(frozen=True)
class State:
    id: str
    symbol: Expr
    """The id's own symbol, that of its amount, or the `guess` of either."""
    rate: Expr
    """The symbol of its derivative in time."""
    reacts: bool
    as_amount: bool = False
    """Whether its amount is integrated although its id means a concentration."""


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
    delays: tuple[Delay, ...]
    timed_pasts: tuple[bool, ...]
    """For each delay, whether the kernels compute its value before the run."""
    corrections: tuple[Expr, ...]
    """What brings each state nearer to the algebraic rules and fast equilibria, whether they hold, and the residual."""


def amount(id_: str) -> Expr:
    return symbol(f"amount({id_})")


def concentration(id_: str) -> Expr:
    return symbol(f"concentration({id_})")


def _rate(id_: str) -> Expr:
    return symbol(f"rate({id_})")


def changing(model: Model) -> set[str]:
    """The ids that rules or events change."""
    return {
        *model.assignment_rules,
        *model.algebraic_rules,
        *model.rate_rules,
        *(id_ for e in model.events for id_ in e.assignments),
    }


def _changes(model: Model) -> dict[str, dict[str, Expr]]:
    """By reaction, the amount of each species that one unit of its extent makes."""
    species = {one.id: one for one in model.species}
    changes: dict[str, dict[str, Expr]] = {reaction.id: {} for reaction in model.reactions}
    for reaction in model.reactions:
        for id_ in {**reaction.reactants, **reaction.products}:
            net = reaction.products.get(id_, ZERO) - reaction.reactants.get(id_, ZERO)
            if net != 0 and not species[id_].boundary:
                changes[reaction.id][id_] = net
    return changes


def _production(model: Model, rates: Mapping[str, Expr]) -> dict[str, Expr]:
    """For each species that any reaction changes, the amount that the reactions make at these rates or extents."""
    terms = defaultdict(list)
    for reaction, change in _changes(model).items():
        for id_, net in change.items():
            terms[id_].append(net * rates.get(reaction, ZERO))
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
    changed, ruled, states = changing(model), {*model.assignment_rules, *model.algebraic_rules}, []
    production = _production(model, {r.id: symbol(r.id) for r in model.reactions if not r.fast})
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
        if id_ in ruled:
            continue
        if id_ in model.rate_rules:
            states.append(State(id_, value, _rate(id_), reacts=False))
            definitions[_rate(id_)] = model.rate_rules[id_]
        elif not species.symbol_is_amount and species.compartment in changed:
            states.append(State(id_, amount(id_), _rate(amount(id_).name), reacts, as_amount=True))
            del definitions[amount(id_)]
            definitions[value] = amount(id_) / size
            definitions[states[-1].rate] = produced
        elif reacts or id_ in changed or id_ in jumping:
            states.append(State(id_, value, _rate(id_), reacts))
            definitions[_rate(id_)] = produced if species.symbol_is_amount else produced / size
    for parameter in model.parameters:
        if parameter.id in changed and parameter.id not in ruled:
            states.append(State(parameter.id, symbol(parameter.id), _rate(parameter.id), reacts=False))
            definitions[_rate(parameter.id)] = model.rate_rules.get(parameter.id, ZERO)
    return sorted(states, key=lambda state: state.id in model.spec.shared)


class _Rewriter:
    """Replaces rateOf by what it stands for, and makes formulas safe where a concentration is near 0."""

    def __init__(
        self, model: Model, definitions: dict[Expr, Expr], states: list[State], delays: Iterable[Delay]
    ) -> None:
        seeds = {TIME: {"time": ONE}} | {state.symbol: {"time": state.rate} for state in states}
        seeds |= {delay.rows[0]: {"time": -delay.rows[1]} for delay in delays}
        self._in_time = Differentiator(definitions, seeds)
        self.near_zero = NearZero(definitions, map(symbol, concentrations(model, states)))

    def __call__(self, formula: Expr) -> Expr:
        if formula.is_Atom:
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


def _constrain(
    model: Model, definitions: dict[Expr, Expr], states: list[State], rules: Mapping[str, Expr]
) -> tuple[list[State], tuple[Expr, ...]]:
    """The states once the algebraic rules and the fast reactions are solved for, and `System.corrections`."""
    changes = _changes(model)
    fast = {symbol(r.id): changes[r.id] for r in model.reactions if r.fast and changes[r.id]}
    if not (fast or rules):
        return states, ()
    from burstgen.codegen.derive.constraints import fast_equilibria, guess, solve_constraints  # imports scipy

    equilibria = fast_equilibria(fast) if fast else {}
    extents = {rate.name: symbol(f"extent({rate.name})") for rate in equilibria}
    made, species = _production(model, extents), {one.id: one for one in model.species}
    shifts: dict[Expr, Expr] = {}
    for state in (state for state in states if made.get(state.id, ZERO) != 0):
        is_amount = state.as_amount or species[state.id].symbol_is_amount
        shifts[state.symbol] = made[state.id] / (ONE if is_amount else symbol(species[state.id].compartment))
        definitions[state.symbol] = guess(state.symbol) + shifts[state.symbol]
    equations = {symbol(id_): rule for id_, rule in rules.items()}
    equations |= {extents[rate.name]: residual for rate, residual in equilibria.items()}
    effects = {
        u: {guess(name): x.diff(u) for name, x in shifts.items() if x.has(u)} for u in extents.values()
    }
    solution = solve_constraints(definitions, equations, effects)
    iterated = [
        State(id_, symbol(id_), _rate(id_), reacts=False)
        for id_ in rules
        if symbol(id_) in solution.corrections
    ]
    definitions |= {state.rate: ZERO for state in iterated}
    shifts |= {state.symbol: state.symbol for state in iterated}
    if not shifts:
        return states, ()
    states = iterated + states
    definitions[states[0].rate] += solution.guard
    corrections = (
        *(shifts.get(state.symbol, ZERO).xreplace(solution.corrections) for state in states),
        solution.solved,
        solution.residual,
    )
    return [replace(s, symbol=guess(s.symbol)) if s.symbol in shifts else s for s in states], corrections


def _rewritten(events: Iterable[Event], rewrite: Callable[[Expr], Expr]) -> tuple[Event, ...]:
    return tuple(
        replace(
            event,
            trigger=rewrite(event.trigger),
            delay=None if event.delay is None else rewrite(event.delay),
            priority=None if event.priority is None else rewrite(event.priority),
            assignments={id_: rewrite(formula) for id_, formula in event.assignments.items()},
        )
        for event in events
    )


def lower(model: Model) -> System:
    definitions = {symbol(id_): rule for id_, rule in {**model.assignment_rules, **model.observables}.items()}
    definitions |= {symbol(reaction.id): reaction.rate for reaction in model.reactions}
    states, delays = _states(model, definitions), Delays(definitions)
    for name in list(definitions):
        definitions[name] = delays.replace(definitions[name])
    events = _rewritten(model.events, delays.replace)
    assigned, rules = (
        {id_: delays.replace(x) for id_, x in part.items()}
        for part in (model.initial_assignments, model.algebraic_rules)
    )
    amounts = {state.symbol: state.id for state in states if state.as_amount}
    states, corrections = _constrain(model, definitions, states, rules)

    rewrite = _Rewriter(model, definitions, states, delays.found.values())
    for name in needed(list(definitions), definitions):  # Inner ones first, so that chains need no recursion.
        definitions[name] = rewrite(definitions[name])
        rewrite.near_zero.is_concentration(name)
    events, corrections = _rewritten(events, rewrite), tuple(map(rewrite, corrections))
    stated = {species.id: _stated_value(species) for species in model.species}
    for parameter in model.parameters:
        unset = 1.0 if parameter.kind == "compartment" else math.nan
        stated[parameter.id] = algebra.number(unset if parameter.value is None else parameter.value)
    stated |= {id_: rewrite(formula) for id_, formula in assigned.items()}
    moving = {state.id for state in states}
    stated = {id_: x for id_, x in stated.items() if id_ in moving or symbol(id_) not in definitions}
    needed(definitions, definitions)  # refuses a circle

    sizes = {species.id: symbol(species.compartment) for species in model.species}
    initial = definitions | {symbol(id_): formula for id_, formula in stated.items()}
    initial |= {name: symbol(id_) * sizes[id_] for name, id_ in amounts.items()}
    initial |= {
        s.symbol: (amount if s.as_amount else symbol)(s.id) for s in states if s.symbol not in initial
    }
    timed_pasts, kept = define_pasts(
        delays.found.values(),
        definitions,
        initial,
        set(map(symbol, moving)),
        {s.rate: s.symbol for s in states},
        {symbol(id_) for r in model.reactions if r.fast for id_ in (*r.reactants, *r.products)},
    )
    return System(
        model=model,
        states=tuple(states),
        shared=sum(state.id in model.spec.shared for state in states),
        parameters=(*(id_ for id_ in stated if id_ not in moving), *(name.name for name in kept)),
        noisy=tuple(sorted({id_ for block in model.spec.blocks.values() for id_ in block.noise})),
        definitions=definitions,
        initial=initial,
        events=events,
        delays=tuple(delays.found.values()),
        timed_pasts=tuple(timed_pasts),
        corrections=corrections,
    )
