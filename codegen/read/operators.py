"""Every MathML operator of SBML in the vocabulary of `algebra`."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import sympy

from burstgen.codegen import algebra as a
from burstgen.codegen.algebra import ONE, ZERO, Expr

AVOGADRO = 6.02214179e23
"""The value that SBML Level 3 fixes."""

_NAN = a.number(math.nan)
_NOT_FINITE = {_NAN: math.nan, a.number(math.inf): math.inf, a.number(-math.inf): -math.inf}


def _literals(operands: Sequence[Expr]) -> list[float] | None:
    """The operands as floats, if all are literals and one is not finite: sympy would cancel inf - inf."""
    if any(x in _NOT_FINITE for x in operands) and all(x.is_Number or x in _NOT_FINITE for x in operands):
        return [_NOT_FINITE[x] if x in _NOT_FINITE else float(x) for x in operands]
    return None


def _plus(*terms: Expr) -> Expr:
    values = _literals(terms)
    return a.number(sum(values)) if values else sympy.Add(*terms)


def _times(*factors: Expr) -> Expr:
    values = _literals(factors)
    return a.number(math.prod(values)) if values else sympy.Mul(*factors)


def _divide(x: Expr, y: Expr) -> Expr:
    values = _literals((x, y))
    if values and values[1] != 0:
        return a.number(values[0] / values[1])
    if x.is_Number and y.is_Number and not y.is_zero:
        return a.number(float(x) / float(y)) if float(y) else a.divide(x, ZERO)
    return a.divide(x, y)


def _power(base: Expr, exponent: Expr) -> Expr:
    """sympy multiplies out a power of a power, whose coefficient would grow without bound."""
    if exponent.is_Integer and any(
        factor.is_Pow and abs(factor.exp * exponent) > 16 for factor in sympy.Mul.make_args(base)
    ):
        return a.real_power(base, exponent)
    return a.power(base, exponent)


def _root(*operands: Expr) -> Expr:
    degree, x = operands if len(operands) == 2 else (a.number(2), *operands)
    if degree == 2:
        return a.sqrt(x)
    exponent = _divide(ONE, degree)
    if degree.is_Integer and degree % 2:
        return a.where(a.less(x, 0), -a.power(-x, exponent), a.power(x, exponent))
    return a.power(x, exponent)


def _log(*operands: Expr) -> Expr:
    base, x = operands if len(operands) == 2 else (a.number(10), *operands)
    # The quotient can miss whole numbers: ln(1000) / ln(10) is below 3.
    return a.log10(x) if base == 10 else a.log2(x) if base == 2 else a.log(x) / a.log(base)


def _undistributed(x: Expr, y: Expr) -> Expr:
    """x / y to be rounded. sympy would turn (t - 1) / 3 into t / 3 - 1 / 3, which misses whole numbers."""
    if y.is_Number and not y.is_zero and not x.is_Number:
        return (-x if y < 0 else x) / a.absolute(y)
    return _divide(x, y)


def _quotient(x: Expr, y: Expr) -> Expr:
    """Rounds towards 0, so that the remainder has the sign of x."""
    return a.sign(x) * a.sign(y) * a.floor(a.absolute(x) / a.absolute(y))


def _fold(operation: Callable[[Expr, Expr], Expr], operands: Sequence[Expr]) -> Expr:
    """In halves, which keeps a long list shallow."""
    half = len(operands) // 2
    return (
        operation(_fold(operation, operands[:half]), _fold(operation, operands[half:]))
        if half
        else operands[0]
    )


def _logical(operation: Callable[[Expr, Expr], Expr], neutral: Expr) -> Callable[..., Expr]:
    return lambda *operands: _fold(operation, [*operands, *[neutral] * (2 - len(operands))])


def _relation(holds: Callable[[Expr, Expr], Expr]) -> Callable[..., Expr]:
    return lambda *operands: _fold(a.both, [holds(x, y) for x, y in pairwise(operands)] or [ONE])


def _piecewise(*operands: Expr) -> Expr:
    """value, condition, value, condition, ..., otherwise. The first condition that holds wins."""
    if len(operands) < 2:
        return operands[0] if operands else _NAN
    if len(operands) <= 17:
        return a.where(operands[1], operands[0], _piecewise(*operands[2:]))
    half = len(operands) // 4 * 2
    early = _fold(a.either, operands[1:half:2])
    return a.where(early, _piecewise(*operands[: half - 1]), _piecewise(*operands[half:]))


def _over(function: Callable[[Expr], Expr]) -> Callable[[Expr], Expr]:
    return lambda x: 1 / function(x)


def _of_inverse(function: Callable[[Expr], Expr]) -> Callable[[Expr], Expr]:
    return lambda x: function(_divide(ONE, x))


_UNARY: dict[str, Callable[[Expr], Expr]] = {
    "abs": a.absolute,
    "exp": a.exp,
    "ln": a.log,
    "floor": a.floor,
    "ceiling": lambda x: -a.floor(-x),
    "factorial": a.factorial,
    "not": a.negate,
    "sin": a.sin,
    "cos": a.cos,
    "tan": a.tan,
    "sinh": a.sinh,
    "cosh": a.cosh,
    "tanh": a.tanh,
    "csc": _over(a.sin),
    "sec": _over(a.cos),
    "cot": _over(a.tan),
    "csch": _over(a.sinh),
    "sech": _over(a.cosh),
    "coth": _over(a.tanh),
    "arcsin": a.asin,
    "arccos": a.acos,
    "arctan": a.atan,
    "arcsinh": a.asinh,
    "arccosh": a.acosh,
    "arctanh": a.atanh,
    "arccsc": _of_inverse(a.asin),
    "arcsec": _of_inverse(a.acos),
    "arccot": _of_inverse(a.atan),
    "arccsch": _of_inverse(a.asinh),
    "arcsech": _of_inverse(a.acosh),
    "arccoth": _of_inverse(a.atanh),
}

CONSTANTS: dict[str, Expr] = {
    "time": a.TIME,
    "avogadro": a.number(AVOGADRO),
    "pi": a.number(math.pi),
    "exponentiale": a.number(math.e),
    "true": ONE,
    "false": ZERO,
}

OPERATORS: dict[str, tuple[int, float, Callable[..., Expr]]] = {
    **{name: (1, 1, function) for name, function in _UNARY.items()},
    "plus": (0, math.inf, _plus),
    "times": (0, math.inf, _times),
    "minus": (1, 2, lambda x, y=None: -x if y is None else _plus(x, -y)),
    "divide": (2, 2, _divide),
    "undistributed divide": (2, 2, _undistributed),
    "power": (2, 2, _power),
    "root": (1, 2, _root),
    "log": (1, 2, _log),
    "quotient": (2, 2, _quotient),
    "rem": (2, 2, lambda x, y: x - y * _quotient(x, y)),
    "min": (1, math.inf, lambda *operands: _fold(a.minimum, operands)),
    "max": (1, math.inf, lambda *operands: _fold(a.maximum, operands)),
    "and": (0, math.inf, _logical(a.both, ONE)),
    "or": (0, math.inf, _logical(a.either, ZERO)),
    "xor": (0, math.inf, _logical(lambda x, y: a.negate(a.equal(a.negate(x), a.negate(y))), ZERO)),
    "implies": (2, 2, lambda x, y: a.either(a.negate(x), y)),
    "eq": (1, math.inf, _relation(a.equal)),
    "neq": (2, 2, lambda x, y: a.negate(a.equal(x, y))),
    "lt": (1, math.inf, _relation(a.less)),
    "leq": (1, math.inf, _relation(a.less_equal)),
    "gt": (1, math.inf, _relation(lambda x, y: a.less(y, x))),
    "geq": (1, math.inf, _relation(lambda x, y: a.less_equal(y, x))),
    "piecewise": (0, math.inf, _piecewise),
}
"""The fewest operands, the most, and the translation."""
