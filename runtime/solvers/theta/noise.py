"""The noisy parameters of a tile, one step on."""

import functools
import zlib
from typing import Any

from numba import types

from burstgen.base import spec
from burstgen.runtime.built.program import Program
from burstgen.runtime.native.jit import address_of, inlined, internal
from burstgen.runtime.native.kernel import pointer_type
from burstgen.runtime.native.lanes import LANES, counting_from, spread
from burstgen.runtime.native.pointers import at, call, floats, integers, invoke, rows
from burstgen.runtime.native.random import BURN_IN, key_of
from burstgen.runtime.native.structs import Doubles, Integers, Rows, Struct
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.theta.brownian import BATCH_ROWS, BATCH_TILES, increments
from burstgen.runtime.solvers.theta.exact_cir import transition

_STREAMS_EACH, _MOST_PARAMETERS = 2**7, 2**21
_VALUE, _MEAN, _SIGMA, _THETA, _STEP, _IMPLICITNESS, _DB, _DZ, NEXT, NOISE_TERM = range(10)


class Noise(Struct):
    count: int
    key: int
    kernels: Integers
    """For each parameter the address of its process's step, or 0 for `cir_exact`."""
    exact_step: int
    draw: int
    """The address of `increments`."""
    streams: Integers
    theta: Doubles
    implicitness: float
    exact_halvings: int
    """`cir_exact` has no Brownian path to refine, so it is drawn at the finest step that will be compared."""
    scratch: Rows
    increments: Rows
    batch: int = -1
    """The batch of cells whose increments are at hand."""
    purpose: int = 0
    step: int = 0
    depth: int = 0
    position: int = 0
    h: float = 0.0


def _streams(ids: list[str]) -> list[int]:
    """The first random stream of each parameter follows from its id, so its path is the same in any block."""
    slots: list[int] = []
    for id_ in ids:
        slot = zlib.crc32(id_.encode())
        while slot % _MOST_PARAMETERS in slots:
            slot += 1
        slots.append(slot % _MOST_PARAMETERS)
    return [slot * _STREAMS_EACH for slot in slots]


def process_addresses(program: Program, noises: list[spec.Noise]) -> tuple[list[int], int]:
    kernels = [
        0 if one.traits.exact else program.address(f"advance_{one.process}", lanes=True) for one in noises
    ]
    return kernels, 0 if all(kernels) else address_of(_exact_cir, Noise._numba_type_, *[types.int64] * 3)


@functools.cache
def increments_address() -> int:
    return address_of(increments, *[types.int64] * 6, types.float64, pointer_type(lanes=True))


def new_noise(job: Job) -> Noise:
    request = job.request
    noises = [request.block.noise[id_] for id_ in sorted(request.block.noise)]
    kernels, exact_step = process_addresses(job.program, noises)
    return Noise(
        count=len(noises),
        key=key_of(request.seed),
        kernels=integers(kernels),
        exact_step=exact_step,
        draw=increments_address(),
        streams=integers(_streams([one.path_name(id_) for id_, one in sorted(request.block.noise.items())])),
        theta=floats([noise.reversion_rate for noise in noises]),
        implicitness=request.implicitness,
        exact_halvings=max(0, request.finest_halvings - request.halvings),
        scratch=rows(NOISE_TERM + 1),
        increments=rows(BATCH_ROWS * len(noises)),
    )


@inlined
def begin_step(noise: Noise, purpose: int, step: int, depth: int, position: int, h: float) -> None:
    noise.purpose, noise.step, noise.depth, noise.position, noise.h = purpose, step, depth, position, h
    noise.scratch[_STEP], noise.scratch[_IMPLICITNESS] = spread(h), spread(noise.implicitness)
    noise.batch = -1


@inlined
def draw(noise: Noise, tile: int) -> Any:
    """The tile's increments: for parameter j, ΔB in row `BATCH_ROWS` j and ΔZ `BATCH_TILES` rows on."""
    if noise.batch != tile // BATCH_TILES:
        noise.batch = tile // BATCH_TILES
        for j in range(noise.count):
            if noise.kernels[j]:
                stream, out = noise.purpose + noise.streams[j], at(noise.increments, BATCH_ROWS * j)
                part = (noise.step, noise.depth, noise.position, noise.h)
                invoke(noise.draw, (noise.key, noise.batch, stream, *part, out))
    return at(noise.increments, tile % BATCH_TILES)


@internal
def _exact_cir(noise: Noise, j: int, first_cell: int, stream: int) -> None:
    given, parts = noise.scratch, 1 if noise.purpose == BURN_IN else 1 << noise.exact_halvings
    value, cells, node = given[_VALUE], counting_from(first_cell), (1 << noise.depth) + noise.position
    for part in range(node * parts, (node + 1) * parts):
        counter = (stream, noise.step, part)
        value = transition(
            value, given[_MEAN], given[_SIGMA], noise.theta[j], noise.h / parts, noise.key, cells, counter
        )
    given[NEXT], given[NOISE_TERM] = value, spread(0.0)


@internal
def advance_noise(noise: Noise, j: int, tile: int, value: Any, mean: Any, drawn: Any) -> None:
    """Leave parameter j's next value and its noise term, b K, in the rows NEXT and NOISE_TERM of `noise.scratch`."""
    given, stream = noise.scratch, noise.purpose + noise.streams[j]
    given[_VALUE], given[_MEAN], given[_SIGMA] = value[0], mean[0], mean[1]
    if noise.kernels[j] == 0:
        invoke(noise.exact_step, (noise, j, tile * LANES, stream))
        return
    given[_THETA] = spread(noise.theta[j])
    given[_DB], given[_DZ] = drawn[BATCH_ROWS * j], drawn[BATCH_ROWS * j + BATCH_TILES]
    call(noise.kernels[j], given, at(given, NEXT), given, given)
