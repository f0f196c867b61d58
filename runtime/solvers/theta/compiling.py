"""The machine code that the θ-scheme calls by address."""

import functools

from numba import types

from burstgen.base.spec import Block
from burstgen.runtime.built.program import Program
from burstgen.runtime.native.jit import address_of
from burstgen.runtime.native.kernel import pointer_type
from burstgen.runtime.solvers.adaptive.integrate import advance_address
from burstgen.runtime.solvers.theta.careful import redo
from burstgen.runtime.solvers.theta.fusion import fuse
from burstgen.runtime.solvers.theta.tile import step_tile
from burstgen.runtime.solvers.theta.workspace import Population, Worker


def compile_blocks(program: Program) -> None:
    """Compile now what a run without noise, or with any block of the spec, would compile on first use."""
    manifest = program.manifest
    for lanes in (False, True):
        program.kernels(lanes=lanes)
        if manifest.observables:
            program.address("observables", lanes=lanes)
    program.address("explicit", lanes=True)
    if manifest.events:
        program.address("effects", lanes=False)
    for noise in (noise for block in manifest.spec.blocks.values() for noise in block.noise.values()):
        if not noise.traits.exact:
            program.address(f"advance_{noise.process}", lanes=True)
    for block in (Block(), *manifest.spec.blocks.values()):
        fuse(program, processes_of(block), coupled=True, alike=True)


def processes_of(block: Block) -> tuple[tuple[str, str], ...]:
    return tuple((id_, block.noise[id_].process) for id_ in sorted(block.noise))


@functools.cache
def solver_addresses() -> dict[str, int]:
    tile = (Population._numba_type_, Worker._numba_type_)
    return {
        "step_tile": address_of(step_tile, *tile, types.int64),
        "redo": address_of(redo, *tile, *[pointer_type(lanes=True)] * 2, types.int64, types.int64),
        "advance": advance_address(),
    }
