"""What the particle methods have in common: their checks, their threads and their report."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from burstgen.base.errors import RunError, UnsupportedError
from burstgen.runtime.native import threads
from burstgen.runtime.native.jit import address_of
from burstgen.runtime.native.pointers import Pointer, doubles, floats, integers
from burstgen.runtime.native.structs import Struct
from burstgen.runtime.output.recording import new_recorder
from burstgen.runtime.run.protocol import Segment
from burstgen.runtime.run.retention import Retention
from burstgen.runtime.run.state import PopulationState
from burstgen.runtime.solvers.adaptive.delays import Histories
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.events.table import new_event_table
from burstgen.runtime.solvers.failures import BAD_PROPENSITY
from burstgen.runtime.solvers.particles import delays, units
from burstgen.runtime.solvers.particles.exact import fire
from burstgen.runtime.solvers.particles.network import new_network
from burstgen.runtime.solvers.particles.parts import REPORTS
from burstgen.runtime.solvers.particles.pool import run_with_pool
from burstgen.runtime.solvers.particles.population import Population
from burstgen.runtime.solvers.particles.time_loop import Task, Worker, run_cells
from burstgen.runtime.solvers.particles.workspace import BAD_CHANNEL, LARGEST_COUNT, Particles, new_particles
from burstgen.runtime.solvers.workspace import new_cell_table, new_prescribed, new_workspace

_COUNTS = ("firings", "steps", "clipped", "time_clipped")


class ParticleSolver:
    default_rtol: ClassVar[float] = 0.0
    exact: ClassVar[bool] = False
    fractions: ClassVar[bool] = False
    reads_the_past: ClassVar[bool] = False
    largest_amount: ClassVar[float] = LARGEST_COUNT

    def method(self, cell: Particles) -> tuple[Any, Struct]:
        """The method's compiled step, and a new workspace of the kind that it takes after `cell`."""
        raise NotImplementedError

    def __init__(self, job: Job, state: PopulationState) -> None:
        program, request = job.program, job.request
        _check(job, state, self.reads_the_past)
        self._retention = Retention(program, request, state) if program.manifest.delays else None
        self.job, self._rtol, self._duration = job, request.rtol or self.default_rtol, request.duration or 1.0
        self._events, shared = new_event_table(program, (), state.cells), job.pooled * (state.cells > 1)
        network = new_network(program, fractions=self.fractions, shared=shared)
        self._cells, self._state = Population(job, state, network, shared), state
        self._cells.take(state, self.largest_amount)
        self._signals = threads.new_signals(count := job.threads(state.cells))
        recorder = new_recorder(program, job.names, job.out, lanes=False)
        settings = self._signals, self._cells.key, self._rtol, np.zeros(network.states)
        self._workers: list[Worker] = []
        self._scratches: list[Any] = []
        for thread in range(count):
            cell = new_particles(
                network,
                new_workspace(program, self._events, new_prescribed(program, [], [], 0), *settings),
                shared,
                per_unit=self._cells.per_unit,
                fire=0 if self.fractions else address_of(fire, Particles._numba_type_),
                remember=address_of(delays.remember, Particles._numba_type_) if self._retention else 0,
                keep_pace=address_of(delays.keep_pace, Particles._numba_type_) if self._retention else 0,
                fractions=self.fractions,
                tolerance=self._rtol,
                exact=self.exact,
                atol=request.atol or 0.0,
                step_limit=request.step or np.inf,
                negligible=1e-7 / self._duration,
                duration=self._duration,
                enough=units.is_guessed(job) * units.ENOUGH * state.cells,
            )
            cell.supply.array[:] = [np.inf if np.any(value) else 0.0 for value in state.y]
            step, scratch = self.method(cell)
            self._scratches.append(scratch)
            self._workers.append(
                Worker(
                    thread=thread,
                    cell=cell,
                    step=address_of(step, cell._numba_type_, scratch._numba_type_),
                    scratch=Pointer(scratch._floats),
                    recorder=recorder,
                    values=doubles(recorder.scratch),
                )
            )

    def _task(self, state: PopulationState, segment: Segment, carried: np.ndarray) -> Task:
        cells, table = self._cells, new_cell_table(self.job.program, self._events, state, state.cells)
        return Task(
            carried=Pointer(carried),
            length=cells.carried.shape[1],
            scales=Pointer(cells.scales),
            scale_stride=cells.scales.shape[1] * (len(cells.scales) > 1),
            table=table,
            status=table.status,
            cells=state.cells,
            threads=len(self._workers),
            reports=doubles(REPORTS * state.cells * bool(cells.shared)),
            start=state.time,
            count=1 if cells.shared else len(segment.stops),
            stops=floats(segment.stops),
            columns=integers(segment.columns),
            **{name: doubles(len(state.y)) for name in ("means", "reach")},
        )

    def advance(
        self, state: PopulationState, segment: Segment, report: Callable[[float], None]
    ) -> PopulationState:
        cells, end, pool = self._cells, float(segment.stops[-1]), None
        if state is not self._state:
            cells.take(state, self.largest_amount)
        task = self._task(state, segment, cells.carried)
        for worker in self._workers:
            worker.done = 0
        histories = self._retention and Histories(self.job, self._retention, state, segment, task.table)
        if histories:
            jobs = [
                partial(_run_with_histories, task, worker, histories, cells.carried)
                for worker in self._workers
            ]
        elif cells.shared:
            pool = cells.new_pool(state, self._task(state, segment, cells.carried.copy()))
            stops = len(segment.stops), floats(segment.stops), integers(segment.columns)
            jobs = [partial(run_with_pool, task, pool, worker, *stops) for worker in self._workers]
        else:
            jobs = [partial(run_cells, task, worker) for worker in self._workers]

        def tick() -> None:
            if pool:
                report((task.start - state.time) / (end - state.time or 1.0))
            else:
                report(sum(worker.done for worker in self._workers) / (task.cells * task.count))

        threads.run_together(jobs, self._signals, tick, watched=self.job.watched)
        after = cells.state_at(end, state, task, pool.interval if pool else 0.0)
        self._state = replace(after, history=histories.past()) if histories else after
        return self._state

    def settings(self) -> dict[str, Any]:
        return {"molecules_per_unit": self._cells.per_unit, "rtol": self._rtol or None}

    def _total(self, field: str) -> Any:
        return sum(getattr(worker.cell, field) for worker in self._workers)

    def counts(self) -> dict[str, int]:
        fields = {"firings": "firings", "steps": "steps", "rejected_steps": "rejected", "clipped": "clipped"}
        events = sum(worker.cell.work.fired for worker in self._workers)
        return {name: self._total(field) for name, field in fields.items()} | {"events": events}

    def warnings(self) -> Iterator[str]:
        cells, reactions = self._cells, self.job.program.manifest.reactions
        if doubtful := reactions.doubtful_splits:
            yield (
                f"an earlier burstgen built this simulator, and may have given reaction '{doubtful[0]}' a "
                "backward direction that it does not have. Build the model again."
            )
        if units.is_guessed(self.job):
            supply = np.sum([worker.cell.supply.array for worker in self._workers], axis=0)
            yield from units.wrong_guess(self.job, supply / len(cells.carried))
        bad = cells.carried[self._state.status == BAD_PROPENSITY, BAD_CHANNEL]
        for id_ in sorted({reactions.channels[int(j)].reaction for j in np.unique(bad)}):
            yield (
                f"the rate of reaction '{id_}' became negative, infinite or NaN. "
                "If it can run backward, write each direction as a reaction of its own."
            )
        if (clipped := self._total("time_clipped") / (self._duration * len(cells.carried))) > 0.01:
            yield (
                f"for {clipped:.0%} of the time, method {self.job.request.method} ran out of a species, "
                "which biases it. With so few molecules use method ssa, tau or hybrid."
            )


def _run_with_histories(task: Task, worker: Worker, histories: Histories, carried: np.ndarray) -> None:
    """A thread has room for the history of one cell at a time."""
    cell, counts = worker.cell, dict[str, Any]()

    def run_one(number: int) -> None:
        if worker.only != number or not counts:
            counts.update({name: getattr(cell, name) for name in _COUNTS}, fired=cell.work.fired)
        else:  # A second try with more room, whose need depends on the thread's earlier cells.
            cell.work.fired = counts["fired"]
            for name in _COUNTS:
                setattr(cell, name, counts[name])
        worker.only = number
        run_cells(task, worker)

    histories.run_cells(run_one, cell.work, carried, range(worker.thread, task.cells, task.threads))


def _refusal(job: Job, state: PopulationState, reads_the_past: bool) -> str:
    manifest = job.program.manifest
    if manifest.reactions.refusal.startswith("it uses delay()"):
        return "it uses delay(), and an earlier burstgen built it without propensities. Build it again."
    if manifest.reactions.refusal or not manifest.delays:
        return manifest.reactions.refusal
    if not reads_the_past:
        return "it uses delay(). Use method ssa or cle."
    if job.pooled and state.cells > 1:
        return "it has both delay() and a shared species. Pass coupled=False, or use method theta."
    return ""


def _check(job: Job, state: PopulationState, reads_the_past: bool) -> None:
    request, reactions = job.request, job.program.manifest.reactions
    if refusal := _refusal(job, state, reads_the_past):
        raise UnsupportedError(f"method {request.method} cannot run {job.program.manifest.name}: {refusal}")
    if request.block.noise or request.block.jumps:
        raise RunError(
            f"method {request.method} takes its noise from the reactions, and cannot add that of a block. "
            "Leave out the block, or use method theta."
        )
    edited = {id_ for change in request.experiment.changes for id_ in change.ids}
    for id_, value in reactions.stoichiometries:
        if id_ in edited or np.any(state.p[job.program.parameter_row[id_]] != value):
            raise RunError(
                f"method {request.method} cannot change the stoichiometry '{id_}'. Edit the model instead."
            )
