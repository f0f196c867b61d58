"""A generated module with its manifest, in the form that solvers need: addresses, sizes and tables."""

from collections.abc import Sequence
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np
from numba import types

from burstgen.runtime.built.kernel_source import compile_kernels
from burstgen.runtime.built.manifest import (
    DELAY_ROWS,
    FIRST_PARAMETER_ROW,
    TIME_ROW,
    WEIGHT,
    WEIGHT_ROW,
    Manifest,
)
from burstgen.runtime.native import sparse_lu
from burstgen.runtime.native.jit import address_of
from burstgen.runtime.native.kernel import pointer_type
from burstgen.runtime.native.pointers import integers
from burstgen.runtime.native.structs import Integers, Struct

LARGEST_PIVOT_CHECK = 1e6
"""The sum of squared reciprocal pivots above which the fixed order of elimination is not trusted."""


class Kernels(Struct):
    """The equations, compiled for one cell or for lanes."""

    states: int
    shared: int
    rows: int
    """The length of `p`."""
    entries: int
    """The length of the matrix, which is followed by its pivot check."""
    switch_count: int
    table: Integers
    diagonal: Integers
    """Where the matrix keeps each state's own entry."""
    corner: Integers
    """Where the matrix keeps the block of the shared states."""
    clock: int
    rates: int
    jacobian: int
    factor: int
    forward: int
    backward: int
    switches: int


class Program:
    def __init__(self, source: str, manifest: Manifest, *, any_noise: bool = False) -> None:
        self.source, self.manifest = source, manifest
        self.any_noise = any_noise
        """Whether these are the kernels of `any_constant`."""
        self.state_index = {state.id: k for k, state in enumerate(manifest.states)}
        self.parameter_row = {id_: k for k, id_ in enumerate(manifest.parameters, FIRST_PARAMETER_ROW)}
        self.species = {species.id: species for species in manifest.species}
        ends = manifest.pattern.starts[len(manifest.pattern.starts) - manifest.shared :]
        self.corner = [k for end in ends for k in range(end - manifest.shared, end)]
        self.diagonal = [row[i] for i, row in enumerate(manifest.pattern.positions())]
        self._addresses: dict[tuple[str, bool], int] = {}
        self._kernels: dict[tuple[bool, tuple[str, ...]], Kernels] = {}

    @cached_property
    def module(self) -> Any:
        module = ModuleType(f"burstgen_kernels_{self.manifest.hash}")
        exec(compile_kernels(self.source, self.manifest.name), module.__dict__)
        return module

    def address(self, name: str, *, lanes: bool) -> int:
        """Compile a kernel, or fetch it from the cache."""
        if name in ("factor", "forward", "backward") and not self.manifest.pattern.unrolled:
            return address_of(
                getattr(sparse_lu, name), *[pointer_type(lanes=lanes)] * 3, types.CPointer(types.int64)
            )
        if (name, lanes) not in self._addresses:
            self._addresses[name, lanes] = int(getattr(self.module, name).address(lanes=lanes))
        return self._addresses[name, lanes]

    def kernels(self, *, lanes: bool, unused: tuple[str, ...] = ()) -> Kernels:
        """Those that are `unused` are not compiled, and their addresses are 0."""
        if (lanes, unused) not in self._kernels:
            manifest, pattern = self.manifest, self.manifest.pattern
            names = ("clock", "rates", "jacobian", "factor", "forward", "backward", "switches")
            self._kernels[lanes, unused] = Kernels(
                states=len(manifest.states),
                shared=manifest.shared,
                rows=manifest.rows,
                entries=len(pattern.columns),
                switch_count=manifest.switches,
                table=integers(sparse_lu.pattern_table(pattern, manifest.shared)),
                diagonal=integers(
                    [place for _, place in sorted(zip(pattern.order, self.diagonal, strict=True))]
                ),
                corner=integers(self.corner),
                **{name: 0 if name in unused else self.address(name, lanes=lanes) for name in names},
            )
        return self._kernels[lanes, unused]

    def with_constants(self, p: Sequence[Any]) -> tuple[Any, ...]:
        """`p` with all that follows from its parameters computed anew. Rows may be numbers or arrays."""
        rows = list(p)
        with np.errstate(all="ignore"):
            self.module.constants(rows)
        return tuple(map(np.float64, rows))

    def evaluate(self, kernel: str, t: Any, y: Sequence[Any], p: Sequence[Any], *lengths: int) -> list[Any]:
        """Run a kernel in numpy, with outputs of these lengths, and give the last of them. Delays count as 0."""
        rows, outputs = list(p), [[np.float64(0)] * length for length in lengths]
        rows[TIME_ROW], rows[WEIGHT_ROW] = np.float64(t), np.float64(1)
        for row in range(self.manifest.first_delay_row + WEIGHT, len(rows), DELAY_ROWS):
            rows[row] = np.float64(1)
        with np.errstate(all="ignore"):
            self.module.clock(rows)
            getattr(self.module, kernel)(y, rows, *outputs)
        return outputs[-1]
