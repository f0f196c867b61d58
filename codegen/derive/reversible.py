"""Splitting the net rate of a reversible reaction into the rates of its two directions.

Any f = (f + g) - g is a difference, and each choice of g gives other noise. A split is taken only where the
law is written as a difference whose first part stops without a reactant, and its second without a product.
"""

from collections.abc import Iterable, Iterator, Mapping

import sympy

from burstgen.codegen import algebra
from burstgen.codegen.algebra import TIME, ZERO, Expr
from burstgen.codegen.ordering import needed, symbols_in

_DEEPEST = 20
"""How many rules within rules are looked into."""
_POWERS = (algebra.real_power, algebra.species_power, algebra.sqrt)
_NEVER_NEGATIVE = (
    *(algebra.exp, algebra.cosh, algebra.absolute, algebra.sqrt, algebra.factorial),
    *(algebra.less, algebra.less_equal, algebra.equal, algebra.both, algebra.either, algebra.negate),
)


class Formulas:
    """Questions about formulas that may refer to rules. `species` are the symbols of the reacting states."""

    def __init__(self, definitions: Mapping[Expr, Expr], species: Iterable[Expr]) -> None:
        self._definitions = definitions
        self._inputs = {name: frozenset([name]) for name in (TIME, *species)}
        self._known: set[Expr] = set()

    def inputs(self, formula: Expr) -> frozenset[Expr]:
        """Which of time and the species it depends on."""
        for name in needed([formula], self._definitions, self._known):
            self._inputs[name] = self._direct_inputs(self._definitions[name])
        return self._direct_inputs(formula)

    def _direct_inputs(self, formula: Expr) -> frozenset[Expr]:
        return frozenset().union(*(self._inputs.get(name, ()) for name in symbols_in(formula)))

    def has_species(self, formula: Expr) -> bool:
        return bool(self.inputs(formula) - {TIME})

    def _is_rule(self, formula: Expr, depth: int) -> bool:
        return depth < _DEEPEST and formula in self._definitions and self.has_species(formula)

    def opened(self, formula: Expr, depth: int = 0) -> Expr:
        """With the factors that are rules over species written out."""
        if self._is_rule(formula, depth):
            return self.opened(self._definitions[formula], depth + 1)
        if formula.is_Mul or formula.is_Pow:
            return formula.func(*(self.opened(part, depth) for part in formula.args))
        return formula

    def vanishes(self, formula: Expr, species: Expr) -> bool:
        """Whether its form shows it to be 0 wherever that species is."""
        if species not in self.inputs(formula):
            return formula == 0
        formula = self.opened(formula)
        if formula.is_Mul or isinstance(formula, algebra.minimum):
            return any(self.vanishes(part, species) for part in formula.args)
        if formula.is_Add or isinstance(formula, algebra.maximum | algebra.where):
            parts = formula.args[isinstance(formula, algebra.where) :]
            return all(self.vanishes(part, species) for part in parts)
        if (formula.is_Pow and formula.exp > 0) or isinstance(formula, _POWERS):
            return self.vanishes(formula.args[0], species)
        return bool(formula == species)

    def may_be_negative(self, formula: Expr, depth: int = 0) -> bool:
        """Whether species can turn it negative while all parameters are positive."""
        if self._is_rule(formula, depth):
            return self.may_be_negative(self._definitions[formula], depth + 1)
        if formula.is_Atom or not self.has_species(formula):
            return bool(formula.as_coeff_Mul()[0].is_negative) or depth >= _DEEPEST
        if isinstance(formula, _NEVER_NEGATIVE) or (formula.is_Pow and formula.exp.is_even):
            return False
        if formula.is_Pow or isinstance(formula, (*_POWERS, algebra.tanh, algebra.floor)):
            return self.may_be_negative(formula.args[0], depth)
        parts = (self.may_be_negative(x, depth) for x in formula.args[isinstance(formula, algebra.where) :])
        if formula.is_Add or formula.is_Mul or isinstance(formula, algebra.minimum | algebra.where):
            return any(parts)
        return all(parts) if isinstance(formula, algebra.maximum) else True


def _differences(formulas: Formulas, rate: Expr, depth: int = 0) -> Iterator[tuple[Expr, Expr]]:
    """Each way of reading the rate as forward - backward, by multiplying out one of its factors."""
    factors = sympy.Mul.make_args(formulas.opened(rate))
    for k, factor in enumerate(factors):
        common = sympy.Mul(*factors[:k], *factors[k + 1 :])
        above = (
            part for part in sympy.Mul.make_args(_unsigned(common)) if not (part.is_Pow and part.exp < 0)
        )
        if not factor.is_Add or any(map(formulas.may_be_negative, above)):
            continue
        terms = [formulas.opened(common * term) for term in factor.args]
        backward = [-term for term in terms if _unsigned(term) != term]
        forward = [term for term in terms if _unsigned(term) == term]
        if backward:
            yield sympy.Add(*forward), sympy.Add(*backward)
        elif depth < 2:
            # A sum of net rates, such as those of two enzymes.
            parts = [next(_differences(formulas, term, depth + 1), (term, ZERO)) for term in terms]
            if any(part[1] != 0 for part in parts):
                yield sympy.Add(*(part[0] for part in parts)), sympy.Add(*(part[1] for part in parts))


def _unsigned(term: Expr) -> Expr:
    return -term if term.as_coeff_Mul()[0].is_negative else term


def split(
    formulas: Formulas, rate: Expr, reactants: list[Expr], products: list[Expr]
) -> tuple[Expr, Expr] | None:
    """The forward and the backward rate, or None. A law that cannot be negative runs forward only."""

    def stops_without(one_way: Expr, side: list[Expr], other: list[Expr]) -> bool:
        own = [species for species in side if species not in other]
        return not own or any(formulas.vanishes(one_way, species) for species in own)

    for forward, backward in _differences(formulas, rate):
        if stops_without(forward, reactants, products) and stops_without(backward, products, reactants):
            return forward, backward
    return None if formulas.may_be_negative(rate) else (rate, ZERO)
