"""Formula trees as sympy expressions, with functions expanded, ids checked and size bounded."""

from collections.abc import Mapping

from burstgen.base.errors import ModelError, UnsupportedError, suggest
from burstgen.codegen import algebra
from burstgen.codegen.algebra import Expr
from burstgen.codegen.read.operators import CONSTANTS, OPERATORS
from burstgen.codegen.read.problems import LimitError
from burstgen.codegen.read.trees import MAX_DEPTH, TOO_DEEP, Apply, Function, Tree

MAX_TERMS = 20_000
"""Operations and operands in one formula, with its functions expanded."""
MAX_MODEL_TERMS = 1_000_000
_TOO_LONG = f"the formula expands past the limit of {MAX_TERMS:,} terms. Split it into rules."

Scope = Mapping[str, Expr]


def undeclared(name: str, known: Scope) -> str:
    return f"'{name}' is not declared. {suggest(name, known)}"


class Translator:
    def __init__(self) -> None:
        self.functions: dict[str, Function | ModelError] = {}
        """A faulty definition matters only where it is called."""
        self._calls: dict[tuple[str, tuple[Expr, ...]], Expr] = {}
        self._measures: dict[Expr, tuple[int, int]] = {}
        self._steps = self._total = 0

    def translate(self, tree: Tree, scope: Scope) -> Expr:
        if self._total > MAX_MODEL_TERMS:
            raise LimitError(
                f"the formulas expand past the limit of {MAX_MODEL_TERMS:,} terms. Simplify them."
            )
        self._steps = 0
        try:
            result = self._visit(tree, scope, (), 0)
            self._steps = max(self._steps, self._measure(result)[0])
        finally:
            self._total += self._steps
        return result

    def _visit(self, tree: Tree, scope: Scope, callers: tuple[str, ...], depth: int) -> Expr:
        self._steps += 1
        if isinstance(tree, str):
            if tree not in scope:
                raise ModelError(
                    (f"in function '{callers[-1]}', " if callers else "") + undeclared(tree, scope)
                )
            return scope[tree]
        if not isinstance(tree, Apply):
            return algebra.number(tree)
        if depth > MAX_DEPTH:
            raise ModelError(TOO_DEEP)
        match tree:
            case Apply("floor" | "ceiling", (Apply("divide", ratio, False),), False):
                tree = Apply(tree.operator, (Apply("undistributed divide", ratio),))
        operands = tuple([self._visit(operand, scope, callers, depth + 1) for operand in tree.operands])
        if tree.defined:
            return self._call(tree.operator, operands, callers, depth)
        result = _apply(tree.operator, operands)
        size, height = self._measure(result)
        if height > MAX_DEPTH:
            raise ModelError(TOO_DEEP)
        if max(size, self._steps, sum(self._measure(operand)[0] for operand in operands)) > MAX_TERMS:
            raise LimitError(_TOO_LONG)
        return result

    def _call(self, name: str, operands: tuple[Expr, ...], callers: tuple[str, ...], depth: int) -> Expr:
        if name not in self.functions:
            raise ModelError(
                f"the function '{name}' is not defined. {suggest(name, [*self.functions, *OPERATORS])}"
            )
        function = self.functions[name]
        if isinstance(function, ModelError):
            raise type(function)(f"in function '{name}', {function}")
        if name in callers:
            raise ModelError(f"the function '{name}' calls itself, which SBML forbids. Write it out.")
        _check_count(name, len(operands), len(function.arguments), len(function.arguments))
        if self._steps > MAX_TERMS:
            raise LimitError(_TOO_LONG)
        if (name, operands) not in self._calls:
            scope = dict(zip(function.arguments, operands, strict=True))
            self._calls[name, operands] = self._visit(function.body, scope, (*callers, name), depth + 1)
        return self._calls[name, operands]

    def _measure(self, expression: Expr) -> tuple[int, int]:
        """The number of nodes and of levels. A long exact number counts by its length."""
        if not expression.args:
            return (1 + (expression.p * expression.q).bit_length() // 32 if expression.is_Rational else 1), 0
        if expression not in self._measures:
            sizes, heights = zip(*map(self._measure, expression.args), strict=True)
            self._measures[expression] = 1 + sum(sizes), 1 + max(heights)
        return self._measures[expression]


def _apply(operator: str, operands: tuple[Expr, ...]) -> Expr:
    if operator in CONSTANTS:
        _check_count(operator, len(operands), 0, 0)
        return CONSTANTS[operator]
    if operator == "rateOf":
        _check_count(operator, len(operands), 1, 1)
        if not operands[0].is_Symbol or operands[0] == algebra.TIME:
            raise ModelError("rateOf takes a single id, not a formula. Apply it to a species or parameter.")
        return algebra.rate_of(operands[0])
    if operator == "delay":
        _check_count(operator, len(operands), 2, 2)
        return operands[0] if operands[0].is_Number or operands[1] == 0 else algebra.delay(*operands)
    if operator not in OPERATORS:
        raise UnsupportedError(f"the MathML element '{operator}' is not part of SBML. Write it out.")
    fewest, most, translation = OPERATORS[operator]
    _check_count(operator, len(operands), fewest, most)
    return translation(*operands)


def _check_count(name: str, count: int, fewest: int, most: float) -> None:
    if not fewest <= count <= most:
        needed = fewest if fewest == most else f"at least {fewest}" if count < fewest else f"at most {most}"
        raise ModelError(f"'{name}' takes {needed} argument(s), not {count}. Correct the formula.")
