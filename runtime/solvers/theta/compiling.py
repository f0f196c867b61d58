"""The machine code that the θ-scheme calls by address. What a model has no use for is not compiled."""

import functools

from numba import types

from burstgen.base.spec import Block
from burstgen.runtime.built.program import Program
from burstgen.runtime.native.jit import address_of
from burstgen.runtime.native.kernel import pointer_type
from burstgen.runtime.solvers.adaptive.integrate import advance_address, equipment
from burstgen.runtime.solvers.theta import delays
from burstgen.runtime.solvers.theta.differences import clock_is_read
from burstgen.runtime.solvers.theta.fallback import fall_back
from burstgen.runtime.solvers.theta.fusion import fuse
from burstgen.runtime.solvers.theta.grid import Grid
from burstgen.runtime.solvers.theta.jumps import step_across_jumps
from burstgen.runtime.solvers.theta.noise import increments_address, process_addresses
from burstgen.runtime.solvers.theta.scheme import correct, step_tiles
from burstgen.runtime.solvers.theta.time_loop import run_segment
from burstgen.runtime.solvers.theta.workspace import Population, Worker

_BOTH = (Population._numba_type_, Worker._numba_type_)


def compile_blocks(program: Program) -> None:
    manifest = program.manifest
    for lanes in (False, True):
        program.kernels(lanes=lanes)
        if manifest.observables:
            program.address("observables", lanes=lanes)
    addresses(program)
    increments_address()
    jumps = any(block.jumps for block in manifest.spec.blocks.values())
    equipment(program, jumps=jumps)
    if manifest.events:
        program.address("effects", lanes=False)
    if jumps:
        jumps_address()
    for block in (Block(), *manifest.spec.blocks.values()):
        fuse(program, block, coupled=True, alike=not block.vary)
        process_addresses(program, list(block.noise.values()))


@functools.lru_cache(maxsize=64)
def addresses(program: Program) -> dict[str, int]:
    """The fields of `Code` that hold machine code, but for the fused kernels. What a model lacks is 0."""
    manifest, lanes = program.manifest, pointer_type(lanes=True)
    needed = {
        "clock": clock_is_read(program),
        "explicit": True,
        "denominators": manifest.denominators,
        "delays": manifest.delays,
        "corrections": manifest.constrained,
    }
    return {
        **{name: program.address(name, lanes=True) if present else 0 for name, present in needed.items()},
        **(delays.addresses() if manifest.delays else dict.fromkeys(delays.FUNCTIONS, 0)),
        "correct": address_of(correct, *_BOTH, lanes, lanes) if manifest.constrained else 0,
        "fallback": address_of(fall_back, *_BOTH, lanes, lanes, types.int64, types.int64),
        "advance": advance_address(),
        **compile_scheme(),
    }


def jumps_address() -> int:
    return address_of(step_across_jumps, *_BOTH, *[pointer_type(lanes=True)] * 2, types.int64)


def compile_scheme() -> dict[str, int]:
    """The larger half of what all models have in common."""
    address_of(run_segment, *_BOTH, Grid._numba_type_)
    return {"step_tiles": address_of(step_tiles, *_BOTH, types.int64, types.int64)}
