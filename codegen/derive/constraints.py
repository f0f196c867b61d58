"""Algebraic rules and fast reactions, solved inside the kernels, so that solvers see ordinary differential equations.

Both are equations 0 = g(y, u) for unknowns u: the variables of the rules, and the extents by which the fast reactions
must run to reach equilibrium. They are solved in blocks that depend on each other.

A block that is linear in the variables of rules becomes plain definitions. Any other keeps a state for each value
that it changes, and formulas see that state after a few Newton iterations. Between steps, solvers add the
`corrections` to the states until the equations hold, so that the iterations always start close to their root. If
they still fail to converge, a rate is NaN and the step is taken again. Only the last iteration is differentiated,
which gives the derivative of the implicit function.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from graphlib import TopologicalSorter

import numpy as np
import sympy
from scipy.sparse.csgraph import connected_components

from burstgen.base.errors import UnsupportedError
from burstgen.codegen import algebra
from burstgen.codegen.algebra import ONE, ZERO, Expr, held, symbol
from burstgen.codegen.derive.derivatives import Differentiator
from burstgen.codegen.ordering import needed, symbols_in

_ITERATIONS, _LARGEST_BLOCK = 4, 40
_BEFORE_THE_LAST, _SOLVED = 1e-6, 1e-13
"""Residuals, relative to the size of their terms."""
_TINY = algebra.number(1e-280)
Extents = Mapping[Expr, Mapping[Expr, Expr]]
"""What one unit of each fast reaction's extent adds to each state."""


@dataclass
class Solution:
    corrections: dict[Expr, Expr] = field(default_factory=dict)
    """The first Newton step of each unknown that is iterated."""
    solved: Expr = ONE
    """Whether the equations hold before any iteration."""
    residual: Expr = ZERO
    """By how much the algebraic rules then miss."""
    guard: Expr = ZERO
    """0, or NaN where the iterations have not converged."""


def guess(name: Expr) -> Expr:
    """The state from which the iterations for this value start."""
    return symbol(f"guess({name.name})")


def _along_the_flow(slope: Expr, rate: Expr, changes: Mapping[Expr, Expr]) -> Expr:
    """A slope with which Newton's step goes the way that a reaction runs, and no further than its reactants last.

    That leads to the equilibrium which the reaction would reach. Near it, this is the true slope.
    """
    size = algebra.absolute(slope)
    for state, change in changes.items():
        size = algebra.maximum(size, -change * rate / algebra.maximum(state, _TINY))
    return -size


class _Solver:
    def __init__(self, definitions: dict[Expr, Expr]) -> None:
        self.definitions = definitions

    def named(self, label: str, formula: Expr) -> Expr:
        if sympy.S(formula).is_Atom:
            return sympy.S(formula)
        name = symbol(f"<{label} {len(self.definitions)}>")
        self.definitions[name] = formula
        return name

    def reached(self, formulas: list[Expr], unknowns: Iterable[Expr]) -> list[Expr]:
        """The definitions between the unknowns and the formulas, in order."""
        moved, order = set(unknowns), []
        for name in needed(formulas, self.definitions):
            if not moved.isdisjoint(symbols_in(self.definitions[name])):
                moved.add(name)
                order.append(name)
        return order

    def at(self, formulas: list[Expr], values: Mapping[Expr, Expr]) -> list[Expr]:
        """The formulas with the unknowns at these values."""
        copies = dict(values)
        for name in self.reached(formulas, values):
            copies[name] = self.named(name.name, self.definitions[name].xreplace(copies))
        return [formula.xreplace(copies) for formula in formulas]

    def magnitude(self, formula: Expr) -> Expr:
        """The size that a formula would have if nothing in it cancelled."""
        if formula in self.definitions:
            name = symbol(f"<size of {formula.name}>")
            if name not in self.definitions:
                self.definitions[name] = self.magnitude(self.definitions[formula])
            return name
        if formula.is_Add or formula.is_Mul:
            return formula.func(*map(self.magnitude, formula.args))
        return abs(formula) if formula.is_Number else algebra.absolute(formula)

    def solve_linear(self, matrix: list[Expr], right: list[Expr], *, pivoting: bool) -> list[Expr]:
        """Gaussian elimination as named formulas. 0 / 0 counts as 0, for a fast reaction that cannot run."""
        n = len(right)
        rows = [[self.named("entry", x) for x in (*matrix[i * n : i * n + n], right[i])] for i in range(n)]
        for k in range(n):
            for i in (i for i in range(k + 1, n) if pivoting and rows[i][k] != 0):
                swap = self.named(
                    "swap", held(algebra.less(*map(algebra.absolute, (rows[k][k], rows[i][k]))))
                )
                rows[k], rows[i] = (
                    [
                        a if a == b else self.named("entry", algebra.where(swap, b, a))
                        for a, b in zip(*pair, strict=True)
                    ]
                    for pair in ((rows[k], rows[i]), (rows[i], rows[k]))
                )
            inverse = algebra.divide(ONE, rows[k][k])
            if not pivoting:
                idle = algebra.both(algebra.equal(rows[k][k], 0), algebra.equal(rows[k][n], 0))
                inverse = algebra.where(held(idle), 0, inverse)
            inverse = self.named("pivot", inverse)
            rows[k] = [ZERO] * (k + 1) + [self.named("entry", x * inverse) for x in rows[k][k + 1 :]]
            for i in (i for i in range(k + 1, n) if rows[i][k] != 0):
                rest = zip(rows[i][k + 1 :], rows[k][k + 1 :], strict=True)
                rows[i] = [ZERO] * (k + 1) + [self.named("entry", a - rows[i][k] * b) for a, b in rest]
        x = [ZERO] * n
        for k in reversed(range(n)):
            x[k] = self.named("step", rows[k][n] - sympy.Add(*(rows[k][j] * x[j] for j in range(k + 1, n))))
        return x

    def block(self, equations: Mapping[Expr, Expr], extents: Extents, solution: Solution) -> None:
        unknowns, residuals, n = list(equations), list(equations.values()), len(equations)
        if n > _LARGEST_BLOCK:
            raise UnsupportedError(
                f"{n} algebraic rules or fast reactions depend on each other, and the limit is {_LARGEST_BLOCK}. "
                "Give some of the reactions large rates instead."
            )
        slopes = Differentiator(self.definitions, {u: {u.name: ONE} for u in unknowns})
        slopes.prepare(needed(residuals, self.definitions))
        jacobian = [slopes.gradient(g).get(u.name, ZERO) for g in residuals for u in unknowns]
        between = self.reached(residuals + jacobian, unknowns)
        moved = {*unknowns, *between}
        calls = (x for f in (*residuals, *map(self.definitions.get, between)) for x in f.atoms(algebra.Call))
        linear = all(moved.isdisjoint(symbols_in(x)) for x in (*jacobian, *calls))
        ruled = [u for u in unknowns if u not in extents]
        plain = linear and len(ruled) == n
        values = {u: guess(u) if u in ruled and not plain else ZERO for u in unknowns}
        for iteration in range(1 if linear else _ITERATIONS):
            parts = self.at(residuals + jacobian, values)
            g, matrix = parts[:n], [x if linear or x.is_Number else held(x) for x in parts[n:]]
            steps = dict(zip(unknowns, self.solve_linear(matrix, g, pivoting=bool(ruled)), strict=True))
            sizes = [
                self.magnitude(x)
                + sum(
                    algebra.absolute(m * u) for m, u in zip(parts[n + i * n :], values.values(), strict=False)
                )
                for i, x in enumerate(g)
            ]
            if iteration == 0 and not plain:
                stable = list(parts[n:])
                for i, u in enumerate(unknowns):
                    stable[i * n + i] = (
                        _along_the_flow(stable[i * n + i], g[i], extents[u])
                        if u in extents
                        else stable[i * n + i]
                    )
                first = (
                    steps.values() if len(ruled) == n else self.solve_linear(stable, g, pivoting=bool(ruled))
                )
                solution.corrections |= {u: -step for u, step in zip(unknowns, first, strict=True)}
                for u, x, size in zip(unknowns, g, sizes, strict=True):
                    holds = algebra.less_equal(algebra.absolute(x), _SOLVED * size)
                    solution.solved *= holds
                    solution.residual += algebra.where(holds, 0, algebra.absolute(x)) if u in ruled else ZERO
            last = linear or iteration == _ITERATIONS - 1
            values = {
                u: self.named(u.name, (sympy.S if last else held)(values[u] - steps[u])) for u in unknowns
            }
        for x, size in zip(g, sizes, strict=True) if not linear else ():
            converged = algebra.less_equal(algebra.absolute(x), _BEFORE_THE_LAST * size)
            solution.guard += held(algebra.where(converged, 0, algebra.not_a_number(0)))
        self.definitions |= values


def solve_constraints(
    definitions: dict[Expr, Expr], equations: Mapping[Expr, Expr], extents: Extents
) -> Solution:
    """Define each unknown, given with its residual. `extents` start from 0, others from `guess`."""
    solver, solution, unknowns = _Solver(definitions), Solution(), list(equations)
    uses = np.zeros((len(unknowns),) * 2, dtype=bool)
    for i, residual in enumerate(equations.values()):
        formulas = [residual, *(definitions[name] for name in needed([residual], definitions))]
        found = {name for formula in formulas for name in symbols_in(formula)}
        uses[i] = [u in found for u in unknowns]
    labels = connected_components(uses, connection="strong")[1]
    graph = {
        label: sorted(set(labels[uses[labels == label].any(axis=0)]) - {label})
        for label in sorted(set(labels))
    }
    for label in TopologicalSorter(graph).static_order():
        members = [u for u, own in zip(unknowns, labels, strict=True) if own == label]
        solver.block({u: equations[u] for u in members}, extents, solution)
    return solution


def fast_equilibria(changes: Mapping[Expr, Mapping[str, Expr]]) -> dict[Expr, Expr]:
    """For independent ones among the fast reactions, the combination of rates that vanishes at equilibrium.

    `changes` holds what each reaction, by the symbol of its rate, does to each species. Around a cycle of fast
    reactions a steady flux may remain.
    """
    ids = list(dict.fromkeys(id_ for change in changes.values() for id_ in change))
    matrix = sympy.Matrix(
        [[sympy.nsimplify(change.get(id_, ZERO)) for change in changes.values()] for id_ in ids]
    )
    reduced, pivots = matrix.rref()
    rates = list(changes)
    return {
        rates[j]: sympy.Add(*(x * rate for x, rate in zip(reduced.row(i), rates, strict=True)))
        for i, j in enumerate(pivots)
    }
