"""Moving out of the kernels what depends on parameters alone, or on parameters and time."""

from collections.abc import Iterable, Mapping
from enum import IntEnum

import sympy

from burstgen.codegen import algebra
from burstgen.codegen.algebra import TIME, Expr
from burstgen.codegen.ordering import needed


class Level(IntEnum):
    """How often a value changes."""

    CONSTANT = 0
    TIME = 1
    STATE = 2


class Levels:
    """The level of any formula. Symbols that are neither defined, constant nor clocks are states."""

    def __init__(
        self, definitions: Mapping[Expr, Expr], constants: Iterable[Expr], clocks: Iterable[Expr] = ()
    ) -> None:
        self._definitions = definitions
        self._known = dict.fromkeys(constants, Level.CONSTANT) | dict.fromkeys((TIME, *clocks), Level.TIME)
        self._ordered: set[Expr] = set()

    def __call__(self, formula: Expr) -> Level:
        if formula not in self._known:
            if formula in self._definitions:
                for name in needed([formula], self._definitions, self._ordered):
                    self._known[name] = self(self._definitions[name])
            else:
                leaf = Level.STATE if formula.is_Symbol else Level.CONSTANT
                self._known[formula] = max(map(self, formula.args), default=leaf)
        return self._known[formula]


class Hoister:
    """Replaces the slowly changing parts of formulas by symbols, and collects those parts in `rows`."""

    def __init__(self, definitions: Mapping[Expr, Expr], level: Levels) -> None:
        self._definitions, self._level = definitions, level
        self.rows: dict[Level, dict[Expr, Expr]] = {Level.CONSTANT: {}, Level.TIME: {}}
        """For each level, the symbol that stands for each formula."""

    def __call__(self, formula: Expr, below: Level = Level.STATE, *, regroup: bool = True) -> Expr:
        """Take out all that is of a level `below` the given one.

        Regrouping sums and products changes their rounding, so it is not done where a comparison could see it.
        """
        if formula.is_Atom and formula not in self._definitions:
            return formula
        if self._level(formula) < below:
            return self._row(formula)
        if formula.is_Atom:
            return formula
        arguments = list(formula.args)
        if isinstance(formula, algebra.Call) and formula.slopes is None:
            regroup = regroup and isinstance(formula, algebra.where | algebra.finite | algebra.power_slope)
        elif regroup and (formula.is_Add or formula.is_Mul):
            slow = [part for part in arguments if self._level(part) < below]
            arguments = [formula.func(*slow), *(part for part in arguments if self._level(part) >= below)]
        return formula.func(*(self(part, below, regroup=regroup) for part in arguments))

    def _row(self, formula: Expr) -> Expr:
        if all(term.as_coeff_Mul()[0].is_negative for term in sympy.Add.make_args(formula)):
            return -self(-formula)
        if formula in self._definitions and self._definitions[formula].is_Atom:
            return self(self._definitions[formula])
        level = self._level(formula)
        rows = self.rows[level]
        return rows.setdefault(formula, algebra.symbol(f"<{level.name} {len(rows)}>"))
