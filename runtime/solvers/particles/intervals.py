"""Interval arithmetic (Moore 1966): the result of an operation holds every value that its operands allow.

The ends are traced values or numpy's numbers, so nothing here branches. They are not rounded outward, since
what must be bounded is the kernels' own floating-point result, and rounding keeps order.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

from burstgen.runtime.native import functions as f
from burstgen.runtime.native.functions import INF, where


class Interval:
    """An end that is NaN is unknown, and becomes infinite. Without `high` it is a single number."""

    def __init__(self, low: Any, high: Any = None) -> None:
        self.is_point = high is None
        self.low = low if self.is_point else where(low == low, low, -INF)
        self.high = low if self.is_point else where(high == high, high, INF)

    @property
    def ends(self) -> tuple[Any, ...]:
        return (self.low,) if self.is_point else (self.low, self.high)

    @property
    def straddles_zero(self) -> Any:
        return (self.low < 0.0) & (self.high > 0.0)

    def __neg__(self) -> "Interval":
        return Interval(*(-end for end in reversed(self.ends)))

    def __add__(self, other: "Interval") -> "Interval":
        return Interval(self.low + other.low, self.high + other.high)

    def __sub__(self, other: "Interval") -> "Interval":
        return self + -other

    def __mul__(self, other: "Interval") -> "Interval":
        return hull(*(_zero_for_nan(a * b) for a in self.ends for b in other.ends))

    def __truediv__(self, other: "Interval") -> "Interval":
        low, high = other.low, other.high
        # An end at 0 takes the sign of the side that the divisor lies on.
        ends = where(low == 0.0, 0.0, low), where(high == 0.0, where(low < 0.0, -0.0, 0.0), high)
        quotients = hull(*(_zero_for_nan(a / b) for a in self.ends for b in ends[: len(other.ends)]))
        return choose(other.straddles_zero, EVERYTHING, quotients)

    def __pow__(self, exponent: int) -> "Interval":
        base = self if exponent % 2 else magnitude(self)
        return Interval(base.low**exponent, base.high**exponent) if exponent else ONE


ZERO, ONE, EVERYTHING = Interval(0.0), Interval(1.0), Interval(-INF, INF)


def _zero_for_nan(x: Any) -> Any:
    """0 × ∞ and 0 / 0 at a corner: the other corners give the rest of the range."""
    return where(x == x, x, 0.0)


def hull(*values: Any) -> Interval:
    """The narrowest interval that holds those of the values that are not NaN."""
    return Interval(
        reduce(lambda a, b: where((b < a) | (a != a), b, a), values),
        reduce(lambda a, b: where((b > a) | (a != a), b, a), values),
    )


def choose(condition: Any, then: Interval, otherwise: Interval) -> Interval:
    return Interval(where(condition, then.low, otherwise.low), where(condition, then.high, otherwise.high))


def _clipped(x: Any, low: Any, high: Any) -> Any:
    return where(x < low, low, where(x > high, high, x))


def magnitude(x: Interval) -> Interval:
    return Interval(abs(_clipped(0.0, x.low, x.high)), f.maximum(-x.low, x.high))


def monotonic(function: Callable[..., Any], low: Any = -INF, high: Any = INF) -> Callable[..., Interval]:
    """A function that only rises or only falls between `low` and `high`, and has no value elsewhere."""
    return lambda x: hull(*(function(_clipped(end, low, high)) for end in x.ends))


def _passes(x: Interval, first: float, period: float) -> Any:
    """Whether x holds one of first + k × period."""
    return f.floor((x.low - first) / period) != f.floor((x.high - first) / period)


def wave(function: Callable[..., Any], crest: float) -> Callable[..., Interval]:
    def enclose(x: Interval) -> Interval:
        ends = hull(*map(function, x.ends))
        low = where(_passes(x, crest + math.pi, 2 * math.pi), -1.0, ends.low)
        return Interval(low, where(_passes(x, crest, 2 * math.pi), 1.0, ends.high))

    return enclose


def factorial(x: Interval) -> Interval:
    least = _clipped(0.46163214496836236, x.low, x.high)
    return choose(x.low > -1.0, hull(*map(f.factorial, (least, *x.ends))), EVERYTHING)


def power(function: Callable[..., Any], x: Interval, n: Interval) -> Interval:
    """A power is monotonic in its exponent, and in its base on either side of 0."""
    bases = x.ends if x.is_point else (*x.ends, _clipped(0.0, x.low, x.high))
    wild = (x.straddles_zero & (n.low < 0.0)) | ((x.low < 0.0) & (n.low != n.high))
    return choose(wild, EVERYTHING, hull(*(function(base, end) for base in bases for end in n.ends)))
