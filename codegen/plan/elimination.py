"""A sparse LU factorisation, planned once from the Jacobian's pattern.

Pivots are diagonal, which suits matrices I - hJ. Of those that are cheapest by Markowitz's count, the one that
makes the least fill goes next. The shared states come last and are not eliminated: what remains in their corner is
the cell's Schur complement.
"""

import heapq
from collections.abc import Iterable, Iterator
from itertools import accumulate

from burstgen.runtime.built.manifest import Pattern

_CANDIDATES = 12
_MOST_UNROLLED = 6000
"""Multiplications up to which the factorisation is written out. Beyond, a loop reads the pattern."""


def plan(size: int, shared: int, entries: Iterable[tuple[int, int]]) -> Pattern:
    own = size - shared
    border = [(i, j) for i in range(own, size) for j in range(own, size)]
    filled = [{i} for i in range(size)]
    for i, j in [*entries, *border]:
        filled[i].add(j)
    rows = [columns - {i} for i, columns in enumerate(filled)]
    columns: list[set[int]] = [set() for _ in range(size)]
    for i, row in enumerate(rows):
        for j in row:
            columns[j].add(i)

    order, remaining, work = [], set(range(own)), 0
    while remaining:
        cheapest = heapq.nsmallest(_CANDIDATES, remaining, key=lambda k: (len(rows[k]) * len(columns[k]), k))
        pivot = min(cheapest, key=lambda k: sum(len(rows[k] - rows[i] - {i}) for i in columns[k]))
        remaining.remove(pivot)
        order.append(pivot)
        work += (len(rows[pivot]) + 1) * len(columns[pivot])
        for i in columns[pivot]:
            filled[i] |= rows[pivot]
            rows[i] = (rows[i] | rows[pivot]) - {i, pivot}
        for j in rows[pivot]:
            columns[j] = (columns[j] | columns[pivot]) - {j, pivot}

    order += range(own, size)
    rank = {state: k for k, state in enumerate(order)}
    ranked = [sorted(rank[j] for j in filled[i]) for i in order]
    return Pattern(
        order=tuple(order),
        starts=tuple(accumulate(map(len, ranked), initial=0)),
        columns=tuple(j for row in ranked for j in row),
        unrolled=work <= _MOST_UNROLLED,
    )


def _less(start: str, products: list[str], target: str) -> Iterator[str]:
    """Statements that leave start - Σ products in `target`, a few terms a line."""
    for first in range(0, len(products), 4):
        yield f"{target} = {' - '.join([start, *products[first : first + 4]])}"
        start = target


def unroll(pattern: Pattern, shared: int, names: list[str]) -> dict[str, list[str]]:
    """The statements of `factor`, `forward` and `backward`. A pivot is stored as its reciprocal."""
    own = len(pattern.order) - shared
    rows = pattern.positions()
    r = [f"r[{names[state]}]" for state in pattern.order]
    factor: list[str] = []
    forward: list[str] = []
    backward: list[str] = []
    for i, row in enumerate(rows):
        lower = [k for k in row if k < min(i, own)]
        for j, position in row.items():
            entry = f"m[{position}]"
            factor += _less(
                entry, [f"m[{row[k]}] * m[{rows[k][j]}]" for k in lower if k < j and j in rows[k]], entry
            )
            if j in lower:
                factor.append(f"{entry} *= m[{rows[j][j]}]")
            elif j == i < own:
                factor.append(f"{entry} = 1.0 / {entry}")
        forward += _less(r[i], [f"m[{row[k]}] * {r[k]}" for k in lower], r[i])
    pivots = [f"m[{rows[i][i]}]" for i in range(own)]
    factor.append("check = 0.0")
    factor += [f"check += {pivot} * {pivot}" for pivot in pivots]
    factor.append(f"m[{len(pattern.columns)}] = check")
    for i in reversed(range(own)):
        backward += _less(r[i], [f"m[{at}] * {r[j]}" for j, at in reversed(rows[i].items()) if j > i], r[i])
        backward.append(f"{r[i]} *= m[{rows[i][i]}]")
    return {"factor": factor, "forward": forward, "backward": backward}
