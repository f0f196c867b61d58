"""Kernels that say how a cell's equations change with time, from the generated ones run on dual numbers."""

import functools
from collections.abc import Callable
from typing import Any

from burstgen.runtime.built.duals import FUNCTIONS, Dual, on_duals, slopes_of, value_of
from burstgen.runtime.built.manifest import TIME_ROW
from burstgen.runtime.built.program import Program
from burstgen.runtime.native.functions import absolute, maximum, where
from burstgen.runtime.native.kernel import compile_traced


def _in_time(program: Program, p: Any) -> list[Dual]:
    return [Dual(p[row], {"time": 1.0} if row == TIME_ROW else {}) for row in range(program.manifest.rows)]


@functools.lru_cache(maxsize=64)
def drift_address(program: Program, *, lanes: bool) -> int:
    """A kernel (y, p, out) that gives ∂f/∂t. A difference quotient of short, late steps would be mostly rounding."""
    n = len(program.manifest.states)

    def drift(y: Any, p: Any, out: Any) -> None:
        code, rows, f = on_duals(program.module), _in_time(program, p), [0.0] * n
        code.clock(rows)
        code.rates([Dual(y[i], {}) for i in range(n)], rows, f)
        for i in range(n):
            out[i] = slopes_of(f[i]).get("time", 0.0)

    identity = repr((program.module.clock.identity, program.module.rates.identity))
    return compile_traced(drift, "drift", identity, __name__, lanes=lanes)


@functools.lru_cache(maxsize=64)
def frequency_address(program: Program, *, lanes: bool) -> int:
    """A kernel (y, p, out) that gives the largest angular frequency, or 0 for a model without waves.

    Steps of whole periods would see a wave as constant. But it counts only while the equations feel it: a quarter of
    a sine is a usual way to write a smooth switch, and must not limit the steps long before and after.
    """
    manifest = program.manifest

    def frequency(y: Any, p: Any, out: Any) -> None:
        speeds: list[Any] = []

        def noted(name: str) -> Callable[[Any], Any]:
            def wave(phase: Any) -> Any:
                value = FUNCTIONS[name](phase)
                if "time" not in slopes_of(phase):
                    return value
                speeds.append(absolute(phase.slopes["time"]))
                return Dual(value_of(value), {**slopes_of(value), len(speeds) - 1: 1.0})

            return wave

        code = on_duals(program.module, **{name: noted(name) for name in ("sin", "cos", "tan")})
        f, delayed = [0.0] * len(manifest.states), [0.0] * 2 * len(manifest.delays)
        program.module.rates(y, p, f)
        states = [Dual(y[i], {"time": rate}) for i, rate in enumerate(f)]
        rows = _in_time(program, p)
        code.clock(rows)
        code.rates(states, rows, f)
        if delayed:
            code.delays(states, rows, delayed)
        fastest = 0.0
        for k, speed in enumerate(speeds):
            felt = sum(absolute(slopes_of(x)[k]) for x in (*f, *delayed) if k in slopes_of(x))
            fastest = maximum(fastest, where(felt, speed, 0.0))
        out[0] = fastest

    if not manifest.frequencies:
        return 0
    return compile_traced(frequency, "frequency", program.source, __name__, lanes=lanes)
