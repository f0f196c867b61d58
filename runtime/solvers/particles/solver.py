"""What the four particle methods have in common: their checks, their threads and their report."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np

from burstgen.base.errors import RunError, UnsupportedError
from burstgen.runtime.native import threads
from burstgen.runtime.native.jit import address_of
from burstgen.runtime.native.pointers import Pointer, doubles, floats, integers
from burstgen.runtime.native.random import key_of
from burstgen.runtime.native.structs import Struct
from burstgen.runtime.output.recording import new_recorder
from burstgen.runtime.run.legs import Leg
from burstgen.runtime.solvers.adaptive.cell import new_cell, new_drive
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.events.queue import new_agenda
from burstgen.runtime.solvers.failures import BAD_PROPENSITY
from burstgen.runtime.solvers.particles.cells import Cells
from burstgen.runtime.solvers.particles.exact import fire
from burstgen.runtime.solvers.particles.march import Batch, ParticleWorker, run_cells
from burstgen.runtime.solvers.particles.network import new_network
from burstgen.runtime.solvers.particles.parts import REPORTS
from burstgen.runtime.solvers.particles.pool import run_stirring
from burstgen.runtime.solvers.particles.workspace import CULPRIT, LARGEST_COUNT, Particles, new_particles


class ParticleSolver:
    default_rtol: ClassVar[float] = 0.0
    exact: ClassVar[bool] = False
    fractions: ClassVar[bool] = False
    largest_amount: ClassVar[float] = LARGEST_COUNT

    def method(self, w: Particles) -> tuple[Any, Struct]:
        """The method's compiled step, and a new workspace of the kind that it takes after `w`."""
        raise NotImplementedError

    def __init__(self, job: Job) -> None:
        program, request = job.program, job.request
        _check(job)
        agenda = new_agenda(program, (), request.cells)
        self.job, self._rtol = job, request.rtol or self.default_rtol
        shared, key = job.pooled if request.cells > 1 else 0, key_of(request.seed)
        network = new_network(program, fractions=self.fractions, shared=shared)
        self._cells = cells = Cells(job, network, agenda, shared)
        count = min(request.threads or threads.available(), threads.available(), request.cells)
        self._signals = threads.new_signals(count)
        recorder = new_recorder(program, job.names, job.out, lanes=False)
        atol = np.zeros(network.states)
        self._workers, self._extras = [], []
        for thread in range(count):
            w = new_particles(
                network,
                new_cell(
                    program, agenda, new_drive(program, [], [], 0), self._signals, key, self._rtol, atol
                ),
                shared,
                per_unit=cells.per_unit,
                fire=0 if self.fractions else address_of(fire, Particles._numba_type_),
                fractions=self.fractions,
                tolerance=self._rtol,
                exact=self.exact,
                atol=request.atol or 0.0,
                step_limit=request.step or np.inf,
                negligible=1e-7 / cells.duration,
            )
            step, extra = self.method(w)
            self._extras.append(extra)
            self._workers.append(
                ParticleWorker(
                    thread=thread,
                    particles=w,
                    step=address_of(step, w._numba_type_, extra._numba_type_),
                    extra=Pointer(extra._floats),
                    recorder=recorder,
                    values=doubles(recorder.scratch),
                )
            )
        if cells.shared:
            self._pool = cells.new_pool(
                address_of(run_cells, Batch._numba_type_, ParticleWorker._numba_type_)
            )

    def _batch(self, leg: Leg) -> Batch:
        dish, cells = self.job.dish, self._cells
        return Batch(
            own=Pointer(cells.own),
            length=cells.own.shape[1],
            scales=Pointer(cells.scales),
            scale_stride=cells.scales.shape[1] * (len(cells.scales) > 1),
            p=floats(dish.first_cell(dish.p)),
            varying=len(dish.varying),
            varying_rows=integers(dish.varying),
            varying_values=Pointer(dish.table([dish.p[row] for row in dish.varying], dish.cells)),
            memories=Pointer(cells.memories),
            memory=cells.memories.shape[1],
            status=Pointer(cells.status),
            cells=dish.cells,
            threads=len(self._workers),
            means=doubles(cells.scales.shape[1]),
            reach=doubles(cells.scales.shape[1]),
            reports=doubles(REPORTS * dish.cells * bool(cells.shared)),
            start=leg.start,
            count=1 if cells.shared else len(leg.stops),
            stops=floats(leg.stops),
            columns=integers(leg.columns),
        )

    def advance(self, leg: Leg, report: Callable[[float], None]) -> None:
        if leg.fresh:
            self._cells.take_from_dish(leg.start, self.largest_amount)
        if leg.fresh and self._cells.shared:
            self._pool.unsettled = 1
        batch = self._batch(leg)
        for worker in self._workers:
            worker.done = 0
        if self._cells.shared:
            self._pool.finished, stops = 0, (len(leg.stops), floats(leg.stops), integers(leg.columns))
            jobs = [partial(run_stirring, batch, self._pool, worker, *stops) for worker in self._workers]
        else:
            jobs = [partial(run_cells, batch, worker) for worker in self._workers]

        def tick() -> None:
            if self._cells.shared:
                report((batch.start - leg.start) / (leg.stops[-1] - leg.start or 1.0))
            else:
                report(sum(worker.done for worker in self._workers) / (batch.cells * batch.count))

        threads.run_together(jobs, self._signals, tick)

    def store(self) -> None:
        self.job.dish.y = list(self._cells.values().T.copy())

    def status(self) -> np.ndarray:
        return self._cells.status

    def settings(self) -> dict[str, Any]:
        return {"molecules_per_unit": self._cells.per_unit, "rtol": self._rtol or None}

    def _total(self, field: str) -> Any:
        return sum(getattr(worker.particles, field) for worker in self._workers)

    def counts(self) -> dict[str, int]:
        fields = {"firings": "firings", "steps": "steps", "rejected_steps": "rejected", "clipped": "clipped"}
        events = sum(worker.particles.cell.fired for worker in self._workers)
        return {name: self._total(field) for name, field in fields.items()} | {"events": events}

    @property
    def warnings(self) -> Iterator[str]:
        cells, channels = self._cells, self.job.program.manifest.reactions.channels
        culprits = cells.own[cells.status == BAD_PROPENSITY, CULPRIT]
        for id_ in sorted({channels[int(j)].reaction for j in np.unique(culprits)}):
            yield (
                f"the rate of reaction '{id_}' became negative, infinite or NaN. "
                "If it can run backward, write each direction as a reaction of its own."
            )
        if (clipped := self._total("time_clipped") / (cells.duration * len(cells.own))) > 0.01:
            yield (
                f"for {clipped:.0%} of the time, method cle ran out of a species, "
                "which biases it. With so few molecules use method ssa, tau or hybrid."
            )


def _check(job: Job) -> None:
    request, reactions = job.request, job.program.manifest.reactions
    if reactions.refusal:
        raise UnsupportedError(
            f"method {request.method} cannot run {job.program.manifest.name}: {reactions.refusal}"
        )
    if request.block.noise or request.block.jumps:
        raise RunError(
            f"method {request.method} takes its noise from the reactions, and cannot add that of a block. "
            "Leave out the block, or use method theta."
        )
    edited = {
        id_
        for change in request.experiment.changes
        for id_ in (*change.wash_out, *change.set, *change.scale, *change.add)
    }
    for id_, value in reactions.stoichiometries:
        if id_ in edited or np.any(job.dish.p[job.program.parameter_row[id_]] != value):
            raise RunError(
                f"method {request.method} cannot change the stoichiometry '{id_}'. Edit the model instead."
            )
