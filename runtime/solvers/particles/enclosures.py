"""The arithmetic of generated code on quantities that change during a span of time.

Samples prove nothing about the times between them: a daily rhythm that is sampled every 24 h looks constant,
and a narrow pulse looks like none. Here each quantity is an interval that holds it throughout the span, and
another that holds its slope.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from burstgen.runtime.native import functions as f
from burstgen.runtime.solvers.particles import intervals
from burstgen.runtime.solvers.particles.intervals import (
    EVERYTHING,
    ONE,
    ZERO,
    Interval,
    choose,
    hull,
    monotonic,
)


def _lifted(rule: Callable[..., "Enclosure"], plain: Callable[..., Any]) -> Callable[..., "Enclosure"]:
    """An operation on enclosures. What does not depend on time stays a single number."""

    def apply(*arguments: Any) -> "Enclosure":
        given = [x if isinstance(x, Enclosure) else constant(x) for x in arguments]
        if all(x.slope is ZERO for x in given):
            return constant(plain(*(x.value.low for x in given)))
        return rule(*given)

    return apply


def _operators(rule: Callable[..., "Enclosure"], plain: Callable[..., Any]) -> tuple[Any, Any]:
    apply = _lifted(rule, plain)
    return apply, lambda a, b: apply(b, a)


def _product(a: "Enclosure", b: "Enclosure") -> "Enclosure":
    terms = [x.slope * other.value for x, other in ((a, b), (b, a)) if x.slope is not ZERO]
    return Enclosure(a.value * b.value, sum(terms[1:], terms[0]))


def _quotient(a: "Enclosure", b: "Enclosure") -> "Enclosure":
    value = a.value / b.value
    return Enclosure(value, (a.slope if b.slope is ZERO else a.slope - value * b.slope) / b.value)


@dataclass(frozen=True)
class Enclosure:
    """All that a quantity can be during a span of time. Across a jump, its slope can be anything."""

    value: Interval
    slope: Interval
    __array_ufunc__ = None

    __add__, __radd__ = _operators(
        lambda a, b: Enclosure(a.value + b.value, a.slope + b.slope), lambda a, b: a + b
    )
    __sub__, __rsub__ = _operators(lambda a, b: a + -b, lambda a, b: a - b)
    __mul__, __rmul__ = _operators(_product, lambda a, b: a * b)
    __truediv__, __rtruediv__ = _operators(_quotient, lambda a, b: a / b)

    def __neg__(self) -> "Enclosure":
        return Enclosure(-self.value, self.slope if self.slope is ZERO else -self.slope)

    def __pow__(self, n: int) -> "Enclosure":
        rule = _smooth(lambda x: x**n, lambda x, _: Interval(float(n)) * x ** (n - 1))
        return _lifted(rule, lambda x: x**n)(self)


def constant(x: Any) -> Enclosure:
    return Enclosure(Interval(np.float64(x) if isinstance(x, float) else x), ZERO)


def time_between(start: Any, end: Any) -> Enclosure:
    return Enclosure(Interval(start, end), ONE)


def _smooth(
    function: Callable[..., Interval], derivative: Callable[..., Interval]
) -> Callable[..., Enclosure]:
    """The chain rule. `derivative` takes the function's argument and its value."""

    def rule(x: Enclosure) -> Enclosure:
        value = function(x.value)
        return Enclosure(value, derivative(x.value, value) * x.slope)

    return rule


def _stepwise(value: Interval) -> Enclosure:
    return Enclosure(value, choose(value.low == value.high, ZERO, EVERYTHING))


def _comparison(function: Callable[..., Any]) -> Callable[..., Enclosure]:
    return lambda a, b: _stepwise(
        Interval(function(a.value.high, b.value.low), function(a.value.low, b.value.high))
    )


def _equal(a: Enclosure, b: Enclosure) -> Enclosure:
    return _stepwise((RULES["less_equal"](a, b) * RULES["less_equal"](b, a)).value)


def _one_of(certain: Any, possible: Any, a: Interval, b: Interval, unsure: Interval) -> Interval:
    return choose(certain, a, choose(possible, unsure, b))


def _where(condition: Enclosure, a: Enclosure, b: Enclosure) -> Enclosure:
    truth = RULES["negate"](RULES["negate"](condition)).value
    return Enclosure(
        _one_of(truth.low, truth.high, a.value, b.value, hull(*a.value.ends, *b.value.ends)),
        _one_of(truth.low, truth.high, a.slope, b.slope, EVERYTHING),
    )


def _maximum(a: Enclosure, b: Enclosure) -> Enclosure:
    x, y = a.value, b.value
    slope = _one_of(x.low >= y.high, x.high > y.low, a.slope, b.slope, hull(*a.slope.ends, *b.slope.ends))
    return Enclosure(Interval(f.maximum(x.low, y.low), f.maximum(x.high, y.high)), slope)


def _power(function: Callable[..., Any]) -> Callable[..., Enclosure]:
    def rule(x: Enclosure, n: Enclosure) -> Enclosure:
        value, less_one = intervals.power(function, x.value, n.value), (n - 1.0).value
        slope = n.value * intervals.power(function, x.value, less_one) * x.slope
        return Enclosure(value, slope if n.slope is ZERO else slope + value * _log(x.value) * n.slope)

    return rule


_log, _sqrt, _sinh = monotonic(f.log, 0.0), monotonic(f.sqrt, 0.0), monotonic(f.sinh)
_sin, _cos = intervals.wave(f.sin, math.pi / 2), intervals.wave(f.cos, 0.0)


def _cosh(x: Interval) -> Interval:
    return monotonic(f.cosh)(intervals.magnitude(x))


_RULES: dict[str, Callable[..., Enclosure]] = {
    "exp": _smooth(monotonic(f.exp), lambda _, y: y),
    "log": _smooth(_log, lambda x, _: ONE / x),
    "log2": _smooth(monotonic(f.log2, 0.0), lambda x, _: Interval(1 / math.log(2)) / x),
    "log10": _smooth(monotonic(f.log10, 0.0), lambda x, _: Interval(1 / math.log(10)) / x),
    "sqrt": _smooth(_sqrt, lambda _, y: Interval(0.5) / y),
    "sin": _smooth(_sin, lambda x, _: _cos(x)),
    "cos": _smooth(_cos, lambda x, _: -_sin(x)),
    "tan": lambda x: RULES["sin"](x) / RULES["cos"](x),
    "asin": _smooth(monotonic(f.asin, -1.0, 1.0), lambda x, _: ONE / _sqrt(ONE - x**2)),
    "acos": _smooth(monotonic(f.acos, -1.0, 1.0), lambda x, _: -ONE / _sqrt(ONE - x**2)),
    "atan": _smooth(monotonic(f.atan), lambda x, _: ONE / (ONE + x**2)),
    "sinh": _smooth(_sinh, lambda x, _: _cosh(x)),
    "cosh": _smooth(_cosh, lambda x, _: _sinh(x)),
    "tanh": _smooth(monotonic(f.tanh), lambda _, y: ONE - y**2),
    "asinh": _smooth(monotonic(f.asinh), lambda x, _: ONE / _sqrt(x**2 + ONE)),
    "acosh": _smooth(monotonic(f.acosh, 1.0), lambda x, _: ONE / _sqrt(x**2 - ONE)),
    "atanh": _smooth(monotonic(f.atanh, -1.0, 1.0), lambda x, _: ONE / (ONE - x**2)),
    "absolute": _smooth(intervals.magnitude, lambda x, _: monotonic(f.sign)(x)),
    "real_power": _power(f.real_power),
    "species_power": _power(f.species_power),
    "maximum": _maximum,
    "minimum": lambda a, b: -_maximum(-a, -b),
    "where": _where,
    "floor": lambda x: _stepwise(monotonic(f.floor)(x.value)),
    "sign": lambda x: _stepwise(monotonic(f.sign)(x.value)),
    "factorial": lambda x: _stepwise(intervals.factorial(x.value)),
    "less": _comparison(f.less),
    "less_equal": _comparison(f.less_equal),
    "equal": _equal,
    "negate": lambda x: RULES["equal"](x, 0.0),
    "both": lambda a, b: RULES["negate"](RULES["negate"](a) + RULES["negate"](b)),
    "either": lambda a, b: 1.0 - RULES["negate"](a) * RULES["negate"](b),
    "finite": lambda x: RULES["where"](RULES["less"](RULES["absolute"](x), f.INF), x, 0.0),
    "power_slope": lambda x, n, y: RULES["where"](RULES["negate"](x), RULES["equal"](n, 1.0), n * y / x),
}
RULES: dict[str, Callable[..., Enclosure]] = {
    name: _lifted(rule, getattr(f, name)) for name, rule in _RULES.items()
}
"""What takes the place of each function that generated code calls."""
