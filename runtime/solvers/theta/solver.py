"""`method="theta"`: lays the dish out in tiles and sets the threads going."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from burstgen.base.errors import RunError
from burstgen.base.spec import Refinement
from burstgen.runtime.native import threads
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import Pointer, doubles, floats, integers, rows
from burstgen.runtime.native.stealing import new_ranges
from burstgen.runtime.output.recording import new_recorder
from burstgen.runtime.run.legs import Leg
from burstgen.runtime.solvers.adaptive.cell import new_cell, new_drive
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.events.queue import new_agenda, new_memories
from burstgen.runtime.solvers.theta.careful import EVENT_SHARE
from burstgen.runtime.solvers.theta.compiling import processes_of, solver_addresses
from burstgen.runtime.solvers.theta.fusion import fuse
from burstgen.runtime.solvers.theta.grid import add_burn_in, new_grid
from burstgen.runtime.solvers.theta.layout import lay_out
from burstgen.runtime.solvers.theta.march import march
from burstgen.runtime.solvers.theta.noise import new_noise
from burstgen.runtime.solvers.theta.stiffness import first_step
from burstgen.runtime.solvers.theta.tiles import Tiles
from burstgen.runtime.solvers.theta.workspace import DUE, MARKS, RESIDUALS, STATUS, Population, Worker

DEFAULT_RTOL = 1e-4
_MOST_RESCUED = 0.02
"""The share of the cells' steps that may fail without a warning."""
_CACHE_BYTES = 2**20
_PARTS = ("means", "step", "squares", "signs", "floors", "base", "residual", "matrix")
_MOST_GROUPS = 128
_UNCOUPLED_GROUP = 16
_FEWEST_TILES_A_THREAD = 2


class ThetaSolver:
    def __init__(self, job: Job) -> None:
        program, request, manifest = job.program, job.request, job.program.manifest
        assert request.step is not None
        self._job, self._step = job, request.step
        self._rtol = request.rtol or DEFAULT_RTOL
        self._atol = job.dish.default_atol(self._rtol)
        self._atol[:] = request.atol or self._atol
        shrink = min(1.0, self._step / (manifest.spec.time.step or self._step))
        self._stretches = [
            Refinement(start=part.start, until=part.until, step=part.step * shrink)
            for part in (*manifest.spec.time.refine, *request.experiment.refine)
        ]
        self._noisy_rows = [program.parameter_row[id_] for id_ in job.dish.noisy]
        self._marks = len(manifest.states) + len(self._noisy_rows)
        self._tile_count = -(-request.cells // LANES)
        count = min(
            request.threads or threads.available(), max(1, self._tile_count // _FEWEST_TILES_A_THREAD)
        )
        size = -(-self._tile_count // _MOST_GROUPS) if job.pooled else self._tile_count // (8 * count)
        self._group_size = size if job.pooled else int(np.clip(size, 1, _UNCOUPLED_GROUP))
        self._groups = -(-self._tile_count // self._group_size)
        count = min(count, self._groups)
        self._signals = threads.new_signals(count)
        self._agenda = new_agenda(program, request.block.jumps.values(), request.cells)
        self._memories = new_memories(program, self._agenda, 2 * request.cells)
        self._recorder = new_recorder(program, job.names, job.out, lanes=True)
        self._sum_count = RESIDUALS + job.pooled * (2 + job.pooled) if job.pooled else 0
        self._workers = [self._new_worker(thread, count) for thread in range(count)]
        self._steps_taken = 0

    def _new_worker(self, thread: int, count: int) -> Worker:
        job, manifest, pooled = self._job, self._job.program.manifest, self._job.pooled
        noise = new_noise(job)
        lowest = [
            0.0 if job.request.block.noise[id_].traits.non_negative else -np.inf for id_ in job.dish.noisy
        ]
        drive = new_drive(job.program, self._noisy_rows, lowest, pooled)
        return Worker(
            noise=noise,
            cell=new_cell(
                job.program,
                self._agenda,
                drive,
                self._signals,
                noise.key,
                EVENT_SHARE * self._rtol,
                EVENT_SHARE * self._atol,
            ),
            thread=thread,
            first_group=self._groups * thread // count,
            last_group=self._groups * (thread + 1) // count,
            **dict.fromkeys(("p", *_PARTS), rows(0)),
            kept=rows(len(manifest.states)),
            corner=rows(manifest.shared**2),
            switches=rows(2 * manifest.switches),
            shares=rows(RESIDUALS + 2 * pooled),
            sums=rows(self._sum_count),
            values=rows(self._recorder.scratch),
            pool=doubles(3 * pooled),
            totals=doubles(self._sum_count + pooled**2),
            order=integers(range(pooled**2)),
        )

    def _get(self, row: int) -> np.ndarray:
        return self._tiles.row(self._workers[0].current, row)

    def _load(self, origin: float) -> None:
        job, dish, manifest = self._job, self._job.dish, self._job.program.manifest
        pool = dish.y[len(dish.y) - job.pooled :]
        for state, value in zip(reversed(manifest.states), reversed(pool), strict=False):
            if np.ptp(value) > 0:
                raise RunError(
                    f"'{state.id}' is shared, so it cannot differ between cells. Give it one value."
                )
        means = [dish.p[row] for row in self._noisy_rows]
        noises = [job.request.block.noise[id_] for id_ in dish.noisy]
        p = [*dish.p, *dish.p]
        for one, mean in zip(noises, means, strict=True):
            p += map(np.float64, (mean, *one.sigma_and_theta(mean)))
        varying = [row for row in dish.varying if row not in self._noisy_rows]
        varying += [row for row in range(2 * manifest.rows, len(p)) if p[row].ndim]
        marks: list[Any] = (
            [self._get(self._marks + k) for k in range(MARKS)] if self._steps_taken else [0.0] * MARKS
        )
        marks[DUE] = -np.inf if self._memories.size else np.inf
        changing = [*dish.y, *(dish.noise or means), *marks]
        self._tiles: Tiles = Tiles(dish.cells, changing, [p[row] for row in varying])
        layout, settings = lay_out(manifest), dish.first_cell(p)
        fused = fuse(
            job.program, processes_of(job.request.block), coupled=job.request.coupled, alike=not varying
        )
        for worker in self._workers:
            worker.p = rows(fused.rows)
            worker.p.array[: len(settings)] = settings[:, None]
            worker.p.array[layout.implicitness] = job.request.implicitness
            worker.p.array[layout.floors : layout.base] = self._atol[:, None] / self._rtol
            for name in _PARTS:
                first = getattr(layout, name.replace("means", "noise"))
                setattr(worker, name, Pointer(worker.p.array[first:], lanes=True))
            worker.pool.array[: job.pooled] = dish.first_cell(pool)
            worker.current, worker.last_length = 0, 0.0
        self._population = Population(
            kernels=job.program.kernels(lanes=True),
            explicit=job.program.address("explicit", lanes=True),
            fused_noise=fused.with_noise,
            prepare=fused.prepare,
            first_iteration=fused.first_iteration,
            second_iteration=fused.second_iteration,
            third_iteration=fused.third_iteration,
            **solver_addresses(),
            streaming=self._tiles.array.nbytes > _CACHE_BYTES * len(self._workers),
            recorder=self._recorder,
            signals=self._signals,
            ranges=new_ranges(len(self._workers)),
            threads=len(self._workers),
            cells=dish.cells,
            tiles=Pointer(self._tiles.array, lanes=True),
            tile_count=self._tile_count,
            tile_rows=self._tiles.array.shape[1],
            copy_rows=self._tiles.copy_rows,
            group_size=self._group_size,
            groups=self._groups,
            sums=doubles(2 * self._groups * self._sum_count),
            sum_count=self._sum_count,
            pooled=job.pooled,
            varying=len(varying),
            varying_rows=integers(varying),
            noisy_rows=integers(self._noisy_rows),
            kick_rows=integers([manifest.first_kick_row + manifest.noisy.index(id_) for id_ in dish.noisy]),
            sharp_switches=manifest.sharp_switches,
            reacts=integers([state.reacts for state in manifest.states]),
            rtol=self._rtol,
            atol=floats(self._atol),
            implicitness=job.request.implicitness,
            halvings=job.request.halvings,
            memories=Pointer(self._memories),
            memory=self._memories.shape[1],
            origin=origin,
            first_step=first_step(job, origin),
        )

    def advance(self, leg: Leg, report: Callable[[float], None]) -> None:
        if leg.fresh:
            self._load(leg.start)
        grid = new_grid(leg, self._step, self._stretches, self._steps_taken, self._recorder.width)
        if not self._steps_taken:
            add_burn_in(grid, self._job.request.block)
        self._steps_taken += grid.count
        for worker in self._workers:
            worker.done = 0
        total = grid.count * self._tile_count
        jobs = [partial(march, self._population, worker, grid) for worker in self._workers]
        threads.run_together(jobs, self._signals, lambda: report(sum(w.done for w in self._workers) / total))

    def store(self) -> None:
        dish, pooled = self._job.dish, self._job.pooled
        dish.y = [
            *(self._get(row) for row in range(len(dish.y) - pooled)),
            *self._workers[0].pool.array[:pooled],
        ]
        dish.noise = [self._get(row) for row in range(len(dish.y), self._marks)]

    def status(self) -> np.ndarray:
        return self._get(self._marks + STATUS).astype(int)

    @property
    def warnings(self) -> list[str]:
        steps = self._job.request.cells * self._workers[0].steps
        rescued = sum(worker.rescued for worker in self._workers)
        if rescued <= _MOST_RESCUED * steps or not self._noisy_rows:
            return []
        return [
            f"{rescued / steps:.0%} of the cells' steps failed and were taken again by the adaptive solver, which "
            "is slow. Some rate changes too much within one step. Check the result at a shorter step; "
            "with noise on a fast reaction, implicitness 1 makes fewer steps fail."
        ]

    def settings(self) -> dict[str, Any]:
        return {"step": self._step, "rtol": self._rtol}

    def counts(self) -> dict[str, int]:
        fields = {
            "steps": "steps",
            "halved_steps": "halved",
            "tile_steps": "tile_steps",
            "further_iterations": "iterations",
            "careful_steps": "careful",
            "clips": "clipped",
        }
        counts = {
            name: sum(getattr(worker, field) for worker in self._workers) for name, field in fields.items()
        }
        return counts | {"events": sum(worker.cell.fired for worker in self._workers)}
