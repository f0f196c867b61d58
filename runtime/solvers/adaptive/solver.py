"""`method="adaptive"`: each cell by itself, without noise."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from burstgen.base.errors import RunError
from burstgen.runtime.native import threads
from burstgen.runtime.native.jit import entry
from burstgen.runtime.native.pointers import Pointer, at, doubles, floats, integers, invoke
from burstgen.runtime.native.random import key_of
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.output.recording import Recorder, gather, new_recorder, write
from burstgen.runtime.run.legs import Leg
from burstgen.runtime.solvers.adaptive.cell import Cell, begin, look, new_cell, new_drive
from burstgen.runtime.solvers.adaptive.integrate import advance_address
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.events.firing import copy_memory
from burstgen.runtime.solvers.events.queue import new_agenda, new_memories
from burstgen.runtime.solvers.failures import ALIVE

DEFAULT_RTOL = 1e-8


class _Cells(Struct):
    """All cells' values by cell, and the leg to run."""

    advance: int
    y: Doubles
    p: Doubles
    varying: int
    varying_rows: Integers
    varying_values: Doubles
    memories: Doubles
    memory: int
    steps: Doubles
    status: Integers
    start: float
    count: int
    stops: Doubles
    columns: Integers


@entry
def _run_cells(
    cells: _Cells, cell: Cell, recorder: Recorder, values: Any, first: int, last: int, done: Any
) -> None:
    n = cell.kernels.states
    for number in range(first, last):
        for row in range(cell.kernels.rows):
            cell.p[row] = cells.p[row]
        for k in range(cells.varying):
            cell.p[cells.varying_rows[k]] = cells.varying_values[number * cells.varying + k]
        for i in range(n):
            cell.y[i] = cells.y[number * n + i]
        copy_memory(cell, at(cells.memories, number * cells.memory), cell.memory)
        begin(cell, number)
        cell.step, t = cells.steps[number], cells.start
        for k in range(cells.count):
            if cells.status[number] == ALIVE:
                cells.status[number] = invoke(cells.advance, (cell, t, cells.stops[k]))
            t = cells.stops[k]
            if cells.columns[k] >= 0:
                gather(recorder, look(cell, t, cell.y), cell.p, values)
                write(
                    recorder,
                    number,
                    cells.columns[k] % recorder.width,
                    values,
                    1,
                    cells.status[number] != ALIVE,
                )
            done[0] += 1.0
        for i in range(n):
            cells.y[number * n + i] = cell.y[i]
        copy_memory(cell, cell.memory, at(cells.memories, number * cells.memory))
        cells.steps[number] = cell.step


def cells_interact(job: Job) -> bool:
    """Whether the cells differ and share a species, so that none can be integrated by itself."""
    return bool(job.pooled) and job.dish.cells_differ


class AdaptiveSolver:
    def __init__(self, job: Job, *, timeless: bool = False) -> None:
        program, request = job.program, job.request
        if not timeless:
            _check(job)
        lots = len(program.manifest.events) > 1 and not job.pooled
        self._job, self._count = job, request.cells if job.dish.cells_differ or lots else 1
        self._rtol = request.rtol or DEFAULT_RTOL
        atol = job.dish.default_atol(self._rtol)
        atol[:] = request.atol or atol
        agenda = new_agenda(program, (), self._count)
        self._signals = threads.new_signals(0)
        self._workers = [
            new_cell(
                program,
                agenda,
                new_drive(program, [], [], 0),
                self._signals,
                key_of(request.seed),
                self._rtol,
                atol,
            )
            for _ in range(min(request.threads or threads.available(), threads.available(), self._count))
        ]
        for cell in self._workers:
            cell.timeless = timeless
        self._recorder = new_recorder(program, job.names, job.out, lanes=False)
        self._memories = new_memories(program, agenda, self._count)
        self._status = np.zeros(self._count, dtype=np.int64)
        self._steps = np.zeros(self._count)
        self._y = np.empty(0)

    def advance(self, leg: Leg, report: Callable[[float], None]) -> None:
        dish, out = self._job.dish, self._job.out
        if leg.fresh:
            self._y = dish.table(dish.y, self._count)
            self._steps[:] = 1e-9 * self._job.request.times[-1]
        cells = _Cells(
            advance=advance_address(),
            y=Pointer(self._y),
            p=floats(dish.first_cell(dish.p)),
            varying=len(dish.varying),
            varying_rows=integers(dish.varying),
            varying_values=Pointer(dish.table([dish.p[row] for row in dish.varying], self._count)),
            memories=Pointer(self._memories),
            memory=self._memories.shape[1],
            steps=Pointer(self._steps),
            status=Pointer(self._status),
            start=leg.start,
            count=len(leg.stops),
            stops=floats(leg.stops),
            columns=integers(leg.columns),
        )
        bounds = [self._count * k // len(self._workers) for k in range(len(self._workers) + 1)]
        done = [doubles(1) for _ in self._workers]
        jobs = [
            partial(
                _run_cells,
                cells,
                cell,
                self._recorder,
                doubles(self._recorder.scratch),
                *bounds[k : k + 2],
                done[k],
            )
            for k, cell in enumerate(self._workers)
        ]
        total = self._count * len(leg.stops)
        threads.run_together(jobs, self._signals, lambda: report(sum(part.array[0] for part in done) / total))
        if self._count < dish.cells:
            columns = leg.columns[leg.columns >= 0] % out.shape[2]
            out[:, 1:, columns] = out[:, :1, columns]

    def store(self) -> None:
        self._job.dish.y = list(self._y[0] if self._count == 1 else self._y.T.copy())

    def status(self) -> np.ndarray:
        return np.resize(self._status, self._job.dish.cells)

    def settings(self) -> dict[str, Any]:
        return {"rtol": self._rtol}

    def counts(self) -> dict[str, int]:
        fields = {"steps": "steps", "rejected_steps": "rejected", "events": "fired"}
        return {name: sum(getattr(cell, field) for cell in self._workers) for name, field in fields.items()}


def _check(job: Job) -> None:
    if job.request.block.noise or job.request.block.jumps:
        raise RunError("method adaptive is for runs without noise. Leave out the block, or use method theta.")
    if job.request.step is not None:
        raise RunError("method adaptive chooses its own steps. Use rtol, or pass method theta with the step.")
    if cells_interact(job):
        raise RunError(
            "method adaptive cannot couple cells that differ through a shared species. "
            "Use method theta, or coupled=False to give each cell a pool of its own."
        )
