"""Gaussian smoothing of many trajectories at once, at a cost that does not grow with the width.

A Gaussian of width σ is the convolution of two of width σ/√2, and the trapezoid rule on knots h apart gives
that integral to a relative error of 2·exp(−π²σ²/2h²):

    G(i − j) ∝ Σ_m g(i − m·h) · g(m·h − j)

So smoothing is a sparse matrix onto the knots and another back, each with about 21 entries a sample.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from scipy import sparse

from burstgen.runtime.native.internals import for_range, stack_variable
from burstgen.runtime.native.jit import internal

_VECTOR = 8
LANES = 5 * _VECTOR
"""Cells in a tile. A row fills an odd number of cache lines, so a column spreads over the whole cache."""

# Both errors are 1e-10 of the signal's variation, far below the digits of any measurement.
_KNOT_SPACING = 0.45
_REACH = 6.8
_NARROWEST = 0.12
"""A narrower Gaussian gives the neighbouring samples no weight either."""


class Rows(NamedTuple):
    """A matrix in compressed sparse rows."""

    starts: np.ndarray
    columns: np.ndarray
    weights: np.ndarray


class Smoother(NamedTuple):
    to_knots: Rows
    from_knots: Rows


def _gaussians(centres: np.ndarray, sd: float, first: int, last: int, columns: int) -> sparse.csr_array:
    """One row a centre, over the integers first…last; those beyond the columns fall on the nearest one."""
    taps = min(int(2 * _REACH * sd) + 1, last - first + 1)
    points = np.maximum(np.ceil(centres - _REACH * sd), first).astype(np.int64)[:, None] + np.arange(taps)
    weights = np.exp(-0.5 * ((points - centres[:, None]) / sd) ** 2) * (points <= last)
    starts = np.arange(len(centres) + 1) * taps
    matrix = sparse.csr_array(
        (weights.ravel(), points.clip(0, columns - 1).ravel(), starts), shape=(len(centres), columns)
    )
    matrix.sum_duplicates()
    return matrix


def _rows(matrix: sparse.csr_array, scale: np.ndarray | float = 1.0) -> Rows:
    return Rows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data * scale)


@functools.lru_cache(maxsize=12)
def smoother(samples: int, sd: float, padding: int) -> Smoother:
    """The Gaussian-weighted mean over a series that is extended by `padding` copies of each end value."""
    sd = max(sd, _NARROWEST)
    half, spacing = sd / np.sqrt(2), _KNOT_SPACING * sd
    margin = int(_REACH * half / spacing)
    knots = spacing * np.arange(-margin, int((samples - 1) / spacing) + margin + 2)
    to_knots = _gaussians(knots, half, -padding, samples - 1 + padding, samples)
    between_knots = np.arange(samples) / spacing + margin
    from_knots = _gaussians(between_knots, half / spacing, 0, len(knots) - 1, len(knots))
    total = from_knots @ (to_knots @ np.ones(samples))
    return Smoother(_rows(to_knots), _rows(from_knots, np.repeat(1 / total, np.diff(from_knots.indptr))))


@intrinsic
def _combine_rows(_: Any, weights: Any, columns: Any, start: Any, stop: Any, source: Any, out: Any) -> Any:
    """out[:] = Σ weights[k] · source[columns[k], :] for start ≤ k < stop.

    Written in vector types, since LLVM vectorises only inner loops and would keep the sums in memory.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        weight_at, column_at, source_at, out_at = (
            context.make_array(signature.args[k])(context, builder, arguments[k]).data for k in (0, 1, 4, 5)
        )
        index, vector = ir.IntType(64), ir.VectorType(ir.DoubleType(), _VECTOR)
        sums = [stack_variable(builder, vector) for _ in range(LANES // _VECTOR)]
        for total in sums:
            builder.store(vector(None), total)

        def part(row: Any, number: int) -> Any:
            return builder.bitcast(builder.gep(row, [index(number * _VECTOR)]), vector.as_pointer())

        with for_range(builder, arguments[3], start=arguments[2]) as loop:
            weight = builder.load(builder.gep(weight_at, [loop.index]))
            spread = builder.insert_element(vector(None), weight, index(0))
            spread = builder.shuffle_vector(spread, spread, ir.VectorType(ir.IntType(32), _VECTOR)(None))
            column = builder.load(builder.gep(column_at, [loop.index]))
            row = builder.gep(source_at, [builder.mul(column, index(LANES))])
            for number, total in enumerate(sums):
                term = builder.fmul(spread, builder.load(part(row, number), align=8), flags=["contract"])
                builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        for number, total in enumerate(sums):
            builder.store(builder.load(total), part(out_at, number), align=8)
        return context.get_dummy_value()

    return types.void(weights, columns, types.int64, types.int64, source, out), emit


@internal
def _multiply(matrix: Rows, source: np.ndarray, target: np.ndarray) -> None:
    starts, columns, weights = matrix
    for row in range(len(starts) - 1):
        _combine_rows(weights, columns, starts[row], starts[row + 1], source, target[row])


@internal
def smooth(operator: Smoother, source: np.ndarray, knots: np.ndarray, target: np.ndarray) -> None:
    """Smooth a (time, LANES) tile into `target`, which may be the same tile. `knots` is scratch space."""
    _multiply(operator.to_knots, source, knots)
    _multiply(operator.from_knots, knots, target)


def tile(rows: int) -> np.ndarray:
    """An empty (rows, LANES) array that starts on a cache line."""
    space = np.empty(rows * LANES + _VECTOR)
    skip = -space.ctypes.data // space.itemsize % _VECTOR
    return space[skip : skip + rows * LANES].reshape(rows, LANES)
