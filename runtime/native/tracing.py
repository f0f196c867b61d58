"""Straight-line Python as LLVM instructions: run it once on `Value`s, and each operation is written down.

numba's front end needs about 2 ms an operation, which would make large models take minutes to compile. Code
without branches needs none of its analysis. A `Value` is one number or a vector of them, so the same source
serves a single cell and, as packed instructions, a tile of cells.
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir

from burstgen.runtime.native.internals import declare_function, stack_variable

DOUBLE, WORD, BIT = ir.DoubleType(), ir.IntType(64), ir.IntType(1)
SINGLE, HALF_WORD = ir.FloatType(), ir.IntType(32)
_INDEX = HALF_WORD
_LONGEST_BLOCK = 400


def _shaped(element: Any, count: int | None) -> Any:
    return ir.VectorType(element, count) if count else element


def _arithmetic(name: str, whole: str | None = None) -> tuple[Callable[..., "Value"], Callable[..., "Value"]]:
    def apply(a: Any, b: Any) -> "Value":
        builder, left, right = alike(a, b)
        if whole and Value(builder, left).element in (WORD, HALF_WORD):
            return Value(builder, getattr(builder, whole)(left, right))
        # Fused multiply-add is the only liberty, and only in vectors: the other fast-math flags would delete
        # the checks for NaN, and scalar code decides exact comparisons such as `time >= 3 * period`.
        flags = ("contract",) if isinstance(left.type, ir.VectorType) else ()
        return Value(builder, getattr(builder, name)(left, right, flags=flags))

    return apply, lambda a, b: apply(b, a)


def _bitwise(name: str) -> Callable[..., "Value"]:
    def apply(a: Any, b: Any) -> "Value":
        builder, left, right = alike(a, b)
        return Value(builder, getattr(builder, name)(left, right))

    return apply


def _comparison(symbol: str) -> Any:
    def apply(a: Any, b: Any) -> "Value":
        builder, left, right = alike(a, b)
        if Value(builder, left).element in (WORD, HALF_WORD):
            return Value(builder, builder.icmp_unsigned(symbol, left, right))
        compare = builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered
        return Value(builder, compare(symbol, left, right))

    return apply


class Value:
    """A float, an unsigned word or a truth value, or a vector of one of these."""

    __array_ufunc__ = None

    def __init__(self, builder: Any, raw: Any) -> None:
        self.builder, self.raw = builder, raw
        vector = isinstance(raw.type, ir.VectorType)
        self.element = raw.type.element if vector else raw.type
        self.count: int | None = raw.type.count if vector else None

    __add__, __radd__ = _arithmetic("fadd", "add")
    __sub__, __rsub__ = _arithmetic("fsub", "sub")
    __mul__, __rmul__ = _arithmetic("fmul", "mul")
    __truediv__, __rtruediv__ = _arithmetic("fdiv")
    __and__ = __rand__ = _bitwise("and_")
    __or__ = __ror__ = _bitwise("or_")
    __xor__ = __rxor__ = _bitwise("xor")
    __lshift__, __rshift__ = _bitwise("shl"), _bitwise("lshr")
    __lt__, __le__, __gt__, __ge__, __eq__, __ne__ = map(_comparison, ("<", "<=", ">", ">=", "==", "!="))

    def __neg__(self) -> "Value":
        return Value(self.builder, self.builder.fneg(self.raw))

    def __invert__(self) -> "Value":
        return self ^ True

    def __abs__(self) -> "Value":
        return self.intrinsic("fabs")

    def __pow__(self, exponent: int) -> "Value":
        if exponent == 1:
            return self
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def __bool__(self) -> bool:
        raise TypeError("traced code cannot branch; use where()")

    def intrinsic(self, name: str) -> "Value":
        """One of LLVM's functions that are single instructions."""
        suffix = (f"v{self.count}" if self.count else "") + ("f32" if self.element == SINGLE else "f64")
        return Value(self.builder, _call(self.builder, f"llvm.{name}.{suffix}", [self.raw]))

    def reinterpret(self, element: Any, count: int | None = None) -> "Value":
        return Value(self.builder, self.builder.bitcast(self.raw, _shaped(element, count or self.count)))

    def convert(self, element: Any) -> "Value":
        """A signed word as a float, or a single as a double."""
        cast = self.builder.fpext if self.element == SINGLE else self.builder.sitofp
        return Value(self.builder, cast(self.raw, _shaped(element, self.count)))

    def part(self, first: int, count: int) -> "Value":
        return self.pick(list(range(first, first + count)))

    def pick(self, elements: list[int]) -> "Value":
        picks = ir.Constant(ir.VectorType(_INDEX, len(elements)), elements)
        return Value(self.builder, self.builder.shuffle_vector(self.raw, self.raw, picks))


def _call(builder: Any, name: str, arguments: list[Any]) -> Any:
    prototype = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    return builder.call(declare_function(builder.module, prototype, name), arguments)


def widen(builder: Any, x: Any, element: Any, count: int | None) -> Any:
    """A number or `Value` as an LLVM value of the given element type and length."""
    if not isinstance(x, Value) and element == DOUBLE and hasattr(builder, "constants"):
        loaded = builder.constants.load(float(x), count)
        x = x if loaded is None else loaded
    if not isinstance(x, Value):
        constant = element(float(x) if element in (DOUBLE, SINGLE) else int(x))
        return ir.Constant(ir.VectorType(element, count), [constant] * count) if count else constant
    raw = x.raw
    if x.element != element:
        if element != DOUBLE:
            raise TypeError(f"cannot use {x.element} as {element}")
        raw = (builder.uitofp if x.element == BIT else builder.sitofp)(raw, _shaped(DOUBLE, x.count))
    if x.count == count:
        return raw
    first = builder.insert_element(_shaped(element, count)(ir.Undefined), raw, _INDEX(0))
    return builder.shuffle_vector(first, first, _shaped(_INDEX, count)(None))


def alike(*operands: Any) -> tuple[Any, ...]:
    """The builder, then the operands in one type: doubles if any is one, and vectors if any is one."""
    values = [x for x in operands if isinstance(x, Value)]
    real = any(x.element == DOUBLE if isinstance(x, Value) else isinstance(x, float) for x in operands)
    count = max(x.count or 0 for x in values) or None
    builder, element = (
        values[0].builder,
        DOUBLE if real and values[0].element != SINGLE else values[0].element,
    )
    return builder, *(widen(builder, x, element, count) for x in operands)


def select(condition: Any, then: Any, otherwise: Any) -> Any:
    """`then if condition else otherwise`, element by element."""
    if not isinstance(condition, Value):
        return then if condition else otherwise
    builder = condition.builder
    branches = [x for x in (then, otherwise) if isinstance(x, Value)]
    count = max(x.count or 0 for x in (condition, *branches)) or None
    real = (
        not branches or any(x.element == DOUBLE for x in branches) or float in (type(then), type(otherwise))
    )
    element = DOUBLE if real else branches[0].element
    truth = condition if condition.element == BIT else condition != 0
    chosen = (widen(builder, x, element, count) for x in (then, otherwise))
    return Value(builder, builder.select(widen(builder, truth, BIT, count), *chosen))


def unless_everywhere(known: Value, value: Value, otherwise: Callable[[], Value]) -> Value:
    """`otherwise()`, which must be `value` where that is `known`. It is skipped if this is so in every lane."""
    builder, count = known.builder, known.count or 1
    if getattr(builder, "longest_block", 0) == math.inf:  # `scheduled` code cannot branch.
        return otherwise()
    lanes, before = builder.bitcast(known.raw, ir.IntType(count)), builder.block
    with builder.if_then(builder.icmp_unsigned("!=", lanes, lanes.type(-1))):
        computed, after = otherwise(), builder.block
    result = builder.phi(value.raw.type)
    result.add_incoming(value.raw, before)
    result.add_incoming(computed.raw, after)
    return Value(builder, result)


def library_call(name: str, *arguments: Any) -> Value:
    """A function of the C maths library, called once for each element."""
    builder, *raw = alike(*arguments)
    if not isinstance(raw[0].type, ir.VectorType):
        return Value(builder, _call(builder, name, raw))
    result = raw[0]
    for lane in map(_INDEX, range(result.type.count)):
        element = _call(builder, name, [builder.extract_element(x, lane) for x in raw])
        result = builder.insert_element(result, element, lane)
    return Value(builder, result)


def opaque(builder: Any, raw: Any) -> Any:
    """The same word or pointer, of which the optimiser knows nothing."""
    return builder.asm(ir.FunctionType(raw.type, [raw.type]), "", "=r,0", [raw], side_effect=True)


def align_frame(builder: Any) -> None:
    """LLVM would spill vectors across cache lines and pages. An aligned variable that escapes aligns the frame."""
    anchor = stack_variable(builder, DOUBLE)
    anchor.align = 64
    opaque(builder, anchor)


def start_new_block(builder: Any) -> None:
    """LLVM's back end takes time quadratic in a block's length. A branch it cannot see through ends the block."""
    with builder.if_then(builder.icmp_unsigned("!=", opaque(builder, WORD(0)), WORD(0)), likely=False):
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)


class Rows:
    """A pointer, indexed by whole numbers that are known while tracing."""

    def __init__(self, builder: Any, pointer: Any) -> None:
        self.builder, self.pointer = builder, pointer

    def _address(self, row: int) -> Any:
        if len(self.builder.block.instructions) > getattr(self.builder, "longest_block", _LONGEST_BLOCK):
            start_new_block(self.builder)
        return self.builder.gep(self.pointer, [WORD(row)], inbounds=True)

    def __getitem__(self, row: int) -> Value:
        return Value(self.builder, self.builder.load(self._address(row)))

    def first_lane(self, row: int) -> Value:
        return Value(
            self.builder, self.builder.load(self.builder.bitcast(self._address(row), DOUBLE.as_pointer()))
        )

    def __setitem__(self, row: int, x: Any) -> None:
        count = getattr(self.pointer.type.pointee, "count", None)
        self.builder.store(widen(self.builder, x, DOUBLE, count), self._address(row))
