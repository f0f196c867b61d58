"""What the four particle methods have in common: a run's cells, their threads and their shared pool."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np

from burstgen.runtime.adaptive.agenda import new_agenda, new_memories
from burstgen.runtime.adaptive.cell import new_cell, new_drive
from burstgen.runtime.errors import RunError, UnsupportedError
from burstgen.runtime.failures import ALIVE, BAD_PROPENSITY
from burstgen.runtime.legs import Leg
from burstgen.runtime.native import threads
from burstgen.runtime.native.jit import address_of
from burstgen.runtime.native.pointers import Pointer, doubles, floats, integers
from burstgen.runtime.native.random import PARTICLES, key_of
from burstgen.runtime.native.structs import Struct
from burstgen.runtime.particles import exact, pool, units
from burstgen.runtime.particles import workspace as own
from burstgen.runtime.particles.march import Batch, run_cells
from burstgen.runtime.particles.network import new_network
from burstgen.runtime.recording import new_recorder
from burstgen.runtime.solver import Job

_FIRST_STEP, _SHORTEST_INTERVAL = 1e-4, 1e-9
"""Relative to the run. An interval is the time between two stirrings of the pool."""


class ParticleSolver:
    """A subclass names the method's compiled `step`, and makes the workspace that this needs."""

    default_rtol: ClassVar[float] = 0.0
    fractions: ClassVar[bool] = False
    largest_amount: ClassVar[float] = own.LARGEST_COUNT

    def method(self, w: own.Particles) -> tuple[Any, Struct]:
        raise NotImplementedError

    def __init__(self, job: Job) -> None:
        program, request = job.program, job.request
        _check(job)
        self.job, self._rtol = job, request.rtol or self.default_rtol
        self._per_unit, self._duration = units.molecules_per_unit(job), request.times[-1] or 1.0
        network = new_network(program, fractions=self.fractions)
        reacts = network.reacts.array > 0
        self._scales = np.where(reacts, self._per_unit * units.sizes(job), 1.0)
        self._shared = np.arange(network.states - (job.pooled if request.cells > 1 else 0), network.states)
        self._dealt = reacts[self._shared] & (not self.fractions)
        if np.ptp(self._scales[:, self._shared], axis=0).any():
            raise RunError(
                f"method {request.method} needs a shared species' compartment to be the same for all cells."
            )
        self._signals, agenda = threads.new_signals(0), new_agenda(program, (), request.cells)
        atol = (
            np.full(network.states, request.atol) if request.atol else self._rtol / self._scales.max(axis=0)
        )
        self._workers = []
        for _ in range(min(request.threads or threads.available(), threads.available(), request.cells)):
            drive = new_drive(program, [], [], 0)
            w = own.new_particles(
                network,
                new_cell(program, agenda, drive, self._signals, key_of(request.seed), self._rtol, atol),
                per_unit=self._per_unit,
                fire=0 if self.fractions else address_of(exact.fire, own.Particles._numba_type_),
                fractions=self.fractions,
                tolerance=self._rtol,
                longest=request.step or self._duration,
                negligible=1e-7 / self._duration,
            )
            step, extra = self.method(w)
            self._workers.append((w, extra))
        self._step = address_of(step, w._numba_type_, extra._numba_type_)
        self._recorder = new_recorder(program, job.names, job.out, lanes=False)
        self._memories = new_memories(program, agenda, request.cells)
        self._status = np.zeros(request.cells, dtype=np.int64)
        self._own = np.zeros((request.cells, own.own_length(network.states, network.laws)))
        self._own[:, own.BUDGET], self._own[:, -network.states - 1] = np.nan, 1.0
        self._own[:, [own.PACE, own.WINDOW]] = self._duration
        self._amounts = self._own[:, own.AMOUNTS : own.AMOUNTS + network.states]
        self._random, self._interval = np.random.default_rng([request.seed, PARTICLES]), 1e-3 * self._duration

    def _start(self, t: float) -> None:
        """Take the values from the dish."""
        dish, alive = self.job.dish, self._status == ALIVE
        y = dish.table(dish.y, dish.cells)
        edited = y != self._stored() if t > 0 else True
        self._amounts[:] = np.where(edited, y * self._scales, self._amounts)
        self._own[:, own.STEP] = _FIRST_STEP * self._duration
        units.check_amounts(self.job, self._amounts[alive], t, self.largest_amount)

    def advance(self, leg: Leg, report: Callable[[float], None]) -> None:
        if leg.fresh:
            self._start(leg.start)
        dish = self.job.dish
        batch = Batch(
            own=Pointer(self._own),
            length=self._own.shape[1],
            scales=Pointer(self._scales),
            scale_stride=self._scales.shape[1] * (len(self._scales) > 1),
            p=floats(dish.first_cell(dish.p)),
            varying=len(dish.varying),
            varying_rows=integers(dish.varying),
            varying_values=Pointer(dish.table([dish.p[row] for row in dish.varying], dish.cells)),
            memories=Pointer(self._memories),
            memory=self._memories.shape[1],
            status=Pointer(self._status),
            method=self._step,
            start=leg.start,
            count=len(leg.stops),
            stops=floats(leg.stops),
            columns=integers(leg.columns),
            moving=1,
        )
        if self._shared.size:
            self._run_stirring(batch, leg, report)
        else:
            self._run(batch, report)

    def _run(self, batch: Batch, report: Callable[[float], None]) -> None:
        cells, count = len(self._own), len(self._workers)
        done = [doubles(1) for _ in self._workers]
        jobs = [
            partial(
                run_cells,
                batch,
                w,
                Pointer(extra._floats),
                self._recorder,
                doubles(self._recorder.scratch),
                k,
                count,
                cells,
                done[k],
            )
            for k, (w, extra) in enumerate(self._workers)
        ]
        total = cells * batch.count
        threads.run_together(jobs, self._signals, lambda: report(sum(part.array[0] for part in done) / total))

    def _run_stirring(self, batch: Batch, leg: Leg, report: Callable[[float], None]) -> None:
        now, length = leg.start, leg.stops[-1] - leg.start or 1.0

        def run(start: float, end: float, column: int = -1) -> None:
            batch.start, batch.count, batch.moving = start, 1, column < 0
            batch.stops, batch.columns = floats([end]), integers([column])
            self._run(batch, lambda _: report((start - leg.start) / length))

        for stop, column in zip(leg.stops, leg.columns, strict=True):
            while (now := self._stir_and_run(now, stop, run)) < stop:
                pass
            if column >= 0:
                parts = self._amounts[:, self._shared]
                self._amounts[:, self._shared] = self._pool()
                run(stop, stop, column)
                self._amounts[:, self._shared] = parts

    def _pool(self) -> np.ndarray:
        alive = self._status == ALIVE
        return self._amounts[np.ix_(alive, self._shared)].sum(axis=0) / max(alive.sum(), 1)

    def _stir_and_run(self, now: float, stop: float, run: Callable[[float, float], None]) -> float:
        """One interval, which is run again from the same random numbers if it was too long. Gives its end."""
        if (alive := self._status == ALIVE).any():
            parts = np.ix_(alive, self._shared)
            self._amounts[parts] = np.where(
                self._dealt, pool.deal(self._amounts[parts], self._random), self._pool()
            )
        arrays = (self._own, self._memories, self._status)
        saved, before = [array.copy() for array in arrays], self._amounts[:, self._shared]
        while True:
            end = min(now + self._interval, stop)
            run(now, end)
            parts = np.ix_(self._status == ALIVE, self._dealt | self.fractions)
            short, factor = pool.judge(before[parts], self._amounts[:, self._shared][parts])
            shortest = _SHORTEST_INTERVAL * self._duration
            if end > now and (factor < 1 or end < stop):
                self._interval = max(factor * (end - now), shortest)
            if short or end - now <= 2 * shortest:
                return float(end)
            for array, copy in zip(arrays, saved, strict=True):
                array[:] = copy

    def _stored(self) -> np.ndarray:
        y = self._amounts / self._scales
        y[:, self._shared] = self._pool() / self._scales[0, self._shared]
        return y

    def store(self) -> None:
        self.job.dish.y = list(self._stored().T.copy())

    def status(self) -> np.ndarray:
        return self._status

    def settings(self) -> dict[str, Any]:
        return {"molecules_per_unit": self._per_unit, "rtol": self._rtol or None}

    def _total(self, field: str) -> Any:
        return sum(getattr(w, field) for w, _ in self._workers)

    def counts(self) -> dict[str, int]:
        fields = {"firings": "firings", "steps": "steps", "rejected_steps": "rejected", "clipped": "clipped"}
        events = sum(w.cell.fired for w, _ in self._workers)
        return {name: self._total(field) for name, field in fields.items()} | {"events": events}

    @property
    def warnings(self) -> Iterator[str]:
        channels = self.job.program.manifest.reactions.channels
        culprits = self._own[self._status == BAD_PROPENSITY, own.CULPRIT]
        for id_ in sorted({channels[int(j)].reaction for j in np.unique(culprits)}):
            yield (
                f"the rate of reaction '{id_}' became negative, infinite or NaN. "
                "If it can run backward, mark it reversible."
            )
        if (clipped := self._total("time_clipped") / (self._duration * len(self._own))) > 0.01:
            yield (
                f"for {clipped:.0%} of the time, method cle ran out of a species, "
                "which biases it. With so few molecules use method ssa, tau or hybrid."
            )
        if exceeded := self._total("exceeded"):
            yield (
                f"{exceeded:,} times, a rate changed faster in time than was foreseen, so firings may be "
                "missing. Record more often."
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
