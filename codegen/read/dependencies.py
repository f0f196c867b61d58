"""What each value is computed from, and a check that no definition is circular."""

from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

from burstgen.codegen import algebra
from burstgen.codegen.algebra import Expr
from burstgen.codegen.model import Model
from burstgen.codegen.read.problems import Problems


def needs(formula: Expr) -> set[str]:
    """The ids whose values a formula takes, and `rateOf(id)` for those whose rates it takes."""
    found, waiting = set(), [formula]
    while waiting:
        node = waiting.pop()
        if node.func is algebra.rate_of:
            found.add(f"rateOf({node.args[0].name})")
        elif node.is_Symbol:
            found.add(node.name)
        else:
            waiting += node.args
    return found


def used_ids(model: Model) -> set[str]:
    """Every id whose value matters to a run."""
    used = set(model.rate_rules).union(*map(needs, _formulas(model)))
    reacting = {id_ for reaction in model.reactions for id_ in (*reaction.reactants, *reaction.products)}
    for species in model.species:
        reacts = species.id in reacting and not species.boundary
        if reacts:
            used |= {species.id, species.conversion_factor or species.id}
        converted = species.value is not None and species.value_is_amount != species.symbol_is_amount
        if converted or (reacts and not species.symbol_is_amount):
            used.add(species.compartment)
    return used


def _formulas(model: Model) -> Iterator[Expr]:
    for table in (
        model.initial_assignments,
        model.assignment_rules,
        model.rate_rules,
        model.observables,
        model.algebraic_rules,
    ):
        yield from table.values()
    for reaction in model.reactions:
        yield from (reaction.rate, *reaction.reactants.values(), *reaction.products.values())
    for event in model.events:
        parts = (event.trigger, event.delay, event.priority, *event.assignments.values())
        yield from (part for part in parts if part is not None)


def check_cycles(model: Model, places: Mapping[str, str], problems: Problems) -> None:
    graph = _graph(model)
    while True:
        try:
            TopologicalSorter({id_: sorted(others) for id_, others in graph.items()}).prepare()
            return
        except CycleError as error:
            cycle = error.args[1][::-1]
        shown = cycle if len(cycle) < 12 else [*cycle[:10], "...", cycle[-1]]
        problems.add(
            places.get(cycle[0].removeprefix("rateOf(").removesuffix(")"), model.name),
            f"a circular definition: {' needs '.join(shown)}. Give one a value or a rate rule instead.",
        )
        for id_ in cycle:
            graph.pop(id_, None)


def _graph(model: Model) -> dict[str, set[str]]:
    """What each value needs at time 0, which includes all that it needs later."""
    definitions = {
        **model.initial_assignments,
        **model.assignment_rules,
        **{r.id: r.rate for r in model.reactions},
    }
    graph = {id_: needs(formula) for id_, formula in definitions.items()}
    graph |= {f"rateOf({id_})": needs(formula) for id_, formula in model.rate_rules.items()}
    for id_ in model.assignment_rules:
        graph[f"rateOf({id_})"] = {need if "(" in need else f"rateOf({need})" for need in graph[id_]}
    free = {s.id: s for s in model.species if f"rateOf({s.id})" not in graph}
    for species in model.species:
        if species.id not in definitions and species.value_is_amount != species.symbol_is_amount:
            graph[species.id] = {species.compartment}
        if species.id in free:
            home = species.compartment
            graph[f"rateOf({species.id})"] = set() if species.symbol_is_amount else {home, f"rateOf({home})"}
    for reaction in model.reactions:
        for id_, count in (*reaction.reactants.items(), *reaction.products.items()):
            if id_ in free and not free[id_].boundary:
                graph[f"rateOf({id_})"] |= {reaction.id, *needs(count)}
    return graph
