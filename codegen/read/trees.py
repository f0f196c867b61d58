"""Formulas as plain trees with MathML's operator names, from libsbml and to MathML."""

import math
import re
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import libsbml

from burstgen.base.errors import ModelError, UnsupportedError

MAX_DEPTH = 100
TOO_DEEP = f"the formula is nested deeper than the limit of {MAX_DEPTH} levels. Split it into several rules."


@dataclass(frozen=True)
class Apply:
    operator: str
    operands: tuple["Tree", ...] = ()
    defined: bool = False
    """Whether `operator` is the id of one of the model's functions."""


Tree = Apply | str | float
"""Text is an id."""


@dataclass(frozen=True)
class Function:
    arguments: tuple[str, ...]
    body: Tree


_OPERATORS = {
    getattr(libsbml, name): name.removeprefix(prefix).lower()
    for prefix in ("AST_FUNCTION_", "AST_LOGICAL_", "AST_RELATIONAL_", "AST_CONSTANT_", "AST_NAME_")
    for name in dir(libsbml)
    if name.startswith(prefix)
} | {
    libsbml.AST_PLUS: "plus",
    libsbml.AST_MINUS: "minus",
    libsbml.AST_TIMES: "times",
    libsbml.AST_DIVIDE: "divide",
    libsbml.AST_POWER: "power",
    libsbml.AST_CONSTANT_E: "exponentiale",
    libsbml.AST_FUNCTION_RATE_OF: "rateOf",
}
_NUMBERS = (libsbml.AST_INTEGER, libsbml.AST_REAL, libsbml.AST_REAL_E, libsbml.AST_RATIONAL)


def from_libsbml(node: Any, depth: int = 0) -> Tree:
    kind = node.getType()
    if kind == libsbml.AST_NAME:
        return str(node.getName())
    if kind in _NUMBERS:
        return float(node.getValue())
    if depth > MAX_DEPTH:
        raise ModelError(TOO_DEEP)
    if kind in (libsbml.AST_PLUS, libsbml.AST_MINUS, libsbml.AST_TIMES) and node.getNumChildren() == 2:
        return _chain(node, depth)
    if kind != libsbml.AST_FUNCTION and kind not in _OPERATORS:
        name = node.getName() or "lambda"
        raise UnsupportedError(
            f"the MathML element '{name}' is not supported here. Write the formula without it."
        )
    operands = tuple(from_libsbml(node.getChild(n), depth + 1) for n in range(node.getNumChildren()))
    if kind == libsbml.AST_FUNCTION:
        return Apply(str(node.getName()), operands, defined=True)
    return Apply(_OPERATORS[kind], operands)


def _chain(node: Any, depth: int) -> Tree:
    """((a + b) - c) + d as one sum, and likewise a product, so that length does not count as depth."""
    product = node.getType() == libsbml.AST_TIMES
    kinds = (libsbml.AST_TIMES,) if product else (libsbml.AST_PLUS, libsbml.AST_MINUS)
    operands, waiting = [], [(node, False)]
    while waiting:
        node, negative = waiting.pop()
        if node.getType() in kinds and node.getNumChildren() == 2:
            subtracts = node.getType() == libsbml.AST_MINUS
            waiting += [(node.getChild(1), negative != subtracts), (node.getChild(0), negative)]
        else:
            operand = from_libsbml(node, depth + 1)
            operands.append(Apply("minus", (operand,)) if negative else operand)
    return Apply("times" if product else "plus", tuple(operands))


def from_level_1(formula: str) -> Tree:
    """Ids are masked while libsbml parses, or it would take a species `Pi` for the number."""
    word = r"(?<![\w.])([A-Za-z_]\w*)\b(?!\s*\()"
    node = libsbml.parseFormula(re.sub(word, r"_\1", formula))
    if node is None:
        raise ModelError(f"'{formula[:80]}' is not a formula. Check its brackets and operators.")

    def unmask(tree: Tree) -> Tree:
        if isinstance(tree, Apply):
            return Apply(tree.operator, tuple(map(unmask, tree.operands)), tree.defined)
        return tree[1:] if isinstance(tree, str) else tree

    return unmask(from_libsbml(node))


def names(tree: Tree) -> list[str]:
    """The ids in a formula, in order."""
    if isinstance(tree, Apply):
        return [name for operand in tree.operands for name in names(operand)]
    return [tree] if isinstance(tree, str) else []


def to_mathml(parent: Element, formula: Tree | Function) -> None:
    """Append a <math> element."""
    element = SubElement(parent, "math", xmlns="http://www.w3.org/1998/Math/MathML")
    if isinstance(formula, Function):
        element = SubElement(element, "lambda")
        for argument in formula.arguments:
            _append(SubElement(element, "bvar"), argument)
    _append(element, formula.body if isinstance(formula, Function) else formula)


def _append(parent: Element, tree: Tree) -> None:
    if isinstance(tree, str):
        SubElement(parent, "ci").text = tree
    elif not isinstance(tree, Apply):
        if math.isfinite(tree):
            SubElement(parent, "cn").text = repr(tree).removesuffix(".0")
        else:
            SubElement(parent, "infinity" if tree > 0 else "notanumber")
    elif tree.operator == "piecewise" and not tree.defined:
        pieces = SubElement(parent, "piecewise")
        for start in range(0, len(tree.operands), 2):
            piece = SubElement(pieces, "piece" if start + 1 < len(tree.operands) else "otherwise")
            for operand in tree.operands[start : start + 2]:
                _append(piece, operand)
    else:
        _append_call(parent, tree)


def _append_call(parent: Element, call: Apply) -> None:
    constant = not call.defined and call.operator in (
        "time",
        "avogadro",
        "pi",
        "exponentiale",
        "true",
        "false",
    )
    parent = parent if constant else SubElement(parent, "apply")
    operands = list(call.operands)
    if call.defined:
        _append(parent, call.operator)
    elif call.operator in ("time", "avogadro", "rateOf", "delay"):
        address = f"http://www.sbml.org/sbml/symbols/{call.operator}"
        SubElement(parent, "csymbol", encoding="text", definitionURL=address).text = call.operator
    else:
        SubElement(parent, call.operator)
        if call.operator in ("root", "log") and len(operands) == 2:
            _append(SubElement(parent, "degree" if call.operator == "root" else "logbase"), operands.pop(0))
    for operand in operands:
        _append(parent, operand)
