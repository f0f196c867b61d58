"""A sequential generator for each cell: xoshiro256++ (Blackman and Vigna 2021, doi:10.1145/3460772).

A firing needs two random numbers and little else, so they must be cheaper than Philox makes them. Philox
gives the four words that a cell starts from. They are kept as the bits of doubles, among its other values.
"""

import math
from typing import Any

import numpy as np

from burstgen.runtime.native.jit import inlined
from burstgen.runtime.native.lanes import traced
from burstgen.runtime.native.random import PARTICLES, box_muller, philox, unit_interval
from burstgen.runtime.native.tracing import DOUBLE, WORD, Value

WORDS = 4
_TAIL = 7.69711747013104972
"""Where the tail of exp(-x) starts, if 256 layers of equal area are to cover it."""


@traced
def seed(state: Any, key: Value, cell: Value) -> None:
    zero = key & 0
    for k, word in enumerate(
        word for half in (0, 1) for word in philox(key, cell, zero + PARTICLES, zero, zero + half)
    ):
        state[k] = word.reinterpret(DOUBLE)


def _rotated(word: Value, places: int) -> Value:
    return (word << places) | (word >> (64 - places))


@traced
def bits(state: Any) -> Value:
    a, b, c, d = (state[k].reinterpret(WORD) for k in range(WORDS))
    for k, word in enumerate((a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 17), _rotated(d ^ b, 45))):
        state[k] = word.reinterpret(DOUBLE)
    return _rotated(a + d, 23) + a


@traced
def _uniform_and_byte(state: Any) -> tuple[Value, Value]:
    word = bits(state)
    return unit_interval(word), word & 255


@traced
def uniform(state: Any) -> Value:
    """Strictly between 0 and 1."""
    return unit_interval(bits(state))


@traced
def normal_pair(state: Any) -> tuple[Value, Value]:
    return box_muller(bits(state), bits(state))


def _layer_widths() -> np.ndarray:
    area, widths = (_TAIL + 1) * math.exp(-_TAIL), [_TAIL + 1, _TAIL]
    while len(widths) < 256:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()
_HEIGHTS = np.exp(-_WIDTHS)


@inlined
def exponential(state: Any) -> float:
    """Of mean 1, by the ziggurat (Marsaglia and Tsang 2000), which is quicker than a logarithm."""
    passed = 0.0
    while True:
        share, byte = _uniform_and_byte(state)
        layer = np.int64(byte)
        x = share * _WIDTHS[layer]
        if x < _WIDTHS[layer + 1]:
            return passed + x
        if layer == 0:
            passed += _TAIL
        elif _HEIGHTS[layer] + uniform(state) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer]) < math.exp(-x):
            return passed + x
