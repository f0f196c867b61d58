"""Collecting like terms in the right-hand side.

A rate is split into a coefficient and the part that depends on states. Reactions that share that part, such as
all first-order reactions of one species, then make one term, whose coefficient is hoisted with the
stoichiometry and the compartment's size in it. A reversible rate stays whole, so that its two directions cancel
before they are scaled.
"""

from collections import defaultdict

import sympy

from burstgen.codegen.algebra import Expr, symbol
from burstgen.codegen.derive.system import System
from burstgen.codegen.plan.hoist import Level, Levels


def collect_terms(system: System, definitions: dict[Expr, Expr], level: Levels) -> list[Expr]:
    """Each state's derivative. Names the shared parts in `definitions`."""
    by_state = Levels(definitions, map(symbol, system.parameters))
    reactions = {symbol(reaction.id) for reaction in system.model.reactions}
    parts: dict[Expr, Expr] = {}

    def split(product: Expr) -> tuple[Expr, Expr]:
        factors = sympy.Mul.make_args(product)
        moving = [factor for factor in factors if by_state(factor) == Level.STATE]
        return sympy.Mul(*(factor for factor in factors if factor not in moving)), sympy.Mul(*moving)

    def terms(formula: Expr) -> list[tuple[Expr, Expr]]:
        coefficient, rest = split(formula)
        if rest in reactions:
            inner, part = split(definitions[rest])
            if not part.is_Atom and part not in parts:
                parts[part] = symbol(f"<{rest.name} without constants>")
                definitions[parts[part]] = part
            return [(coefficient * inner, parts.get(part, part))]
        if rest.is_Add and not reactions.isdisjoint(rest.free_symbols):
            return [(coefficient * inner, part) for term in rest.args for inner, part in terms(term)]
        return [(definitions[coefficient] if coefficient in reactions else coefficient, rest)]

    derivatives = []
    for state in system.states:
        coefficients = defaultdict(list)
        for coefficient, part in terms(definitions[state.rate]):
            coefficients[part].append(coefficient)
        collected = [(sympy.Add(*found), part) for part, found in coefficients.items()]
        # What neither time nor noise changes is summed first, so both halves of a step can share that sum.
        steady = [c * part for c, part in collected if level(c) == Level.CONSTANT]
        others = [c * part for c, part in collected if level(c) != Level.CONSTANT]
        if len(steady) > 1 and others:
            name = symbol(f"<noiseless rate of {state.id}>")
            definitions[name], steady = sympy.Add(*steady), [name]
        derivatives.append(sympy.Add(*steady, *others))
    return derivatives
