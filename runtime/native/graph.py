"""Straight-line code as a graph, so that several kernels can be merged and specialised before they are compiled.

Equal operations are one node. Terms that are known to be 0 drop out, and each node knows whether it depends on
anything that differs from tile to tile.

The generator has already shared subexpressions within each kernel and hoisted what no block makes noisy. It cannot
do more, since a built simulator serves every block and method. Here the same is done across the kernels of one
θ-step, for the one block that runs. This regroups products and inverts denominators, which moves only the rounding:
it is applied to nothing that is compared or recorded, and a step whose result is not finite is taken again by the
fallback, on the generator's own kernels.
"""

import functools
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from burstgen.runtime.native import functions

Store = tuple[int, int, Any]
"""The number of an argument, a row of it, and what to put there."""
NOWHERE = -1
"""In place of an argument: compute the value now, while its terms are still in registers."""


def _known(x: Any, value: float) -> bool:
    return not isinstance(x, Node) and x == value


def _is(x: Any, operation: Callable[..., Any]) -> bool:
    return isinstance(x, Node) and x.operation is operation


def _fast(x: Any) -> bool:
    return isinstance(x, Node) and x.fast


def unsigned(x: Any) -> tuple[Any, bool]:
    """x without a leading minus, and whether it had one."""
    return (x.arguments[0], True) if _is(x, operator.neg) else (x, False)


class Node:
    __array_ufunc__ = None

    def __init__(
        self, graph: "Graph", operation: Callable[..., Any] | None, arguments: tuple[Any, ...], fast: bool
    ) -> None:
        self.graph, self.operation, self.arguments, self.fast = graph, operation, arguments, fast

    def __add__(self, other: Any) -> Any:
        if _is(other, operator.neg):
            return self - other.arguments[0]
        if _is(self, operator.neg):
            return other - self.arguments[0]
        if _is(self, operator.mul) and _is(other, operator.mul):
            (a, x), (b, y) = self.arguments, other.arguments
            if x is y and _fast(x) and not _fast(a) and not _fast(b):
                return (a + b) * x
        return self if _known(other, 0) else self.graph.apply(operator.add, self, other)

    def __sub__(self, other: Any) -> Any:
        if _is(other, operator.neg):
            return self + other.arguments[0]
        if _is(self, operator.neg):
            return -(self.arguments[0] + other)
        if _is(self, operator.add) and other in self.arguments:
            return self.arguments[1 - self.arguments.index(other)]
        return self if _known(other, 0) else self.graph.apply(operator.sub, self, other)

    def __rsub__(self, other: Any) -> Any:
        if _is(self, operator.neg):
            return other + self.arguments[0]
        return -self if _known(other, 0) else self.graph.apply(operator.sub, other, self)

    def __mul__(self, other: Any) -> Any:
        """A slow factor comes first, and slow (slow' x) is (slow slow') x. Signs move outward, into the sums."""
        if _known(other, 0) or _known(other, 1):
            return self if other else 0.0
        if _is(self, operator.neg):
            return -(self.arguments[0] * other)
        if _is(other, operator.neg):
            return -(self * other.arguments[0])
        a, b = (other, self) if self.fast else (self, other)
        if _fast(b) and not _fast(a) and _is(b, operator.mul) and not _fast(b.arguments[0]):
            return (a * b.arguments[0]) * b.arguments[1]
        return self.graph.apply(operator.mul, a, b)

    def __truediv__(self, other: Any) -> Any:
        return self * (np.float64(1) / other)

    def __rtruediv__(self, other: Any) -> Any:
        """Division is slow, so each denominator is inverted once."""
        if _is(self, operator.mul) and self.arguments[0] is self.arguments[1]:
            return (1.0 / self.arguments[0]) ** 2 * other
        return self.graph.apply(operator.truediv, 1.0, self) * other

    def __neg__(self) -> Any:
        return self.arguments[0] if _is(self, operator.neg) else self.graph.apply(operator.neg, self)

    def __pow__(self, exponent: int) -> Any:
        return self if exponent == 1 else self ** (exponent - 1) * self

    __radd__, __rmul__ = __add__, __mul__


class Graph:
    def __init__(self) -> None:
        self._nodes: dict[Any, Node] = {}

    def load(self, pointer: int, row: int, *, fast: bool) -> Node:
        """A row of the kernel's argument number `pointer`."""
        return self._nodes.setdefault((pointer, row), Node(self, None, (pointer, row), fast))

    def apply(self, operation: Callable[..., Any], *arguments: Any) -> Any:
        nodes = [x for x in arguments if isinstance(x, Node)]
        if not nodes:
            return operation(*arguments)
        fast = any(node.fast for node in nodes)
        key = (operation, frozenset(arguments) if operation in (operator.add, operator.mul) else arguments)
        return self._nodes.setdefault(key, Node(self, operation, arguments, fast))

    def recording(self, kernel: Any) -> Callable[..., None]:
        """A generated kernel that works on this graph's nodes."""
        calls = {name: getattr(functions, name) for name in functions.__all__}
        recorded = {name: functools.partial(self.apply, f) for name, f in calls.items() if callable(f)}
        code: Callable[..., None] = kernel.using(recorded)
        return code


def ordered(roots: Iterable[Any], done: set[Node], *, only_fast: bool = False) -> list[Node]:
    """The nodes that `roots` need and that are not `done`, each after its arguments. Extends `done`."""
    order = []
    waiting = [(root, False) for root in reversed(list(roots))]
    while waiting:
        node, ready = waiting.pop()
        if ready:
            order.append(node)
        elif isinstance(node, Node) and node not in done:
            done.add(node)
            waiting.append((node, True))
            if node.operation and (node.fast or not only_fast):
                waiting += [(argument, False) for argument in reversed(node.arguments)]
    return order


def _longest_chains_first(order: list[Node]) -> list[Node]:
    """Interleaves independent chains of operations, so that the processor can overlap their latencies."""
    distance = dict.fromkeys(order, 0)
    for node in reversed(order):
        for argument in node.arguments if node.operation else ():
            if argument in distance:
                distance[argument] = max(distance[argument], distance[node] + 1)
    return sorted(order, key=lambda node: -distance[node])


def emitter(stores: list[Store], kept: dict[Node, tuple[int, int]], *, alike: bool) -> Callable[..., None]:
    """The code for the stores, in their order. The `kept` nodes are loaded from their places.

    If what is not fast is `alike` in all lanes, it is loaded as a single number, which is cheaper.
    """

    def run(*pointers: Any) -> None:
        done = set(kept)
        values: dict[Node, Any] = {}

        def value(x: Any) -> Any:
            if not isinstance(x, Node):
                return x
            if x in values:
                return values[x]
            pointer, row = kept.get(x, x.arguments)
            return pointers[pointer].first_lane(row) if alike and not x.fast else pointers[pointer][row]

        for pointer, row, root in stores:
            for node in _longest_chains_first(ordered([root], done)):
                if node.operation:
                    values[node] = node.operation(*map(value, node.arguments))
            if pointer != NOWHERE:
                pointers[pointer][row] = value(root)

    return run


_SIGNS = {operator.add: "+", operator.sub: "-", operator.mul: "*", operator.truediv: "/"}


def as_text(
    stores: list[Store], kept: dict[Node, tuple[int, int]], name_of: Callable[[int, int], str]
) -> list[str]:
    """The statements of `emitter`, in its order."""
    lines, done = [], set(kept)
    names = {node: name_of(*place) for node, place in kept.items()}

    def text(x: Any) -> str:
        return names.get(x) or name_of(*x.arguments) if isinstance(x, Node) else repr(float(x))

    for pointer, row, root in stores:
        for node in _longest_chains_first(ordered([root], done)):
            if node.operation:
                parts, sign = list(map(text, node.arguments)), _SIGNS.get(node.operation)
                call = f"{node.operation.__name__}({', '.join(parts)})".replace("neg(", "-(")
                names[node] = f"x{len(names) - len(kept)}"
                lines.append(f"{names[node]} = {f' {sign} '.join(parts) if sign else call}")
        if pointer != NOWHERE:
            lines.append(f"{name_of(pointer, row)} = {text(root)}")
    return lines
