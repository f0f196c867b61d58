"""Finding recorded variables among the kernels' values, and writing them out from compiled code."""

import functools
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from burstgen.base.errors import RunError, suggest
from burstgen.runtime.built.one_lane import one_lane_address
from burstgen.runtime.built.program import Program
from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import Pointer, at, call, integers
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.run.request import Request

_STATE, _ROW, _OBSERVABLE, _QUANTITY = range(4)
_FORM = re.compile(r"\s*(amount|concentration)\s*\(\s*(\S+?)\s*\)\s*")


class Recorder(Struct):
    variables: int
    sources: Integers
    indices: Integers
    observables: int
    """The kernel's address, or 0 if nothing needs it; `quantities` likewise."""
    quantities: int
    observable_count: int
    scratch: int
    """How many values `gather` needs room for."""
    cells: int
    width: int
    out: Doubles
    """(variable, cell, width); output number k goes to column k mod width."""


def default_names(program: Program) -> tuple[str, ...]:
    manifest = program.manifest
    return manifest.observables or tuple(program.species) or (*program.state_index, *manifest.quantities)


@functools.lru_cache(maxsize=8)
def _places(program: Program) -> dict[str, tuple[int, int]]:
    manifest = program.manifest
    states = [f"amount({state.id})" if state.as_amount else state.id for state in manifest.states]
    listed = ((_OBSERVABLE, manifest.observables), (_STATE, states), (_QUANTITY, manifest.quantities))
    places = {name: (source, k) for source, names in listed for k, name in enumerate(names)}
    return places | {id_: (_ROW, row) for id_, row in program.parameter_row.items()}


def id_of(program: Program, name: str) -> str:
    """The kernels' name for a recorded variable."""
    if (form := _FORM.fullmatch(name)) and form[2] in program.species:
        as_amount = form[1] == "amount"
        return form[2] if as_amount == program.species[form[2]].is_amount else f"{form[1]}({form[2]})"
    return name


def find(program: Program, name: str) -> tuple[int, int]:
    id_, places = id_of(program, name), _places(program)
    if id_ not in places:
        raise RunError(f"record: the model has nothing called '{name}'. {suggest(name, places)}")
    return places[id_]


def recorded_names(program: Program, request: Request) -> tuple[str, ...]:
    names = default_names(program) if request.record is None else request.record
    for name in names:
        find(program, name)
    return names


def new_recorder(program: Program, names: tuple[str, ...], out: np.ndarray, *, lanes: bool) -> Recorder:
    return _recorder(program, names, out, functools.partial(program.address, lanes=lanes), 1)


def kernel_recorder(address: int, out: np.ndarray) -> Recorder:
    """For a kernel that gives all the variables of `out`."""
    count = len(out)
    return Recorder(
        variables=count,
        sources=integers([_OBSERVABLE] * count),
        indices=integers(range(count)),
        observables=address,
        quantities=0,
        observable_count=count,
        scratch=2 * count,
        cells=out.shape[1],
        width=out.shape[2],
        out=Pointer(out),
    )


def recorded_values(program: Program, code: Any, names: tuple[str, ...], y: Any, p: Any) -> list[Any]:
    """What `gather` gives, from the kernels in `code` run on any kind of number."""
    places, origins = [find(program, name) for name in names], {_STATE: y, _ROW: p}
    for source, kernel in ((_OBSERVABLE, code.observables), (_QUANTITY, code.quantities)):
        if any(wanted == source for wanted, _ in places):
            kernel(y, p, origins.setdefault(source, {}))
    return [origins[source][index] for source, index in places]


def _recorder(
    program: Program, names: tuple[str, ...], out: np.ndarray, address: Callable[[str], int], stride: int
) -> Recorder:
    places = [find(program, name) for name in names]
    sources, manifest = [source for source, _ in places], program.manifest
    return Recorder(
        variables=len(names),
        sources=integers(sources),
        indices=integers([index * (stride if source in (_STATE, _ROW) else 1) for source, index in places]),
        observables=address("observables") if _OBSERVABLE in sources else 0,
        quantities=address("quantities") if _QUANTITY in sources else 0,
        observable_count=len(manifest.observables),
        scratch=len(names) + len(manifest.observables) + len(manifest.quantities),
        cells=out.shape[1],
        width=out.shape[2],
        out=Pointer(out),
    )


def lane_recorder(program: Program, names: tuple[str, ...], out: np.ndarray) -> Recorder:
    """For one lane of a tile's `y` and `p`, which needs no clock."""
    return _recorder(program, names, out, functools.partial(one_lane_address, program), LANES)


@internal
def gather(recorder: Recorder, y: Any, p: Any, values: Any) -> None:
    """Put the recorded variables first in `values`, for one cell or for lanes. The clock must be set."""
    observables = at(values, recorder.variables)
    quantities = at(observables, recorder.observable_count)
    if recorder.observables:
        call(recorder.observables, y, p, observables, observables)
    if recorder.quantities:
        call(recorder.quantities, y, p, quantities, quantities)
    for k in range(recorder.variables):
        source = recorder.sources[k]
        origin = (
            y
            if source == _STATE
            else p
            if source == _ROW
            else observables
            if source == _OBSERVABLE
            else quantities
        )
        values[k] = origin[recorder.indices[k]]


@inlined
def write(recorder: Recorder, cell: int, column: int, values: Any, stride: int, failed: bool) -> None:
    """Store one cell's values, which lie `stride` doubles apart."""
    for k in range(recorder.variables):
        recorder.out[(k * recorder.cells + cell) * recorder.width + column] = (
            np.nan if failed else values[k * stride]
        )
