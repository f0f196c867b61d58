"""A whole model in YAML as SBML Level 3 Version 2, so that one reader gives both their meaning."""

import re
from collections.abc import Collection
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from burstgen.base.errors import ModelError, suggest
from burstgen.base.yaml_parsing import Document, Keys
from burstgen.codegen.read import infix, trees
from burstgen.codegen.read.equations import Equation, parse_equation
from burstgen.codegen.read.problems import Problems
from burstgen.codegen.read.trees import Apply, Function, Tree
from burstgen.codegen.read.units import SECONDS
from burstgen.codegen.read.yaml_schema import Conversion, Formula, Network, Occurrence, Quantity, Substance

_LISTS = ("FunctionDefinitions", "UnitDefinitions", "Compartments", "Species", "Parameters")
_LISTS_OF_FORMULAS = ("InitialAssignments", "Rules", "Reactions", "Events")
_SIGNATURE = re.compile(rf"({infix.ID})\(({infix.ID}(?:,{infix.ID})*)?\)")


class SbmlWriter:
    def __init__(self, network: Network, document: Document, problems: Problems) -> None:
        self.network, self.document, self.problems = network, document, problems
        self.root = Element(
            "sbml", xmlns="http://www.sbml.org/sbml/level3/version2/core", level="3", version="2"
        )
        self.model = SubElement(self.root, "model")
        self.lists = {name: Element(f"listOf{name}") for name in _LISTS + _LISTS_OF_FORMULAS}
        self.keys: dict[Element, Keys] = {}
        self.ids = {
            *network.compartments,
            *network.species,
            *network.parameters,
            *network.rules,
            *network.algebraic_rules,
            *network.reactions,
        }
        self.functions = [signature.partition("(")[0].strip() for signature in network.functions]
        self.changing = {
            *network.rules,
            *network.algebraic_rules,
            *network.rate_rules,
            *(x for e in network.events.values() for x in e.set),
        }
        default = "cell"
        while default in self.ids:
            default += "_"
        self.compartments = network.compartments or {default: Quantity(value=1)}
        self.homes: dict[str, str] = {}

    def write(self, time_unit: str | None) -> tuple[str, dict[int, str]]:
        """The SBML text, and for its lines the places in the YAML file that they come from."""
        network = self.network
        self.header(time_unit)
        for signature, body in network.functions.items():
            self.function(signature, body)
        for id_, size in self.compartments.items():
            self.quantity("Compartments", "compartment", "size", id_, size).set("spatialDimensions", "3")
        for id_, species in network.species.items():
            self.species(id_, species)
        declared = {*network.compartments, *network.species, *network.parameters}
        for id_, parameter in (
            network.parameters
            | {x: Quantity() for x in (*network.rules, *network.algebraic_rules) if x not in declared}
        ).items():
            self.quantity("Parameters", "parameter", "value", id_, parameter)
        for section, tag in (("rules", "assignmentRule"), ("rate_rules", "rateRule")):
            for id_, formula in getattr(network, section).items():
                self.math(self.add("Rules", tag, (section, id_), variable=id_), formula, (section, id_))
        for id_, formula in network.algebraic_rules.items():
            keys = ("algebraic_rules", id_)
            self.math(self.add("Rules", "algebraicRule", keys), formula, keys)
        for id_, reaction in network.reactions.items():
            with self.problems.at(self.document.place(("reactions", id_))):
                self.reactions(id_, reaction)
        for id_, event in network.events.items():
            self.event(id_, event)
        self.model.extend(entries for entries in self.lists.values() if len(entries))
        return self.text()

    def text(self) -> tuple[str, dict[int, str]]:
        indent(self.root)
        text = tostring(self.root, encoding="unicode")
        starts = (n for n, line in enumerate(text.split("\n"), 1) if re.match(r" *<[^/]", line))
        places, keys = {}, ()
        for line, element in zip(starts, self.root.iter(), strict=True):
            keys = self.keys.get(element, keys)  # type: ignore[assignment]
            places[line] = self.document.place(keys)
        return text, places

    def header(self, time_unit: str | None) -> None:
        if self.network.name:
            self.model.set("name", _printable(self.network.name))
        if self.network.description:
            notes = SubElement(self.model, "notes")
            SubElement(notes, "p", xmlns="http://www.w3.org/1999/xhtml").text = _printable(
                self.network.description
            )
        if self.network.counts_molecules:
            self.model.attrib |= {"substanceUnits": "item", "extentUnits": "item"}
        if time_unit in SECONDS:
            self.model.set("timeUnits", time_unit)
            parts = SubElement(self.add("UnitDefinitions", "unitDefinition", (), id=time_unit), "listOfUnits")
            SubElement(
                parts, "unit", kind="second", exponent="1", scale="0", multiplier=str(SECONDS[time_unit])
            )

    def add(self, parent: str | Element, tag: str, keys: Keys, **attributes: str | bool) -> Element:
        element = SubElement(self.lists[parent] if isinstance(parent, str) else parent, tag)
        for key, value in attributes.items():
            if key in ("id", "variable") and not re.fullmatch(infix.ID, str(value)):
                problem = "an id has only the letters A to z, digits and _, and no digit first. Rename it."
                self.problems.add(self.document.place(keys), problem)
            if value != "":
                element.set(key, str(value).lower() if isinstance(value, bool) else _printable(value))
        self.keys[element] = keys
        return element

    def parse(self, formula: Formula, keys: Keys, ids: Collection[str] | None = None) -> Tree:
        with self.problems.at(self.document.place(keys)):
            return infix.parse(formula, self.ids if ids is None else ids, self.functions)
        return 0.0

    def math(self, parent: Element, formula: Formula, keys: Keys) -> None:
        trees.to_mathml(parent, self.parse(formula, keys))

    def function(self, signature: str, body: Formula) -> None:
        keys = ("functions", signature)
        match = _SIGNATURE.fullmatch("".join(signature.split()))
        if not match:
            self.problems.add(self.document.place(keys), "write a function like `hill(x, K): x / (K + x)`.")
            return
        arguments = tuple(match[2].split(",")) if match[2] else ()
        definition = self.add("FunctionDefinitions", "functionDefinition", keys, id=match[1])
        trees.to_mathml(definition, Function(arguments, self.parse(body, keys, {*arguments, *self.ids})))

    def quantity(self, section: str, tag: str, attribute: str, id_: str, quantity: Quantity) -> Element:
        keys = (section.lower(), id_) if quantity.model_fields_set else ("rules", id_)
        # A species that nothing changes must not be taken for the variable of an algebraic rule.
        idle = bool(self.network.algebraic_rules) and not self.reacts(id_)
        constant = id_ not in self.changing and (tag != "species" or idle)
        element = self.add(section, tag, keys, id=id_, name=quantity.name, constant=constant)
        if isinstance(quantity.value, str):
            self.math(
                self.add("InitialAssignments", "initialAssignment", keys, symbol=id_), quantity.value, keys
            )
        elif quantity.value is not None:
            element.set(attribute, repr(quantity.value))
            if tag == "compartment" and quantity.value <= 0:
                self.problems.add(self.document.place(keys), "a compartment's size must be above 0.")
        return element

    def reacts(self, id_: str) -> bool:
        species = self.network.species.get(id_)
        named = any(
            id_ in re.findall(infix.ID, reaction.equation) for reaction in self.network.reactions.values()
        )
        return named and species is not None and not species.boundary

    def species(self, id_: str, species: Substance) -> None:
        self.homes[id_] = species.compartment or next(iter(self.compartments))
        if species.compartment is None and len(self.compartments) > 1:
            problem = f"say where it is, as in `{id_}: {{value: 0, compartment: {self.homes[id_]}}}`."
            self.problems.add(self.document.place(("species", id_)), problem)
        self.quantity("Species", "species", "initialConcentration", id_, species).attrib |= {
            "compartment": _printable(self.homes[id_]),
            "hasOnlySubstanceUnits": "false",
            "boundaryCondition": str(species.boundary).lower(),
        }

    def reactions(self, id_: str, reaction: Conversion) -> None:
        """A pair of laws gives two irreversible reactions, which particle methods can run."""
        equation = parse_equation(reaction.equation)
        for species in (*equation.reactants, *equation.products):
            if species not in self.homes:
                raise ModelError(f"'{species}' is not listed under species. {suggest(species, self.homes)}")
        homes = {self.homes[species] for species in equation.reactants or equation.products}
        if reaction.compartment is None and len(homes) > 1:
            raise ModelError(
                "its species lie in several compartments. Name the rate's one with 'compartment'."
            )
        home = reaction.compartment or homes.pop()
        if home not in self.compartments:
            raise ModelError(f"'{home}' is not a compartment. {suggest(home, self.compartments)}")
        given = reaction.rate if reaction.mass_action is None else reaction.mass_action
        if isinstance(given, tuple) and not equation.reversible:
            raise ModelError("two rates need a reversible arrow. Write <->, or give one rate.")
        if not isinstance(given, tuple) and equation.reversible and reaction.rate is None:
            raise ModelError("<-> needs two rate constants. Write mass_action: [forward, backward].")
        directions = {id_: equation}
        if isinstance(given, tuple):
            forward, back = equation.reactants, equation.products
            directions = {id_: Equation(forward, back, False), f"{id_}_back": Equation(back, forward, False)}
        laws = given if isinstance(given, tuple) else (given or 0.0,)
        for (name, direction), law in zip(directions.items(), laws, strict=True):
            factors = [home, self.parse(law, ("reactions", id_))]
            if reaction.rate is None:
                factors += [x if n == 1 else Apply("power", (x, n)) for x, n in direction.reactants.items()]
            label = reaction.name + (", backward" if reaction.name and name != id_ else "")
            element = self.add("Reactions", "reaction", ("reactions", id_), id=name, name=label)
            self.reaction(element, direction, Apply("times", tuple(factors)))

    def reaction(self, element: Element, equation: Equation, rate: Tree) -> None:
        element.set("reversible", str(equation.reversible).lower())
        for tag, side in (("listOfReactants", equation.reactants), ("listOfProducts", equation.products)):
            entries = SubElement(element, tag) if side else element
            for id_, count in side.items():
                SubElement(
                    entries, "speciesReference", species=id_, stoichiometry=repr(count), constant="true"
                )
        taking_part = {*equation.reactants, *equation.products}
        modifiers = [x for x in dict.fromkeys(trees.names(rate)) if x in self.homes and x not in taking_part]
        entries = SubElement(element, "listOfModifiers") if modifiers else element
        for id_ in modifiers:
            SubElement(entries, "modifierSpeciesReference", species=id_)
        trees.to_mathml(SubElement(element, "kineticLaw"), rate)

    def event(self, id_: str, event: Occurrence) -> None:
        keys = ("events", id_)
        element = self.add(
            "Events", "event", keys, id=id_, useValuesFromTriggerTime=event.values_from_trigger_time
        )
        trigger = self.add(
            element, "trigger", keys, initialValue=not event.fires_at_start, persistent=event.persistent
        )
        self.math(trigger, event.when, (*keys, "when"))
        for tag, formula in (("priority", event.priority), ("delay", event.delay)):
            if formula is not None:
                self.math(self.add(element, tag, (*keys, tag)), formula, (*keys, tag))
        assignments = SubElement(element, "listOfEventAssignments")
        for target, value in event.set.items():
            at = (*keys, "set", target)
            self.math(self.add(assignments, "eventAssignment", at, variable=target), value, at)


def _printable(text: str) -> str:
    """On one line, and without the characters that XML cannot hold."""
    return re.sub("[\x00-\x20\ufffe\uffff]+", " ", text).strip()
