"""Derivatives of formulas that refer to named intermediate results.

Named results are never expanded. The derivative of each is named in turn, so a model's Jacobian stays about as
long as its right-hand side.
"""

from collections import defaultdict
from collections.abc import Mapping

import sympy

from burstgen.codegen import algebra
from burstgen.codegen.algebra import Expr

Gradient = Mapping[str, Expr]
"""Derivatives by the name of the direction. Those that are always 0 are left out."""

_OVERFLOWING = (algebra.exp, algebra.cosh, algebra.sinh, algebra.real_power, algebra.species_power)


class Differentiator:
    """The chain rule from `seeds`, the gradients of the independent symbols. Adds to `definitions`."""

    def __init__(self, definitions: dict[Expr, Expr], seeds: Mapping[Expr, Gradient]) -> None:
        self._definitions = definitions
        self._known: dict[Expr, Gradient] = dict(seeds)
        self._overflows: dict[Expr, bool] = {}

    def prepare(self, ordered: list[Expr]) -> None:
        """Differentiate definitions in the order of their dependence, so that long chains need no recursion."""
        for name in ordered:
            self._can_overflow(name)
            self.gradient(name)

    def gradient(self, formula: Expr) -> Gradient:
        if formula not in self._known:
            slopes = self._named(formula) if formula.is_Atom else self._of_operation(formula)
            self._known[formula] = {key: slope for key, slope in slopes.items() if slope != 0}
        return self._known[formula]

    def _named(self, name: Expr) -> Gradient:
        if name not in self._definitions:
            return {}
        slopes = dict(self.gradient(self._definitions[name]))
        for key, slope in slopes.items():
            if not slope.is_Atom:
                slopes[key] = algebra.symbol(f"d({name.name})/d({key})")
                self._definitions[slopes[key]] = slope
        return slopes

    def _of_operation(self, formula: Expr) -> Gradient:
        if isinstance(formula, algebra.where):
            condition, *branches = formula.args
            then, otherwise = map(self.gradient, branches)
            return {
                key: algebra.where(condition, then.get(key, 0), otherwise.get(key, 0))
                for key in {**then, **otherwise}
            }
        terms = defaultdict(list)
        for position, argument in enumerate(formula.args):
            if inner := self.gradient(argument):
                outer = _partial(formula, position)
                for key, slope in inner.items():
                    terms[key].append(outer * slope)
        # Far from a steep switch 1 / (1 + exp(x)), its slope is 0 but would be computed as inf * 0.
        saturates = (formula.is_Pow and formula.exp < 0) or isinstance(formula, algebra.minimum)
        guarded = bool(terms) and saturates and self._can_overflow(formula.args[0])
        return {
            key: (algebra.finite if guarded else sympy.S)(sympy.Add(*parts)) for key, parts in terms.items()
        }

    def _can_overflow(self, formula: Expr) -> bool:
        if formula not in self._overflows:
            inside = [self._definitions[formula]] if formula in self._definitions else formula.args
            self._overflows[formula] = isinstance(formula, _OVERFLOWING) or any(
                map(self._can_overflow, inside)
            )
        return self._overflows[formula]


def _partial(formula: Expr, position: int) -> Expr:
    """The derivative of an operation by one of its arguments."""
    if formula.is_Add:
        return algebra.ONE
    if formula.is_Mul:
        return sympy.Mul(*formula.args[:position], *formula.args[position + 1 :])
    if formula.is_Pow:
        return formula.exp * formula.base ** (formula.exp - 1)
    return formula.fdiff(position + 1)
