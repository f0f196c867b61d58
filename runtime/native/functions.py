"""The functions that generated code calls. Each works on traced values and on numpy's numbers and arrays.

Built simulators import these by name, so none may be removed or change its meaning.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from burstgen.runtime.native import vector_math
from burstgen.runtime.native.tracing import DOUBLE, Value, alike, library_call, select

__all__ = [
    "INF", "NAN", "absolute", "acos", "acosh", "asin", "asinh", "atan", "atanh", "both", "cos", "cosh",
    "either", "equal", "exp", "factorial", "finite", "floor", "less", "less_equal", "log", "log2", "log10", "maximum",
    "minimum", "negate", "power_slope", "real_power", "sign", "sin", "sinh", "species_power", "sqrt",
    "tan", "tanh", "where",
]  # fmt: skip

INF, NAN = np.float64(math.inf), np.float64(math.nan)


def _is_traced(*arguments: Any) -> bool:
    return any(isinstance(x, Value) for x in arguments)


def _is_number(x: Any) -> bool:
    return isinstance(x, float) and not math.isnan(x)


def _library(name: str, plain: Callable[..., Any], packed: Callable[..., Value] | None = None) -> Any:
    def apply(*arguments: Any) -> Any:
        if not _is_traced(*arguments):
            return plain(*(np.asarray(x, dtype=float) for x in arguments))
        builder, first, *_ = alike(*arguments)
        if not (packed and Value(builder, first).count):
            return library_call(name, *arguments)
        # An exponent that is the same in all lanes stays a scalar, and so does the work on it.
        rest = (x if _is_traced(x) else Value(builder, DOUBLE(float(x))) for x in arguments[1:])
        return packed(Value(builder, first), *rest)

    return apply


def _instruction(name: str, plain: Callable[..., Any]) -> Any:
    return lambda x: x.intrinsic(name) if _is_traced(x) else plain(np.asarray(x, dtype=float))


def _gamma(x: Any) -> Any:
    from scipy.special import gamma

    return gamma(x)


def where(condition: Any, then: Any, otherwise: Any) -> Any:
    if _is_traced(condition, then, otherwise):
        return select(condition, then, otherwise)
    return np.where(condition != 0, then, otherwise).astype(float)[()]


def less(a: Any, b: Any) -> Any:
    return where(a < b, 1.0, 0.0)


def less_equal(a: Any, b: Any) -> Any:
    return where(a <= b, 1.0, 0.0)


def equal(a: Any, b: Any) -> Any:
    return where(a == b, 1.0, 0.0)


def both(a: Any, b: Any) -> Any:
    return where((a != 0) & (b != 0), 1.0, 0.0)


def either(a: Any, b: Any) -> Any:
    return where((a != 0) | (b != 0), 1.0, 0.0)


def negate(a: Any) -> Any:
    return equal(a, 0.0)


def sign(x: Any) -> Any:
    return less(0.0, x) - less(x, 0.0)


def minimum(a: Any, b: Any) -> Any:
    return where(b < a, b, a) if _is_number(b) else where((a <= b) | (a != a), a, b)


def maximum(a: Any, b: Any) -> Any:
    return where(b > a, b, a) if _is_number(b) else where((a >= b) | (a != a), a, b)


def factorial(x: Any) -> Any:
    return _library("numba_gamma", _gamma)(x + 1.0)


def finite(x: Any) -> Any:
    """x, or 0 where it is not finite: the limit of a derivative whose factors overflow or meet 0."""
    return where(abs(x) < INF, x, 0.0)


def species_power(x: Any, n: Any) -> Any:
    """x^n for a concentration. Where a solver has stepped just below 0 and x^n has no value, x counts as 0."""
    return real_power(where((x < 0.0) & (floor(n) != n), 0.0, x), n)


def power_slope(x: Any, n: Any, power: Any) -> Any:
    """d(x^n)/dx from `power`, which is x^n. At x = 0 an infinite slope is given as 0."""
    return where(x == 0.0, equal(n, 1.0), n * power / x)


absolute, sqrt, floor = (
    _instruction("fabs", np.abs),
    _instruction("sqrt", np.sqrt),
    _instruction("floor", np.floor),
)
exp, log = _library("exp", np.exp, vector_math.exp), _library("log", np.log, vector_math.log)
real_power = _library("pow", np.power, vector_math.power)
sin, cos, tan = _library("sin", np.sin), _library("cos", np.cos), _library("tan", np.tan)
asin, acos, atan = _library("asin", np.asin), _library("acos", np.acos), _library("atan", np.atan)
sinh, cosh, tanh = (
    _library("sinh", np.sinh),
    _library("cosh", np.cosh),
    _library("tanh", np.tanh, vector_math.tanh),
)
asinh, acosh, atanh = _library("asinh", np.asinh), _library("acosh", np.acosh), _library("atanh", np.atanh)
log2, log10 = _library("log2", np.log2), _library("log10", np.log10)
COSTLY = {
    exp, log, log2, log10, real_power, species_power, factorial,
    sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, asinh, acosh, atanh,
}  # fmt: skip
"""Each takes as long as dozens of multiplications."""

for _name in __all__:
    if callable(globals()[_name]):
        globals()[_name].__name__ = _name  # as printed kernels call it
