"""What a solver must not step over: jumps in the equations, pulses and waves in time, and poles.

A switch is a piecewise constant function whose change marks such a moment. Besides each comparison and rounding, a
function of time alone contributes its turning points: between two of those it is monotonic, so that even the
shortest pulse changes one of the switches for good.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import sympy

from burstgen.codegen import algebra
from burstgen.codegen.algebra import ONE, TIME, ZERO, Expr, symbol
from burstgen.codegen.derive.derivatives import Differentiator
from burstgen.codegen.derive.near_zero import NearZero
from burstgen.codegen.derive.system import System
from burstgen.codegen.plan.hoist import Level, Levels

_COMPARISONS = (algebra.less, algebra.less_equal, algebra.equal)
_WAVES = (algebra.sin, algebra.cos, algebra.tan)
_PULSES = (algebra.exp, algebra.tanh, algebra.atan, algebra.absolute, algebra.real_power, sympy.Pow)


@dataclass(frozen=True)
class Switches:
    sharp: list[Expr]
    """Those that must be watched in each cell."""
    smooth: list[Expr]
    """The flanks and peaks of smooth pulses, which depend on time and parameters alone."""
    denominators: list[Expr]
    """Those that change sign at a pole. Beyond one, an implicit step finds roots that are no solution."""
    frequencies: list[Expr]
    """How fast the phase of each wave in time advances."""


def find_switches(system: System, definitions: dict[Expr, Expr], level: Levels) -> Switches:
    roots = [state.rate for state in system.states] + [event.trigger for event in system.events]
    roots += [name for delay in system.delays for name in (delay.formula, delay.lag)]
    # Noise on a pulse's height or time leaves it a pulse. So does telling the time by a state, as in T' = 1.
    by_time = Levels(definitions, map(symbol, system.parameters))
    plain = [state for state in system.states if state.symbol == symbol(state.id)]
    clocks = {state.symbol: state.rate for state in plain if by_time(state.rate) == Level.CONSTANT}
    by_clock = Levels(definitions, map(symbol, system.parameters), clocks)
    in_time = Differentiator(definitions, {name: {"t": rate} for name, rate in {TIME: ONE, **clocks}.items()})
    reacting = NearZero(definitions, (symbol(state.id) for state in system.states if state.reacts))

    def parts_of(formulas: list[Expr]) -> Iterator[Expr]:
        waiting, seen = formulas[::-1], set()
        while waiting:
            if (part := waiting.pop()) not in seen and not isinstance(part, algebra.held):
                seen.add(part)
                yield part
                waiting += [definitions[part]] if part in definitions else part.args[::-1]

    def turns(formula: Expr) -> Iterator[Expr]:
        if by_clock(formula) == Level.TIME:
            yield algebra.less(0, in_time.gradient(formula).get("t", 0))
            for wave in parts_of([formula]):
                if isinstance(wave, _WAVES):
                    yield algebra.floor(wave.args[0] / (math.pi / 2))

    found = Switches([], [], [], [])
    for part in parts_of(roots):
        timed = by_clock(part) == Level.TIME
        if isinstance(part, _COMPARISONS) or (timed and isinstance(part, algebra.minimum | algebra.maximum)):
            a, b = part.args
            found.sharp.extend([algebra.less(b, a) - algebra.less(a, b), *turns(a - b)])
        elif isinstance(part, algebra.floor | algebra.sign):
            found.sharp.extend([part, *turns(part.args[0])])
        elif isinstance(part, _WAVES):
            found.frequencies.append(in_time.gradient(part.args[0]).get("t", ZERO))
        elif timed and isinstance(part, _PULSES):
            kind = found.smooth if by_time(part) == Level.TIME else found.sharp
            kind.extend(mark for x in part.args for mark in (algebra.less(0, x), *turns(x)))
        elif (
            part.is_Pow
            and part.exp < 0
            and by_time(part) == Level.STATE
            and reacting.may_change_sign(part.base)
        ):
            found.denominators.append(algebra.less(0, part.base))

    def distinct(switches: list[Expr], varies: Levels) -> list[Expr]:
        return [switch for switch in dict.fromkeys(switches) if varies(switch) != Level.CONSTANT]

    return Switches(
        distinct(found.sharp, level),
        [switch for switch in distinct(found.smooth, by_time) if switch != algebra.less(0, TIME)],
        distinct(found.denominators, level),
        [rate for rate in dict.fromkeys(found.frequencies) if rate != 0],
    )
