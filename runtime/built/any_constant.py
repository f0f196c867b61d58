"""Kernels in which every constant may fluctuate, rewritten from those that the generator emitted.

The generator moves all that depends on constants alone out of its kernels, and differentiates only by the
parameters that the spec's blocks name. Noise on any other constant needs both undone. That is done here on the
kernels' text, so it needs neither the model nor sympy, and the result is compiled once for all constants.
"""

import ast
import functools
import re

from burstgen.base.memo import remembered
from burstgen.runtime.built.manifest import Manifest
from burstgen.runtime.built.program import Program
from burstgen.runtime.built.tangents import with_tangents
from burstgen.runtime.native import functions
from burstgen.runtime.native.jit import source_stamp

_REWRITTEN = (
    "rates",
    "jacobian",
    "switches",
    "effects",
    "observables",
    "quantities",
    "denominators",
    "delays",
    "corrections",
)
_NAME = re.compile(r"\bp\[\w+\]|\b(?:v_\w+|x\d+)\b")
Statement = tuple[str, str]
"""A target and its formula."""


def constants_of(manifest: Manifest) -> tuple[str, ...]:
    """What can fluctuate: all that no rule, reaction or event changes, but for the sizes of compartments."""
    return tuple(id_ for id_ in manifest.parameters if id_ not in manifest.compartments and "(" not in id_)


@functools.lru_cache(maxsize=8)
def with_any_noise(program: Program) -> Program:
    manifest = program.manifest.model_copy(update={"noisy": constants_of(program.manifest)})
    key = source_stamp(__name__) + repr(manifest.noisy) + program.source
    return Program(
        remembered(key, lambda: _rewrite(program, manifest).encode()).decode(), manifest, any_noise=True
    )


def _statements(function: ast.FunctionDef) -> list[Statement]:
    assignments = (line for line in function.body if isinstance(line, ast.Assign))
    return [(ast.unparse(line.targets[0]), ast.unparse(line.value)) for line in assignments]


def _no_longer_constant(
    hoisted: dict[str, list[Statement]], noisy: set[str]
) -> tuple[list[Statement], set[str]]:
    """The hoisted statements on local variables, and the rows among their targets that the noise reaches."""
    statements, reached = [], set(noisy)
    local: dict[str, str] = {}
    for kernel, lines in hoisted.items():
        for target, formula in lines:
            text = _NAME.sub(lambda name: local.get(name[0], name[0]), formula)
            moves = not reached.isdisjoint(_NAME.findall(text))
            if moves or not target.startswith("p["):
                local[target] = "v_" + (target[2:-1] if target.startswith("p[") else f"{kernel}_{target}")
                statements.append((local[target], text))
                reached |= {local[target]} if moves else set()
    return statements, {target for target in local if target.startswith("p[")}


def _inlined(body: list[Statement], hoisted: list[Statement], moved: set[str]) -> list[Statement]:
    """The body, after those of the hoisted statements that it needs."""
    body = [
        (target, _NAME.sub(lambda n: f"v_{n[0][2:-1]}" if n[0] in moved else n[0], text))
        for target, text in body
    ]
    wanted, before = {name for _, text in body for name in _NAME.findall(text)}, []
    for target, text in reversed(hoisted):
        if target in wanted:
            before.append((target, text))
            wanted.update(_NAME.findall(text))
    return before[::-1] + body


def _rewrite(program: Program, manifest: Manifest) -> str:
    tree = ast.parse(program.source)
    names = [ast.unparse(line.targets[0]) for line in tree.body if isinstance(line, ast.Assign)]
    states, rows = names[: len(manifest.states)], names[len(manifest.states) :]
    noise_terms = {
        rows[program.parameter_row[id_]]: f"NOISE_TERM_{k}" for k, id_ in enumerate(manifest.noisy)
    }
    rows[manifest.first_noise_term_row : manifest.first_noise_term_row + len(program.manifest.noisy)] = (
        noise_terms.values()
    )
    kernels = {part.name: part for part in tree.body if isinstance(part, ast.FunctionDef)}
    seeds = {f"p[{row}]": f"p[{noise_term}]" for row, noise_term in noise_terms.items()}
    hoisted, moved = _no_longer_constant(
        {k: _statements(kernels[k]) for k in ("constants", "clock")}, set(seeds)
    )

    bodies = {
        name: _inlined(_statements(kernels[name]), hoisted, moved) for name in _REWRITTEN if name in kernels
    }
    rates = [(re.sub(r"^f\[(\w+)\]", r"F_\1", target), text) for target, text in bodies["rates"]]
    bodies["explicit"], slopes = with_tangents(rates, seeds)
    bodies["explicit"] += [
        (f"out[{y}]", f"y[{y}] + p[WEIGHT] * F_{y} + {slopes.get(f'F_{y}', 0.0)}") for y in states
    ]
    for name, body in bodies.items():
        kernels[name].body[1:] = ast.parse("\n".join(map(" = ".join, body))).body
    lines = [
        f"from {functions.__name__} import {', '.join(functions.__all__)}",
        "from burstgen.runtime.native.kernel import kernel",
        *(f"{name} = {row}" for part in (states, rows) for row, name in enumerate(part)),
        *map(ast.unparse, kernels.values()),
    ]
    return "\n".join(lines) + "\n"
