"""A kernel's powers and exponentials near a point where they are known, from a few terms of their series.

Each costs a fifth of the function itself, and need not be waited for as long.
"""

import functools
import operator
from typing import Any

from burstgen.runtime.native.functions import equal, exp, less, maximum, real_power, where
from burstgen.runtime.native.graph import Graph, Node, ordered

_FURTHEST = 0.5
"""A step beyond this, or NaN, is cut short, so that the series stays sane. Its error then exceeds any tolerance."""


def _power(old: Node, new: tuple[Any, ...]) -> tuple[Any, list[Any]] | None:
    (x, n), coefficients = old.arguments, [1.0]
    if new[1] is not n:
        return None
    for k in range(4):
        coefficients.append(coefficients[-1] * (n - k) / (k + 1))
    return (new[0] - x) / x, coefficients


def _exponential(old: Node, new: tuple[Any, ...]) -> tuple[Any, list[Any]]:
    return new[0] - old.arguments[0], [1.0, 1.0, 1 / 2, 1 / 6, 1 / 24]


_SERIES = {real_power: _power, exp: _exponential}


def nearby(graph: Graph, roots: list[Any], moves: dict[Node, Any]) -> tuple[list[Any], Any]:
    """The roots with their variables moved, and a bound on the sum of the series' relative errors."""
    moved, error, apply = dict(moves), 0.0, graph.apply
    for node in ordered(roots, set()):
        if node.operation is None or not any(x in moved for x in node.arguments):
            continue
        new = tuple(moved.get(x, x) for x in node.arguments)
        if node.operation in _SERIES and (series := _SERIES[node.operation](node, new)):
            step, (*terms, next_term) = series
            step = apply(where, apply(equal, new[0], node.arguments[0]), 0.0, step)  # 0 and ∞ may stay so.
            step = apply(maximum, apply(where, apply(less, step, _FURTHEST), step, _FURTHEST), -_FURTHEST)
            moved[node] = node * functools.reduce(lambda total, term: total * step + term, terms[::-1])
            error += (apply(operator.abs, next_term) + 1.0) * (step * step) ** 2
        else:
            moved[node] = apply(node.operation, *new)
    return [moved.get(root, root) for root in roots], error
