"""The kernels of a `FusedStep` as machine code.

Whatever depends on neither the states nor the block's noise, which is much of the matrix and of its factors, moves
to a kernel of its own that runs once a step instead of once a tile.
"""

import functools
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from burstgen.base.memo import remembered
from burstgen.base.spec import Block
from burstgen.runtime.built.program import Program
from burstgen.runtime.native.graph import Node, Store, emitter, ordered
from burstgen.runtime.native.half_vectors import half_vectors_pay, in_half_vectors
from burstgen.runtime.native.jit import source_stamp
from burstgen.runtime.native.kernel import compile_traced, kernel
from burstgen.runtime.native.scheduling import scheduled, scheduling_pays
from burstgen.runtime.solvers.theta.fused_step import WORK, FusedStep, Noisy
from burstgen.runtime.solvers.theta.workspace import lay_out

_KERNELS = ("prepare", "two_iterations", "further_iteration", "damp")
Plan = dict[str, tuple[list[Store], dict[Node, tuple[int, int]]]]
"""Each kernel's stores, and the places of the values that it finds prepared."""


@dataclass(frozen=True)
class Fused:
    rows: int
    """How many rows a thread needs."""
    addresses: dict[str, int]
    """The fields of `Code` that hold the kernels; all 0 for a model that is not fused."""
    steps_noise: bool


def noisy_of(program: Program, block: Block) -> Noisy:
    """The kernels of `any_constant` leave the noise outside, and so serve every block."""
    return () if program.any_noise else tuple((id_, block.noise[id_].process) for id_ in sorted(block.noise))


def plan_of(program: Program, noisy: Noisy) -> Plan:
    step, end = FusedStep(program, noisy), lay_out(program.manifest).end
    kernels = step.kernels()
    needed = ordered((value for stores in kernels.values() for *_, value in stores), set(), only_fast=True)
    slow = [node for node in needed if node.operation and not node.fast]
    handed_on = step.unmoved(kernels["further_iteration"])
    places = {node: (WORK, end + k) for k, node in enumerate(slow + handed_on)}
    prepared = {node: places[node] for node in slow}
    kernels["two_iterations"] += [(*places[node], node) for node in handed_on]
    return {"prepare": ([(*place, node) for node, place in prepared.items()], {})} | {
        name: (stores, prepared if name == "two_iterations" else places) for name, stores in kernels.items()
    }


def fuse(program: Program, block: Block, *, coupled: bool, alike: bool) -> Fused:
    """If the cells' parameters are `alike`, one lane of each is read. Jumps give each lane its own steps."""
    manifest = program.manifest
    if not manifest.pattern.unrolled or (manifest.shared and not coupled):
        return Fused(lay_out(manifest).end, dict.fromkeys(_KERNELS, 0), steps_noise=False)
    return _compile(program, noisy_of(program, block), alike and not (program.any_noise or block.jumps))


@functools.lru_cache(maxsize=64)
def _compile(program: Program, noisy: Noisy, alike: bool) -> Fused:
    parts = [code.identity for code in vars(program.module).values() if isinstance(code, kernel)]
    shape = program.manifest.model_dump_json(
        include={"pattern", "shared", "noisy", "parameters", "constants", "clock"}
    )
    identity = repr((parts, shape, noisy, alike, program.any_noise))
    plan = functools.cache(lambda: plan_of(program, noisy))  # not needed if the machine code is cached

    def address(name: str) -> int:
        def body(y: Any, z: Any, work: Any, drawn: Any) -> None:
            longest = ordered((value for *_, value in plan()["two_iterations"][0]), set(), only_fast=True)
            if name != "prepare" and half_vectors_pay(len(longest)):
                in_half_vectors(emitter(*plan()[name], alike=False), y, z, work, drawn)
            else:
                with scheduled(work.builder) if scheduling_pays() else nullcontext():
                    emitter(*plan()[name], alike=alike)(y, z, work, drawn)

        return compile_traced(body, name, identity, __name__, lanes=True)

    prepared = int(remembered(source_stamp(__name__) + identity, lambda: b"%d" % len(plan()["damp"][1])))
    addresses = {name: address(name) for name in _KERNELS}
    return Fused(lay_out(program.manifest).end + prepared, addresses, steps_noise=not program.any_noise)
