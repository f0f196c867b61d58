"""A sequential generator for each cell: xoshiro256++ (Blackman and Vigna 2021, doi:10.1145/3460772).

A firing needs two random numbers and little else, so they must be cheaper than Philox makes them. Philox gives
the four words that a cell starts from. They are kept as the bits of doubles, among the cell's other values.
"""

from typing import Any

from burstgen.runtime.native.lanes import traced
from burstgen.runtime.native.random import PARTICLES, box_muller, philox
from burstgen.runtime.native.tracing import DOUBLE, WORD, Value

WORDS = 4
_ONE = 0x3FF0000000000000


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
def uniform(state: Any) -> Value:
    """Strictly between 0 and 1."""
    return ((bits(state) >> 12) | _ONE).reinterpret(DOUBLE) - (1 - 2.0**-53)


@traced
def normal_pair(state: Any) -> tuple[Value, Value]:
    return box_muller(bits(state), bits(state))
