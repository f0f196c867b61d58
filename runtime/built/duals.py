"""Dual numbers: a generated kernel that is run on them gives each result's derivatives beside its value.

The parts may be numpy's numbers and arrays or traced values, so the same kernel is differentiated in Python and
in machine code. The value is computed by the kernel's own operations, and so is the same to the bit.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from burstgen.runtime.built.program import Program
from burstgen.runtime.built.tangents import SLOPES
from burstgen.runtime.native import functions
from burstgen.runtime.native.kernel import kernel


@dataclass(frozen=True, eq=False)
class Dual:
    value: Any
    slopes: Mapping[Any, Any]
    """The derivative in each direction. Those that are always 0 are left out."""

    __array_ufunc__ = None

    def __add__(self, other: Any) -> Any:
        return _chain(self.value + value_of(other), (self, lambda d: d), (other, lambda d: d))

    def __sub__(self, other: Any) -> Any:
        return _chain(self.value - value_of(other), (self, lambda d: d), (other, lambda d: -d))

    def __rsub__(self, other: Any) -> Any:
        return _chain(other - self.value, (self, lambda d: -d))

    def __mul__(self, other: Any) -> Any:
        a, b = self.value, value_of(other)
        return _chain(a * b, (self, lambda d: d * b), (other, lambda d: a * d))

    def __truediv__(self, other: Any) -> Any:
        return _quotient(self, other)

    def __rtruediv__(self, other: Any) -> Any:
        return _quotient(other, self)

    def __neg__(self) -> Any:
        return _chain(-self.value, (self, lambda d: -d))

    def __pow__(self, n: int) -> Any:
        x = self.value
        return self if n == 1 else _chain(x**n, (self, lambda d: n * x ** (n - 1) * d))

    __radd__, __rmul__ = __add__, __mul__


def value_of(x: Any) -> Any:
    return x.value if isinstance(x, Dual) else x


def slopes_of(x: Any) -> Mapping[Any, Any]:
    return x.slopes if isinstance(x, Dual) else {}


def _chain(value: Any, *terms: tuple[Any, Callable[[Any], Any]]) -> Any:
    """`terms` holds each operand, with what a slope of it adds to that of the result."""
    slopes: dict[Any, Any] = {}
    for operand, effect in terms:
        for direction, slope in slopes_of(operand).items():
            slopes[direction] = slopes[direction] + effect(slope) if direction in slopes else effect(slope)
    return Dual(value, slopes)


def _quotient(a: Any, b: Any) -> Any:
    value, inverse = value_of(a) / value_of(b), 1.0 / value_of(b)
    return _chain(value, (a, lambda d: d * inverse), (b, lambda d: -functions.finite(value * inverse * d)))


def _where(condition: Any, then: Any, otherwise: Any) -> Any:
    choose = functools.partial(functions.where, value_of(condition))
    value = choose(value_of(then), value_of(otherwise))
    return _chain(value, (then, lambda d: choose(d, 0.0)), (otherwise, lambda d: choose(0.0, d)))


def _differentiated(name: str) -> Callable[..., Any]:
    """Where a factor overflows or meets a pole, its term counts as 0, as in the generated Jacobian."""

    def apply(*arguments: Any) -> Any:
        values = list(map(value_of, arguments))
        value = getattr(functions, name)(*values)

        def effect(formula: str) -> Callable[[Any], Any]:
            known = dict(zip("ab", values, strict=False), f=value)
            partial = functools.cache(lambda: eval(formula.format("a", "b", f="f"), vars(functions), known))
            return lambda d: functions.finite(partial() * d)

        return _chain(value, *zip(arguments, map(effect, SLOPES.get(name, ())), strict=False))

    return apply


FUNCTIONS = {name: _differentiated(name) for name in functions.__all__ if callable(getattr(functions, name))}
FUNCTIONS["where"] = _where


def on_duals(module: ModuleType, **replacements: Callable[..., Any]) -> Any:
    """A generated module's kernels and functions, for rows of dual numbers."""
    calls, found = FUNCTIONS | replacements, {}
    for name, code in vars(module).items():
        if isinstance(code, kernel):
            found[name] = code.using(calls)
        elif isinstance(code, FunctionType) and code.__globals__ is vars(module):
            found[name] = kernel(code).using(calls)
    return SimpleNamespace(**found)


class DualProgram(Program):
    """For the code that works on a population's rows in Python."""

    def __init__(self, program: Program) -> None:
        vars(self).update(vars(program), module=on_duals(program.module))

    def with_constants(self, p: Sequence[Any]) -> tuple[Any, ...]:
        rows = list(p)
        with np.errstate(all="ignore"):
            self.module.constants(rows)
        return tuple(rows)
