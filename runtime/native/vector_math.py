"""exp, log, powers, tanh, sine and cosine from additions, multiplications and bit operations, so that they are packed.

Each reduces its argument to a short interval and sums a Taylor series there. exp and log are within 2 units in
the last place; a power within about 2 + |n log x| of them.
"""

import math
from collections.abc import Sequence
from typing import Any

from burstgen.runtime.native.tracing import DOUBLE, WORD, Value, select, unless_everywhere

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUND = 1.5 * 2.0**52
"""Adding this rounds to a whole number, which then stands in the low bits."""
_ONE, _ROOT_HALF, _TWO_TO_52 = 0x3FF0000000000000, 0x3FE6A09E667F3BCD, 0x4330000000000000


def polynomial(x: Any, coefficients: Sequence[Any]) -> Any:
    """Estrin's scheme, whose chains of dependent operations are shorter than Horner's."""
    while len(coefficients) > 1:
        pairs = [coefficients[k : k + 2] for k in range(0, len(coefficients), 2)]
        coefficients = [pair[0] + pair[1] * x if len(pair) == 2 else pair[0] for pair in pairs]
        x = x * x
    return coefficients[0]


def exp(x: Value) -> Value:
    """exp(k ln 2 + r) = 2^k exp(r). Results below 2^-1021 may be 0, and above 2^1023 infinite."""
    x = select(x > 709.9, 709.9, x)
    x = select(x < -709.0, -709.0, x)
    rounded = x * (1 / math.log(2)) + (_ROUND + 1023)
    k = rounded - (_ROUND + 1023)
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    series = 1.0 + (r + r * r * polynomial(r, [1 / math.factorial(n) for n in range(2, 13)]))
    return series * (rounded.reinterpret(WORD) << 52).reinterpret(DOUBLE)


def log_of_normal(x: Value) -> Value:
    """log(2^k m) = k ln 2 + 2 atanh((m - 1) / (m + 1)), for a finite x of at least 2^-1022."""
    bits = x.reinterpret(WORD) + (_ONE - _ROOT_HALF)
    k = ((bits >> 52) | _TWO_TO_52).reinterpret(DOUBLE) - (2.0**52 + 1023)
    f = ((bits & (2**52 - 1)) + _ROOT_HALF).reinterpret(DOUBLE) - 1.0
    s = f / (2.0 + f)
    tail = s * s * polynomial(s * s, [2 / n for n in range(3, 21, 2)])
    return k * math.log(2) + (f - s * (f - tail))


def _log_of_size(x: Value) -> Value:
    """For x ≥ 0 or NaN. Numbers below 2^-1022 count as 0."""
    return select(x < 2.0**-1022, -math.inf, select(x < math.inf, log_of_normal(x), x))


def log(x: Value) -> Value:
    return select(x < 0.0, math.nan, _log_of_size(x))


def power(x: Value, n: Value) -> Value:
    size = exp(select(n == 0.0, 0.0, n * _log_of_size(abs(x))))
    remainder = n - 2.0 * (0.5 * n).intrinsic("floor")
    sign = select(remainder * remainder == remainder, 1.0 - 2.0 * remainder, math.nan)
    return select(x < 0.0, sign, 1.0) * size


def tanh(x: Value) -> Value:
    """As a smooth switch, it is ±1 to the last digit nearly all the time."""
    sign = select(x < 0.0, -1.0, 1.0)
    return unless_everywhere(abs(x) > 20.0, sign, lambda: _tanh(x, sign))


def _tanh(x: Value, sign: Value) -> Value:
    """±(1 - 2 e / (1 + e)) with e = exp(-2 |x|). Near 0 that cancels, so there it is x + (sinh - x cosh) / cosh."""
    e, near = exp(-2.0 * abs(x)), abs(x) < 0.55
    cosh = polynomial(x * x, [1 / math.factorial(2 * n) for n in range(8)])
    rest = x * (x * x) * polynomial(x * x, [-2 * n / math.factorial(2 * n + 1) for n in range(1, 9)])
    return select(near, x, sign) + select(near, rest, -2.0 * sign * e) / select(near, cosh, 1.0 + e)


def quarter_circle(u: Value) -> tuple[Value, Value]:
    """The cosine and sine of u π/2, for |u| ≤ 1/2."""
    x = u * (math.pi / 2)
    cosine, sine = (
        polynomial(x * x, [(-1) ** n / math.factorial(2 * n + odd) for n in range(9 - odd)]) for odd in (0, 1)
    )
    return cosine, x * sine
