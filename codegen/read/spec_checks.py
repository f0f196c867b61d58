"""Checks every id of a spec against the model, and parses the observables."""

import re
from collections import ChainMap
from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter

from burstgen.base.errors import suggest
from burstgen.base.spec import Block, Experiment, Spec
from burstgen.base.yaml_parsing import Document, Keys
from burstgen.codegen import algebra
from burstgen.codegen.algebra import Expr
from burstgen.codegen.model import Model
from burstgen.codegen.read import infix, trees
from burstgen.codegen.read.problems import Problems
from burstgen.codegen.read.translate import Translator

_NUMBERS = ("parameter", "compartment", "stoichiometry")
_SETTABLE = (*_NUMBERS, "species")


class SpecChecker:
    def __init__(self, model: Model, spec: Spec, document: Document, problems: Problems) -> None:
        self.model, self.spec, self.document, self.problems = model, spec, document, problems
        self.kinds: dict[str, str] = {
            **dict.fromkeys(spec.observables, "observable"),
            **{parameter.id: parameter.kind for parameter in model.parameters},
            **{species.id: "species" for species in model.species},
            **{reaction.id: "reaction" for reaction in model.reactions},
        }
        self.names = {item.name: item.id for item in model.parameters} | {s.name: s.id for s in model.species}

    def complain(self, keys: Keys, problem: str) -> None:
        self.problems.add(self.document.place(keys), problem)

    def expect(self, keys: Keys, id_: str, kinds: tuple[str, ...]) -> bool:
        """Whether `id_` is of one of these kinds and free of assignment rules."""
        if self.kinds.get(id_) not in kinds:
            wanted = (
                kinds[0] if len(kinds) == 1 else "parameter or species" if "species" in kinds else "parameter"
            )
            found = f"is a {self.kinds[id_]}, not a" if id_ in self.kinds else "is not the id of a"
            fitting = [other for other, kind in self.kinds.items() if kind in kinds]
            hint = suggest(self.names.get(id_, id_), fitting)
            self.complain(keys, f"'{id_}' {found.replace('a obs', 'an obs')} {wanted}. {hint}")
        elif id_ in self.model.assignment_rules:
            self.complain(
                keys, f"a rule sets '{id_}' at all times. Use an id that the rule depends on instead."
            )
        else:
            return True
        return False

    def settable(self, keys: Keys, record: object, *sections: str) -> None:
        for section in sections:
            for id_ in getattr(record, section):
                self.expect((*keys, section, id_), id_, _SETTABLE)

    def species(self, keys: Keys, ids: Iterable[str]) -> None:
        seen = set()
        for index, id_ in enumerate(ids):
            if self.expect((*keys, index), id_, ("species",)) and id_ in seen:
                self.complain((*keys, index), f"'{id_}' is listed twice. Keep one.")
            seen.add(id_)

    def check(self) -> None:
        self.settable((), self.spec, "set")
        self.species(("shared",), self.spec.shared)
        fast = {id_ for r in self.model.reactions if r.fast for id_ in (*r.reactants, *r.products)}
        for index, id_ in enumerate(self.spec.shared):
            if id_ in fast or id_ in self.model.algebraic_rules:
                problem = f"'{id_}' is held by a fast reaction or an algebraic rule, and so cannot be shared."
                self.problems.add(self.document.place(("shared", index)), problem, unsupported=True)
        for name, block in self.spec.blocks.items():
            self.block(("blocks", name), block)
        for name, experiment in self.spec.experiments.items():
            self.experiment(("experiments", name), experiment)

    def block(self, keys: Keys, block: Block) -> None:
        self.settable(keys, block, "set", "vary")
        changers = {
            id_: f"the event '{event.id}'" for event in self.model.events for id_ in event.assignments
        }
        changers |= dict.fromkeys(self.model.rate_rules, "a rate rule")
        changers |= dict.fromkeys(self.model.algebraic_rules, "an algebraic rule")
        boundary = {species.id for species in self.model.species if species.boundary}
        for id_, noise in block.noise.items():
            at = (*keys, "noise", id_)
            if not self.expect(at, id_, ("species",) if id_ in boundary else ("parameter",)):
                continue
            if id_ in changers:
                self.complain(at, f"{changers[id_]} changes '{id_}'. Put the noise on a constant parameter.")
            elif noise.traits.non_negative and (noise_mean(self.model, self.spec, block, id_) or 0) < 0:
                self.complain(at, f"'{id_}' is negative, which {noise.process} cannot be. Use process: ou.")
        for name, jump in block.jumps.items():
            for index, move in enumerate(jump.moves):
                for end, species in (("source", move.source), ("target", move.target)):
                    if species is not None:
                        self.expect((*keys, "jumps", name, "moves", index, end), species, ("species",))

    def experiment(self, keys: Keys, experiment: Experiment) -> None:
        self.settable(keys, experiment, "set", "scale", "vary")
        for name, subpopulation in experiment.subpopulations.items():
            self.settable((*keys, "subpopulations", name), subpopulation, "set", "scale")
        for index, change in enumerate(experiment.changes):
            at = (*keys, "changes", index)
            self.settable(at, change, "set", "scale", "add")
            for id_ in (*change.set, *change.scale, *change.add):
                if self.kinds.get(id_) == "compartment":
                    self.complain(at, f"a change cannot resize '{id_}'. Use an event in the model.")
            self.species((*at, "wash_out"), change.wash_out)
            for section, values in (("set", change.set), ("add", change.add)):
                for id_, value in values.items():
                    if isinstance(value, str):
                        self.expect((*at, section, id_), value, _NUMBERS)

    def observables(self, translator: Translator) -> dict[str, Expr]:
        """In terms of the model's own ids only."""
        scope = {id_: algebra.symbol(id_) for id_ in self.kinds}
        views = {}
        for species in self.model.species:
            value, size = algebra.symbol(species.id), algebra.symbol(species.compartment)
            views[f"amount({species.id})"] = value if species.symbol_is_amount else value * size
            views[f"concentration({species.id})"] = value / size if species.symbol_is_amount else value
        known = ChainMap(scope, views)
        parsed: dict[str, trees.Tree] = {}
        for name, text in self.spec.observables.items():
            at = ("observables", name)
            if self.kinds[name] != "observable":
                self.complain(
                    at, f"'{name}' is already a {self.kinds[name]} of the model. Choose another name."
                )
            elif not re.fullmatch(infix.ID, name):
                self.complain(at, "a name has only letters, digits and _, and no digit first. Rename it.")
            else:
                with self.problems.at(self.document.place(at)):
                    parsed[name] = infix.parse(text, known, translator.functions)
        graph = {
            name: [other for other in trees.names(tree) if other in parsed] for name, tree in parsed.items()
        }
        try:
            order = list(TopologicalSorter(graph).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            self.complain(
                ("observables", cycle[0]), f"a circular definition: {' needs '.join(cycle)}. Break it."
            )
            return {}
        for name in order:
            scope[name] = algebra.ZERO
            with self.problems.at(self.document.place(("observables", name))):
                scope[name] = translator.translate(parsed[name], known)
        return {name: scope[name] for name in parsed}


def noise_mean(model: Model, spec: Spec, block: Block, id_: str) -> float | None:
    """The mean of a noisy parameter before any experiment; None where a formula gives it."""
    own = next(
        (p.value for p in model.parameters if p.id == id_ and id_ not in model.initial_assignments), None
    )
    candidates = (block.noise[id_].mean, block.set.get(id_), spec.set.get(id_), own)
    return next((value for value in candidates if value is not None), None)
