"""The vocabulary of a model's formulas.

Sums, products and whole powers are sympy's own. Every other operation is an opaque function, which sympy
differentiates but never rewrites: its rewriting is exact on paper and not in floating point (it would turn
exp(800 - t) into inf * exp(-t)). Truth values are the numbers 0 and 1, and any number but 0 is true.
"""

import math
from collections.abc import Callable
from typing import Any

import sympy

Expr = Any
"""A sympy expression."""

TIME = sympy.Symbol("<time>")
"""No id can have this name."""

ZERO, ONE = sympy.S.Zero, sympy.S.One


def symbol(id_: str) -> Expr:
    return sympy.Symbol(id_)


class Call(sympy.Function):
    """An opaque function, named as in `burstgen.runtime.native.functions`."""

    slopes: Callable[..., tuple[Expr, ...]] | None = None
    is_number = False
    is_commutative = True

    def fdiff(self, argindex: int = 1) -> Expr:
        slopes = type(self).slopes
        return ZERO if slopes is None else sympy.S(slopes(*self.args)[argindex - 1])

    @classmethod
    def _should_evalf(cls, arg: Expr) -> int:
        return -1

    def _eval_evalf(self, prec: int) -> None:
        return None


def _define(name: str, slopes: Callable[..., tuple[Expr, ...]] | None = None) -> Any:
    """Without `slopes`, the partial derivatives, the function is piecewise constant."""
    return type(name, (Call,), {"slopes": slopes})


infinity = _define("infinity")
not_a_number = _define("not_a_number")
less = _define("less")
less_equal = _define("less_equal")
equal = _define("equal")
both = _define("both")
either = _define("either")
negate = _define("negate")
floor = _define("floor")
sign = _define("sign")
factorial = _define("factorial")
where = _define("where")
"""where(condition, then, otherwise). Its derivative is taken branch by branch."""
rate_of = _define("rate_of")
"""SBML's rateOf(symbol); replaced before code is generated."""
delay = _define("delay")
"""SBML's delay(formula, lag); likewise replaced."""
held = _define("held")
"""Its argument, taken as a constant by derivatives and as smooth by solvers. It is printed as the argument."""
absolute = _define("absolute", lambda x: (sign(x),))
minimum = _define("minimum", lambda a, b: (less_equal(a, b), less(b, a)))
maximum = _define("maximum", lambda a, b: (less_equal(b, a), less(a, b)))
exp: Any = _define("exp", lambda x: (exp(x),))
log = _define("log", lambda x: (1 / x,))
log2 = _define("log2", lambda x: (1 / (x * math.log(2)),))
log10 = _define("log10", lambda x: (1 / (x * math.log(10)),))
finite = _define("finite")
power_slope = _define("power_slope")


def _power_slopes(base: Expr, exponent: Expr, result: Expr) -> tuple[Expr, Expr]:
    return power_slope(base, exponent, result), finite(result * log(base))


real_power: Any = _define("real_power", lambda x, n: _power_slopes(x, n, real_power(x, n)))
"""Readers use `power`, which keeps whole powers as products."""
species_power: Any = _define("species_power", lambda x, n: _power_slopes(x, n, species_power(x, n)))
sin: Any = _define("sin", lambda x: (cos(x),))
cos: Any = _define("cos", lambda x: (-sin(x),))
tan: Any = _define("tan", lambda x: (1 + tan(x) ** 2,))
sinh: Any = _define("sinh", lambda x: (cosh(x),))
cosh: Any = _define("cosh", lambda x: (sinh(x),))
tanh: Any = _define("tanh", lambda x: (1 - tanh(x) ** 2,))
sqrt: Any = _define("sqrt", lambda x: (where(less(0, x), 1 / (2 * sqrt(x)), 0),))
asin = _define("asin", lambda x: (1 / sqrt(1 - x**2),))
acos = _define("acos", lambda x: (-1 / sqrt(1 - x**2),))
atan = _define("atan", lambda x: (1 / (1 + x**2),))
asinh = _define("asinh", lambda x: (1 / sqrt(x**2 + 1),))
acosh = _define("acosh", lambda x: (1 / sqrt(x**2 - 1),))
atanh = _define("atanh", lambda x: (1 / (1 - x**2),))


def number(value: float) -> Expr:
    """A literal. Small whole numbers stay exact, so that x^2.0 is x * x."""
    if math.isnan(value):
        return not_a_number(0)
    if math.isinf(value):
        return infinity(0) if value > 0 else -infinity(0)
    if value == int(value) and abs(value) < 2**31:
        return sympy.Integer(int(value))
    return sympy.Float(value, precision=53)


def power(base: Expr, exponent: Expr) -> Expr:
    if exponent.is_Integer and abs(exponent) <= 16 and not base.is_Number:
        return base**exponent
    return real_power(base, exponent)


def divide(numerator: Expr, denominator: Expr) -> Expr:
    if denominator.is_Number and denominator.is_zero:
        return real_power(denominator, -1) * numerator if numerator != 0 else not_a_number(0)
    return numerator / denominator
