"""Splitting the net rate of a reversible reaction into the rates of its two directions.

Any f = (f + g) - g is a difference, and each choice of g gives other noise. Nor does a minus sign show a
backward reaction: k (1 - ε) X is an inhibited decay, k A (A - 1) counts pairs, and k A (T - B) binds to free
sites. In SBML Level 2 all of these are reversible unless they say otherwise. So a law is split only where the
reaction's equation explains the difference, as it does in kf A - kr B for A <-> B. Where it cannot be negative,
or only by overdrawing a total, it runs forward. Any other law is refused.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import sympy

from burstgen.codegen.algebra import ONE, ZERO, Expr
from burstgen.codegen.derive.formulas import Formulas, is_subtracted


@dataclass(frozen=True)
class Equation:
    """A reaction's two sides, as the stoichiometries of the species' symbols."""

    formulas: Formulas
    left: Mapping[Expr, int]
    right: Mapping[Expr, int]
    buffered: Collection[Expr]
    """The boundary species, which a law may leave out."""
    volumes: Collection[Expr]

    def split(self, rate: Expr, depth: int = 0) -> tuple[Expr, Expr] | None:
        """The forward and the backward rate, or None where they cannot be told."""
        formulas, factors = self.formulas, self._factors(rate)
        positive = not is_subtracted(sympy.Mul(*factors))
        doubtful = [
            x for x in factors if not x.is_Number and formulas.may_be_negative(self._as_power(x, self.left))
        ]
        for factor in doubtful:
            if not factor.is_Add or not all(self._is_remainder(x) for x in doubtful if x != factor):
                continue
            common = sympy.Mul(*factors) / factor
            terms = [formulas.opened(common * term) for term in factor.args]
            forward = [term for term in terms if not is_subtracted(term)]
            backward = [-term for term in terms if is_subtracted(term)]
            if forward and backward and all(self._explains(f, b, common) for f in forward for b in backward):
                return sympy.Add(*forward), sympy.Add(*backward)
            # A sum of net rates, such as those of two enzymes.
            if not backward and depth < 2:
                parts = [part for term in terms if (part := self.split(term, depth + 1))]
                if len(parts) == len(terms):
                    return sympy.Add(*(part[0] for part in parts)), sympy.Add(*(part[1] for part in parts))
        stops = any(formulas.order(rate, species) > 0 for species in _net(self.left, self.right))
        one_way = not doubtful or (stops and all(map(self._is_remainder, doubtful)))
        return (rate, ZERO) if positive and one_way else None

    def _factors(self, rate: Expr) -> list[Expr]:
        """With what the terms of a difference have in common taken out, so that k A² - k A is k A (A - 1).

        Two rates that differ only in their constants, as in b X - d X, may be a birth and a death, and stay.
        """
        factors: list[Expr] = []
        converts = _net(self.left, self.right) and _net(self.right, self.left)
        for factor in sympy.Mul.make_args(self.formulas.opened(rate)):
            if factor.is_Add and self.formulas.has_species(factor):
                terms = [self.formulas.opened(term) for term in factor.args]
                common = _common_factor(terms)
                rest = sympy.Add(*(term / common for term in terms))
                if converts or self.formulas.has_species(rest) or rest.as_coeff_Add()[0] > 0:
                    factors += [*sympy.Mul.make_args(common), rest]
                    continue
            factors.append(factor)
        return factors

    def _as_power(self, term: Expr, side: Mapping[Expr, int]) -> Expr:
        """With A (A - 1) as A², where the side has two of A: it counts pairs, and is never negative."""
        factors = []
        for factor in sympy.Mul.make_args(term):
            constant, rest = factor.xreplace(dict.fromkeys(self.volumes, ONE)).as_coeff_Add()
            slope, name = rest.as_coeff_Mul()
            factors.append(name if 0 < -constant <= slope * (side.get(name, 1) - 1) and slope > 0 else factor)
        return sympy.Mul(*factors)

    def _is_remainder(self, factor: Expr) -> bool:
        """Whether it is a fixed total less what is in use, or a reactant less the molecules already picked."""
        added = [term for term in sympy.Add.make_args(factor) if not is_subtracted(term)]
        varying = [term for term in sympy.Add.make_args(factor) if self.formulas.has_species(term)]
        picks = len(added) == 1 and added == varying and self.left.get(added[0], 0) > 1
        return bool(factor.is_Add and added) and (picks or not set(added) & set(varying))

    def _explains(self, forward: Expr, backward: Expr, common: Expr) -> bool:
        """Whether a reactant tells the forward term from the backward one, and a product the reverse.

        Where one side has nothing to tell by, s - d X is a synthesis and a decay. But k (T - X) may as well be
        the activation of what is left of T, so there the two terms must not share a constant or a modifier.
        """
        forward, backward = self._as_power(forward, self.left), self._as_power(backward, self.right)
        order, told = self.formulas.order, []
        for term, other, side in (
            (forward, backward, _net(self.left, self.right)),
            (backward, forward, _net(self.right, self.left)),
        ):
            told.append(any(order(term, species) > max(order(other, species), 0) for species in side))
            if not told[-1] and any(species not in self.buffered for species in side):
                return False
        return all(told) or all(map(self._is_neutral, sympy.Mul.make_args(common)))

    def _is_neutral(self, factor: Expr) -> bool:
        """A volume, a catalyst, or a divisor without constants: nothing that could be a rate constant."""
        if factor.is_Number:
            return bool(factor.is_Rational and abs(factor.p) == 1)
        names = factor.free_symbols - {*self.volumes}
        if factor.is_Pow and factor.exp < 0:
            return all(map(self.formulas.has_species, names))
        return all(name in self.left and name in self.right for name in names)


def _net(side: Mapping[Expr, int], other: Mapping[Expr, int]) -> list[Expr]:
    """The species of which one side has more."""
    return [species for species, count in side.items() if count > other.get(species, 0)]


def _common_factor(terms: list[Expr]) -> Expr:
    numbers, products = zip(*(term.as_coeff_Mul() for term in terms), strict=True)
    powers = [dict(part.as_base_exp() for part in sympy.Mul.make_args(product)) for product in products]
    common = abs(numbers[0]) if len({abs(number) for number in numbers}) == 1 else ONE
    for base in powers[0]:
        exponents = [found.get(base, 0) for found in powers]
        if min(exponents) * max(exponents) > 0:
            common *= base ** min(exponents, key=abs)
    return common
