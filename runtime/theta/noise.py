"""The noisy parameters of a tile, one step on.

A step of the grid can be halved again and again. The part at `depth` halvings and `position` among them has
the node number 2^depth + position, and its Brownian increments are drawn given those of its parent, so every
refinement lies on the same path.
"""

import math
from typing import Any

import numpy as np

from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import LANES, lane_numbers, spread
from burstgen.runtime.native.pointers import at, call, flat, floats, integers, rows
from burstgen.runtime.native.random import gamma, key_of, normals, poisson
from burstgen.runtime.native.structs import Doubles, Integers, Rows, Struct
from burstgen.runtime.solver import Job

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
    )


@inlined
def increments(
    key: int, cells: Any, stream: int, step: int, depth: int, position: int, h: float
) -> tuple[Any, Any]:
    """ΔB and ΔZ = ∫ (B - B_start) dt over a part of length h.

    With A = ΔZ/h - ΔB/2, which is independent of ΔB, the halves of an interval of length H have
    ΔB/2 ± (3A/2 + U) and A/4 - U/2 ± V/2, where U ~ N(0, H/16) and V ~ N(0, H/12) (Foster et al. 2020).
    """
    length = h * (1 << depth)
    b = a = spread(0.0)
    for level in range(depth + 1):
        parent = 0 if level == 0 else (1 << (level - 1)) + (position >> (depth - level + 1))
        first, second = normals(key, cells, stream, step, parent)
        root = math.sqrt(length)
        v = second * (root * 12.0**-0.5)
        if level == 0:
            b, a = first * root, v
        else:
            side = 1.0 - 2.0 * ((position >> (depth - level)) & 1)
            u = first * (0.25 * root)
            b, a = 0.5 * b + side * (1.5 * a + u), 0.25 * a - 0.5 * u + (0.5 * side) * v
            length *= 0.5
    return b, h * (a + 0.5 * b)


@internal
def _exact_cir(noise: Noise, j: int, first_cell: int, stream: int, step: int, node: int, h: float) -> None:
    """p' = 2c Gamma(2θp⁰/σ² + Poisson(p e^(-θh) / 2c)), with c = σ² (1 - e^(-θh)) / 4θ."""
    parts, theta, lanes = 1 << noise.exact_halvings, noise.theta[j], flat(noise.scratch)
    lost = -math.expm1(-theta * h / parts)
    scale = 0.5 * noise.sigma[j] ** 2 * (lost / theta if lost > 0.0 else h / parts)
    for lane in range(LANES):
        value, pull, cell = (
            lanes[_VALUE * LANES + lane],
            lanes[_MEAN * LANES + lane] * lost,
            first_cell + lane,
        )
        for part in range(node * parts, (node + 1) * parts):
            kept = value * (1.0 - lost)
            if scale > 1e-32 * (kept + pull):
                count, unused = poisson(kept / scale, noise.key, cell, stream, step, part)
                value = scale * gamma(pull / scale + count, noise.key, cell, unused, step, part)
            else:
                value = kept + pull
        lanes[NEXT * LANES + lane], lanes[KICK * LANES + lane] = value, 0.0


@internal
def advance_noise(
    noise: Noise,
    j: int,
    value: Any,
    mean: Any,
    first_cell: int,
    purpose: int,
    step: int,
    depth: int,
    position: int,
    h: float,
) -> None:
    """Leave parameter j's next value and its kick, b K, in the rows NEXT and KICK of `noise.scratch`."""
    given, stream = noise.scratch, purpose + j * _STREAMS_EACH
    given[_VALUE], given[_MEAN] = value[0], mean[0]
    if noise.kernels[j] == 0:
        _exact_cir(noise, j, first_cell, stream, step, (1 << depth) + position, h)
        return
    given[_SIGMA], given[_THETA] = spread(noise.sigma[j]), spread(noise.theta[j])
    given[_STEP], given[_IMPLICITNESS] = spread(h), spread(noise.implicitness)
    cells = lane_numbers(np.uint64(first_cell))
    given[_DB], given[_DZ] = increments(noise.key, cells, stream, step, depth, position, h)
    call(noise.kernels[j], given, at(given, NEXT), given, given)
