"""Kernels that bound a model's rates and triggers over a span of time, with the species held as they are.

They are the model's own kernels, traced with an interval for the time. Both take `y`, `p`, the span's two
ends, and where to write.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from burstgen.runtime.built.manifest import TIME_ROW
from burstgen.runtime.built.program import Program
from burstgen.runtime.native.kernel import compile_traced
from burstgen.runtime.solvers.particles.enclosures import RULES, Enclosure, constant, time_between

LOW, HIGH, SLOPES, BOUNDS = range(4)
"""For each formula: its least and greatest value, and by how much its slope can vary."""


class _Rows(dict[int, Any]):
    """Rows that read as constants until they are assigned, which leaves the real ones untouched."""

    def __init__(self, rows: Any = None) -> None:
        self._rows = rows

    def __missing__(self, row: int) -> Enclosure:
        return constant(self._rows[row])


def _compile(program: Program, names: list[str], identity: Any, select: Callable[..., list[Any]]) -> int:
    """`select` makes the formulas to bound from the outputs of the named kernels."""
    clock, *kernels = (getattr(program.module, name) for name in ("clock", *names))

    def bound(y: Any, p: Any, span: Any, out: Any) -> None:
        rows, results = _Rows(p), [_Rows() for _ in kernels]
        rows[TIME_ROW] = time_between(span[0], span[1])
        with np.errstate(all="ignore"):
            clock.using(RULES)(rows)
            for kernel, result in zip(kernels, results, strict=True):
                kernel.using(RULES)(_Rows(y), rows, result)
            for k, formula in enumerate(select(*results)):
                x = formula if isinstance(formula, Enclosure) else constant(formula)
                out[BOUNDS * k + LOW], out[BOUNDS * k + HIGH] = x.value.low, x.value.high
                out[BOUNDS * k + SLOPES] = x.slope.high - x.slope.low

    identity = repr([identity, *(kernel.identity for kernel in (clock, *kernels))])
    return compile_traced(bound, f"bound_{names[0]}", identity, __name__, lanes=False)


def bound_rates(program: Program) -> int:
    """For each channel, its coefficient, times its law if that depends on time."""
    reactions = program.manifest.reactions
    timed = [c.law if c.law >= 0 and reactions.laws[c.law].timed else -1 for c in reactions.channels]

    def select(coefficients: _Rows, laws: _Rows) -> list[Any]:
        return [coefficients[j] * laws[law] if law >= 0 else coefficients[j] for j, law in enumerate(timed)]

    return _compile(program, ["rate_coefficients", "rate_laws"], timed, select)


def bound_triggers(program: Program) -> int:
    events = len(program.manifest.events)
    return _compile(program, ["switches"], events, lambda switches: [switches[k] for k in range(events)])
