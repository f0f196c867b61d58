"""A step's noise and its first two Newton iterations, merged into two kernels and specialised for a block.

The first iteration starts from the accepted state, so the explicit half of the step, the residual and the Jacobian
are all evaluated there and share their terms. Whatever depends on neither the states nor this block's noise, which
is much of the matrix and of its factors, moves to a third kernel that runs once a step instead of once a tile.
"""

import functools
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from burstgen.runtime.manifest import TIME_ROW, WEIGHT_ROW
from burstgen.runtime.memo import remembered
from burstgen.runtime.native import functions
from burstgen.runtime.native.graph import Graph, Node, Store, emitter, ordered, unsigned
from burstgen.runtime.native.jit import source_stamp
from burstgen.runtime.native.kernel import compile_traced, kernel
from burstgen.runtime.native.lanes import rough_reciprocal, traced
from burstgen.runtime.native.tracing import DOUBLE, WORD, Value
from burstgen.runtime.program import Program
from burstgen.runtime.theta.brownian import BATCH_ROWS, BATCH_TILES
from burstgen.runtime.theta.layout import lay_out

_Y, _Z, _WORK, _DRAWN = range(4)
"""The kernels' arguments: a tile's two copies, the rows of `Layout`, and the tile's Brownian increments."""


@traced
def relative_change(change: Value, value: Value, floor: Value) -> Value:
    return change * rough_reciprocal(abs(value) + floor)


@traced
def either_sign(a: Value, b: Value) -> Value:
    """A number whose sign bit is set if either's is."""
    return (a.reinterpret(WORD) | b.reinterpret(WORD)).reinterpret(DOUBLE)


@dataclass(frozen=True)
class Fused:
    """The kernels' addresses, or 0 for a model that is not fused, and the rows that they need."""

    rows: int
    prepare: int = 0
    first_iteration: int = 0
    second_iteration: int = 0


class _Step:
    def __init__(self, program: Program, noisy: tuple[tuple[str, str], ...]) -> None:
        self.program, self.manifest, self.noisy = program, program.manifest, noisy
        self.graph, self.at = Graph(), lay_out(program.manifest, len(noisy))
        self.n = len(self.manifest.states)
        self.own = self.n - self.manifest.shared
        self.backwards = self.manifest.pattern.order[: self.own][::-1]

        rows, timed = range(self.manifest.rows), {TIME_ROW, WEIGHT_ROW}
        timed |= set(rows[self.manifest.first_clock_row :])
        self.p = [self._slow(row) for row in rows]
        self.p_before = [self._slow(self.at.p_before + row if row in timed else row) for row in rows]
        for row in rows[self.manifest.first_kick_row :][: len(self.manifest.noisy)]:
            self.p_before[row] = 0.0

    def _slow(self, row: int) -> Any:
        return self.graph.load(_WORK, row, fast=False)

    def _fast(self, pointer: int, first: int, count: int = 1) -> list[Any]:
        return [self.graph.load(pointer, row, fast=True) for row in range(first, first + count)]

    def _code(self, name: str) -> Callable[..., None]:
        calls = {name: getattr(functions, name) for name in functions.__all__}
        recorded = {name: functools.partial(self.graph.apply, f) for name, f in calls.items() if callable(f)}
        code: Callable[..., None] = getattr(self.program.module, name).using(recorded)
        return code

    def noise(self) -> list[Store]:
        """What `tile.step_tile` does for a model that is not fused. It has done so already for `cir_exact`."""
        stores, at = [], self.at
        for j, (id_, process) in enumerate(self.noisy):
            row, kick = (
                self.program.parameter_row[id_],
                self.manifest.first_kick_row + self.manifest.noisy.index(id_),
            )
            self.p_before[row], self.p[row] = *self._fast(_Y, self.n + j), *self._fast(_Z, self.n + j)
            if process != "cir_exact":
                constants = map(
                    self._slow, (at.means + j, at.sigmas + j, at.thetas + j, at.step, at.implicitness)
                )
                drawn = self._fast(_DRAWN, BATCH_ROWS * j, BATCH_ROWS)[: 2 * BATCH_TILES : BATCH_TILES]
                out = [0.0, 0.0]
                self._code(f"advance_{process}")([self.p_before[row], *constants, *drawn], out)
                stores += [(_Z, self.n + j, out[0]), (_WORK, at.p_before + kick, out[1])]
                (self.p_before[kick],) = self._fast(_WORK, at.p_before + kick)
        return stores

    def _solve(self, m: list[Any]) -> list[Any]:
        """From the stored residual: the own states' changes, then the shared species' reduced residuals."""
        r = self._fast(_WORK, self.at.residual, self.n)
        self._code("forward")(m, r)
        reduced, r[self.own :] = r[self.own :], [0.0] * (self.n - self.own)
        self._code("backward")(m, r)
        return r[: self.own] + reduced

    def first(self) -> tuple[list[Store], list[Any], set[Node]]:
        """Also gives the factors as they can be read afterwards, and all that the matrix depends on."""
        n, at, stores = self.n, self.at, self.noise()
        y = self._fast(_Y, 0, n)
        guess = y[: self.own] + self._fast(_Z, 0, n)[self.own :]
        base, f = [0.0] * n, [0.0] * n
        m: list[Any] = [0.0] * (at.end - at.matrix)
        self._code("explicit")(y, self.p_before, base)
        self._code("jacobian")(guess, self.p, f, m)
        curved = set(ordered(m, set()))
        self._code("factor")(m)
        residual = [(base[i] - guess[i]) + self.p[WEIGHT_ROW] * f[i] for i in range(n)]
        for i in self.manifest.pattern.order:
            stores += [(_WORK, at.base + i, base[i]), (_WORK, at.residual + i, residual[i])]
        wanted = {*self.program.corner, len(m) - 1}
        for k, entry in enumerate(m):
            if k in wanted or (isinstance(entry, Node) and entry.fast):
                size, negative = (entry, False) if k in wanted else unsigned(entry)
                stores.append((_WORK, at.matrix + k, size))
                (loaded,) = self._fast(_WORK, at.matrix + k)
                m[k] = -loaded if negative else loaded
        change = self._solve(m)
        return stores + [(_Z, i, y[i] + change[i]) for i in self.backwards], m, curved

    def second(self, m: list[Any], curved: set[Node]) -> list[Store]:
        n, at, apply = self.n, self.at, self.graph.apply
        y, z, base, f = self._fast(_Y, 0, n), self._fast(_Z, 0, n), self._fast(_WORK, at.base, n), [0.0] * n
        self._code("rates")(z, self.p, f)
        stores = [(_WORK, at.residual + i, (base[i] - z[i]) + self.p[WEIGHT_ROW] * f[i]) for i in range(n)]
        change, squares, signs = self._solve(m), 0.0, 0.0
        for i in self.backwards:
            value = z[i] + change[i]
            stores.append((_Z, i, value))
            signs = value if i == self.backwards[0] else apply(either_sign, value, signs)
            # A state that enters linearly is exact once the others are, so it only has to be finite.
            if y[i] in curved:
                squares += apply(relative_change, change[i], value, self._slow(at.floors + i)) ** 2
            else:
                squares += apply(operator.mul, change[i], 0.0)
        stores += [(_WORK, at.residual + i, change[i]) for i in range(self.own, n)]
        return [*stores, (_WORK, at.squares, squares), (_WORK, at.signs, signs)]


@functools.lru_cache(maxsize=64)
def fuse(program: Program, noisy: tuple[tuple[str, str], ...], *, coupled: bool, alike: bool) -> Fused:
    """`noisy` holds each parameter's id and process. If the cells' parameters are `alike`, one lane is read."""
    manifest = program.manifest
    end = lay_out(manifest, len(noisy)).end
    if not manifest.pattern.unrolled or (manifest.shared and not coupled):
        return Fused(end)
    parts = [code.identity for code in vars(program.module).values() if isinstance(code, kernel)]
    shape = manifest.model_dump_json(
        include={"pattern", "shared", "noisy", "parameters", "constants", "clock"}
    )
    identity = repr((parts, shape, noisy, alike))

    @functools.cache
    def plan() -> dict[str, tuple[list[Store], dict[Node, tuple[int, int]]]]:
        """Each kernel's stores, and the values that it finds prepared. Not needed if the kernels are cached."""
        step = _Step(program, noisy)
        first, factors, curved = step.first()
        second = step.second(factors, curved)
        needed = ordered((value for *_, value in first + second), set(), only_fast=True)
        slow = [node for node in needed if node.operation and not node.fast]
        kept = {node: (_WORK, end + k) for k, node in enumerate(slow)}
        prepare = [(*place, node) for node, place in kept.items()]
        return {"prepare": (prepare, {}), "first": (first, kept), "second": (second, kept)}

    def address(name: str) -> int:
        def body(y: Any, z: Any, work: Any, drawn: Any) -> None:
            emitter(*plan()[name], alike=alike)(y, z, work, drawn)

        return compile_traced(body, name, identity, __name__, lanes=True)

    prepared = int(remembered(source_stamp(__name__) + identity, lambda: b"%d" % len(plan()["prepare"][0])))
    return Fused(end + prepared, *map(address, ("prepare", "first", "second")))
