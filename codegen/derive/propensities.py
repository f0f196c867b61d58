"""Reactions as the particle methods need them: one-way channels, each with a propensity in three parts.

    rate = coefficient(parameters, time) × up to three species × law(species, parameters, time)

Solvers multiply these from tables, so a firing updates only the channels that depend on it, and a channel of
mass action adds one line to the generated module.
"""

import sympy

from burstgen.base.errors import UnsupportedError
from burstgen.codegen import algebra
from burstgen.codegen.algebra import TIME, ZERO, Expr
from burstgen.codegen.derive.formulas import Formulas
from burstgen.codegen.derive.reversible import Equation
from burstgen.codegen.derive.system import System
from burstgen.codegen.emit.kernels import Writer
from burstgen.codegen.model import Reaction
from burstgen.codegen.plan.hoist import Level
from burstgen.runtime.built.reactions import MOST_FACTORS, Channel, Law, Reactions


class _Channels:
    def __init__(self, system: System) -> None:
        self._counted = {state.id: k for k, state in enumerate(system.states) if state.reacts}
        self.index = {system.states[k].symbol: k for k in self._counted.values()}
        self.formulas = Formulas(system.definitions, self.index)
        species = {algebra.symbol(one.id) for one in system.model.species}
        self._over_species = Formulas(system.definitions, self.index, species)
        self._buffered = species - set(map(algebra.symbol, self._counted))
        self._volumes = {
            algebra.symbol(one.id) for one in system.model.parameters if one.kind == "compartment"
        }
        self.channels: list[Channel] = []
        self.coefficients: list[Expr] = []
        self.laws: dict[Expr, int] = {}
        constant = {*system.parameters} - {*system.model.initial_assignments, *system.noisy}
        self.stoichiometries = {
            one.id: one.value
            for one in system.model.parameters
            if one.kind == "stoichiometry" and one.id in constant and one.value is not None
        }
        self._fixed = {algebra.symbol(id_): algebra.number(n) for id_, n in self.stoichiometries.items()}

    def reads(self, formula: Expr) -> tuple[int, ...]:
        return tuple(sorted(self.index[name] for name in self.formulas.inputs(formula) - {TIME}))

    def timed(self, formula: Expr) -> bool:
        return TIME in self.formulas.inputs(formula)

    def add_reaction(self, reaction: Reaction, rate: Expr) -> None:
        left, right = (
            {
                self._counted[id_]: _whole(reaction, id_, sympy.S(n).xreplace(self._fixed))
                for id_, n in side.items()
                if id_ in self._counted
            }
            for side in (reaction.reactants, reaction.products)
        )
        left, right = ({k: n for k, n in side.items() if n} for side in (left, right))
        if left == right:
            return
        directions = self._equation(reaction).split(rate) if reaction.reversible else (rate, ZERO)
        if directions is None:
            raise UnsupportedError(
                f"reaction '{reaction.id}' is reversible, and its law does not tell a forward rate that stops "
                "without the reactants from a backward rate that stops without the products. Write it as two "
                "irreversible reactions, or mark it irreversible if it never runs backward."
            )
        for one_way, taken, made in zip(directions, (left, right), (right, left), strict=True):
            if one_way != 0:
                self._add(reaction.id, one_way, taken, made)

    def _equation(self, reaction: Reaction) -> Equation:
        """A boundary species need not come in whole numbers. One is then as good as any other."""
        left, right = (
            {
                algebra.symbol(id_): int(count) if count.is_Integer else 1
                for id_, n in side.items()
                if (count := sympy.S(n).xreplace(self._fixed)) != 0
            }
            for side in (reaction.reactants, reaction.products)
        )
        return Equation(self._over_species, left, right, self._buffered, self._volumes)

    def _add(self, id_: str, rate: Expr, taken: dict[int, int], made: dict[int, int]) -> None:
        coefficient, species, rest = [], [], []
        for part in sympy.Mul.make_args(self.formulas.opened(rate)):
            base, power = part.as_base_exp()
            if base in self.index and power.is_Integer and power > 0:
                species += [base] * int(power)
            elif self.reads(part):
                rest.append(part)
            elif part.is_Number and part < 0:
                coefficient.append(-part)
                rest.append(-algebra.ONE)
            else:
                coefficient.append(part)
        room = MOST_FACTORS - bool(rest or len(species) > MOST_FACTORS)
        law = sympy.Mul(*rest, *species[room:])
        gains = {k: made.get(k, 0) - taken.get(k, 0) for k in sorted({*taken, *made})}
        self.coefficients.append(sympy.Mul(*coefficient))
        self.channels.append(
            Channel(
                reaction=id_,
                changes=tuple((k, gain) for k, gain in gains.items() if gain),
                needs=tuple(taken.items()),
                factors=tuple(self.index[name] for name in species[:room]),
                law=-1 if law == 1 else self.laws.setdefault(law, len(self.laws)),
                timed=self.timed(rate),
            )
        )


def _whole(reaction: Reaction, id_: str, count: Expr) -> int:
    if not (count.is_Number and count >= 0 and float(count).is_integer()):
        raise UnsupportedError(
            f"in reaction '{reaction.id}', the stoichiometry of '{id_}' is "
            f"{f'{float(count):g}' if count.is_Number else 'variable'}. Make it a fixed whole number."
        )
    return int(count)


def _find_channels(system: System) -> _Channels:
    model, reacting = system.model, {state.id for state in system.states if state.reacts}
    for id_ in model.rate_rules:
        raise UnsupportedError(
            f"'{id_}' follows a rate rule. Write its change as reactions, or as a rule in time."
        )
    for species in model.species:
        if species.conversion_factor and species.id in reacting:
            raise UnsupportedError(
                f"species '{species.id}' has the conversion factor '{species.conversion_factor}'. "
                "Give all species the same unit of amount."
            )
    found = _Channels(system)
    if any(system.timed_pasts) or any(found.timed(delay.lag) for delay in system.delays):
        raise UnsupportedError(
            "a delay() has a lag or a formula that depends on time itself. Write the earlier time into that "
            "formula, or use method theta or adaptive."
        )
    for reaction in model.reactions:
        found.add_reaction(reaction, system.definitions[algebra.symbol(reaction.id)])
    if not found.channels:
        raise UnsupportedError("it has no reaction that changes a species. Use method adaptive.")
    return found


def write_propensities(system: System, writer: Writer) -> tuple[dict[str, list[str]], Reactions]:
    """The bodies of the kernels, and their description. A model that cannot be counted gets a reason."""
    try:
        found = _find_channels(system)
    except UnsupportedError as error:
        return {}, Reactions(refusal=str(error))
    triggers = [event.trigger for event in system.events]
    bodies = {
        name: writer.body(((f"out[{k}]", formula) for k, formula in enumerate(formulas)), below=below)
        for name, formulas, below in (
            ("rate_coefficients", found.coefficients, Level.CONSTANT),
            ("rate_laws", list(found.laws), Level.TIME),
        )
    }
    return bodies, Reactions(
        counts_molecules=system.model.counts_molecules,
        channels=tuple(found.channels),
        laws=tuple(Law(reads=found.reads(law), timed=found.timed(law)) for law in found.laws),
        watched=tuple(sorted({k for trigger in triggers for k in found.reads(trigger)})),
        remembered=tuple(sorted({k for delay in system.delays for k in found.reads(delay.name)})),
        timed_triggers=any(map(found.timed, triggers)),
        stoichiometries=tuple(found.stoichiometries.items()),
        splits_explained=True,
    )
