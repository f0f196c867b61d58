"""delay(x, lag) as a formula over four rows of `p`, which solvers fill from each cell's history:

    offset + slope lag + weight x

Its value is that of x at the time t - lag. The slope shows the Jacobian how that moves with a lag that depends on
states or noise. The weight is the part of the present x, where the lag is shorter than the step being taken. The
fourth row says that t - lag lies before the run, where rules and initial assignments in time hold (SBML Level 3,
section 3.4.8), and all else has its initial value.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from burstgen.codegen import algebra
from burstgen.codegen.algebra import ONE, TIME, ZERO, Expr, symbol
from burstgen.codegen.derive.derivatives import Differentiator
from burstgen.codegen.ordering import needed, symbols_in


@dataclass(frozen=True)
class Delay:
    name: Expr
    formula: Expr
    """The symbol of x; `lag` likewise."""
    lag: Expr
    past: Expr
    """The symbol of its value before the run, if that is not the value that the run starts with."""
    rows: tuple[Expr, ...]


class Delays:
    def __init__(self, definitions: dict[Expr, Expr]) -> None:
        self._definitions = definitions
        self.found: dict[Expr, Delay] = {}

    def replace(self, formula: Expr) -> Expr:
        return formula.replace(algebra.delay, self._named) if formula.has(algebra.delay) else formula

    def _named(self, x: Expr, lag: Expr) -> Expr:
        if (key := algebra.delay(x, lag)) not in self.found:
            label = f"{x.name if x.is_Symbol else 'formula'} {len(self.found)}"
            words = (
                "delayed",
                "present",
                "lag of",
                "past of",
                "offset of",
                "slope of",
                "weight of",
                "early for",
            )
            name, formula, lag_name, past, *rows = (symbol(f"<{word} {label}>") for word in words)
            self.found[key] = Delay(name, formula, lag_name, past, tuple(rows))
            (offset, slope, weight, early) = rows
            value = algebra.where(early, past, offset + slope * lag_name + weight * formula)
            self._definitions |= {name: value, formula: x, lag_name: lag, past: ZERO}
        return self.found[key].name


def initial_value(name: Expr) -> Expr:
    return symbol(f"initial({name.name})")


def define_pasts(
    delays: Collection[Delay],
    definitions: dict[Expr, Expr],
    initial: dict[Expr, Expr],
    changing: Collection[Expr],
    rates: Mapping[Expr, Expr],
    equilibrated: Collection[Expr],
) -> tuple[list[bool], list[Expr]]:
    """Define the pasts, and in `initial` the delayed values at the start.

    `rates` holds the state of each symbol for a derivative, which before the run is that of its initial value.
    The `equilibrated` species are in fast reactions, and leave their initial values at the very start.
    Gives for each delay whether the kernels compute its past, and the states whose `initial_value` a run must keep.
    """
    by_name: Mapping[Expr, Delay] = {delay.name: delay for delay in delays}
    initial |= {delay.name: delay.formula for delay in delays}
    initial |= {row: ZERO for delay in delays for row in delay.rows}
    world, timed, kept = dict(initial), {TIME, *rates}, dict[Expr, Expr]()
    in_time = Differentiator(world, {TIME: {"past": ONE}})
    for rate in (name for name in needed((delay.formula for delay in delays), initial) if name in rates):
        world[rate] = in_time.gradient(rates[rate]).get("past", ZERO)
    for name in needed([part for delay in delays for part in (delay.name, delay.lag)], world):
        timed |= {name} if not timed.isdisjoint(symbols_in(world[name])) else set()
    copies: dict[tuple[Expr, Expr], Expr] = {}

    def at(name: Expr, when: Expr) -> Expr:
        if name == TIME:
            return when
        if name in changing and name not in timed:
            return kept.setdefault(name, initial_value(name))
        if name not in timed and name not in definitions and (name in initial or name not in world):
            return name
        if (name, when) not in copies:
            if name in by_name:
                value = at(by_name[name].formula, when - at(by_name[name].lag, when))
            else:
                value = world[name].xreplace({part: at(part, when) for part in symbols_in(world[name])})
            copies[name, when] = symbol(f"<{name.name} earlier {len(copies)}>")
            definitions[copies[name, when]] = initial[copies[name, when]] = value
        return copies[name, when]

    computed = [
        delay.formula in timed or not set(needed([delay.formula], world)).isdisjoint(equilibrated)
        for delay in delays
    ]
    for delay, has_formula in zip(delays, computed, strict=True):
        if has_formula:
            definitions[delay.past] = initial[delay.name] = at(delay.formula, TIME - delay.lag)
    initial |= {alias: name for name, alias in kept.items()}
    return computed, list(kept.values())
