"""What a run with sensitivities adds to its tiles."""

import functools
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numba import types

from burstgen.runtime.built.program import Program
from burstgen.runtime.native.jit import address_of
from burstgen.runtime.native.pointers import doubles, rows
from burstgen.runtime.native.structs import Struct
from burstgen.runtime.output.recording import kernel_recorder
from burstgen.runtime.run.state import PopulationState
from burstgen.runtime.solvers.adaptive.sensitivities import esdirk
from burstgen.runtime.solvers.adaptive.sensitivities.crossing import cross
from burstgen.runtime.solvers.adaptive.sensitivities.extended import Extended, Reach, reach_of
from burstgen.runtime.solvers.adaptive.tiles.tile import Sensitivities, Tile
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.workspace import CellWorkspace

S = TypeVar("S", bound=Struct)


@functools.lru_cache(maxsize=16)
def _extended(program: Program, m: int, reach: Reach) -> Extended:
    return Extended(program, m, reach)


def _like(struct: S, **changes: Any) -> S:
    return type(struct)(**{name: getattr(struct, name) for name in struct._numba_type_.fields} | changes)


class Equipment:
    def __init__(self, job: Job, state: PopulationState) -> None:
        self._ids = job.request.sensitivities
        self._lost: list[Any] = [False] * len(self._ids)
        self.program = _extended(job.program, len(self._ids), reach_of(state))
        self.recorder = kernel_recorder(self.program.recording(job.names), job.out)
        sizes = dict(zip(job.program.state_index, state.sizes, strict=True))
        values = (
            np.where(state.initial[x] != 0, abs(state.initial[x]), sizes.get(x, 1.0)) for x in self._ids
        )
        self._scales = tuple(np.float64(1 / value) for value in values)

    def joined(self, state: PopulationState) -> PopulationState:
        """The extended state, with 1 / θ for each direction at the end of `p`."""
        extended = self.program.joined(state)
        return replace(extended, p=(*extended.p, *self._scales))

    def parted(self, state: PopulationState) -> PopulationState:
        state = self.program.parted(state)
        assert state.slopes
        for k in range(len(self._ids)):
            self._lost[k] |= np.isnan(sum(slopes[k] for slopes in state.slopes.y)) & (state.status == 0)
        return state

    def for_tile(self, work: CellWorkspace) -> tuple[CellWorkspace, Sensitivities]:
        """A workspace of the extended model, which shares its cell with `work`, and the tile's further memory."""
        program, n, m = self.program, self.program.n, self.program.m
        kernels = _like(work.kernels, states=len(program.manifest.states), rows=program.rows + m)
        work.y, work.p, effects = doubles(kernels.states), doubles(kernels.rows), program.manifest.effects
        crossings, comparisons = program.crossings() if program.manifest.switches else (0, 0)
        return _like(work, kernels=kernels, effects=doubles(effects), sizes=doubles(effects)), Sensitivities(
            count=m,
            step=address_of(esdirk.step_sensitivities, Tile._numba_type_),
            cross=address_of(cross, Tile._numba_type_, types.int64, types.float64),
            forcing=program.forcing(),
            product=program.product(),
            crossings=crossings,
            comparisons=comparisons,
            first_scale=program.rows,
            stages=rows(esdirk.STAGES * n * m),
            scratch=doubles(m + n * (3 + m) + 2 * comparisons * (2 + m)),
        )

    def warnings(self, cells: int) -> list[str]:
        return [
            f"the sensitivities to '{id_}' are NaN from some time on in {np.resize(lost, cells).sum():,} of {cells:,} "
            "cells. Two switches or events fall on one time there and move apart with it, or one starts a transient "
            "that is too fast to resolve. Set their times a little apart."
            for id_, lost in zip(self._ids, self._lost, strict=True)
            if np.any(lost)
        ]
