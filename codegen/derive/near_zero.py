"""Formulas that keep their value where a concentration is 0, or where a solver has stepped just below that.

A fractional power of a negative number has no value, and K / S changes sign through a pole. Every spelling of a
Hill function is therefore brought to the form in which S stands above the line and counts as 0 when negative:

    1 / (1 + (K / S)^n)   becomes   u / (u + 1),   u = (S / K)^n
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import sympy

from burstgen.codegen import algebra
from burstgen.codegen.algebra import Expr

_HUGE = sympy.Float(1e100, precision=53)
"""Caps u, so that u / (u + 1) is never inf / inf. That moves (K / S)^n by less than 1e-100."""


class NearZero:
    def __init__(self, definitions: Mapping[Expr, Expr], concentrations: Iterable[Expr]) -> None:
        self._definitions, self._concentrations = definitions, set(concentrations)
        self._known: dict[Expr, tuple[bool, bool]] = {}
        self._signed: dict[Expr, bool] = {}

    def __call__(self, formula: Expr) -> Expr:
        """One operation, whose arguments have been through here already."""
        if isinstance(formula, algebra.exp):
            factors = sympy.Mul.make_args(formula.args[0])
            logs = [x for x in factors if isinstance(x, algebra.log) and self.is_concentration(x.args[0])]
            if len(logs) == 1 and len(factors) > 1:
                return self._power(logs[0].args[0], formula.args[0] / logs[0])
            poles = [x for x in factors if x.is_Pow and x.exp < 0 and self.is_concentration(x.base)]
            if poles:  # exp(-K / S) tends to 0 from above, and to infinity from below.
                return formula.xreplace(
                    {x: algebra.maximum(x.base, _HUGE ** (1 / x.exp)) ** x.exp for x in poles}
                )
        elif isinstance(formula, algebra.real_power | algebra.sqrt) and self.is_concentration(
            formula.args[0]
        ):
            return self._power(*formula.args)
        elif formula.is_Pow and formula.exp < 0 and formula.base.is_Add:
            return self._without_inner_poles(formula.base, formula.exp)
        return formula

    def is_concentration(self, formula: Expr) -> bool:
        """Whether it is made of concentrations by sums and products alone, so is negative only if one of them is."""
        return all(self._inspect(formula))

    def may_change_sign(self, formula: Expr) -> bool:
        """Whether it holds a difference, so can pass 0 while all concentrations are positive."""
        if formula not in self._signed:
            inner = [self._definitions[formula]] if formula in self._definitions else formula.args
            if isinstance(formula, algebra.exp) or (formula.is_Pow and formula.exp.is_even):
                inner = []
            elif formula.is_Pow or isinstance(formula, algebra.real_power | algebra.species_power):
                inner = inner[:1]
            self._signed[formula] = bool(formula.is_Number and formula < 0) or any(
                map(self.may_change_sign, inner)
            )
        return self._signed[formula]

    def _inspect(self, formula: Expr) -> tuple[bool, bool]:
        """Whether it holds a concentration, and whether it is free of differences and of other functions."""
        if formula in self._concentrations:
            return True, True
        if formula not in self._known:
            inner = [self._definitions[formula]] if formula in self._definitions else formula.args
            parts = list(map(self._inspect, inner))
            holds = any(part[0] for part in parts)
            opaque = holds and isinstance(formula, algebra.Call)
            plain = not (opaque or (formula.is_Number and formula < 0))
            self._known[formula] = (
                holds,
                plain and all(part[1] for part in parts[: 1 if formula.is_Pow else None]),
            )
        return self._known[formula]

    def _factors(self, product: Expr) -> list[Expr]:
        """Through the names of rules, where those stand for products."""
        if product in self._definitions and product not in self._concentrations:
            return self._factors(self._definitions[product]) if self._inspect(product)[0] else [product]
        return [x for part in product.args for x in self._factors(part)] if product.is_Mul else [product]

    def _power(self, base: Expr, exponent: Expr | None = None) -> Expr:
        """base^exponent, or the square root."""

        def raised(x: Expr) -> Expr:
            return (
                algebra.sqrt(algebra.maximum(x, 0))
                if exponent is None
                else algebra.species_power(x, exponent)
            )

        factors = self._factors(base)
        below = [x for x in factors if x.is_Pow and x.exp < 0 and self._inspect(x)[0]]
        above = [x for x in factors if x not in below and self._inspect(x)[0]]
        if not below:
            return raised(base)
        if above:  # Two small numbers of either sign: each counts as 0 by itself.
            return raised(
                sympy.Mul(*(algebra.maximum(x.base, 0) ** x.exp if x in below else x for x in factors))
            )
        u = raised(1 / sympy.Mul(*factors))
        return 1 / algebra.minimum(u, _HUGE)

    def _without_inner_poles(self, total: Expr, exponent: Expr) -> Expr:
        """(a + b / S)^-m as S^m (a S + b)^-m."""
        depths: dict[Expr, int] = defaultdict(int)
        for factor in (x for term in total.args for x in sympy.Mul.make_args(term)):
            if factor.is_Pow and factor.exp < 0 and not factor.base.is_Add and self._inspect(factor)[0]:
                depths[factor.base] = max(depths[factor.base], -factor.exp)
        common = sympy.Mul(*(base**depth for base, depth in depths.items()))
        return sympy.Add(*(term * common for term in total.args)) ** exponent * common**-exponent
