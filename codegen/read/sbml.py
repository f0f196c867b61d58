"""A flat libsbml model of any level as the frozen model, with the checks that its meaning rests on."""

from collections import ChainMap
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import libsbml

from burstgen.base.errors import ModelError, suggest
from burstgen.base.spec import Spec
from burstgen.codegen import algebra
from burstgen.codegen.algebra import Expr
from burstgen.codegen.model import Event, Model, Parameter, Reaction, Species
from burstgen.codegen.read import trees, units
from burstgen.codegen.read.operators import CONSTANTS
from burstgen.codegen.read.problems import Problems
from burstgen.codegen.read.translate import Scope, Translator, undeclared


class SbmlReader:
    def __init__(self, model: Any, place: Callable[[int], str], problems: Problems) -> None:
        """`place` names a line of the document to the user."""
        self.sbml, self.place, self.problems = model, place, problems
        self.translator = Translator()
        self.scope: dict[str, Expr] = {}
        self.places: dict[str, str] = {}
        """Where each id gets its value."""
        self.constant: set[str] = set()
        self.parameters: dict[str, Parameter] = {}
        self.units: dict[str, str] = {}
        self.species: dict[str, Species] = {}

    def read(self, name: str) -> Model:
        self.declare_all()
        reactions = tuple(map(self.reaction, self.sbml.getListOfReactions()))
        initial, assigned, rates = self.rules(reactions)
        events = [self.event(event, n, assigned) for n, event in enumerate(self.sbml.getListOfEvents(), 1)]
        algebraic = self.algebraic_rules(
            reactions, initial, assigned, rates, [event for event in events if event]
        )
        return Model(
            name=name,
            title=self.sbml.getName() or self.sbml.getId() or name,
            parameters=tuple(self.parameters.values()),
            species=tuple(self.species.values()),
            reactions=reactions,
            initial_assignments=initial,
            assignment_rules=assigned,
            rate_rules=rates,
            events=tuple(event for event in events if event),
            algebraic_rules=algebraic,
            observables={},
            spec=Spec(),
            units=self.units,
            counts_molecules=units.counts_molecules(self.sbml),
        )

    def complain(self, element: Any, problem: str, *, unsupported: bool = False) -> None:
        self.problems.add(self.place(element.getLine()), problem, unsupported=unsupported)

    def declare(self, element: Any, id_: str, constant: bool = True) -> None:
        if id_ in self.places:
            self.complain(element, f"the id '{id_}' is also declared at {self.places[id_]}. Rename one.")
        self.places[id_] = self.place(element.getLine())
        self.scope[id_] = algebra.symbol(id_)
        if constant and self.sbml.getLevel() > 1:
            self.constant.add(id_)

    def parameter(
        self, element: Any, id_: str, kind: Literal["parameter", "compartment", "stoichiometry"], value: Any
    ) -> None:
        self.declare(element, id_, element.getConstant())
        self.parameters[id_] = Parameter(id_, element.getName() or id_, kind, value)
        if kind != "stoichiometry":
            self.units[id_] = units.unit_text(self.sbml, element.getUnits())

    def declare_all(self) -> None:
        model = self.sbml
        for compartment in model.getListOfCompartments():
            sized = compartment.isSetSize() or model.getLevel() == 1
            self.parameter(
                compartment, compartment.getId(), "compartment", compartment.getSize() if sized else None
            )
        for parameter in model.getListOfParameters():
            self.parameter(parameter, parameter.getId(), "parameter", _value(parameter))
        for species in model.getListOfSpecies():
            self.declare_species(species)
        for reaction in model.getListOfReactions():
            self.declare(reaction, reaction.getId())
            for entry in (*reaction.getListOfReactants(), *reaction.getListOfProducts()):
                if model.getLevel() > 2 and entry.isSetId():
                    value = entry.getStoichiometry() if entry.isSetStoichiometry() else None
                    self.parameter(entry, entry.getId(), "stoichiometry", value)
        for definition in model.getListOfFunctionDefinitions():
            id_ = definition.getId()
            if id_ in self.translator.functions or id_ in self.scope:
                self.complain(definition, f"the id '{id_}' is declared twice. Rename one.")
            try:
                self.translator.functions[id_] = _function(definition)
            except ModelError as error:
                self.translator.functions[id_] = error

    def declare_species(self, species: Any) -> None:
        id_, home = species.getId(), self.parameters.get(species.getCompartment())
        self.declare(species, id_, species.getConstant())
        point = False
        if home and home.kind == "compartment":
            point = self.sbml.getCompartment(home.id).getSpatialDimensionsAsDouble() == 0
        else:
            self.unknown(
                species, f"species '{id_}': the compartment", species.getCompartment(), "compartment"
            )
        factor = species.getConversionFactor() or self.sbml.getConversionFactor() or None
        if factor and factor not in self.parameters:
            self.unknown(species, f"species '{id_}': the conversion factor", factor, "parameter")
        symbol_is_amount = species.getHasOnlySubstanceUnits() or point
        value, is_amount = None, symbol_is_amount
        if species.isSetInitialAmount() and species.isSetInitialConcentration():
            self.complain(species, f"species '{id_}' has an initial amount and a concentration. Keep one.")
        elif species.isSetInitialAmount():
            value, is_amount = species.getInitialAmount(), True
        elif species.isSetInitialConcentration():
            value, is_amount = species.getInitialConcentration(), False
        stated = species.getSubstanceUnits() or self.sbml.getSubstanceUnits()
        amount, volume = units.unit_text(self.sbml, stated), self.units.get(species.getCompartment())
        self.units[id_] = amount if symbol_is_amount else f"{amount}/{volume}" if amount and volume else ""
        boundary = species.getBoundaryCondition() or species.getConstant()
        self.species[id_] = Species(
            id_,
            species.getName() or id_,
            species.getCompartment(),
            value,
            is_amount,
            symbol_is_amount,
            boundary,
            factor,
        )

    def unknown(self, element: Any, what: str, id_: str, kind: str) -> None:
        known = (
            self.species if kind == "species" else [p.id for p in self.parameters.values() if p.kind == kind]
        )
        self.complain(element, f"{what} '{id_}' is not declared. {suggest(id_, known)}")

    def formula(self, element: Any, owner: str, scope: Scope | None = None) -> Expr | None:
        """None where the element or its math is absent. A faulty formula is noted and stands as 0."""
        scope = self.scope if scope is None else scope
        if element is None:
            return None
        with self.problems.at(f"{self.place(element.getLine())}: {owner}"):
            if self.sbml.getLevel() == 1:
                words = {"INF": algebra.number(float("inf")), "NaN": algebra.number(float("nan"))} | CONSTANTS
                tree = trees.from_level_1(element.getFormula())
                return self.translator.translate(
                    tree, {**words, **scope} if words.keys() & trees.names(tree) else scope
                )
            math = element.getMath()
            return None if math is None else self.translator.translate(trees.from_libsbml(math), scope)
        return algebra.ZERO

    def reaction(self, reaction: Any) -> Reaction:
        id_, law = reaction.getId(), reaction.getKineticLaw()
        fast = reaction.isSetFast() and reaction.getFast()
        local: dict[str, Expr] = {}
        for parameter in (law.getListOfLocalParameters() or law.getListOfParameters()) if law else ():
            full = f"{id_}.{parameter.getId()}"
            self.parameter(parameter, full, "parameter", _value(parameter))
            local[parameter.getId()] = self.scope[full]
        rate = self.formula(law, f"reaction '{id_}'", ChainMap(local, self.scope))
        if rate is None:
            self.complain(reaction, f"reaction '{id_}' has no rate. Give it a kinetic law.")
        for modifier in reaction.getListOfModifiers():
            if modifier.getSpecies() not in self.species:
                self.unknown(modifier, f"reaction '{id_}': the species", modifier.getSpecies(), "species")
        reactants, products = (
            self.side(x, id_) for x in (reaction.getListOfReactants(), reaction.getListOfProducts())
        )
        rate = algebra.ZERO if rate is None else rate
        return Reaction(
            id_, reaction.getName() or id_, rate, reactants, products, reaction.getReversible(), fast
        )

    def side(self, entries: Any, reaction: str) -> dict[str, Expr]:
        counts: dict[str, Expr] = {}
        for entry in entries:
            id_, level = entry.getSpecies(), self.sbml.getLevel()
            if id_ not in self.species:
                self.unknown(entry, f"reaction '{reaction}': the species", id_, "species")
                continue
            count = None
            if level > 2 and entry.isSetId():
                count = self.scope[entry.getId()]
            elif entry.isSetStoichiometryMath():
                count = self.formula(entry.getStoichiometryMath(), f"reaction '{reaction}'")
            elif (level < 3 or entry.isSetStoichiometry()) and entry.getDenominator():
                count = algebra.number(entry.getStoichiometry() / entry.getDenominator())
            if count is None:
                self.complain(entry, f"reaction '{reaction}': '{id_}' has no stoichiometry. Give it one.")
            else:
                counts[id_] = counts.get(id_, algebra.ZERO) + count
        return counts

    def assign(
        self, target: dict[str, Expr], element: Any, id_: str, owner: str, *rivals: dict[str, Expr]
    ) -> None:
        """Enter the element's formula under `id_`, which `rivals` may not define too."""
        value = self.formula(element, owner)
        if value is None:
            return
        initial = element.getTypeCode() == libsbml.SBML_INITIAL_ASSIGNMENT
        if id_ not in self.parameters and id_ not in self.species:
            problem = (
                "a reaction's rate cannot be assigned." if id_ in self.scope else undeclared(id_, self.scope)
            )
            self.complain(element, f"{owner}: {problem}")
        elif any(id_ in other for other in (target, *rivals)):
            self.complain(
                element, f"{owner}: '{id_}' is already set by another rule or assignment. Keep one."
            )
        elif id_ in self.constant and not initial:
            self.complain(element, f"{owner}: '{id_}' is declared constant. Give it constant=\"false\".")
        else:
            target[id_] = value

    def rules(self, reactions: tuple[Reaction, ...]) -> tuple[dict[str, Expr], ...]:
        initial: dict[str, Expr] = {}
        assigned: dict[str, Expr] = {}
        rates: dict[str, Expr] = {}
        reacting = self.reacting(reactions)
        for rule in self.sbml.getListOfRules():
            id_ = rule.getVariable()
            if rule.isAlgebraic():
                continue
            self.assign(rates if rule.isRate() else assigned, rule, id_, f"rule for '{id_}'", assigned, rates)
            if id_ in assigned:
                self.places[id_] = self.place(rule.getLine())
            if id_ in reacting and (id_ in assigned or id_ in rates):
                self.complain(rule, f"both a rule and reactions change '{id_}'. Make it a boundary species.")
        for assignment in self.sbml.getListOfInitialAssignments():
            id_ = assignment.getSymbol()
            self.assign(initial, assignment, id_, f"initial value of '{id_}'", assigned)
        return initial, assigned, rates

    def algebraic_rules(
        self,
        reactions: tuple[Reaction, ...],
        initial: dict[str, Expr],
        assigned: dict[str, Expr],
        rates: dict[str, Expr],
        events: list[Event],
    ) -> dict[str, Expr]:
        """Each under the id that it determines, whose value, if it has none, is first guessed to be 1."""
        elements = [rule for rule in self.sbml.getListOfRules() if rule.isAlgebraic() and rule.isSetMath()]
        rules = [self.formula(element, "algebraic rule") for element in elements]
        if not rules or self.problems.messages:
            return {}
        from burstgen.codegen.read.matching import match_rules

        changing = {*rates, *self.reacting(reactions)}
        stated: dict[str, Any] = self.parameters | self.species
        at_events = {id_ for event in events for id_ in event.assignments}
        # Level 1 has no constants, so there a value tells what is given from what is sought.
        free = {
            id_: 4.0 * (id_ in at_events)
            + 2.0 * (id_ in initial)
            + (part.value is not None)
            + 0.5 * getattr(part, "boundary", False)
            for id_, part in stated.items()
            if id_ not in self.constant and id_ not in assigned and id_ not in changing and "." not in id_
        }
        definitions = {
            algebra.symbol(id_): x for id_, x in (assigned | {r.id: r.rate for r in reactions}).items()
        }
        matched = match_rules(
            rules,
            definitions,
            free,
            changing,
            lambda k, text, valid: self.complain(elements[k], text, unsupported=valid),
        )
        for id_ in matched:
            if stated[id_].value is None:
                table: dict[str, Any] = self.species if id_ in self.species else self.parameters
                table[id_] = replace(stated[id_], value=1.0)
        return matched

    def reacting(self, reactions: tuple[Reaction, ...]) -> set[str]:
        return {
            id_ for r in reactions for id_ in (*r.reactants, *r.products) if not self.species[id_].boundary
        }

    def event(self, event: Any, number: int, assigned: dict[str, Expr]) -> Event | None:
        """None for an event without a trigger, which never fires."""
        id_ = event.getId() or f"event.{number}"
        owner, trigger, recent = f"event '{id_}'", event.getTrigger(), self.sbml.getLevel() > 2
        assignments: dict[str, Expr] = {}
        for assignment in event.getListOfEventAssignments():
            self.assign(assignments, assignment, assignment.getVariable(), owner, assigned)
        condition = self.formula(trigger, owner)
        if condition is None:
            return None
        return Event(
            id=id_,
            trigger=condition,
            delay=self.formula(event.getDelay(), owner),
            priority=self.formula(event.getPriority(), owner),
            persistent=trigger.getPersistent() if recent else True,
            initial_value=trigger.getInitialValue() if recent else True,
            values_from_trigger_time=event.getUseValuesFromTriggerTime(),
            assignments=assignments,
        )


def _value(parameter: Any) -> float | None:
    return parameter.getValue() if parameter.isSetValue() else None


def _function(definition: Any) -> trees.Function:
    math = definition.getMath()
    if math is None or not math.isLambda() or math.getNumChildren() <= math.getNumBvars():
        raise ModelError("there is no formula. Give the function one.")
    *arguments, body = (math.getChild(n) for n in range(math.getNumChildren()))
    ids = tuple(argument.getName() for argument in arguments)
    if len(set(ids)) < len(ids):
        raise ModelError("two arguments have the same name. Rename one.")
    return trees.Function(ids, trees.from_libsbml(body))
