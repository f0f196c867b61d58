"""A model whose `y` and `p` also hold their derivatives in m directions, with the kernels that those need.

After the n states come the n sensitivities of each direction. Then m rows hold the shift, the derivative of the
time of an event while it fires, and m rows are spare. After `p` come the slopes of those rows that a direction reaches.

An event of this model also assigns the sensitivities of its targets, and gives the spare rows the shift of the time at
which it will be carried out. So the ordinary code for events queues, orders and cancels all of these with it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from burstgen.runtime.built.duals import FUNCTIONS, Dual, on_duals, slopes_of, value_of
from burstgen.runtime.built.manifest import TIME_ROW, WEIGHT_ROW, StateEntry
from burstgen.runtime.built.one_lane import Lane
from burstgen.runtime.built.program import Program
from burstgen.runtime.native.functions import floor
from burstgen.runtime.native.kernel import compile_traced
from burstgen.runtime.output.recording import recorded_values
from burstgen.runtime.run.state import PopulationState

_FLOW = "flow"
"""The direction in which time passes."""
_MARGINS: Mapping[str, Callable[..., Any]] = {
    **dict.fromkeys(("less", "less_equal", "equal"), lambda a, b: a - b),
    "sign": lambda x: x,
    "floor": lambda x: x - floor(value_of(x) + 0.5),
}
"""For each function that jumps, what passes through 0 there."""
Reach = tuple[tuple[int, int], ...]
"""Each row of `p` with each direction in which it has a slope."""


def reach_of(state: PopulationState) -> Reach:
    assert state.slopes
    return tuple((row, k) for row, slopes in enumerate(state.slopes.p) for k in sorted(slopes))


class Extended(Program):
    def __init__(self, program: Program, m: int, reach: Reach) -> None:
        self.plain, self.n, self.m, self.reach = program, len(program.manifest.states), m, reach
        self.shift, self.rows = self.n * (1 + m), program.manifest.rows + len(reach)
        events, first = [], 0
        for event in program.manifest.events:
            targets = [self.n * k + target for k in range(1 + m) for target in event.targets]
            targets += range(self.shift + m, self.shift + 2 * m)
            events.append(event.model_copy(update={"targets": tuple(targets), "first": first}))
            first += 2 + len(targets)
        states = (StateEntry(id="", reacts=False, as_amount=False),) * (self.shift + 2 * m)
        update = {"states": states, "events": tuple(events), "effects": first}
        super().__init__(program.source, program.manifest.model_copy(update=update))
        self._compiled: dict[tuple[Any, ...], int] = {}

    def joined(self, state: PopulationState) -> PopulationState:
        """The state with its slopes among its rows."""
        assert state.slopes
        y = [np.float64(slopes.get(k, 0)) for k in range(self.m) for slopes in state.slopes.y]
        p = [np.float64(state.slopes.p[row].get(k, 0)) for row, k in self.reach]
        return replace(state, y=(*state.y, *y, *np.zeros(2 * self.m)), p=(*state.p, *p))

    def parted(self, state: PopulationState) -> PopulationState:
        assert state.slopes
        y = tuple(dual.slopes for dual in self._states(state.y))
        return replace(state, y=state.y[: self.n], slopes=replace(state.slopes, y=y))

    def _states(self, y: Any) -> list[Dual]:
        return [Dual(y[i], {k: y[self.n * (1 + k) + i] for k in range(self.m)}) for i in range(self.n)]

    def _parameters(self, code: Any, p: Any, of_time: Mapping[Any, Any]) -> list[Dual]:
        """With the clock set, given the slopes of time."""
        count = self.plain.manifest.rows
        slopes: list[dict[Any, Any]] = [{} for _ in range(count)]
        for place, (row, k) in enumerate(self.reach, count):
            slopes[row][k] = p[place]
        rows = [Dual(p[row], of_time if row == TIME_ROW else slopes[row]) for row in range(count)]
        code.clock(rows)
        return rows

    def _flat(self, values: Sequence[Any]) -> list[Any]:
        return [slopes_of(x).get(k, 0.0) for x in values for k in range(self.m)]

    def _address(self, body: Callable[..., None], *details: Any, lanes: bool) -> int:
        if (key := (body.__name__, *details)) not in self._compiled:
            identity = repr((self.plain.manifest.hash, self.source, self.m, self.reach, details))
            self._compiled[key] = compile_traced(body, body.__name__, identity, __name__, lanes=lanes)
        return self._compiled[key]

    def address(self, name: str, *, lanes: bool) -> int:
        return (
            self._address(self._effects, lanes=lanes)
            if name == "effects"
            else self.plain.address(name, lanes=lanes)
        )

    def _effects(self, y: Any, p: Any, out: Any) -> None:
        code, shift = on_duals(self.plain.module), {k: y[self.shift + k] for k in range(self.m)}
        given = [0.0] * self.plain.manifest.effects
        code.effects(self._states(y), self._parameters(code, p, shift), given)
        for plain, event in zip(self.plain.manifest.events, self.manifest.events, strict=True):
            delay, priority, *values = given[plain.first : plain.first + 2 + len(plain.targets)]
            slopes = [slopes_of(x).get(k, 0.0) for k in range(self.m) for x in values]
            results = [
                *map(value_of, (delay, priority, *values)),
                *slopes,
                *self._flat([Dual(0.0, shift) + delay]),
            ]
            for place, result in enumerate(results, event.first):
                out[place] = result

    def forcing(self) -> int:
        """The kernel (y, p, r) for lanes that adds weight ∂f/∂θ to the n rows of each direction."""

        def forcing(y: Any, p: Any, r: Any) -> None:
            code, f = on_duals(self.plain.module), [0.0] * self.n
            code.rates([Dual(y[i], {}) for i in range(self.n)], self._parameters(code, p, {}), f)
            for i, rate in enumerate(f):
                for k, slope in slopes_of(rate).items():
                    r[k * self.n + i] += p[WEIGHT_ROW] * slope

        return self._address(forcing, lanes=True)

    def product(self) -> int:
        """The kernel (m, s, out) for lanes that gives s - m s, which is weight J s until m is factored."""
        order = self.manifest.pattern.order

        def product(m: Any, s: Any, out: Any) -> None:
            for i, row in zip(order, self.manifest.pattern.positions(), strict=True):
                total = s[i]
                for column, place in row.items():
                    total -= m[place] * s[order[column]]
                out[i] = total

        return self._address(product, lanes=True)

    def recording(self, names: tuple[str, ...]) -> int:
        """The kernel (y, p, out) for one lane that gives the named values, and then the derivatives of each."""

        def recording(y: Any, p: Any, out: Any) -> None:
            code = on_duals(self.plain.module)
            values = recorded_values(
                self.plain, code, names, self._states(Lane(y)), self._parameters(code, Lane(p), {})
            )
            for place, result in enumerate([*map(value_of, values), *self._flat(values)]):
                out[place] = result

        return self._address(recording, names, lanes=False)

    def _margins(self, y: Any, p: Any, f: Any) -> list[tuple[Any, Dual]]:
        """The outcome and the margin of each comparison or rounding in the switches that time can turn."""
        found = []

        def noted(name: str) -> Callable[..., Any]:
            def apply(*arguments: Any) -> Any:
                outcome = FUNCTIONS[name](*arguments)
                if _FLOW in slopes_of(margin := _MARGINS[name](*arguments)):
                    found.append((outcome.value, margin))
                return outcome

            return apply

        code = on_duals(self.plain.module, **{name: noted(name) for name in _MARGINS})
        states = [Dual(x.value, {**x.slopes, _FLOW: f[i]}) for i, x in enumerate(self._states(y))]
        code.switches(states, self._parameters(code, p, {_FLOW: 1.0}), [0.0] * self.manifest.switches)
        return found

    def crossings(self) -> tuple[int, int]:
        """The kernel (y, p, f, out) for one cell, and the number of comparisons that it gives 2 + m values for.

        Those are the outcome, how long the margin g would take to reach 0, and the shifts -(∂g/∂θ) / (dg/dt).
        """

        def crossings(y: Any, p: Any, f: Any, out: Any) -> None:
            for number, (outcome, margin) in enumerate(self._margins(y, p, f)):
                inverse = np.float64(-1) / margin.slopes[_FLOW]
                results = [outcome, *(inverse * x for x in (margin.value, *self._flat([margin])))]
                for place, result in enumerate(results, number * (2 + self.m)):
                    out[place] = result

        with np.errstate(all="ignore"):
            if ("count",) not in self._compiled:
                ones = np.ones(len(self.manifest.states) + self.rows)
                self._compiled["count",] = len(self._margins(ones, ones, ones))
            return self._address(crossings, lanes=False), self._compiled["count",]
