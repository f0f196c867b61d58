"""What the form of a rate law shows: what it depends on, where it vanishes, and whether it can be negative."""

import math
from collections.abc import Iterable, Mapping

import sympy

from burstgen.codegen import algebra
from burstgen.codegen.algebra import TIME, Expr
from burstgen.codegen.ordering import needed, symbols_in

_DEEPEST = 20
"""How many rules within rules are looked into."""
_POWERS = (algebra.real_power, algebra.species_power, algebra.sqrt)
_NEVER_NEGATIVE = (
    *(algebra.exp, algebra.cosh, algebra.absolute, algebra.sqrt, algebra.factorial),
    *(algebra.less, algebra.less_equal, algebra.equal, algebra.both, algebra.either, algebra.negate),
)


def is_subtracted(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


class Formulas:
    """Questions about formulas that may refer to rules.

    `reacting` are the symbols of the states that reactions change. `amounts` are symbols that stand for
    something that is never negative, whatever rule computes them, and are therefore not written out.
    """

    def __init__(
        self, definitions: Mapping[Expr, Expr], reacting: Iterable[Expr], amounts: Iterable[Expr] = ()
    ) -> None:
        self._definitions, self._amounts = definitions, set(amounts)
        self._inputs = {name: frozenset([name]) for name in (TIME, *reacting)}
        self._known: set[Expr] = set()
        self._orders: dict[tuple[Expr, Expr], float] = {}

    def inputs(self, formula: Expr) -> frozenset[Expr]:
        """Which of time and the reacting species it depends on."""
        for name in needed([formula], self._definitions, self._known):
            self._inputs[name] = self._direct_inputs(self._definitions[name])
        return self._direct_inputs(formula)

    def _direct_inputs(self, formula: Expr) -> frozenset[Expr]:
        return frozenset().union(*(self._inputs.get(name, ()) for name in symbols_in(formula)))

    def has_species(self, formula: Expr) -> bool:
        return bool(self.inputs(formula) - {TIME})

    def _is_rule(self, formula: Expr, depth: int) -> bool:
        defined = formula in self._definitions and formula not in self._amounts
        return depth < _DEEPEST and defined and self.has_species(formula)

    def opened(self, formula: Expr, depth: int = 0) -> Expr:
        """With the factors that are rules over species written out."""
        if self._is_rule(formula, depth):
            return self.opened(self._definitions[formula], depth + 1)
        if formula.is_Mul or formula.is_Pow:
            return formula.func(*(self.opened(part, depth) for part in formula.args))
        return formula

    def order(self, formula: Expr, species: Expr, depth: int = 0) -> float:
        """The power of the species that it is proportional to near 0. Above 0, it stops without the species."""
        if formula == species or formula.is_Number:
            return math.inf if formula == 0 else float(formula == species)
        if (formula, species) not in self._orders:
            self._orders[formula, species] = self._order_of_parts(formula, species, depth)
        return self._orders[formula, species]

    def _order_of_parts(self, formula: Expr, species: Expr, depth: int) -> float:
        if formula in self._definitions and depth < _DEEPEST:
            return self.order(self._definitions[formula], species, depth + 1)
        parts = (self.order(x, species, depth) for x in formula.args[isinstance(formula, algebra.where) :])
        if formula.is_Pow or isinstance(formula, _POWERS):
            exponent = formula.args[-1].as_coeff_Mul()[0] if len(formula.args) > 1 else 0.5
            return next(parts) * float(exponent)
        if formula.is_Add or isinstance(formula, algebra.maximum | algebra.where):
            return min(parts)
        return sum(parts) if formula.is_Mul else max(parts) if isinstance(formula, algebra.minimum) else 0.0

    def may_be_negative(self, formula: Expr, depth: int = 0) -> bool:
        """Whether species can turn it negative while all parameters are positive, short of crossing a pole."""
        if self._is_rule(formula, depth):
            return self.may_be_negative(self._definitions[formula], depth + 1)
        if formula.is_Atom or not self.has_species(formula):
            return is_subtracted(formula) or depth >= _DEEPEST
        if isinstance(formula, _NEVER_NEGATIVE):
            return False
        if formula.is_Pow and (formula.exp.is_even or formula.exp < 0):
            return False
        if formula.is_Pow or isinstance(formula, (*_POWERS, algebra.tanh, algebra.floor)):
            return self.may_be_negative(formula.args[0], depth)
        parts = (self.may_be_negative(x, depth) for x in formula.args[isinstance(formula, algebra.where) :])
        if formula.is_Add:
            return any(parts) and not self._cancels(formula, depth)
        if formula.is_Mul or isinstance(formula, algebra.minimum | algebra.where):
            return any(parts)
        return all(parts) if isinstance(formula, algebra.maximum) else True

    def _cancels(self, difference: Expr, depth: int) -> bool:
        """Whether nothing is subtracted once it is a single fraction, as in 1 - I / (K + I)."""
        fraction = sympy.Add(*(self.opened(term, depth) for term in difference.args))
        if len(fraction.args) > 4 or sympy.count_ops(fraction) > 60:
            return False
        terms = sympy.Add.make_args(sympy.expand_mul(fraction.as_numer_denom()[0]))
        return not any(map(is_subtracted, terms)) and not any(
            self.may_be_negative(term, depth + 1) for term in terms
        )
