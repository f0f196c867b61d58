"""What is left of a polynomial after its tangent: R = f(z) - f(y) - f'(y) (z - y).

Linear terms have none, and that of a product is formed from the changes of its factors, so nothing cancels.
"""

import operator
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from burstgen.runtime.native.graph import Node, ordered


class _Moved(NamedTuple):
    old: Any
    new: Any
    change: Any
    remainder: Any


def _product(a: _Moved, b: _Moved) -> _Moved:
    return _Moved(
        a.old * b.old,
        a.new * b.new,
        a.change * (a.old + a.new) if a is b else a.change * b.new + a.old * b.change,
        a.change * b.change + (a.old * b.remainder + b.old * a.remainder),
    )


def remainders(roots: Sequence[Any], changes: Mapping[Node, Any]) -> list[Any]:
    """R of each root when its variables y change by z - y. None where the root is no polynomial in them."""
    moved: dict[Node, _Moved | None] = {y: _Moved(y, y + d, d, 0.0) for y, d in changes.items()}

    def look_up(x: Any) -> _Moved | None:
        return moved[x] if x in moved else _Moved(x, x, 0.0, 0.0)

    for node in ordered(roots, set()):
        if node.operation is None or not any(x in moved for x in node.arguments):
            continue
        parts = [part for part in map(look_up, node.arguments) if part]
        moved[node] = None
        if len(parts) < len(node.arguments):
            continue
        if node.operation is operator.mul:
            moved[node] = _product(*parts)
        elif node.operation in (operator.add, operator.sub, operator.neg):
            moved[node] = _Moved(*map(node.operation, *parts))
    return [part.remainder if part else None for part in map(look_up, roots)]
