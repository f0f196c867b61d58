"""A step's noise and its Newton iterations and damping, as one graph that is specialised for a block."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from burstgen.base.processes import PROCESSES
from burstgen.runtime.built.manifest import TIME_ROW, WEIGHT_ROW
from burstgen.runtime.built.program import Program
from burstgen.runtime.native.functions import where
from burstgen.runtime.native.graph import NOWHERE, Graph, Node, Store, ordered, unsigned
from burstgen.runtime.native.lanes import traced
from burstgen.runtime.native.remainders import remainders
from burstgen.runtime.native.series import nearby
from burstgen.runtime.native.tracing import DOUBLE, WORD, Value
from burstgen.runtime.solvers.theta.brownian import BATCH_ROWS, BATCH_TILES
from burstgen.runtime.solvers.theta.damping import (
    driven_states,
    forced_states,
    from_chord,
    if_stiff,
    relative_change,
)
from burstgen.runtime.solvers.theta.workspace import lay_out

_Y, _Z, WORK, DRAWN = range(4)
"""The kernels' arguments: a tile's two copies, the rows of `Layout`, and the tile's Brownian increments."""
_SERIES_MARGIN = 10.0
"""The last change is taken to leave an error of a tenth of itself, which that of a series is not."""
Noisy = tuple[tuple[str, str], ...]
"""Each noisy parameter's id and process."""


@traced
def either_sign(a: Value, b: Value) -> Value:
    """A number whose sign bit is set if either's is."""
    return (a.reinterpret(WORD) | b.reinterpret(WORD)).reinterpret(DOUBLE)


class FusedStep:
    """One step of the θ-scheme from the accepted cells y to the tried ones z.

    The first iteration starts from the accepted state y, so the explicit half of the step, the residual and the
    Jacobian are all evaluated there and share their terms. It solves the linear part exactly, so the residual that it
    leaves at z is weight (f(z) - f(y) - f'(y) (z - y)). Later ones form that remainder directly where f is a
    polynomial, as with mass action, and so skip all linear terms. The first is carried only as far as the remainders
    need it, and the second then solves for the whole change.
    """

    def __init__(self, program: Program, noisy: Noisy, pooled: int, may_fluctuate: Sequence[str]) -> None:
        """It steps the `noisy` parameters itself. Those that `may_fluctuate` it is given, at both ends."""
        self.program, self.manifest, self.noisy = program, program.manifest, noisy
        self.graph, self.at, self.may_fluctuate = Graph(), lay_out(program.manifest), tuple(may_fluctuate)
        self.n = len(self.manifest.states)
        self.own = self.n - pooled
        self.y, self.z = self._fast(_Y, 0, self.n), self._fast(_Z, 0, self.n)
        self.backwards = self.manifest.pattern.order[: self.own][::-1]

        rows, timed = range(self.manifest.rows), {TIME_ROW, WEIGHT_ROW}
        timed |= set(rows[self.manifest.first_clock_row :])
        noise_terms = rows[self.manifest.first_noise_term_row :][: len(self.manifest.noisy)]
        moving = {program.parameter_row[id_] for id_ in may_fluctuate}
        moving |= {noise_terms[self.manifest.noisy.index(id_)] for id_ in may_fluctuate}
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
        return self.graph.recording(getattr(self.program.module, name))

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
                drawn = self._fast(DRAWN, BATCH_ROWS * j, BATCH_ROWS)[: 2 * BATCH_TILES : BATCH_TILES]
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

    def _corner(self) -> list[list[int]]:
        """Where the matrix keeps the block of the shared species, if each cell has its own. The generator leaves it."""
        size = self.manifest.shared if self.own == self.n else 0
        return [self.program.corner[i * size : (i + 1) * size] for i in range(size)]

    def _factor(self, m: list[Any]) -> None:
        self._code("factor")(m)
        corner = self._corner()
        for k, pivot_row in enumerate(corner):
            m[pivot_row[k]] = inverse = 1.0 / m[pivot_row[k]]
            m[-1] += inverse * inverse
            for row in corner[k + 1 :]:
                m[row[k]] *= inverse
                for j in range(k + 1, len(corner)):
                    m[row[j]] -= m[row[k]] * m[pivot_row[j]]

    def _solve(self, m: list[Any], r: list[Any]) -> list[Any]:
        """The own states' changes, then the shared species' reduced residuals."""
        self._code("forward")(m, r)
        corner = self._corner()
        first = self.n - len(corner)
        for i, row in enumerate(corner):
            r[first + i] -= sum(m[row[j]] * r[first + j] for j in range(i))
        for i, row in reversed(list(enumerate(corner))):
            r[first + i] -= sum(m[row[j]] * r[first + j] for j in range(i + 1, len(corner)))
            r[first + i] *= m[row[i]]
        reduced, r[self.own :] = r[self.own :], [0.0] * (self.n - self.own)
        self._code("backward")(m, r)
        return r[: self.own] + reduced

    def _rates(self, states: list[Any]) -> list[Any]:
        f = [0.0] * self.n
        self._code("rates")(states, self.p, f)
        return f

    def _residuals(self, base: list[Any], states: list[Any], f: list[Any]) -> list[Any]:
        return [(base[i] - states[i]) + self.p[WEIGHT_ROW] * f[i] for i in range(self.n)]

    def _remainders(self, guess: list[Any], changes: list[Any]) -> list[Any]:
        """None where f is no polynomial, and for the shared species, whose residuals no iteration removes."""
        moves = dict(zip(guess[: self.own], changes, strict=False))
        left = remainders(self._rates(guess)[: self.own], moves) + [None] * (self.n - self.own)
        return [None if rest is None else self.p[WEIGHT_ROW] * rest for rest in left]

    def _distance(self, i: int, base: Any, change: Any) -> Any:
        return from_chord(base, self.y[i], change, self._slow(self.at.implicitness))

    def kernels(self) -> dict[str, list[Store]]:
        n, own, at, y, stores = self.n, self.own, self.at, self.y, self._noise()
        guess, base, f = y[:own] + self.z[own:], [0.0] * n, [0.0] * n
        m: list[Any] = [0.0] * (at.end - at.matrix)
        self._code("explicit")(y, self.p_before, base)
        self._code("jacobian")(guess, self.p, f, m)
        curved = set(ordered(m, set()))
        judged = {i for i in range(own) if y[i] in curved}
        diagonal = dict(zip(self.manifest.pattern.order, (m[k] for k in self.program.diagonal), strict=True))
        self._factor(m)

        forced = forced_states(self.program, (*self.may_fluctuate, *(id_ for id_, _ in self.noisy)))
        for_all_tiles: list[Store] = []
        for i in range(own):
            if isinstance(diagonal[i], Node) and diagonal[i].fast:
                stores.append((WORK, at.diagonal + i, diagonal[i]))
                (diagonal[i],) = self._fast(WORK, at.diagonal + i)
            else:
                for_all_tiles.append((WORK, at.diagonal + i, diagonal[i]))
        left = self._remainders(guess, [self.z[i] - y[i] for i in range(own)])
        r = self._residuals(base, guess, f)
        for i in self.manifest.pattern.order:
            if left[i] is None or i in forced:
                stores.append((WORK, at.base + i, base[i]))
                (base[i],) = self._fast(WORK, at.base + i)
            stores.append((WORK, at.errors + i, r[i]))
            (r[i],) = self._fast(WORK, at.errors + i)
        wanted = {*(self.program.corner if own < n else ()), len(m) - 1}
        for k, entry in enumerate(m):
            if k in wanted:
                stores.append((WORK, at.matrix + k, entry))
            else:
                m[k] = self._stored(at.matrix + k, entry, stores)

        first = self._solve(m, list(r))
        stores += [(NOWHERE, 0, first[i]) for i in self.backwards if i in judged]
        between = [y[i] + first[i] for i in range(own)] + guess[own:]
        f, error = nearby(self.graph, f, dict(zip(y[:own], between, strict=False)))
        whole = self._residuals(base, between, f)
        for i, rest in enumerate(self._remainders(guess, first)[:own]):
            if left[i] is None:
                r[i] += whole[i]
            elif isinstance(left[i], Node):
                stores.append((WORK, at.remainder + i, rest))
                r[i] += self._fast(WORK, at.remainder + i)[0]
        total = self._solve(m, r)
        second = [total[i] - first[i] for i in range(n)]
        values = [y[i] + total[i] for i in range(own)]
        stores += self._judged(values, second, judged, (_SERIES_MARGIN * error) ** 2)
        stores += [(WORK, at.residual + i, whole[i] + second[i]) for i in range(own, n)]
        return {
            "prepare": for_all_tiles,
            "two_iterations": [*stores, (WORK, at.ringing, self._ringing(base, diagonal, total))],
            "further_iteration": self._further(m, base, left, judged),
            "damp": self._damping(m, base, left),
        }

    def _ringing(self, base: list[Any], diagonal: dict[int, Any], total: list[Any]) -> Any:
        """With the kernels of `any_constant`, `measure_ringing` gives it instead."""
        at, apply, ringing = self.at, self.graph.apply, 0.0
        for i in driven_states(self.program, tuple(id_ for id_, _ in self.noisy)):
            if i < self.own and isinstance(diagonal[i], Node):
                weight = apply(if_stiff, diagonal[i], self._slow(at.ringing_weights + i))
                distance, value = weight * self._distance(i, base[i], total[i]), self.y[i] + total[i]
                ringing += apply(relative_change, distance, value, self._slow(at.floors + i)) ** 2
        return ringing

    def unmoved(self, stores: list[Store]) -> list[Node]:
        """The functions and divisions in these stores that no own state enters, and that `two_iterations` has."""
        first, later = (
            ordered(self._rates(own[: self.own] + self.z[self.own :]), set()) for own in (self.y, self.z)
        )
        cheap = (None, operator.add, operator.sub, operator.mul, operator.neg)
        costly = {node for node in set(first) & set(later) if node.fast and node.operation not in cheap}
        used = {x for node in ordered((value for *_, value in stores), set(costly)) for x in node.arguments}
        return [node for node in later if node in costly and node in used]

    def _judged(self, values: list[Any], changes: list[Any], judged: set[int], squares: Any) -> list[Store]:
        """A state that enters linearly is exact once the `judged` ones are, so it only has to be finite."""
        at, apply = self.at, self.graph.apply
        stores: list[Store] = []
        signs = total = 0.0
        for i in self.backwards:
            stores.append((_Z, i, values[i]))
            signs = values[i] if i == self.backwards[0] else apply(either_sign, values[i], signs)
            if i in judged and isinstance(changes[i], Node):
                squares += apply(relative_change, changes[i], values[i], self._slow(at.floors + i)) ** 2
            else:
                total += values[i]
            stores += [(NOWHERE, 0, running) for running in (signs, total, squares)]
        squares += apply(operator.mul, total, 0.0)
        return [*stores, (WORK, at.squares, squares), (WORK, at.signs, signs)]

    def _if_active(self, value: Any) -> Any:
        return self.graph.apply(where, *self._fast(WORK, self.at.active), value, 0.0)

    def _further(self, m: list[Any], base: list[Any], left: list[Any], judged: set[int]) -> list[Store]:
        """With the same factors. The rows of `remainder` hold what has been solved for already."""
        at, z = self.at, self.z
        stores: list[Store] = []
        r, before = self._residuals(base, z, self._rates(z)), self._fast(WORK, at.remainder, self.n)
        for i, rest in enumerate(left):
            r[i] = self._stored(
                at.residual + i, self._if_active(r[i] if rest is None else rest - before[i]), stores
            )
            stores += [] if rest is None else [(WORK, at.remainder + i, rest)]
        changes = self._solve(m, r)
        stores += self._judged([z[i] + changes[i] for i in range(self.own)], changes, judged, 0.0)
        return stores + [(WORK, at.residual + i, changes[i]) for i in range(self.own, self.n)]

    def _damping(self, m: list[Any], base: list[Any], left: list[Any]) -> list[Store]:
        """All of `base`, and its change as a remainder that the next iteration has yet to solve for."""
        at, own = self.at, self.own
        stores: list[Store] = []
        distances = [self._distance(i, base[i], self.z[i] - self.y[i]) for i in range(own)]
        distances = [self._stored(at.residual + i, one, stores) for i, one in enumerate(distances)]
        distances += [0.0] * (self.n - own)
        damped, (strength,) = self._solve(m, list(distances)), self._fast(WORK, at.active)
        for i in (*self.backwards, *range(own, self.n)):
            change = self._if_active(strength * (damped[i] - distances[i]))
            stores.append((WORK, at.base + i, base[i] + change))
            if left[i] is not None:
                stores.append((WORK, at.remainder + i, self._fast(WORK, at.remainder + i)[0] - change))
        return stores
