"""Parts of an array, as MATLAB writes them: `Y(:,3,:)`, `Y(1:50,end,[1,4])`."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from burstgen.analysis.data.formats.variables import CellArray, Variable, is_numbers
from burstgen.base.errors import DataError


def split_subscripts(path: str) -> tuple[str, list[str]]:
    """`Y` and `:`, `3`, `:`. A path that ends in no subscripts of an array stays whole."""
    match = re.fullmatch(r"(.+)\(([^()]*,[^()]*)\)", path)
    return (match[1], re.split(r",(?![^\[]*\])", match[2])) if match else (path, [])


def _indices(subscript: str, size: int) -> list[int]:
    """Counted from 0. Raises ValueError for what MATLAB would not take."""
    found: list[int] = []
    for part in re.sub("^:$", "1:end", subscript).strip("[]").split(","):
        numbers = [
            int(re.sub(r"end(-\d+)?", lambda end: str(size + int(end[1] or 0)), one))
            for one in part.split(":")
        ]
        first, last, (step,) = numbers[0], numbers[-1], numbers[1:-1] or [1]
        if not 1 <= first <= last <= size or step < 1:
            raise ValueError(subscript)
        found += range(first - 1, last, step)
    return found


def _along(value: Any, shape: tuple[int, ...], indices: list[list[int]]) -> Any:
    """A vector beside an array, such as its times, cut as the axis is that has its length."""
    if isinstance(value, CellArray):
        return CellArray(_along(value.entries, shape, indices))
    axes = [
        index
        for size, index in zip(shape, indices, strict=True)
        if size == getattr(value, "size", 0) and len(index) > 1
    ]
    return np.ravel(value)[axes[0]] if axes else value


def sliced(where: str, variable: Variable, subscripts: list[str]) -> dict[str, Variable]:
    """The part that the subscripts name; for a star among them, each part by its number."""
    if not subscripts:
        return {"": variable}
    path, shape = f"{variable.path}({','.join(subscripts)})", getattr(variable.value, "shape", ())
    try:
        if not is_numbers(variable.value):
            raise ValueError(path)
        if "*" in subscripts:
            axis = subscripts.index("*")
            each = ([*subscripts[:axis], str(k + 1), *subscripts[axis + 1 :]] for k in range(shape[axis]))
            return {own[axis]: sliced(where, variable, own)[""] for own in each}
        indices = [_indices(subscript, size) for subscript, size in zip(subscripts, shape, strict=True)]
    except (ValueError, LookupError):
        raise DataError(
            f"{where}: there is no {path}, since {variable.path} holds {variable.described()}. Give a subscript "
            "for each dimension of an array: a number from 1, FIRST:LAST, or a colon for all."
        ) from None
    beside = tuple(
        {name: _along(one, shape, indices) for name, one in scope.items()} for scope in variable.beside
    )
    return {"": replace(variable, path=path, value=variable.value[np.ix_(*indices)], beside=beside)}


def planes(variable: Variable) -> list[str]:
    """The paths of the slices that have values, across the array's shortest axis: the likeliest to count signals."""
    value = np.isfinite(variable.value)
    axis = min(range(value.ndim), key=lambda axis: (value.shape[axis] == 1, value.shape[axis], -axis))
    filled = np.flatnonzero(np.moveaxis(value, axis, 0).reshape(value.shape[axis], -1).any(axis=1))
    return [f"{variable.path}({':,' * axis}{k + 1}{',:' * (value.ndim - 1 - axis)})" for k in filled]
