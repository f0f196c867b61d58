"""Taking a population through a segment in tiles: by the explicit method, and then the stiff cells by RODAS."""

import functools
from collections.abc import Callable
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from burstgen.runtime.built.one_lane import one_lane_address
from burstgen.runtime.built.program import Kernels, Program
from burstgen.runtime.native.jit import address_of
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import Pointer, doubles, floats, integers, rows
from burstgen.runtime.output.recording import lane_recorder
from burstgen.runtime.run.protocol import Segment
from burstgen.runtime.run.state import PopulationState
from burstgen.runtime.solvers.adaptive.forcing import drift_address, frequency_address
from burstgen.runtime.solvers.adaptive.sensitivities.equipment import Equipment
from burstgen.runtime.solvers.adaptive.task import Task
from burstgen.runtime.solvers.adaptive.tiles import dormand_prince, rodas
from burstgen.runtime.solvers.adaptive.tiles.lane import Queue
from burstgen.runtime.solvers.adaptive.tiles.tile import IDLE, Method, Sensitivities, Tile
from burstgen.runtime.solvers.adaptive.tiles.time_loop import run_tile
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.workspace import CellWorkspace

_SINGLE_ROWS = (
    "busy time step last_stop next_stop attempts due limit jumped creeping forced "
    "shortest wanted end error fastest before after"
)

_NO_SENSITIVITIES = Sensitivities(
    **dict.fromkeys(Sensitivities.__annotations__, 0) | {"stages": rows(0), "scratch": doubles(0)}
)


@functools.cache
def _method(module: ModuleType) -> Method:
    addresses = {name: address_of(getattr(module, name), Tile._numba_type_) for name in ("attempt", "bend")}
    return Method(explicit=module is dormand_prince, **addresses)


def compile_tiles() -> None:
    address_of(run_tile, *(struct._numba_type_ for struct in (Task, Queue, Tile, Method)))
    _method(dormand_prince), _method(rodas)


def tile_kernels(program: Program, *, running: bool = True) -> dict[str, int]:
    """The fields of a tile that hold what only some models need, and none while time is held."""
    manifest = program.manifest
    return {
        "switches_of_lane": one_lane_address(program, "switches") if running and manifest.switches else 0,
        "frequency": frequency_address(program, lanes=True) if running else 0,
        "drift": drift_address(program, lanes=True) if running and not manifest.autonomous else 0,
    }


def _kernels(program: Program, *, solves: bool) -> Kernels:
    """A model without stiff cells never waits for its LU to be compiled."""
    solving = () if solves else ("factor", "forward", "backward")
    return program.kernels(lanes=True, unused=("switches", *solving))


def _new_tile(program: Program, work: CellWorkspace, values: int, equipment: Equipment | None) -> Tile:
    manifest, kernels, n = program.manifest, _kernels(program, solves=False), work.kernels.states
    firing, sensitivities = equipment.for_tile(work) if equipment else (work, _NO_SENSITIVITIES)
    return Tile(
        kernels=kernels,
        work=work,
        firing=firing,
        sensitivities=sensitivities,
        timed=not manifest.autonomous,
        **tile_kernels(program, running=not work.timeless),
        numbers=integers([IDLE] * LANES),
        reached=integers([0] * LANES),
        **{name: rows(1) for name in _SINGLE_ROWS.split()},
        **{name: rows(firing.kernels.states) for name in ("y", "y_new")},
        p=rows(firing.kernels.rows),
        atol=rows(n),
        stages=rows(dormand_prince.STAGES * n),
        bends=rows(2 * n),
        scratch=rows(2 * n + 1),
        matrix=rows(kernels.entries + 1),
        corner=rows(manifest.shared**2),
        survey=rows(2 * n),
        surveys=doubles(0),
        surveying=False,
        switches=doubles(LANES * manifest.switches),
        values=doubles(values),
    )


class InTiles:
    def __init__(self, job: Job, workspaces: list[CellWorkspace], equipment: Equipment | None) -> None:
        self._program, self._sensitive = job.program, equipment is not None
        self.recorder = equipment.recorder if equipment else lane_recorder(job.program, job.names, job.out)
        self._tiles = [_new_tile(job.program, work, self.recorder.scratch, equipment) for work in workspaces]

    def survey(self, table: np.ndarray) -> None:
        """Keep each cell's `Tile.survey` in this table."""
        for tile in self._tiles:
            tile.surveys, tile.surveying = Pointer(table), True

    def run(
        self, task: Task, state: PopulationState, segment: Segment, together: Callable[[list[Any]], None]
    ) -> PopulationState:
        """A cell that has turned stiff stays with RODAS until the protocol next acts.

        Coming to rest is always stiff, and a pilot run's tolerances may be too wide to keep explicit steps stable.
        """
        count = task.cells.count
        progress = {name: floats(np.full(count, state.time)) for name in ("times", "jumped")}
        progress["reached"] = integers(np.zeros(count))

        def solve(module: ModuleType, chosen: np.ndarray) -> None:
            if (numbers := np.flatnonzero(chosen)).size:
                for tile in self._tiles:
                    tile.kernels = _kernels(self._program, solves=module is rodas or self._sensitive)
                queue = Queue(count=numbers.size, numbers=integers(numbers), taken=integers([0]), **progress)
                together(
                    [functools.partial(run_tile, task, queue, tile, _method(module)) for tile in self._tiles]
                )

        known = np.resize(not state.fresh and state.carried.get("stiff", False), count)
        earlier = [tile.work.steps for tile in self._tiles]
        solve(dormand_prince, ~known & (not (self._tiles[0].work.timeless or self._tiles[0].surveying)))
        for tile, steps in zip(self._tiles, earlier, strict=True):
            tile.work.explicit += tile.work.steps - steps
        solve(rodas, stiff := progress["reached"].array < task.count)
        for tile in self._tiles:
            tile.work.fired = tile.firing.fired
        return replace(state, carried={"stiff": stiff})
