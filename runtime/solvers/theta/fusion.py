"""The kernels of a `FusedStep` as machine code.

Where the cells' parameters are alike, whatever depends on neither the states nor the block's noise, which is much of
the matrix and of its factors, moves to a kernel of its own that runs once a step instead of once a tile. Otherwise that
kernel holds only the costly functions among these, since the rest is cheaper to compute than to store.
"""

import functools
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple

from burstgen.base.memo import remembered
from burstgen.base.spec import Block
from burstgen.runtime.built.program import Program
from burstgen.runtime.native.functions import COSTLY
from burstgen.runtime.native.graph import Graph, Node, Store, emitter, ordered
from burstgen.runtime.native.half_vectors import half_vectors_pay, in_half_vectors
from burstgen.runtime.native.jit import source_stamp
from burstgen.runtime.native.kernel import compile_traced, kernel
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.scheduling import scheduled, scheduling_pays
from burstgen.runtime.native.tracing import DOUBLE, WORD, Rows
from burstgen.runtime.solvers.theta.fused_step import WORK, FusedStep, Noisy
from burstgen.runtime.solvers.theta.workspace import lay_out

_KERNELS = ("prepare", "two_iterations", "further_iteration", "damp")
_NUMBERS = 4
"""In place of a fifth argument: the memory after the last row, which has room for one number for each row."""
Plan = dict[str, tuple[list[Store], dict[Node, tuple[int, int]]]]
"""Each kernel's stores, and the places of the values that it finds prepared."""


@dataclass(frozen=True)
class Fused:
    rows: int
    """How many rows a thread needs."""
    addresses: dict[str, int]
    """The fields of `Code` that hold the kernels; all 0 for a model that is not fused."""
    steps_noise: bool


class Variant(NamedTuple):
    """All that the kernels of one model are specialised for."""

    noisy: Noisy
    pooled: int
    may_fluctuate: tuple[str, ...]
    prepared: bool
    """Whether all that is slow is computed once for all tiles."""
    one_lane: bool
    """Whether it is also the same in all lanes, so that one is read. Jumps give each lane its own steps."""


@functools.lru_cache(maxsize=8)
def _outside_functions(program: Program) -> tuple[str, ...]:
    """The constants that enter no costly function, so that their noise costs only a few multiplications."""
    graph, manifest = Graph(), program.manifest
    y, p = (
        [graph.load(k, row, fast=True) for row in range(n)]
        for k, n in enumerate((len(manifest.states), manifest.rows))
    )
    f: list[Any] = [0.0] * len(y)
    graph.recording(program.module.rates)(y, p, f)
    inside = set(ordered((node for node in ordered(f, set()) if node.operation in COSTLY), set()))
    return tuple(id_ for id_ in manifest.noisy if p[program.parameter_row[id_]] not in inside)


def variant_of(program: Program, block: Block, *, coupled: bool, alike: bool) -> Variant:
    """The kernels of `any_constant` leave the noise outside, so that two variants serve every block."""
    pooled, one_lane = program.manifest.shared if coupled else 0, alike and not block.jumps
    if program.any_noise:
        cheap = _outside_functions(program)
        constants = cheap if set(block.noise) <= set(cheap) else program.manifest.noisy
        return Variant((), pooled, constants, prepared=False, one_lane=False)
    noisy = tuple((id_, block.noise[id_].process) for id_ in sorted(block.noise))
    return Variant(noisy, pooled, (), prepared=alike, one_lane=one_lane)


def plan_of(program: Program, variant: Variant) -> Plan:
    step = FusedStep(program, variant.noisy, variant.pooled, variant.may_fluctuate)
    end = lay_out(program.manifest).end
    kernels = step.kernels()
    for_all_tiles = kernels.pop("prepare")
    kernels["two_iterations"] += [] if variant.prepared else for_all_tiles
    needed = ordered(
        (value for stores in kernels.values() for *_, value in stores), set(), only_fast=variant.prepared
    )
    slow = [
        node
        for node in needed
        if node.operation and not node.fast and (variant.prepared or node.operation in COSTLY)
    ]
    handed_on = step.unmoved(kernels["further_iteration"])
    places = {node: (WORK, end + k) for k, node in enumerate(slow + handed_on)}
    prepared = {node: places[node] for node in slow}
    kernels["two_iterations"] += [(*places[node], node) for node in handed_on]
    preparing = [(*place, node) for node, place in prepared.items()]
    return {"prepare": (preparing + (for_all_tiles if variant.prepared else []), {})} | {
        name: (stores, prepared if name == "two_iterations" else places) for name, stores in kernels.items()
    }


def _packed(plan: Plan) -> Plan:
    """With all that is slow as numbers side by side. In rows, it would crowd the rest out of the fastest cache."""
    (preparing, _), steps = plan["prepare"], {name: plan[name] for name in _KERNELS[1:]}
    needed = ordered((value for stores, _ in steps.values() for *_, value in stores), set(), only_fast=True)
    numbers = {node: (_NUMBERS, k) for k, node in enumerate(node for node in needed if not node.fast)}
    rows = set(plan["two_iterations"][1].values())
    preparing = [store for store in preparing if store[:2] not in rows]
    return {"prepare": ([(*place, node) for node, place in numbers.items()] + preparing, {})} | {
        name: (stores, kept | numbers) for name, (stores, kept) in steps.items()
    }


def fuse(program: Program, block: Block, *, coupled: bool, alike: bool) -> Fused:
    """`alike` says whether all cells have the same parameters."""
    manifest = program.manifest
    if not manifest.pattern.unrolled:
        return Fused(lay_out(manifest).end, dict.fromkeys(_KERNELS, 0), steps_noise=False)
    return _compile(program, variant_of(program, block, coupled=coupled, alike=alike))


@functools.lru_cache(maxsize=64)
def _compile(program: Program, variant: Variant) -> Fused:
    parts = [code.identity for code in vars(program.module).values() if isinstance(code, kernel)]
    shape = program.manifest.model_dump_json(
        include={"pattern", "shared", "noisy", "parameters", "constants", "clock"}
    )
    identity = repr((parts, shape, variant, program.any_noise))
    plan = functools.cache(lambda: plan_of(program, variant))  # not needed if the machine code is cached

    rows = lay_out(program.manifest).end
    rows += int(remembered(source_stamp(__name__) + identity, lambda: b"%d" % len(plan()["damp"][1])))

    def address(name: str) -> int:
        def body(y: Any, z: Any, work: Any, drawn: Any) -> None:
            longest = ordered((value for *_, value in plan()["two_iterations"][0]), set(), only_fast=True)
            halves, builder = half_vectors_pay(len(longest)), work.builder
            if halves and name != "prepare":
                in_half_vectors(emitter(*plan()[name], alike=False), y, z, work, drawn)
                return
            stores, kept = (_packed(plan()) if variant.one_lane and not halves else plan())[name]
            numbers = builder.bitcast(builder.gep(work.pointer, [WORD(rows)]), DOUBLE.as_pointer())
            with scheduled(builder) if scheduling_pays() and name != "prepare" else nullcontext():
                emitter(stores, kept, alike=variant.one_lane)(y, z, work, drawn, Rows(builder, numbers))

        return compile_traced(body, name, identity, __name__, lanes=True)

    addresses = {name: address(name) for name in _KERNELS}
    return Fused(rows + rows // LANES + 1, addresses, steps_noise=not program.any_noise)
