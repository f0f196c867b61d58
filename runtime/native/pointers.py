"""Plain pointers for compiled solvers, and calls to kernels by address.

Solvers take pointers rather than arrays: a pointer is one word where an array is seven, which keeps both their
calls and their compilation short. Kernels are passed as addresses so that a solver is compiled once for all
models.
"""

import functools
import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import NativeValue, intrinsic, typeof_impl, unbox

from burstgen.runtime.native.internals import call_address, declare_function, unpack_tuple
from burstgen.runtime.native.lanes import FLOATS, LANES

_ALIGNMENT = max(64, 8 * LANES)


@functools.cache
def _pointer_type(item: np.dtype, lanes: bool) -> Any:
    return types.CPointer(FLOATS if lanes else numba.from_dtype(item))


class Pointer:
    """Hands a contiguous array to compiled code, and keeps it alive. With `lanes`, its items are rows."""

    def __init__(self, array: np.ndarray, *, lanes: bool = False) -> None:
        self.array, self.address = array, array.ctypes.data
        if not array.flags.c_contiguous or (lanes and array.size and self.address % _ALIGNMENT):
            raise ValueError("compiled code needs a contiguous array, aligned if it holds lanes")
        self._numba_type_ = _pointer_type(array.dtype, lanes)


@typeof_impl.register(Pointer)
def _type_of(pointer: Pointer, context: Any) -> Any:
    return pointer._numba_type_


@unbox(types.CPointer)
def unbox_address(kind: Any, pointer: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(pointer, "address")
    raw = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(c.builder.bitcast(raw, c.context.get_value_type(kind)))


def aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros on cache lines of their own, so that threads do not contend for them."""
    size = int(math.prod(shape))
    memory = np.zeros(size + _ALIGNMENT // 4)
    start = -memory.ctypes.data % _ALIGNMENT // 8
    return memory[start : start + size].reshape(shape)


_NONE = Pointer(aligned_zeros(0))


def doubles(count: int) -> Pointer:
    return Pointer(aligned_zeros(count)) if count else _NONE


def rows(count: int) -> Pointer:
    return Pointer(aligned_zeros(count, LANES), lanes=True)


def integers(values: Any) -> Pointer:
    return Pointer(np.array(values, dtype=np.int64))


def floats(values: Any) -> Pointer:
    return Pointer(np.array(values, dtype=np.float64))


@intrinsic
def at(typing: Any, pointer: Any, offset: Any) -> Any:
    """The pointer `offset` items on."""
    return pointer(pointer, types.int64), lambda context, builder, _, raw: builder.gep(raw[0], [raw[1]])


@intrinsic
def flat(typing: Any, pointer: Any) -> Any:
    """Rows as doubles: lane k of row r is item r * LANES + k."""
    kind = types.CPointer(types.float64)
    return kind(pointer), lambda context, builder, _, raw: builder.bitcast(
        raw[0], context.get_value_type(kind)
    )


@intrinsic
def call(typing: Any, address: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Call a kernel. All take four pointers and ignore those they do not need."""

    def lower(context: Any, builder: Any, signature: Any, raw: Any) -> Any:
        return call_address(context, builder, raw[0], types.none, (a, b, c, d), raw[1:])

    return types.none(types.int64, a, b, c, d), lower


@intrinsic
def invoke(typing: Any, address: Any, arguments: Any) -> Any:
    """Call a function that returns an integer or nothing, with a tuple of exactly its argument types.

    A function that is called by name is compiled again into each solver that calls it. Large ones are called this way.
    """

    def lower(context: Any, builder: Any, signature: Any, raw: Any) -> Any:
        return call_address(
            context, builder, raw[0], types.int64, tuple(arguments), unpack_tuple(builder, raw[1])
        )

    return types.int64(types.int64, arguments), lower


@intrinsic
def prefetch(typing: Any, pointer: Any) -> Any:
    """Start loading the cache line at `pointer`, which need not be valid."""

    def lower(context: Any, builder: Any, signature: Any, raw: Any) -> Any:
        byte, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        prototype = ir.FunctionType(ir.VoidType(), [byte, number, number, number])
        function = declare_function(builder.module, prototype, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(raw[0], byte), number(0), number(2), number(1)])
        return context.get_dummy_value()

    return types.none(pointer), lower
