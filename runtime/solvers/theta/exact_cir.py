"""The true transition of a CIR process, for a tile of cells.

With s = σ² (1 - e^(-θh)) / 2θ, the next value is s Gamma(a + N), where a = 2θp⁰/σ² and N is Poisson with the mean
m = p e^(-θh) / s. N need not be drawn. Its first arrival E is exponential; if E > m there is none, and otherwise the
arrivals add half a noncentral χ² with two degrees of freedom:

    p' = s (Gamma(a) + [E < m] ((Z₁ + √(2m - 2E))² + Z₂²) / 2)
"""

import math
from typing import Any

from burstgen.runtime.native import vector_math
from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import bitset, traced, where
from burstgen.runtime.native.random import normals, uniforms
from burstgen.runtime.native.tracing import Value, select

_NEGLIGIBLE = 1e-32
"""A variance, relative to the squared mean, that is lost in rounding."""


@traced
def _attempt(d: Value, x: Value, u: Value) -> tuple[Value, Value]:
    """Marsaglia and Tsang's (2000) candidate for Gamma(d + 1/3) from a normal x, and whether the uniform u accepts it.

    Their bound is 3d (log(1 + w) - w + w²/2 - w³/3), which cancels for a small w and is then summed as a series.
    """
    w = x / (9.0 * d).intrinsic("sqrt")
    direct = vector_math.log_of_normal(1.0 + w) - w * (1.0 - w * (0.5 - w * (1 / 3)))
    series = w**4 * vector_math.polynomial(w, [(-1) ** (n + 1) / n for n in range(4, 13)])
    bound = 3.0 * d * select(abs(w) < 0.03, series, direct)
    return d + d * (w * (3.0 + w * (3.0 + w))), (w > -1.0) & (vector_math.log_of_normal(u) < bound)


@traced
def _root(u: Value, degree: Value) -> Value:
    return vector_math.exp(vector_math.log_of_normal(u) / degree)


@traced
def _arrivals(mean: Value, u: Value, first: Value, second: Value) -> Value:
    rest = mean + vector_math.log_of_normal(u)
    return select(rest > 0.0, 0.5 * ((first + (2.0 * rest).intrinsic("sqrt")) ** 2 + second**2), 0.0)


@inlined
def mixed_gamma(shape: Any, mean: Any, key: int, cells: Any, stream: int, step: int, node: int) -> Any:
    """Gamma(shape + Poisson(mean)) in each lane, using the streams from `stream` on."""
    u, boost = uniforms(key, cells, stream, step, node)
    first, second = normals(key, cells, stream + 1, step, node)
    added = _arrivals(mean, u, first, second)
    small = shape < 1.0
    d = where(small, shape + 2 / 3, shape - 1 / 3)
    value, waiting = shape, (shape > 0.0) & (shape < math.inf)
    while bitset(waiting):
        stream += 2
        x, u = normals(key, cells, stream, step, node)[0], uniforms(key, cells, stream + 1, step, node)[0]
        candidate, accepted = _attempt(d, x, u)
        value = where(waiting & accepted, candidate, value)
        waiting &= ~accepted
    if bitset(small):
        value = where(small, value * _root(boost, abs(shape)), value)
    return value + added


@internal
def transition(
    value: Any,
    mean: Any,
    sigma: Any,
    theta: float,
    h: float,
    key: int,
    cells: Any,
    counter: tuple[int, int, int],
) -> Any:
    """The value after a time h. `counter` is the stream, the step and the node."""
    lost = -math.expm1(-theta * h)
    scale = 0.5 * (sigma * sigma) * (lost / theta if lost > 0.0 else h)
    kept, pull = value * (1.0 - lost), mean * lost
    noisy = scale > _NEGLIGIBLE * (kept + pull)
    stream, step, node = counter
    drawn = mixed_gamma(where(noisy, pull / scale, 0.0), kept / scale, key, cells, stream, step, node)
    return where(noisy, scale * drawn, kept + pull)
