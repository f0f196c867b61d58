"""The kernels of a `StepGraph`.

Whatever depends on neither the states nor the block's noise, which is much of the matrix and of its factors, moves
to a kernel of its own that runs once a step instead of once a tile.
"""

import functools
from dataclasses import dataclass
from typing import Any

from burstgen.base.memo import remembered
from burstgen.runtime.built.program import Program
from burstgen.runtime.native.graph import Node, Store, emitter, ordered
from burstgen.runtime.native.halves import halves_pay, in_halves
from burstgen.runtime.native.jit import source_stamp
from burstgen.runtime.native.kernel import compile_traced, kernel
from burstgen.runtime.solvers.theta.layout import lay_out
from burstgen.runtime.solvers.theta.step_graph import WORK, StepGraph


@dataclass(frozen=True)
class Fused:
    """The kernels' addresses, or 0 for a model that is not fused, and the rows that they need."""

    rows: int
    prepare: int = 0
    first_iteration: int = 0
    second_iteration: int = 0
    third_iteration: int = 0
    with_noise: bool = False
    """Whether the first iteration also steps the noisy parameters."""


@functools.lru_cache(maxsize=64)
def fuse(program: Program, noisy: tuple[tuple[str, str], ...], *, coupled: bool, alike: bool) -> Fused:
    """`noisy` holds each parameter's id and process. If the cells' parameters are `alike`, one lane is read."""
    manifest = program.manifest
    end = lay_out(manifest).end
    if program.any_noise and (noisy or alike):
        return fuse(program, (), coupled=coupled, alike=False)
    if not manifest.pattern.unrolled or (manifest.shared and not coupled):
        return Fused(end)
    parts = [code.identity for code in vars(program.module).values() if isinstance(code, kernel)]
    shape = manifest.model_dump_json(
        include={"pattern", "shared", "noisy", "parameters", "constants", "clock"}
    )
    identity = repr((parts, shape, noisy, alike, program.any_noise))

    @functools.cache
    def plan() -> dict[str, tuple[list[Store], dict[Node, tuple[int, int]]]]:
        """Each kernel's stores, and the values that it finds prepared. Not needed if the kernels are cached."""
        iterations = StepGraph(program, noisy).iterations()
        values = (value for stores in iterations.values() for *_, value in stores)
        needed = ordered(values, set(), only_fast=True)
        slow = [node for node in needed if node.operation and not node.fast]
        kept = {node: (WORK, end + k) for k, node in enumerate(slow)}
        prepare = [(*place, node) for node, place in kept.items()]
        return {"prepare": (prepare, {})} | {name: (stores, kept) for name, stores in iterations.items()}

    @functools.cache
    def halved() -> bool:
        return halves_pay(len(ordered((value for *_, value in plan()["first"][0]), set(), only_fast=True)))

    def address(name: str) -> int:
        def body(y: Any, z: Any, work: Any, drawn: Any) -> None:
            if name != "prepare" and halved():
                in_halves(emitter(*plan()[name], alike=False), y, z, work, drawn)
            else:
                emitter(*plan()[name], alike=alike)(y, z, work, drawn)

        return compile_traced(body, name, identity, __name__, lanes=True)

    prepared = int(remembered(source_stamp(__name__) + identity, lambda: b"%d" % len(plan()["prepare"][0])))
    prepare, first, second, third = map(address, ("prepare", "first", "second", "third"))
    return Fused(end + prepared, prepare, first, second, third, with_noise=not program.any_noise)
