"""The kernels of a `FusedStep` as Python to read."""

from collections.abc import Callable

from burstgen.base.spec import Block
from burstgen.runtime.built.program import Program
from burstgen.runtime.native.graph import as_text
from burstgen.runtime.solvers.theta.brownian import BATCH_ROWS
from burstgen.runtime.solvers.theta.fused_step import DRAWN, WORK, FusedStep, Noisy
from burstgen.runtime.solvers.theta.fusion import plan_of, variant_of
from burstgen.runtime.solvers.theta.workspace import FOR_EACH_STATE, lay_out


def _row_names(program: Program, noisy: Noisy) -> Callable[[int, int], str]:
    """How a row of each of the kernels' arguments is written for a reader."""
    manifest, at = program.manifest, lay_out(program.manifest)
    names = [name for name, value in vars(program.module).items() if isinstance(value, int)]
    states, p, ids = names[: len(manifest.states)], names[len(manifest.states) :], [id_ for id_, _ in noisy]
    order = [states[i] for i in manifest.pattern.order]
    entries = [f"{order[i]}, {order[j]}" for i, row in enumerate(manifest.pattern.positions()) for j in row]
    parts = {
        0: [f"p[{name}]" for name in p],
        at.p_before: [f"p_before[{name}]" for name in p],
        at.processes: [f"{what}[{id_!r}]" for id_ in ids for what in ("mean", "sigma", "theta")],
        at.step: ["step", "implicitness", "squares", "signs", "ringing", "active"],
        **{getattr(at, part): [f"{part}[{y}]" for y in states] for part in FOR_EACH_STATE},
        at.matrix: [*(f"matrix[{entry}]" for entry in entries), "pivot_check"],
    }
    work = {first + k: f"work.{name}" for first, part in parts.items() for k, name in enumerate(part)}

    def name_of(pointer: int, row: int) -> str:
        if pointer == WORK:
            return work.get(row, f"work.prepared[{row - at.end}]")
        if pointer == DRAWN:
            return f"drawn.{'dZ' if row % BATCH_ROWS else 'dB'}[{ids[row // BATCH_ROWS]!r}]"
        return f"{'yz'[pointer]}[{[*states, *map(repr, ids)][row]}]"

    return name_of


def fused_source(program: Program, block: Block) -> str:
    """The very operations that `fuse` compiles, as Python to read."""
    if not program.manifest.pattern.unrolled:
        return "# This model is too large to fuse. The θ-scheme calls the kernels of kernels.py one by one.\n"
    variant = variant_of(program, block, coupled=True, alike=True)
    name_of, texts = _row_names(program, variant.noisy), []
    for name, (stores, kept) in plan_of(program, variant).items():
        body = "".join(f"    {line}\n" for line in as_text(stores, kept, name_of) or ["pass"])
        texts.append(f"def {name}(y, z, work, drawn):\n{body}")
    return f'"""{FusedStep.__doc__}"""\n\n\n' + "\n\n".join(texts)
