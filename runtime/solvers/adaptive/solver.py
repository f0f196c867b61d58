"""`method="adaptive"`: each cell by itself, without noise."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numba import types

from burstgen.base.errors import RunError
from burstgen.runtime.native import threads
from burstgen.runtime.native.jit import address_of, entry
from burstgen.runtime.native.pointers import Pointer, doubles, floats, integers, invoke
from burstgen.runtime.native.random import key_of
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.output.recording import Recorder, gather, new_recorder, write
from burstgen.runtime.run.protocol import Segment
from burstgen.runtime.run.retention import Retention
from burstgen.runtime.run.state import PopulationState, by_cell, by_row
from burstgen.runtime.run.tolerances import absolute_tolerances
from burstgen.runtime.solvers.adaptive.delays import Histories, hold_time
from burstgen.runtime.solvers.adaptive.forcing import drift_address, frequency_address
from burstgen.runtime.solvers.adaptive.integrate import advance_address, equip
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.events.table import new_event_table
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.workspace import (
    CellTable,
    CellWorkspace,
    load_cell,
    new_cell_table,
    new_prescribed,
    new_workspace,
    state_at,
    store_cell,
)

DEFAULT_RTOL = 1e-8
_MOST_PEAKS = 16
_FIRST_STEP = 1e-7
"""After a start or a change, relative to the way to the next stop."""


class _Task(Struct):
    """A segment, and the cells to take through it."""

    advance: int
    cells: CellTable
    steps: Doubles
    """The step with which each cell goes on, or 0."""
    atol: Doubles
    """(cell, state), or one row for all cells, and then `atol_stride` is 0."""
    atol_stride: int
    peaks: Doubles
    """For the first cells, each state's largest size so far."""
    fresh: int
    recorder: Recorder
    start: float
    count: int
    stops: Doubles
    columns: Integers


@entry
def _run_cells(task: _Task, work: CellWorkspace, values: Any, first: int, stride: int, done: Any) -> None:
    cells, recorder = task.cells, task.recorder
    for number in range(first, cells.count, stride):
        load_cell(cells, number, work)
        for i in range(work.kernels.states):
            work.atol[i], work.peaks[i] = task.atol[number * task.atol_stride + i], abs(work.y[i])
        work.interrupted = task.fresh
        work.step, t = task.steps[number], task.start
        for k in range(task.count):
            if work.step == 0.0:
                work.step = _FIRST_STEP * (task.stops[k] - t)
            if cells.status[number] == ALIVE:
                cells.status[number] = invoke(task.advance, (work, t, task.stops[k]))
            t = task.stops[k]
            if task.columns[k] >= 0:
                gather(recorder, state_at(work, t, work.y), work.p, values)
                write(
                    recorder,
                    number,
                    task.columns[k] % recorder.width,
                    values,
                    1,
                    cells.status[number] != ALIVE,
                )
            done[0] += 1.0
        store_cell(cells, number, work)
        task.steps[number] = work.step
        for i in range(work.kernels.states if number < _MOST_PEAKS else 0):
            place = number * work.kernels.states + i
            task.peaks[place] = max(task.peaks[place], work.peaks[i])


def compile_integrator() -> None:
    pointer = types.CPointer(types.float64)
    address_of(
        _run_cells, _Task._numba_type_, CellWorkspace._numba_type_, pointer, types.int64, types.int64, pointer
    )
    advance_address()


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
    ) -> None:
        """With `held_at`, the equations see that time throughout, and no event fires.

        `most_attempts` makes it a pilot run, which may be given up, and which takes a block's jumps too.
        """
        program, request = job.program, job.request
        if held_at is None and most_attempts is None:
            _check(job, state)
        draws_lots = len(program.manifest.events) > 1 and not job.pooled
        self._job, self._count = job, state.cells if state.cells_differ or draws_lots else 1
        self._rtol, self._signals = request.rtol or DEFAULT_RTOL, threads.new_signals(0)
        self._events = new_event_table(
            program, request.block.jumps.values() if most_attempts else (), self._count
        )
        self._recorder = new_recorder(program, job.names, job.out, lanes=False)
        settings = (self._signals, key_of(request.seed), self._rtol, np.zeros(len(state.y)))
        self._workspaces = [
            equip(
                program, new_workspace(program, self._events, new_prescribed(program, [], [], 0), *settings)
            )
            for _ in range(job.threads(self._count))
        ]
        for work in self._workspaces:
            work.timeless, work.held_at = held_at is not None, held_at or 0.0
            work.frequency = 0 if work.timeless else frequency_address(program)
            if not (work.timeless or work.autonomous or program.manifest.delays):
                work.drift = drift_address(program, lanes=False)
            work.most_attempts = most_attempts or work.most_attempts
            if work.timeless:
                hold_time(program, work)
        self._retention = Retention(program, request, state) if state.prehistory else None
        self.peaks = np.zeros((min(self._count, _MOST_PEAKS), len(state.y)))

    def advance(
        self, state: PopulationState, segment: Segment, report: Callable[[float], None]
    ) -> PopulationState:
        job, out = self._job, self._job.out
        cells = new_cell_table(job.program, self._events, state, self._count)
        atol = absolute_tolerances(job.request, state, self._rtol)
        by_cells = any(value.ndim for value in atol)
        task = _Task(
            advance=advance_address(),
            cells=cells,
            steps=floats(np.resize(0.0 if state.fresh else state.carried["steps"], self._count)),
            atol=Pointer(by_cell(atol, self._count if by_cells else 1)),
            atol_stride=len(atol) * by_cells,
            peaks=Pointer(self.peaks),
            fresh=state.fresh,
            recorder=self._recorder,
            start=state.time,
            count=len(segment.stops),
            stops=floats(segment.stops),
            columns=integers(segment.columns),
        )
        done = [doubles(1) for _ in self._workspaces]
        histories = Histories(job, self._retention, state, segment, cells) if self._retention else None

        def run(k: int, work: CellWorkspace) -> None:
            some = partial(_run_cells, task, work, doubles(self._recorder.scratch))
            if histories:
                numbers = range(k, cells.count, len(done))
                histories.run_cells(
                    lambda one: some(one, cells.count, done[k]), work, task.steps.array, numbers
                )
            else:
                some(k, len(done), done[k])

        calls = [partial(run, k, work) for k, work in enumerate(self._workspaces)]
        total = self._count * len(segment.stops)
        threads.run_together(
            calls,
            self._signals,
            lambda: report(min(1.0, sum(part.array[0] for part in done) / total)),
            watched=job.watched,
        )
        if self._count < state.cells:
            columns = segment.columns[segment.columns >= 0] % out.shape[2]
            out[:, 1:, columns] = out[:, :1, columns]
        return replace(
            state,
            time=float(segment.stops[-1]),
            fresh=False,
            y=by_row(cells.y.array),
            status=np.resize(cells.status.array, state.cells),
            events=cells.records.array,
            carried={"steps": task.steps.array},
            history=histories.past() if histories else None,
        )

    def settings(self) -> dict[str, Any]:
        return {"rtol": self._rtol}

    def counts(self) -> dict[str, int]:
        fields = {"steps": "steps", "rejected_steps": "rejected", "events": "fired"}
        return {
            name: sum(getattr(work, field) for work in self._workspaces) for name, field in fields.items()
        }

    @property
    def regrown(self) -> np.ndarray:
        return np.any([work.regrown.array for work in self._workspaces], axis=0)

    def warnings(self) -> list[str]:
        return [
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
