"""The sparse LU as loops over its pattern, for matrices too large to write out, and its dense shared corner.

The first three have the kernels' four arguments and the contract of the generated `factor`, `forward` and
`backward`. All work on floats and on lanes.
"""

from typing import Any

from burstgen.runtime.built.manifest import Pattern
from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.pointers import at


def pattern_table(pattern: Pattern, shared: int) -> list[int]:
    size = len(pattern.order)
    diagonal = [row[i] for i, row in enumerate(pattern.positions())]
    return [size, size - shared, *pattern.order, *diagonal, *pattern.starts, *pattern.columns]


@inlined
def _unpack(table: Any) -> tuple[int, int, Any, Any, Any, Any]:
    n = table[0]
    return n, table[1], at(table, 2), at(table, 2 + n), at(table, 2 + 2 * n), at(table, 3 + 3 * n)


@internal
def factor(m: Any, _r: Any, _unused: Any, table: Any) -> None:
    size, own, _, diagonal, starts, columns = _unpack(table)
    check = 0.0 * m[0]
    for i in range(size):
        for lower in range(starts[i], diagonal[i]):
            k = columns[lower]
            if k < own:
                multiplier = m[lower] * m[diagonal[k]]
                m[lower] = multiplier
                target = lower
                for upper in range(diagonal[k] + 1, starts[k + 1]):
                    while columns[target] != columns[upper]:
                        target += 1
                    m[target] -= multiplier * m[upper]
        if i < own:
            m[diagonal[i]] = 1.0 / m[diagonal[i]]
            check += m[diagonal[i]] * m[diagonal[i]]
    m[starts[size]] = check


@internal
def forward(m: Any, r: Any, _unused: Any, table: Any) -> None:
    size, own, order, diagonal, starts, columns = _unpack(table)
    for i in range(size):
        total = r[order[i]]
        for k in range(starts[i], diagonal[i]):
            if columns[k] < own:
                total -= m[k] * r[order[columns[k]]]
        r[order[i]] = total


@internal
def backward(m: Any, r: Any, _unused: Any, table: Any) -> None:
    _, own, order, diagonal, starts, columns = _unpack(table)
    for i in range(own - 1, -1, -1):
        total = r[order[i]]
        for k in range(diagonal[i] + 1, starts[i + 1]):
            total -= m[k] * r[order[columns[k]]]
        r[order[i]] = total * m[diagonal[i]]


@internal
def solve_corner(m: Any, places: Any, r: Any, size: int, scratch: Any) -> None:
    """Solve in place with the matrix whose entry (i, j) is m[places[i * size + j]], which is left as it is."""
    for k in range(size * size):
        scratch[k] = m[places[k]]
    for k in range(size):
        for i in range(k + 1, size):
            multiplier = scratch[i * size + k] / scratch[k * size + k]
            r[i] -= multiplier * r[k]
            for j in range(k + 1, size):
                scratch[i * size + j] -= multiplier * scratch[k * size + j]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            r[i] -= scratch[i * size + j] * r[j]
        r[i] = r[i] / scratch[i * size + i]
