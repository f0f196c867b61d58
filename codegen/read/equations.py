"""Reaction equations as people write them: `A + 2 B -> C`, `-> A`, `A <-> B`."""

import re
from dataclasses import dataclass

from burstgen.base.errors import ModelError
from burstgen.codegen.read.infix import ID

_ARROW = re.compile(r"(<--?>|<=>|⇌|↔|--?>|=>|→)")
_TERM = re.compile(rf"(?:([0-9]{{1,15}}(?:\.[0-9]*)?|\.[0-9]+) ?\*? ?)?({ID})")


@dataclass(frozen=True)
class Equation:
    reactants: dict[str, float]
    products: dict[str, float]
    reversible: bool


def parse_equation(text: str) -> Equation:
    parts = _ARROW.split(text)
    if len(parts) != 3:
        raise ModelError(f"'{text[:80]}' needs exactly one arrow. Write it like A + B -> C, or with <->.")
    equation = Equation(_side(parts[0]), _side(parts[2]), parts[1][0] in "<⇌↔")
    if not equation.reactants and not equation.products:
        raise ModelError("the equation names no species. Write it like A + B -> C.")
    return equation


def _side(text: str) -> dict[str, float]:
    counts: dict[str, float] = {}
    for term in [] if text.strip() in ("", "0", "∅") else text.split("+"):
        match = _TERM.fullmatch(" ".join(term.split()))
        if not match:
            raise ModelError(f"'{term.strip()[:40]}' is not a species with a count. Write it like A or 2 A.")
        counts[match[2]] = counts.get(match[2], 0.0) + float(match[1] or 1)
    return counts
