"""A step's noise and its first three Newton iterations, as one graph that is specialised for a block."""

import functools
import operator
from collections.abc import Callable
from typing import Any

from burstgen.base.processes import PROCESSES
from burstgen.runtime.built.manifest import TIME_ROW, WEIGHT_ROW
from burstgen.runtime.built.program import Program
from burstgen.runtime.native import functions
from burstgen.runtime.native.graph import NOWHERE, Graph, Node, Store, ordered, unsigned
from burstgen.runtime.native.lanes import rough_reciprocal, traced
from burstgen.runtime.native.remainders import remainders
from burstgen.runtime.native.tracing import DOUBLE, WORD, Value
from burstgen.runtime.solvers.theta.brownian import BATCH_ROWS, BATCH_TILES
from burstgen.runtime.solvers.theta.workspace import lay_out

_Y, _Z, WORK, _DRAWN = range(4)
"""The kernels' arguments: a tile's two copies, the rows of `Layout`, and the tile's Brownian increments."""
Noisy = tuple[tuple[str, str], ...]
"""Each noisy parameter's id and process."""


@traced
def relative_change(change: Value, value: Value, floor: Value) -> Value:
    return change * rough_reciprocal(abs(value) + floor)


@traced
def either_sign(a: Value, b: Value) -> Value:
    """A number whose sign bit is set if either's is."""
    return (a.reinterpret(WORD) | b.reinterpret(WORD)).reinterpret(DOUBLE)


class FusedStep:
    """One step of the θ-scheme from the accepted cells y to the tried ones z.

    The first iteration starts from the accepted state y, so the explicit half of the step, the residual and the
    Jacobian are all evaluated there and share their terms. It solves the linear part exactly, so the residual that it
    leaves at z is weight (f(z) - f(y) - f'(y) (z - y)). The second forms that directly where f is a polynomial,
    as with mass action, and so skips all linear terms. The third, which few cells need,
    evaluates the whole residual again.
    """

    def __init__(self, program: Program, noisy: Noisy) -> None:
        self.program, self.manifest, self.noisy = program, program.manifest, noisy
        self.graph, self.at = Graph(), lay_out(program.manifest)
        self.n = len(self.manifest.states)
        self.own = self.n - self.manifest.shared
        self.backwards = self.manifest.pattern.order[: self.own][::-1]

        rows, timed = range(self.manifest.rows), {TIME_ROW, WEIGHT_ROW}
        timed |= set(rows[self.manifest.first_clock_row :])
        noise_terms = rows[self.manifest.first_noise_term_row :][: len(self.manifest.noisy)]
        moving = (
            {*noise_terms, *map(program.parameter_row.get, self.manifest.noisy)}
            if program.any_noise
            else set()
        )
        moving |= set(rows[self.manifest.first_delay_row :])
        self.p: list[Any] = [self.graph.load(WORK, row, fast=row in moving) for row in rows]
        self.p_before: list[Any] = [
            self.graph.load(
                WORK, self.at.p_before + row if row in timed | moving else row, fast=row in moving
            )
            for row in rows
        ]
        for row in set(noise_terms) - moving:
            self.p_before[row] = 0.0

    def _slow(self, row: int) -> Any:
        return self.graph.load(WORK, row, fast=False)

    def _fast(self, pointer: int, first: int, count: int = 1) -> list[Any]:
        return [self.graph.load(pointer, row, fast=True) for row in range(first, first + count)]

    def _code(self, name: str) -> Callable[..., None]:
        calls = {name: getattr(functions, name) for name in functions.__all__}
        recorded = {name: functools.partial(self.graph.apply, f) for name, f in calls.items() if callable(f)}
        code: Callable[..., None] = getattr(self.program.module, name).using(recorded)
        return code

    def _noise(self) -> list[Store]:
        """What `scheme.step_tile` does for a model that is not fused. It has done so already for `cir_exact`."""
        stores, at = [], self.at
        for j, (id_, process) in enumerate(self.noisy):
            row = self.program.parameter_row[id_]
            noise_term = self.manifest.first_noise_term_row + self.manifest.noisy.index(id_)
            self.p_before[row], self.p[row] = *self._fast(_Y, self.n + j), *self._fast(_Z, self.n + j)
            if not PROCESSES[process].exact:
                constants = map(
                    self._slow,
                    (*range(at.processes + 3 * j, at.processes + 3 * j + 3), at.step, at.implicitness),
                )
                drawn = self._fast(_DRAWN, BATCH_ROWS * j, BATCH_ROWS)[: 2 * BATCH_TILES : BATCH_TILES]
                out = [0.0, 0.0]
                self._code(f"advance_{process}")([self.p_before[row], *constants, *drawn], out)
                stores += [(_Z, self.n + j, out[0]), (WORK, at.p_before + noise_term, out[1])]
                (self.p_before[noise_term],) = self._fast(WORK, at.p_before + noise_term)
        return stores

    def _stored(self, row: int, value: Any, stores: list[Store]) -> Any:
        """The value as it is read back from this row, if it needs one."""
        if not (isinstance(value, Node) and value.fast):
            return value
        size, negative = unsigned(value)
        stores.append((WORK, row, size))
        (loaded,) = self._fast(WORK, row)
        return -loaded if negative else loaded

    def _solve(self, m: list[Any], r: list[Any]) -> list[Any]:
        """The own states' changes, then the shared species' reduced residuals."""
        self._code("forward")(m, r)
        reduced, r[self.own :] = r[self.own :], [0.0] * (self.n - self.own)
        self._code("backward")(m, r)
        return r[: self.own] + reduced

    def _residuals(self, base: list[Any], states: list[Any], f: list[Any]) -> list[Any]:
        return [(base[i] - states[i]) + self.p[WEIGHT_ROW] * f[i] for i in range(self.n)]

    def iterations(self) -> dict[str, list[Store]]:
        n, own, at, first = self.n, self.own, self.at, self._noise()
        y, z = self._fast(_Y, 0, n), self._fast(_Z, 0, n)
        guess = y[:own] + z[own:]
        base, f_guess, f_old, f_new = ([0.0] * n for _ in range(4))
        m: list[Any] = [0.0] * (at.end - at.matrix)
        self._code("explicit")(y, self.p_before, base)
        self._code("jacobian")(guess, self.p, f_guess, m)
        self._code("rates")(guess, self.p, f_old)
        self._code("rates")(z, self.p, f_new)
        curved = set(ordered(m, set()))
        self._code("factor")(m)

        # The shared species have not moved, so their residuals are more than a remainder.
        left = remainders(f_old[:own], dict(zip(y[:own], z[:own], strict=True))) + [None] * (n - own)
        r, kept = self._residuals(base, guess, f_guess), list(base)
        for i in self.manifest.pattern.order:
            if left[i] is None:
                kept[i] = self._stored(at.base + i, base[i], first)
            r[i] = self._stored(at.residual + i, r[i], first)
        wanted = {*self.program.corner, len(m) - 1}
        for k, entry in enumerate(m):
            if k in wanted:
                first.append((WORK, at.matrix + k, entry))
            else:
                m[k] = self._stored(at.matrix + k, entry, first)
        change = self._solve(m, r)
        first += [(_Z, i, y[i] + change[i]) for i in self.backwards]

        second = [
            whole if rest is None else self.p[WEIGHT_ROW] * rest
            for whole, rest in zip(self._residuals(kept, z, f_new), left, strict=True)
        ]
        judged = {i for i in range(own) if y[i] in curved}
        return {
            "first_iteration": first,
            "second_iteration": self._correction(m, second, judged),
            "third_iteration": self._correction(m, self._residuals(base, z, f_new), judged),
        }

    def _correction(self, m: list[Any], r: list[Any], judged: set[int]) -> list[Store]:
        """A state that enters linearly is exact once the `judged` ones are, so it only has to be finite."""
        at, apply, z = self.at, self.graph.apply, self._fast(_Z, 0, self.n)
        stores: list[Store] = []
        r = [self._stored(at.residual + i, value, stores) for i, value in enumerate(r)]
        change, squares, signs, total = self._solve(m, r), 0.0, 0.0, 0.0
        for i in self.backwards:
            value = z[i] + change[i]
            stores.append((_Z, i, value))
            signs = value if i == self.backwards[0] else apply(either_sign, value, signs)
            total += value
            if i in judged and isinstance(change[i], Node):
                squares += apply(relative_change, change[i], value, self._slow(at.floors + i)) ** 2
            stores += [(NOWHERE, 0, running) for running in (signs, total, squares)]
        squares += apply(operator.mul, total, 0.0)
        stores += [(WORK, at.residual + i, change[i]) for i in range(self.own, self.n)]
        return [*stores, (WORK, at.squares, squares), (WORK, at.signs, signs)]


def row_names(program: Program, noisy: Noisy) -> Callable[[int, int], str]:
    """How a row of each of the kernels' arguments is written for a reader."""
    manifest, at = program.manifest, lay_out(program.manifest)
    names = [name for name, value in vars(program.module).items() if isinstance(value, int)]
    states, p, ids = names[: len(manifest.states)], names[len(manifest.states) :], [id_ for id_, _ in noisy]
    order = [states[i] for i in manifest.pattern.order]
    entries = [f"{order[i]}, {order[j]}" for i, row in enumerate(manifest.pattern.positions()) for j in row]
    parts = {
        0: [f"p[{name}]" for name in p],
        at.p_before: [f"p_before[{name}]" for name in p],
        at.processes: [f"{what}[{id_!r}]" for id_ in ids for what in ("mean", "sigma", "theta")],
        at.step: ["step", "implicitness", "squares", "signs"],
        **{getattr(at, part): [f"{part}[{y}]" for y in states] for part in ("floors", "base", "residual")},
        at.matrix: [*(f"matrix[{entry}]" for entry in entries), "pivot_check"],
    }
    work = {first + k: f"work.{name}" for first, part in parts.items() for k, name in enumerate(part)}

    def name_of(pointer: int, row: int) -> str:
        if pointer == WORK:
            return work.get(row, f"work.prepared[{row - at.end}]")
        if pointer == _DRAWN:
            return f"drawn.{'dZ' if row % BATCH_ROWS else 'dB'}[{ids[row // BATCH_ROWS]!r}]"
        return f"{'yz'[pointer]}[{[*states, *map(repr, ids)][row]}]"

    return name_of
