"""Piecewise constant functions whose changes mark the moments that a solver must not step over.

Besides each comparison and rounding, a function of time alone contributes its turning points: between two of
those it is monotonic, so that even the shortest pulse changes one of the switches for good.
"""

import math
from collections.abc import Iterator

import sympy

from burstgen.codegen import algebra
from burstgen.codegen.algebra import ONE, TIME, Expr
from burstgen.codegen.derive.derivatives import Differentiator
from burstgen.codegen.derive.system import System
from burstgen.codegen.ordering import needed
from burstgen.codegen.plan.hoist import Level, Levels

_COMPARISONS = (algebra.less, algebra.less_equal, algebra.equal)


def find_switches(
    system: System, definitions: dict[Expr, Expr], level: Levels
) -> tuple[list[Expr], list[Expr]]:
    """The switches of discontinuities, and those that mark the flanks and peaks of smooth pulses in time."""
    roots = [state.rate for state in system.states] + [event.trigger for event in system.events]
    in_time = Differentiator(definitions, {TIME: {"t": ONE}})

    def parts_of(formulas: list[Expr]) -> Iterator[Expr]:
        for formula in [*formulas, *(definitions[name] for name in needed(formulas, definitions))]:
            yield from sympy.preorder_traversal(formula)

    def turns(formula: Expr) -> Iterator[Expr]:
        if level(formula) == Level.TIME:
            yield algebra.less(0, in_time.gradient(formula).get("t", 0))
            for wave in parts_of([formula]):
                if isinstance(wave, algebra.sin | algebra.cos | algebra.tan):
                    yield algebra.floor(wave.args[0] / (math.pi / 2))

    sharp: list[Expr] = []
    smooth: list[Expr] = []
    for part in parts_of(roots):
        timed = level(part) == Level.TIME
        if isinstance(part, _COMPARISONS) or (timed and isinstance(part, algebra.minimum | algebra.maximum)):
            a, b = part.args
            sharp += [algebra.less(b, a) - algebra.less(a, b), *turns(a - b)]
        elif isinstance(part, algebra.floor | algebra.sign):
            sharp += [part, *turns(part.args[0])]
        elif timed and (isinstance(part, algebra.exp | algebra.tanh | algebra.absolute) or part.is_Pow):
            smooth += [algebra.less(0, part.args[0]), *turns(part.args[0])]

    def distinct(switches: list[Expr]) -> list[Expr]:
        return [switch for switch in dict.fromkeys(switches) if level(switch) != Level.CONSTANT]

    return distinct(sharp), [switch for switch in distinct(smooth) if switch != algebra.less(0, TIME)]
