"""Formulas as people type them. Python's parser gives the structure; nothing is ever evaluated.

It sees placeholders in place of ids and numbers, so `lambda` is an ordinary id.
"""

import ast
import math
import re
from collections.abc import Collection

from burstgen.base.errors import ModelError
from burstgen.codegen.read.operators import CONSTANTS, OPERATORS
from burstgen.codegen.read.trees import MAX_DEPTH, TOO_DEEP, Apply, Tree

MAX_TOKENS = 2_000
ID = r"[A-Za-z_][A-Za-z0-9_]*"

_TOKEN = re.compile(
    rf"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)|(?P<id>{ID}(\.{ID})?)"
    r"|(?P<sign>\*\*|[<>=!]=|&&|\|\||[-+*/^(),<>])|\S"
)
_SIGNS = {"^": "**", "&&": "and", "||": "or"}
_SYNONYMS = {
    **{"ceil": "ceiling", "pow": "power", "sqrt": "root"},
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
_NAMES: dict[type, str] = {
    **{ast.Div: "divide", ast.Pow: "power", ast.And: "and", ast.Or: "or", ast.USub: "minus", ast.Not: "not"},
    **{ast.UAdd: "plus", ast.Eq: "eq", ast.NotEq: "neq", ast.Lt: "lt", ast.LtE: "leq"},
    **{ast.Gt: "gt", ast.GtE: "geq"},
}


def parse(text: str | float, ids: Collection[str], functions: Collection[str] = ()) -> Tree:
    """The model's `ids` and `functions` win over built-in names such as `time` and `pi`."""
    if not isinstance(text, str):
        return float(text)
    words: dict[str, str | float] = {}
    tokens: list[str] = []
    for token in _TOKEN.finditer(text):
        word = token[0]
        if len(tokens) >= MAX_TOKENS:
            raise ModelError(f"the formula is past the limit of {MAX_TOKENS:,} symbols. Split it.")
        if token["sign"] or (word in ("and", "or", "not") and word not in ids):
            tokens.append(_SIGNS.get(word, word))
        elif token.lastgroup:
            tokens.append(f"w{len(words)}")
            words[tokens[-1]] = float(word) if token["number"] else word
        else:
            raise ModelError(f"'{word}' has no meaning in a formula. Use + - * / ^ < > == and functions.")
    try:
        return _Reader(words, ids, functions).read(ast.parse(" ".join(tokens), mode="eval").body, 0)
    except (RecursionError, MemoryError) as error:
        raise ModelError(TOO_DEEP) from error
    except SyntaxError as error:
        if "too many nested" in error.msg:
            raise ModelError(TOO_DEEP) from error
        raise ModelError(
            f"'{' '.join(text.split())[:80]}' is not a formula. Check brackets, write products with * and "
            "decimals with a point, and quote a formula that has commas inside {...}."
        ) from error


class _Reader:
    def __init__(
        self, words: dict[str, str | float], ids: Collection[str], functions: Collection[str]
    ) -> None:
        self.words, self.ids, self.functions = words, ids, functions

    def read(self, node: ast.expr, depth: int) -> Tree:
        if depth > MAX_DEPTH:
            raise ModelError(TOO_DEEP)

        def apply(operator: ast.AST, *operands: ast.expr) -> Apply:
            return Apply(_NAMES[type(operator)], tuple(self.read(operand, depth + 1) for operand in operands))

        match node:
            case ast.Name():
                return self.word(self.words[node.id])
            case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult()):
                return self.chain(node, depth)
            case ast.BinOp():
                return apply(node.op, node.left, node.right)
            case ast.UnaryOp():
                return apply(node.op, node.operand)
            case ast.BoolOp():
                return apply(node.op, *node.values)
            case ast.Compare():
                links = tuple(map(apply, node.ops, [node.left, *node.comparators], node.comparators))
                return links[0] if len(links) == 1 else Apply("and", links)
            case ast.Call(func=ast.Name(id=key), keywords=[]) if isinstance(self.words[key], str):
                return self.call(str(self.words[key]), tuple(self.read(x, depth + 1) for x in node.args))
        raise SyntaxError("not a formula")

    def word(self, word: str | float) -> Tree:
        if word == math.inf:
            raise ModelError("a number in the formula is too large. Check its exponent.")
        return Apply(str(word)) if word in CONSTANTS and word not in self.ids else word

    def chain(self, first: ast.BinOp, depth: int) -> Tree:
        product = isinstance(first.op, ast.Mult)
        operands: list[Tree] = []
        node: ast.expr = first
        while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult if product else ast.Add | ast.Sub):
            operand = self.read(node.right, depth + 1)
            operands.append(Apply("minus", (operand,)) if isinstance(node.op, ast.Sub) else operand)
            node = node.left
        return Apply("times" if product else "plus", (self.read(node, depth + 1), *reversed(operands)))

    def call(self, name: str, operands: tuple[Tree, ...]) -> Tree:
        if name in self.functions:
            return Apply(name, operands, defined=True)
        if name == "log":
            raise ModelError("log() means different things in different programs. Write ln(x) or log10(x).")
        if name in ("log10", "log2", "sqrt") and len(operands) != 1:
            raise ModelError(f"'{name}' takes 1 argument, not {len(operands)}. Correct the formula.")
        if name in ("log10", "log2"):
            return Apply("log", (float(name[3:]), *operands))
        if (
            name in ("amount", "concentration")
            and len(operands) == 1
            and f"{name}({operands[0]})" in self.ids
        ):
            return f"{name}({operands[0]})"
        if name in ("amount", "concentration"):
            raise ModelError(
                f"{name}() takes the id of one species, and only in an observable. Check the id."
            )
        name = _SYNONYMS.get(name, name)
        return Apply(name, operands, defined=name not in (*OPERATORS, "rateOf", "delay"))
