"""SIMD values for numba: one number for each of `LANES` cells, with the operators of a scalar.

Solver code on these is always packed, whatever LLVM's loop vectoriser would have decided. Comparisons give
masks, and `where` takes the place of `if`.
"""

import inspect
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model

from burstgen.runtime.native.internals import llvm_type, type_calls
from burstgen.runtime.native.tracing import BIT, DOUBLE, WORD, Rows, Value, align_frame, select, widen

LANES = 8


class Lanes(types.Type):
    def __init__(self, element: str) -> None:
        self.element = element
        super().__init__(f"{element}x{LANES}")


FLOATS, WORDS, MASK = Lanes("double"), Lanes("i64"), Lanes("i1")
_SCALARS = {"double": (DOUBLE, types.float64), "i64": (WORD, types.uint64), "i1": (BIT, types.boolean)}


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(_SCALARS[kind.element][0], LANES))


def _numba_type(result: Any) -> Any:
    if result is None:
        return types.none
    if isinstance(result, tuple):
        return types.BaseTuple.from_types([_numba_type(part) for part in result])
    return Lanes(str(result.element)) if result.count else _SCALARS[str(result.element)][1]


def _trace(function: Callable[..., Any], builder: Any, raw: Any) -> Any:
    return function(*((Rows if x.type.is_pointer else Value)(builder, x) for x in raw))


def _lowering(function: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, raw: Any) -> Any:
        result = _trace(function, builder, raw)
        if isinstance(result, tuple):
            return context.make_tuple(builder, signature.return_type, [part.raw for part in result])
        return context.get_dummy_value() if result is None else result.raw

    return lower


def _declare(function: Callable[..., Any], applies: Callable[[Any], bool]) -> None:
    """Teach numba the type of a call, by tracing it into a scratch function."""

    def signature(arguments: Any) -> Any:
        if not applies(arguments):
            return None
        kinds = [types.unliteral(kind) for kind in arguments]
        raw = [llvm_type(kind) for kind in kinds]
        scratch = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), raw), "scratch")
        return _numba_type(_trace(function, ir.IRBuilder(scratch.append_basic_block()), scratch.args))(*kinds)

    type_calls(function, signature)


def traced(function: Callable[..., Any]) -> Any:
    """Make straight-line code callable from compiled code, on scalars, lanes and pointers alike."""
    _declare(function, lambda arguments: True)
    lower_builtin(function, types.VarArg(types.Any))(_lowering(function))
    return function


_OPERATORS = (
    "add sub mul truediv and_ or_ xor lshift rshift lt le gt ge eq ne iadd isub imul iand ior neg invert"
)
for _operation in (*(getattr(operator, name) for name in _OPERATORS.split()), abs):
    _declare(_operation, lambda arguments: any(isinstance(kind, Lanes) for kind in arguments))
    for _kinds in ((Lanes,), (Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(_operation, *_kinds)(_lowering(_operation))


def procedure(function: Callable[..., None]) -> Any:
    """Like `traced` for one generated kernel of four pointers, which is traced only once."""

    @intrinsic
    def body(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
        def code(*rows: Rows) -> None:
            if isinstance(a.dtype, Lanes):
                align_frame(rows[0].builder)
            function(*rows[: len(inspect.signature(function).parameters)])

        return types.none(a, b, c, d), _lowering(code)

    return body


@traced
def where(condition: Any, then: Any, otherwise: Any) -> Any:
    return select(condition, then, otherwise)


@traced
def approximate_reciprocal(x: Value) -> Value:
    """1 / x within 6 % for a positive x, by one integer subtraction."""
    return (0x7FDE623822FC16E6 - x.reinterpret(WORD)).reinterpret(DOUBLE)


@traced
def spread(x: Value) -> Value:
    """The same value in every lane."""
    return Value(x.builder, widen(x.builder, x, x.element, LANES))


@traced
def counting_from(first: Value, count: int = LANES) -> Value:
    """The whole numbers first, first + 1, ..."""
    return first + Value(first.builder, ir.Constant(ir.VectorType(WORD, count), list(range(count))))


@traced
def is_minus(x: Value) -> Value:
    """Whether the sign bit is set, as it can be in NaN too."""
    return x.reinterpret(WORD) >= 2**63


@traced
def bitset(mask: Value) -> Value:
    """A mask as a word whose bit i is lane i, so that 0 means 'in no lane'."""
    return Value(mask.builder, mask.builder.zext(mask.builder.bitcast(mask.raw, ir.IntType(LANES)), WORD))


@traced
def lane_sum(x: Value) -> Value:
    """The sum over lanes, by halves, so always in the same order."""
    while x.count and x.count > 1:
        x = x.part(0, x.count // 2) + x.part(x.count // 2, x.count // 2)
    return Value(x.builder, x.builder.extract_element(x.raw, WORD(0)))
