"""One step of a fluctuating parameter, derived from its drift a(p) and diffusion b(p).

    p' = p + h ((1 - w) a(p) + w a(p')) + b ΔB + ½ b b_p (ΔB² - h) + H
    H  = (a b_p + ½ b² b_pp)(ΔB h - ΔZ) + b a_p K + ½ b (b b_p)_p (ΔB²/3 - h) ΔB,    K = ΔZ - w h ΔB

With the implicitness w = ½ this has strong order 1.5 (Kloeden and Platen 1992, section 12.2).
"""

import functools
from collections import defaultdict
from dataclasses import dataclass

import sympy

from burstgen.base.processes import PROCESSES
from burstgen.codegen import algebra
from burstgen.codegen.algebra import Expr

INPUTS = sympy.symbols("value mean sigma theta step implicitness dB dZ", positive=True)
value, mean, sigma, theta, step, implicitness, dB, dZ = INPUTS


@dataclass(frozen=True)
class Equation:
    drift: Expr
    """Linear in `value`, so that the implicit step has a closed form."""
    diffusion: Expr
    logarithmic: bool = False
    """Whether `value` stands for the logarithm of the parameter over its mean."""


EQUATIONS = {
    "cir": Equation(theta * (mean - value), sigma * sympy.sqrt(value)),
    "ou": Equation(theta * (mean - value), sigma),
    "lognormal": Equation(-theta * value - sigma**2 / 4, sigma, logarithmic=True),
}
"""For each of `base.processes.PROCESSES` that is stepped."""


@functools.cache
def derive_step(name: str) -> tuple[Expr, Expr]:
    """p', and b K, which multiplies ∂f/∂p in the step of the species."""
    equation = EQUATIONS[name]
    a, b, h = equation.drift, equation.diffusion, step
    a_p, b_p = a.diff(value), b.diff(value)
    k = dZ - implicitness * h * dB
    higher = _by_powers(
        (a * b_p + b**2 * b_p.diff(value) / 2) * (dB * h - dZ)
        + b * a_p * k
        + b * (b * b_p).diff(value) / 2 * (dB**2 / 3 - h) * dB
    )
    clipped = PROCESSES[name].non_negative and not equation.logarithmic
    if clipped:
        higher = algebra.where(algebra.less(0, value), higher, 0)
    change = (h * a + b * dB + b * b_p / 2 * (dB**2 - h) + higher) / (1 - implicitness * h * a_p)
    after, noise_term = algebra.maximum(value + change, 0) if clipped else value + change, b * k
    if equation.logarithmic:
        change, noise_term = (
            part.xreplace({value: algebra.log(value / mean)}) for part in (change, noise_term)
        )
        after = algebra.where(algebra.less(0, value), value * algebra.exp(change), mean)
        noise_term = value * noise_term
    return _with_plain_roots(after), _with_plain_roots(noise_term)


def _by_powers(formula: Expr) -> Expr:
    """As a sum of (coefficient) × (powers of the value and the increments), so that coefficients are hoisted."""
    parts = defaultdict(list)
    for term in sympy.Add.make_args(sympy.expand(formula)):
        rest, power = term.as_independent(value, as_Add=False)
        parts[power].append(rest)
    return sympy.Add(*(power * sympy.collect(sympy.Add(*rests), (dB, dZ)) for power, rests in parts.items()))


def _with_plain_roots(formula: Expr) -> Expr:
    return formula.replace(
        lambda part: part.is_Pow and part.exp.q == 2, lambda part: algebra.sqrt(part.base) ** part.exp.p
    )
