"""`method="adaptive"`: each cell with steps of its own, without noise."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from burstgen.base.errors import RunError
from burstgen.runtime.built.program import Program
from burstgen.runtime.native import threads
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import Pointer, floats, integers
from burstgen.runtime.native.random import key_of
from burstgen.runtime.output.recording import default_names, lane_recorder
from burstgen.runtime.run.protocol import Segment
from burstgen.runtime.run.state import PopulationState, by_cell, by_row
from burstgen.runtime.run.tolerances import absolute_tolerances
from burstgen.runtime.solvers.adaptive.cell_by_cell import CellByCell, compile_cell_by_cell
from burstgen.runtime.solvers.adaptive.delays import hold_time
from burstgen.runtime.solvers.adaptive.forcing import drift_address, frequency_address
from burstgen.runtime.solvers.adaptive.integrate import equip
from burstgen.runtime.solvers.adaptive.sensitivities.equipment import Equipment
from burstgen.runtime.solvers.adaptive.task import Task
from burstgen.runtime.solvers.adaptive.tiles.in_tiles import InTiles, compile_tiles, tile_kernels
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.events.table import new_event_table
from burstgen.runtime.solvers.workspace import new_cell_table, new_prescribed, new_workspace

DEFAULT_RTOL = 1e-8


def compile_integrator() -> None:
    compile_tiles()
    compile_cell_by_cell()


def compile_model(program: Program) -> None:
    """What a run with the default outputs needs besides the generated kernels themselves."""
    tile_kernels(program), frequency_address(program, lanes=False)
    lane_recorder(program, default_names(program), np.empty((0, 0, 0)))
    if not program.manifest.autonomous:
        drift_address(program, lanes=False)


def fits_tiles(program: Program) -> bool:
    return not (program.manifest.delays or program.manifest.constrained)


def cells_interact(job: Job, state: PopulationState) -> bool:
    """Whether the cells differ and share a species, so that none can be integrated by itself."""
    return bool(job.pooled) and state.cells_differ


class AdaptiveSolver:
    def __init__(
        self,
        job: Job,
        state: PopulationState,
        *,
        held_at: float | None = None,
        most_attempts: int | None = None,
        survey: np.ndarray | None = None,
    ) -> None:
        """With `held_at`, the equations see that time throughout, and no event fires.

        `most_attempts` makes it a pilot run, which may be given up, and which takes a block's jumps too. Given a
        `survey` of zeros as (cell, 2, state), it runs in tiles and notes there each peak, and what has regrown.
        """
        program, request = job.program, job.request
        if held_at is None and most_attempts is None:
            _check(job, state)
        draws_lots = len(program.manifest.events) > 1 and not job.pooled
        self._job, self._count = job, state.cells if state.cells_differ or draws_lots else 1
        self._rtol, self._signals = request.rtol or DEFAULT_RTOL, threads.new_signals(0)
        self._sensitivities = Equipment(job, state) if state.slopes else None
        self._events = new_event_table(
            self._sensitivities.program if self._sensitivities else program,
            request.block.jumps.values() if most_attempts else (),
            self._count,
        )
        tiled = fits_tiles(program) and (survey is not None or not most_attempts)
        settings = (self._signals, key_of(request.seed), self._rtol, np.zeros(len(state.y)))
        self._workspaces = [
            equip(
                program, new_workspace(program, self._events, new_prescribed(program, [], [], 0), *settings)
            )
            for _ in range(job.threads(-(-self._count // LANES) if tiled else self._count))
        ]
        for work in self._workspaces:
            work.timeless, work.held_at = held_at is not None, held_at or 0.0
            work.most_attempts = most_attempts or work.most_attempts
            if work.timeless:
                hold_time(program, work)
            elif not tiled:
                work.frequency = frequency_address(program, lanes=False)
                if not (work.autonomous or program.manifest.delays):
                    work.drift = drift_address(program, lanes=False)
        self._way = (
            InTiles(job, self._workspaces, self._sensitivities)
            if tiled
            else CellByCell(job, state, self._count, self._workspaces)
        )
        if survey is not None and isinstance(self._way, InTiles):
            self._way.survey(survey)

    def advance(
        self, state: PopulationState, segment: Segment, report: Callable[[float], None]
    ) -> PopulationState:
        job, out = self._job, self._job.out
        rows = self._sensitivities.joined(state) if self._sensitivities else state
        cells = new_cell_table(job.program, self._events, rows, self._count)
        atol = absolute_tolerances(job.request, state, self._rtol)
        by_cells = any(value.ndim for value in atol)
        task = Task(
            cells=cells,
            steps=floats(np.resize(0.0 if state.fresh else state.carried["steps"], self._count)),
            atol=Pointer(by_cell(atol, self._count if by_cells else 1)),
            atol_stride=len(atol) * by_cells,
            fresh=state.fresh,
            recorder=self._way.recorder,
            start=state.time,
            count=len(segment.stops),
            stops=floats(segment.stops),
            columns=integers(segment.columns),
        )
        earlier = self._total("stops")

        def tick() -> None:
            report(min(1.0, (self._total("stops") - earlier) / (self._count * len(segment.stops))))

        state = self._way.run(
            task,
            state,
            segment,
            lambda calls: threads.run_together(calls, self._signals, tick, watched=job.watched),
        )
        if self._count < state.cells:
            columns = segment.columns[segment.columns >= 0] % out.shape[2]
            out[:, 1:, columns] = out[:, :1, columns]
        state = replace(
            state,
            time=float(segment.stops[-1]),
            fresh=False,
            y=by_row(cells.y.array),
            status=np.resize(cells.status.array, state.cells),
            events=cells.records.array,
            carried={**state.carried, "steps": task.steps.array},
        )
        return self._sensitivities.parted(state) if self._sensitivities else state

    def _total(self, field: str) -> int:
        return sum(getattr(work, field) for work in self._workspaces)

    @property
    def peaks(self) -> np.ndarray:
        """Of a pilot run."""
        assert isinstance(self._way, CellByCell)
        return self._way.peaks

    def settings(self) -> dict[str, Any]:
        return {"rtol": self._rtol}

    def counts(self) -> dict[str, int]:
        fields = {
            "steps": "steps",
            "rejected_steps": "rejected",
            "explicit_steps": "explicit",
            "events": "fired",
        }
        return {name: self._total(field) for name, field in fields.items()}

    @property
    def regrown(self) -> np.ndarray:
        return np.any([work.regrown.array for work in self._workspaces], axis=0)

    def warnings(self) -> list[str]:
        notes = self._sensitivities.warnings(self._job.request.cells) if self._sensitivities else []
        return notes + [
            f"'{state.id}' multiplied while it was below the absolute tolerance, and may be far off. Lower atol."
            for state, regrown in zip(self._job.program.manifest.states, self.regrown, strict=True)
            if regrown
        ]


def _check(job: Job, state: PopulationState) -> None:
    if job.request.block.noise or job.request.block.jumps:
        raise RunError("method adaptive is for runs without noise. Leave out the block, or use method theta.")
    if job.request.step is not None:
        raise RunError("method adaptive chooses its own steps. Use rtol, or pass method theta with the step.")
    if cells_interact(job, state):
        raise RunError(
            "method adaptive cannot couple cells that differ through a shared species. "
            "Use method theta, or coupled=False to give each cell a pool of its own."
        )
