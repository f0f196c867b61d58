"""exp, log, powers, sine and cosine from additions, multiplications and bit operations, so that they are packed.

Each reduces its argument to a short interval and sums a Taylor series there. exp and log are within 2 units in
the last place; a power within about 2 + |n log x| of them.
"""

import math
from collections.abc import Sequence
from typing import Any

from burstgen.runtime.native.tracing import DOUBLE, WORD, Value, select

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUND = 1.5 * 2.0**52
"""Adding this rounds to a whole number, which then stands in the low bits."""
_ONE, _ROOT_HALF, _TWO_TO_52 = 0x3FF0000000000000, 0x3FE6A09E667F3BCD, 0x4330000000000000


def _polynomial(x: Any, coefficients: Sequence[Any]) -> Any:
    """Estrin's scheme, whose chains of dependent operations are shorter than Horner's."""
    while len(coefficients) > 1:
        pairs = [coefficients[k : k + 2] for k in range(0, len(coefficients), 2)]
        coefficients = [pair[0] + pair[1] * x if len(pair) == 2 else pair[0] for pair in pairs]
        x = x * x
    return coefficients[0]


def _two_to(rounded: Value) -> Value:
    return ((rounded.reinterpret(WORD) + 1023) << 52).reinterpret(DOUBLE)


def exp(x: Value) -> Value:
    """exp(k ln 2 + r) = 2^k exp(r). The power of two is applied in two halves, to reach 0 and infinity."""
    x = select(x > 710.0, 710.0, x)
    x = select(x < -746.0, -746.0, x)
    k = (x * (1 / math.log(2)) + _ROUND) - _ROUND
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    series = 1.0 + (r + r * r * _polynomial(r, [1 / math.factorial(n) for n in range(2, 14)]))
    half = 0.5 * k + _ROUND
    return series * _two_to(half) * _two_to((k - (half - _ROUND)) + _ROUND)


def log_of_normal(x: Value, offset: Any = 0.0) -> Value:
    """log(2^k m) = k ln 2 + 2 atanh((m - 1) / (m + 1)), for a finite x of at least 2^-1022; k less `offset`."""
    bits = x.reinterpret(WORD) + (_ONE - _ROOT_HALF)
    k = ((bits >> 52) | _TWO_TO_52).reinterpret(DOUBLE) - (2.0**52 + 1023) - offset
    f = ((bits & (2**52 - 1)) + _ROOT_HALF).reinterpret(DOUBLE) - 1.0
    s = f / (2.0 + f)
    tail = s * s * _polynomial(s * s, [2 / n for n in range(3, 23, 2)])
    return k * _LN2_HIGH + (f - (s * (f - tail) - k * _LN2_LOW))


def log(x: Value) -> Value:
    tiny = x < 2.0**-1022
    result = log_of_normal(select(tiny, x * 2.0**54, x), select(tiny, 54.0, 0.0))
    edge = select(x == 0.0, -math.inf, select(x < 0.0, math.nan, x))
    return select((x > 0.0) & (x < math.inf), result, edge)


def power(x: Value, n: Value) -> Value:
    size = select((n == 0.0) | (abs(x) == 1.0), 1.0, exp(n * log(abs(x))))
    odd = (0.5 * n).intrinsic("floor") != 0.5 * n
    negative = select(n.intrinsic("floor") == n, select(odd, -size, size), math.nan)
    return select(x < 0.0, negative, size)


def quarter_circle(u: Value) -> tuple[Value, Value]:
    """The cosine and sine of u π/2, for |u| ≤ 1/2."""
    x = u * (math.pi / 2)
    cosine, sine = (
        _polynomial(x * x, [(-1) ** n / math.factorial(2 * n + odd) for n in range(9 - odd)])
        for odd in (0, 1)
    )
    return cosine, x * sine
