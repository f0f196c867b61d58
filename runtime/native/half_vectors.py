"""A long kernel as a loop over the two halves of its lanes.

Without AVX-512 a row takes two registers and each operation two instructions. In halves, the code is half as long
and spills far less, which pays once it outgrows the processor's cache of decoded instructions.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

from burstgen.runtime.native.internals import for_range, has_feature
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.tracing import DOUBLE, WORD, Rows, Value, opaque

_HALF = ir.VectorType(DOUBLE, LANES // 2)
_FEWEST_OPERATIONS = 1000
_MOST_CONSTANTS = 64


def half_vectors_pay(operations: int) -> bool:
    return operations >= _FEWEST_OPERATIONS and has_feature("avx2") and not has_feature("avx512f")


class _HalfRows(Rows):
    def __init__(self, rows: Rows, half: Any) -> None:
        builder = rows.builder
        start = builder.gep(builder.bitcast(rows.pointer, _HALF.as_pointer()), [half])
        super().__init__(builder, opaque(builder, start))

    def _address(self, row: int) -> Any:
        return super()._address(2 * row)


class _Constants:
    """A table that instructions read in place. LLVM would copy each constant to the stack before the loop."""

    def __init__(self, builder: Any) -> None:
        kind = ir.ArrayType(_HALF, _MOST_CONSTANTS)
        self._table = ir.GlobalVariable(builder.module, kind, builder.module.get_unique_name("constants"))
        self._table.linkage, self._table.global_constant = "private", True
        self._rows = Rows(builder, opaque(builder, builder.bitcast(self._table, _HALF.as_pointer())))
        self._places: dict[float, int] = {}

    def load(self, x: float, count: int | None) -> Value | None:
        if count != _HALF.count or not abs(x) > 0:
            return None
        if x not in self._places and len(self._places) == _MOST_CONSTANTS:
            return None
        return self._rows[self._places.setdefault(x, len(self._places))]

    def close(self) -> None:
        values = [*self._places] + [0.0] * (_MOST_CONSTANTS - len(self._places))
        self._table.initializer = self._table.value_type([_HALF([DOUBLE(x)] * _HALF.count) for x in values])


def in_half_vectors(code: Callable[..., None], *arguments: Rows) -> None:
    builder = arguments[0].builder
    builder.constants = _Constants(builder)
    with for_range(builder, opaque(builder, WORD(2))) as loop:
        code(*(_HalfRows(rows, loop.index) for rows in arguments))
    builder.constants.close()
    del builder.constants
