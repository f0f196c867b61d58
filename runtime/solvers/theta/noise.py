"""The noisy parameters of a tile, one step on."""

from typing import Any

from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import LANES, counting_from, spread
from burstgen.runtime.native.pointers import at, call, floats, integers, rows
from burstgen.runtime.native.random import key_of
from burstgen.runtime.native.structs import Doubles, Integers, Rows, Struct
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.theta.brownian import BATCH_ROWS, BATCH_TILES, increments
from burstgen.runtime.solvers.theta.exact_cir import transition

_STREAMS_EACH = 2**12
_VALUE, _MEAN, _SIGMA, _THETA, _STEP, _IMPLICITNESS, _DB, _DZ, NEXT, KICK = range(10)


class Noise(Struct):
    count: int
    key: int
    kernels: Integers
    """For each parameter the address of its process's step, or 0 for `cir_exact`."""
    sigma: Doubles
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


def new_noise(job: Job) -> Noise:
    request = job.request
    noises = [request.block.noise[id_] for id_ in job.dish.noisy]
    names = [noise.process for noise in noises]
    return Noise(
        count=len(noises),
        key=key_of(request.seed),
        kernels=integers(
            [
                0 if name == "cir_exact" else job.program.address(f"advance_{name}", lanes=True)
                for name in names
            ]
        ),
        sigma=floats([noise.sigma for noise in noises]),
        theta=floats([noise.theta for noise in noises]),
        implicitness=request.implicitness,
        exact_halvings=max(0, request.finest_halvings - request.halvings),
        scratch=rows(KICK + 1),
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
                stream, out = noise.purpose + j * _STREAMS_EACH, at(noise.increments, BATCH_ROWS * j)
                increments(
                    noise.key, noise.batch, stream, noise.step, noise.depth, noise.position, noise.h, out
                )
    return at(noise.increments, tile % BATCH_TILES)


@inlined
def _exact_cir(noise: Noise, j: int, first_cell: int, stream: int) -> None:
    given, parts = noise.scratch, 1 << noise.exact_halvings
    value, cells, node = given[_VALUE], counting_from(first_cell), (1 << noise.depth) + noise.position
    for part in range(node * parts, (node + 1) * parts):
        counter = (stream, noise.step, part)
        value = transition(
            value, given[_MEAN], noise.sigma[j], noise.theta[j], noise.h / parts, noise.key, cells, counter
        )
    given[NEXT], given[KICK] = value, spread(0.0)


@internal
def advance_noise(noise: Noise, j: int, tile: int, value: Any, mean: Any, drawn: Any) -> None:
    """Leave parameter j's next value and its kick, b K, in the rows NEXT and KICK of `noise.scratch`."""
    given, stream = noise.scratch, noise.purpose + j * _STREAMS_EACH
    given[_VALUE], given[_MEAN] = value[0], mean[0]
    if noise.kernels[j] == 0:
        _exact_cir(noise, j, tile * LANES, stream)
        return
    given[_SIGMA], given[_THETA] = spread(noise.sigma[j]), spread(noise.theta[j])
    given[_DB], given[_DZ] = drawn[BATCH_ROWS * j], drawn[BATCH_ROWS * j + BATCH_TILES]
    call(noise.kernels[j], given, at(given, NEXT), given, given)
