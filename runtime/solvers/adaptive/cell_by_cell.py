"""Taking each cell through a segment by itself. This serves delays, constraints and pilot runs, which tiles do not."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numba import types

from burstgen.runtime.native.jit import address_of, entry
from burstgen.runtime.native.pointers import Pointer, doubles, invoke
from burstgen.runtime.output.recording import gather, new_recorder, write
from burstgen.runtime.run.protocol import Segment
from burstgen.runtime.run.retention import Retention
from burstgen.runtime.run.state import PopulationState
from burstgen.runtime.solvers.adaptive.control import FIRST_STEP
from burstgen.runtime.solvers.adaptive.delays import Histories
from burstgen.runtime.solvers.adaptive.integrate import advance_address
from burstgen.runtime.solvers.adaptive.task import Task
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.workspace import CellWorkspace, load_cell, state_at, store_cell

_MOST_PEAKS = 16


@entry
def _run_cells(
    task: Task, work: CellWorkspace, advance: int, values: Any, peaks: Any, first: int, stride: int
) -> None:
    cells, recorder, n = task.cells, task.recorder, work.kernels.states
    for number in range(first, cells.count, stride):
        load_cell(cells, number, work)
        for i in range(n):
            work.atol[i], work.peaks[i] = task.atol[number * task.atol_stride + i], abs(work.y[i])
        work.interrupted = task.fresh
        work.step, t = task.steps[number], task.start
        for k in range(task.count):
            if work.step == 0.0:
                work.step = FIRST_STEP * (task.stops[k] - t)
            if cells.status[number] == ALIVE:
                cells.status[number] = invoke(advance, (work, t, task.stops[k]))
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
            work.stops += 1
        store_cell(cells, number, work)
        task.steps[number] = work.step
        for i in range(n if number < _MOST_PEAKS else 0):
            peaks[number * n + i] = max(peaks[number * n + i], work.peaks[i])


def compile_cell_by_cell() -> None:
    pointer, whole = types.CPointer(types.float64), types.int64
    address_of(
        _run_cells, Task._numba_type_, CellWorkspace._numba_type_, whole, pointer, pointer, whole, whole
    )
    advance_address()


class CellByCell:
    def __init__(self, job: Job, state: PopulationState, cells: int, workspaces: list[CellWorkspace]) -> None:
        self._job, self._workspaces = job, workspaces
        self.recorder = new_recorder(job.program, job.names, job.out, lanes=False)
        self._retention = Retention(job.program, job.request, state) if state.prehistory else None
        self.peaks = np.zeros((min(cells, _MOST_PEAKS), len(state.y)))
        """For the first cells, each state's largest size so far."""

    def run(
        self, task: Task, state: PopulationState, segment: Segment, together: Callable[[list[Any]], None]
    ) -> PopulationState:
        cells, stride, advance = task.cells, len(self._workspaces), advance_address()
        histories = Histories(self._job, self._retention, state, segment, cells) if self._retention else None

        def share(k: int, work: CellWorkspace) -> None:
            some = partial(
                _run_cells, task, work, advance, doubles(self.recorder.scratch), Pointer(self.peaks)
            )
            if histories:
                numbers = range(k, cells.count, stride)
                histories.run_cells(lambda one: some(one, cells.count), work, task.steps.array, numbers)
            else:
                some(k, stride)

        together([partial(share, k, work) for k, work in enumerate(self._workspaces)])
        return replace(state, carried={}, history=histories.past() if histories else None)
