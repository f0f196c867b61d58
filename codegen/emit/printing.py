"""Formulas as Python statements. Ids reach the text only as the cleaned tails of prefixed names."""

import functools
import re
from collections.abc import Iterable, Mapping
from typing import ClassVar

import sympy

from burstgen.codegen import algebra
from burstgen.codegen.algebra import TIME, Expr
from burstgen.codegen.ordering import needed, symbols_in

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_LONGEST_NAME = 60
_LONGEST = 90
"""Characters after which part of a formula is given a line of its own. This also bounds its nesting."""


def identifiers(prefix: str, labels: Iterable[str]) -> list[str]:
    """Distinct Python names that recall the labels."""
    names: dict[str, None] = {}
    for label in labels:
        name = f"{prefix}_{re.sub(r'[^A-Za-z0-9]+', '_', label)[:_LONGEST_NAME].strip('_')}"
        while name in names:
            name += f"_{len(names)}"
        names[name] = None
    return list(names)


def comment(text: str) -> str:
    """Any text as part of one line that cannot end a comment or a docstring."""
    return " ".join("".join(c if c.isprintable() and c not in '"\\' else " " for c in text).split())[:160]


class Printer:
    """Writes assignments into `lines`. `names` gives the text of each symbol that is already known."""

    def __init__(self, names: Mapping[Expr, str]) -> None:
        self.names = dict(names)
        self.lines: list[str] = []
        self._temporaries = 0

    def text(self, formula: Expr) -> str:
        return self._print(formula)[0]

    def temporary(self, text: str) -> str:
        self._temporaries += 1
        self.lines.append(f"x{self._temporaries} = {text}")
        return f"x{self._temporaries}"

    def _operand(self, formula: Expr, binding: int) -> str:
        text, own = self._print(formula)
        if len(text) > _LONGEST:
            return self.temporary(text)
        return text if own >= binding else f"({text})"

    def _chain(self, first: str, rest: Iterable[str]) -> str:
        for piece in rest:
            first = (self.temporary(first) if len(first) > _LONGEST else first) + piece
        return first

    def _print(self, formula: Expr) -> tuple[str, int]:
        if formula.is_Symbol:
            return self.names[formula], _ATOM
        if formula.is_Number:
            text = repr(float(formula)).replace("inf", "INF").replace("nan", "NAN")
            return text, _SUM if text.startswith("-") else _ATOM
        if isinstance(formula, algebra.infinity | algebra.not_a_number):
            return "INF" if isinstance(formula, algebra.infinity) else "NAN", _ATOM
        if isinstance(formula, algebra.held):
            return self._print(formula.args[0])
        if isinstance(formula, algebra.Call):
            return (
                f"{formula.func.__name__}({', '.join(self._operand(x, _SUM) for x in formula.args)})",
                _ATOM,
            )
        if formula.is_Add:
            first, *rest = sorted(formula.args, key=_is_subtracted)
            signed = (
                f" - {self._operand(-x, _PRODUCT)}"
                if _is_subtracted(x)
                else f" + {self._operand(x, _PRODUCT)}"
                for x in rest
            )
            return self._chain(self._operand(first, _SUM), signed), _SUM
        if formula.is_Pow and formula.exp.is_Integer and formula.exp > 0:
            return f"{self._operand(formula.base, _ATOM)} ** {formula.exp}", _POWER
        if formula.is_Mul or (formula.is_Pow and formula.exp.is_Integer):
            return self._product(formula)
        raise TypeError(f"no code for {formula.func}")

    def _product(self, formula: Expr) -> tuple[str, int]:
        if _is_subtracted(formula):
            return f"-{self._operand(-formula, _PRODUCT)}", _SUM
        above, below = [], []
        for factor in sympy.Mul.make_args(formula):
            if factor.is_Pow and factor.exp < 0:
                below.append(factor.base ** (-factor.exp))
            elif factor.is_Rational and factor.q != 1 and max(factor.p, factor.q) < 2**53:
                above += [sympy.Integer(factor.p)] * (factor.p != 1)
                below.append(sympy.Integer(factor.q))
            else:
                above.append(factor)
        top = self._factors(above or [algebra.ONE])
        if not below:
            return top, _PRODUCT
        bottom = self._factors(below)
        return f"{top} / {bottom}" if len(below) == 1 else f"{top} / ({bottom})", _PRODUCT

    def _factors(self, factors: list[Expr]) -> str:
        return self._chain(
            self._operand(factors[0], _POWER), (f" * {self._operand(x, _POWER)}" for x in factors[1:])
        )


class _OneLine(Printer):
    def temporary(self, text: str) -> str:
        return f"({text})"


def as_text(formula: Expr) -> str:
    return _OneLine({name: name.name for name in symbols_in(formula)} | {TIME: "time"}).text(formula)


class _Infix(_OneLine):
    """Comparisons and logic as a model would state them."""

    _SIGNS: ClassVar = {algebra.less: "<", algebra.less_equal: "<=", algebra.equal: "=="}
    _WORDS: ClassVar = {algebra.both: "and", algebra.either: "or"}

    def _print(self, formula: Expr) -> tuple[str, int]:
        if sign := self._SIGNS.get(formula.func):
            left, right = map(self.text, formula.args)
            if formula.args[0].is_Number or formula.args[1] == TIME:
                left, sign, right = right, sign.replace("<", ">"), left
            return f"{left} {sign} {right}", _SUM
        if word := self._WORDS.get(formula.func):
            return f" {word} ".join(
                self._operand(x, _PRODUCT if x.func in self._WORDS else _SUM) for x in formula.args
            ), _SUM
        return super()._print(formula)


def infix_text(formula: Expr) -> str:
    text = _Infix({name: name.name for name in symbols_in(formula)} | {TIME: "time"}).text(formula)
    return re.sub(r"(?<=\d)\.0\b", "", text).replace("negate(", "not (")


@functools.lru_cache(maxsize=2**14)
def in_words(formula: Expr) -> str:
    """A name for a formula, such as k1_times_k2_over_V. One that is too long for that is named by its first ids."""
    text = as_text(formula).replace(".0 ", " ").removesuffix(".0")
    for sign, word in {"**": "pow", "*": "times", "/": "over", "+": "plus", "-": "minus"}.items():
        text = text.replace(sign, f" {word} ")
    if len(text := " ".join(text.split())) <= _LONGEST_NAME:
        return text
    return "from " + " ".join(sorted(name.name for name in symbols_in(formula))[:3])


def _is_subtracted(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def statements(
    outputs: list[tuple[str, Expr]], definitions: Mapping[Expr, Expr], names: Mapping[Expr, str]
) -> list[str]:
    """Code that assigns each output, computing each definition and common subexpression once, just in time."""
    used = needed((formula for _, formula in outputs), definitions)
    formulas = [definitions[name] for name in used] + [formula for _, formula in outputs]
    common, reduced = sympy.cse(formulas, symbols=sympy.numbered_symbols("<common>"), order="none")
    local = dict(common) | dict(zip(used, reduced, strict=False))
    variables = dict(zip(used, identifiers("v", (name.name for name in used)), strict=True))
    printer = Printer(names)
    done: set[Expr] = set()
    for (target, _), formula in zip(outputs, reduced[len(used) :], strict=True):
        for name in needed([formula], local, done):
            text = printer.text(local[name])
            if local[name].is_Symbol:
                printer.names[name] = text
            elif name in variables:
                printer.lines.append(f"{variables[name]} = {text}")
                printer.names[name] = variables[name]
            else:
                printer.names[name] = printer.temporary(text)
        text = printer.text(formula)
        printer.lines.append(f"{target} = {text}")
    return printer.lines
