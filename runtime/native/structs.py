"""Records that Python fills and compiled code receives as one pointer.

A subclass of `Struct` lists its fields as annotations: `int`, `float`, `Doubles`, `Integers`, `Rows` or another
struct. Fields with a default may be changed by compiled code; the others are constant while it runs.
"""

from typing import Annotated, Any, ClassVar, get_args

import numpy as np
from numba import types
from numba.extending import (
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from burstgen.runtime.native.internals import type_attributes
from burstgen.runtime.native.lanes import FLOATS
from burstgen.runtime.native.pointers import aligned_zeros, unbox_address

Doubles = Annotated[Any, types.CPointer(types.float64)]
Integers = Annotated[Any, types.CPointer(types.int64)]
Rows = Annotated[Any, types.CPointer(FLOATS)]


class _StructType(types.Type):
    def __init__(self, name: str, fields: dict[str, Any], changing: set[str]) -> None:
        self.fields, self.changing = fields, changing
        super().__init__(name)


class Struct:
    _numba_type_: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        plain = {int: types.int64, float: types.float64}
        fields = {
            name: get_args(kind)[1] if get_args(kind) else plain.get(kind) or kind._numba_type_
            for name, kind in cls.__annotations__.items()
        }
        cls._defaults = {name: getattr(cls, name) for name in fields if hasattr(cls, name)}
        cls._numba_type_ = _StructType(f"{cls.__module__}.{cls.__name__}", fields, set(cls._defaults))
        for position, (name, kind) in enumerate(fields.items()):
            setattr(cls, name, _field(name, position, kind))

    _defaults: ClassVar[dict[str, Any]]

    def __init__(self, **values: Any) -> None:
        self._floats = aligned_zeros(len(self._numba_type_.fields))
        self._words = self._floats.view(np.int64)
        self._kept: dict[str, Any] = {}
        self.address = self._floats.ctypes.data
        values = self._defaults | values
        if values.keys() != self._numba_type_.fields.keys():
            raise TypeError(f"{type(self).__name__}: check {values.keys() ^ self._numba_type_.fields.keys()}")
        for name, value in values.items():
            setattr(self, name, value)


def _field(name: str, position: int, kind: Any) -> property:
    memory, number = "_floats" if kind == types.float64 else "_words", isinstance(kind, types.Number)

    def read(struct: Struct) -> Any:
        return vars(struct)[memory][position].item() if number else struct._kept[name]

    def write(struct: Struct, value: Any) -> None:
        if not number:
            if value._numba_type_ is not kind and value._numba_type_ != kind:
                raise TypeError(f"{name} must be {kind}")
            struct._kept[name], value = value, value.address
        vars(struct)[memory][position] = value

    return property(read, write)


@register_model(_StructType)
class _Model(models.PointerModel):
    def __init__(self, manager: Any, kind: _StructType) -> None:
        super().__init__(manager, types.CPointer(types.int64))


typeof_impl.register(Struct)(lambda struct, context: struct._numba_type_)
unbox(_StructType)(unbox_address)
type_attributes(_StructType, lambda kind, name: kind.fields.get(name))


def _slot(context: Any, builder: Any, kind: _StructType, struct: Any, name: str) -> Any:
    word = builder.gep(
        struct, [context.get_constant(types.int64, list(kind.fields).index(name))], inbounds=True
    )
    return builder.bitcast(word, context.get_value_type(kind.fields[name]).as_pointer())


@lower_getattr_generic(_StructType)
def _get(context: Any, builder: Any, kind: _StructType, struct: Any, name: str) -> Any:
    value = builder.load(_slot(context, builder, kind, struct, name))
    if name not in kind.changing:
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_setattr_generic(_StructType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    kind, given = signature.args
    if name not in kind.changing:
        raise TypeError(f"{kind}.{name} is constant")
    value = context.cast(builder, arguments[1], given, kind.fields[name])
    builder.store(value, _slot(context, builder, kind, arguments[0], name))
