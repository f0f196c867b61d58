"""The order in which named results must be computed."""

from collections.abc import Iterable, Iterator, Mapping

import sympy

from burstgen.base.errors import ModelError
from burstgen.codegen.algebra import Expr


def symbols_in(formula: Expr) -> Iterator[Expr]:
    """From left to right. sympy's `free_symbols` is a set, whose order differs between processes."""
    return (part for part in sympy.preorder_traversal(formula) if part.is_Symbol)


def needed(
    formulas: Iterable[Expr], definitions: Mapping[Expr, Expr], done: set[Expr] | None = None
) -> list[Expr]:
    """The defined symbols that `formulas` depend on, each after those it needs. Skips and extends `done`."""
    done = set() if done is None else done
    order = []
    path: dict[Expr, Iterator[Expr]] = {None: (name for formula in formulas for name in symbols_in(formula))}
    while path:
        current = next(reversed(path))
        name = next((name for name in path[current] if name in definitions and name not in done), None)
        if name is None:
            del path[current]
            if current is not None:
                done.add(current)
                order.append(current)
        elif name in path:
            circle = " -> ".join(step.name for step in [*list(path)[list(path).index(name) :], name])
            raise ModelError(f"these values are defined through each other: {circle}. Break the circle.")
        else:
            path[name] = symbols_in(definitions[name])
    return order
