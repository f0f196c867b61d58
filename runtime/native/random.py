"""Counter-based random numbers: Philox4x32-10 (Salmon et al. 2011, doi:10.1145/2063384.2063405).

A draw is a function of (key, cell, stream, step, node) alone. It does not depend on the thread, on the number
of cells or on what was drawn before, and can be drawn again. The key has 64 bits and the others 32 each.
`cell` may be lanes or a scalar; both give the same numbers up to rounding.
"""

import math
from typing import Any

import numpy as np

from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.lanes import traced
from burstgen.runtime.native.tracing import DOUBLE, HALF_WORD, WORD, Value, select
from burstgen.runtime.native.vector_math import log_of_normal, quarter_circle

_LOW = 2**32 - 1
_ONE = 0x3FF0000000000000

NOISE, BURN_IN, EVENTS, PARTICLES = (purpose << 28 for purpose in range(4))
"""The first stream of each use."""


def key_of(seed: int) -> int:
    """A key for a seed of any size, as a non-negative 64-bit integer."""
    return int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0] >> np.uint64(1))


def _upper(x: Value) -> Value:
    """A word's upper half in its lower one. In a vector the halves are swapped, which more ports can do than shift."""
    if not x.count:
        return x >> 32
    return (
        x.reinterpret(HALF_WORD, 2 * x.count)
        .pick([k ^ 1 for k in range(2 * x.count)])
        .reinterpret(WORD, x.count)
    )


@traced
def philox(key: Value, c0: Any, c1: Any, c2: Any, c3: Any) -> tuple[Value, Value]:
    """128 random bits. Each 32-bit word is held in 64, whose upper half is ignored until the end."""
    k0, k1 = key, key >> 32
    for _ in range(10):
        first, second = (c0 & _LOW) * 0xD2511F53, (c2 & _LOW) * 0xCD9E8D57
        c0, c1, c2, c3 = _upper(second) ^ (c1 ^ k0), second, _upper(first) ^ (c3 ^ k1), first
        k0, k1 = k0 + 0x9E3779B9, k1 + 0xBB67AE85
    return (c0 << 32) | (c1 & _LOW), (c2 << 32) | (c3 & _LOW)


def unit_interval(bits: Value) -> Value:
    """One of 2^52 evenly spaced values strictly between 0 and 1, from the upper bits."""
    return ((bits >> 12) | _ONE).reinterpret(DOUBLE) - (1 - 2.0**-53)


@traced
def uniforms(key: Value, cell: Value, stream: Value, step: Value, node: Value) -> tuple[Value, Value]:
    first, second = philox(key, cell, stream, step, node)
    return unit_interval(first), unit_interval(second)


@traced
def box_muller(first: Value, second: Value) -> tuple[Value, Value]:
    """Two independent standard normals from 128 bits, reaching 8.57 standard deviations.

    The angle is drawn in a quarter of the circle; two more bits swap the pair and change its sign.
    """
    radius = (-2.0 * log_of_normal(unit_interval(first))).intrinsic("sqrt")
    radius = select((second & 1) == 0, radius, -radius)
    cosine, sine = quarter_circle(unit_interval(second) - 0.5)
    swap = (second & 2) == 0
    return radius * select(swap, cosine, sine), radius * select(swap, sine, cosine)


@traced
def normals(key: Value, cell: Value, stream: Value, step: Value, node: Value) -> tuple[Value, Value]:
    return box_muller(*philox(key, cell, stream, step, node))


@internal
def poisson(mean: float, key: int, cell: int, stream: int, step: int, node: int) -> tuple[float, int]:
    """A Poisson variate, using the streams from `stream` on, and the first stream left unused.

    By inversion below a mean of 10, and above by transformed rejection (Hörmann 1993, 'PTRS').
    """
    if not mean >= 10.0:
        u = uniforms(key, cell, stream, step, node)[0]
        k, term = 0.0, math.exp(-mean)
        while u > term > 0.0:
            u -= term
            k += 1.0
            term *= mean / k
        return k, stream + 1
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = uniforms(key, cell, stream, step, node)
        stream += 1
        u -= 0.5
        rim = 0.5 - abs(u)
        k = np.floor((2.0 * a / rim + b) * u + mean + 0.43)
        if (rim >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2.0)) or mean == math.inf:
            return k, stream
        if k >= 0.0 and (rim >= 0.013 or v <= rim):
            envelope = math.log(v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (rim * rim) + b))
            if envelope <= _log_poisson_mass(k, mean):
                return k, stream


@internal
def _log_poisson_mass(k: float, mean: float) -> float:
    """For large k by Stirling's series, arranged so that nothing of the size of the mean cancels."""
    if k < 100.0:
        return k * math.log(mean) - mean - math.lgamma(k + 1.0)
    deviance = k * math.log1p((k - mean) / mean) - (k - mean)
    return -deviance - 0.5 * math.log(2.0 * math.pi * k) - (1.0 - 1.0 / (30.0 * k * k)) / (12.0 * k)
