"""From a population's state to tiles and threads, and back."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from burstgen.base.errors import RunError
from burstgen.base.spec import Refinement
from burstgen.runtime.native import threads
from burstgen.runtime.native.pointers import Pointer, floats, integers
from burstgen.runtime.native.thread_count import ThreadCount
from burstgen.runtime.output.recording import new_recorder
from burstgen.runtime.run.protocol import Segment
from burstgen.runtime.run.state import PopulationState, Values, of_first_cell
from burstgen.runtime.run.tolerances import absolute_tolerances, strictest
from burstgen.runtime.solvers.adaptive.integrate import equip
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.events.table import event_records, new_event_table
from burstgen.runtime.solvers.theta.checks import pool_triggers
from burstgen.runtime.solvers.theta.compiling import addresses, jumps_address
from burstgen.runtime.solvers.theta.damping import driven_states, forced_states, ringing_weights
from burstgen.runtime.solvers.theta.delays import Histories
from burstgen.runtime.solvers.theta.differences import differences
from burstgen.runtime.solvers.theta.fallback import EVENT_SHARE
from burstgen.runtime.solvers.theta.fusion import fuse
from burstgen.runtime.solvers.theta.grid import BEFORE_STEP, WANTED, Grid, add_burn_in, new_grid, rest_of
from burstgen.runtime.solvers.theta.jumps import jumps_stay_in_lanes
from burstgen.runtime.solvers.theta.local_error import no_errors, seen_by
from burstgen.runtime.solvers.theta.noise import new_noise
from burstgen.runtime.solvers.theta.time_loop import run_segment
from burstgen.runtime.solvers.theta.workers import begin_segment, divide, new_worker
from burstgen.runtime.solvers.theta.workspace import (
    FLAGS,
    Accuracy,
    Code,
    Layout,
    Model,
    Population,
    Tiles,
    Worker,
    lay_out,
    new_tiles,
)
from burstgen.runtime.solvers.time_scales import fastest_relaxation, shortest_period
from burstgen.runtime.solvers.workspace import new_prescribed, new_workspace

DEFAULT_RTOL = 1e-4
STEPS_A_PERIOD = 32
_MOST_RESCUED = 0.02
"""The share of the cells' steps that may fail without a warning."""
_CACHE_BYTES = 2**20
_COUNTS = (
    "steps", "halved_steps", "tile_steps", "further_iterations", "damped_steps", "fallback_steps", "clips",
)  # fmt: skip


class ThetaSolver:
    def __init__(self, job: Job, state: PopulationState) -> None:
        program, request, manifest = job.program, job.request, job.program.manifest
        assert request.step is not None
        self._job, self._step, self._rtol = job, request.step, request.rtol or DEFAULT_RTOL
        self._atol = strictest(absolute_tolerances(request, state, self._rtol))
        shrink = min(1.0, self._step / (manifest.spec.time.step or self._step))
        self._stretches = [
            Refinement(start=part.start, until=part.until, step=part.step * shrink)
            for part in (*manifest.spec.time.refine, *request.experiment.refine)
        ]
        self._noise = dict(sorted(request.block.noise.items()))
        self._noisy_rows = [program.parameter_row[id_] for id_ in self._noise]
        self._division = divide(job)
        self._signals = threads.new_signals(self._division.threads)
        self._events = new_event_table(program, request.block.jumps.values(), request.cells)
        self._recorder = new_recorder(program, job.names, job.out, lanes=True)
        self._histories = Histories(job, state)
        self._workers = [self._new_worker(thread) for thread in range(self._division.threads)]
        self.local_errors = no_errors(np.append(self._atol / self._rtol, [0.0] * len(manifest.delays)))

    def _new_worker(self, thread: int) -> Worker:
        program, noise = self._job.program, new_noise(self._job)
        lowest = [0.0 if one.traits.non_negative else -np.inf for one in self._noise.values()]
        prescribed = new_prescribed(program, self._noisy_rows, lowest, self._job.pooled)
        tolerances = EVENT_SHARE * self._rtol, EVENT_SHARE * self._atol
        work = new_workspace(program, self._events, prescribed, self._signals, noise.key, *tolerances)
        work.onset_rtol = 0.0 if program.manifest.delays else self._rtol  # A history cannot be taken back.
        return new_worker(
            self._job, thread, noise, self._histories.equip(equip(program, work)), self._recorder
        )

    def _common_rows(self, layout: Layout, count: int, p: list[Values]) -> np.ndarray:
        """The value of each row of `Layout` before the first step."""
        program, ids, values = self._job.program, tuple(self._noise), np.zeros(count)
        values[: len(p)] = of_first_cell(p)
        values[layout.implicitness] = self._job.request.implicitness
        values[layout.floors : layout.ringing_weights] = self._atol / self._rtol
        values[layout.ringing_weights : layout.forced] = ringing_weights(program, ids)
        values[[layout.forced + i for i in forced_states(program, ids)]] = 1.0
        return values

    def _pool(self, state: PopulationState, slopes: Values) -> np.ndarray:
        own = len(state.y) - self._job.pooled
        for entry, value in zip(self._job.program.manifest.states[own:], state.y[own:], strict=True):
            if np.ptp(value) > 0:
                raise RunError(
                    f"'{entry.id}' is shared, so it cannot differ between cells. Give it one value."
                )
        values = of_first_cell(state.y[own:])
        return np.concatenate([values, values, np.broadcast_to(slopes, values.shape)])

    def _load(self, state: PopulationState, workers: list[Worker], grid: Grid) -> Population:
        """Lay the state out in tiles, and give each thread its copy of what the cells have in common."""
        job, program, manifest = self._job, self._job.program, self._job.program.manifest
        layout, carried = lay_out(manifest), {} if state.fresh else state.carried
        means, p = [state.p[row] for row in self._noisy_rows], [*state.p, *state.p]
        for noise, mean in zip(self._noise.values(), means, strict=True):
            p += map(np.float64, (mean, *noise.sigma_and_theta(mean)))
        own = differences(program, state.varying_rows, self._noisy_rows, job.names)
        processes = [row for row in range(layout.processes, len(p)) if p[row].ndim]
        varying, alike = own.rows + processes, not (own.own_rates or processes)
        records = np.repeat(event_records(program, self._events, state, state.cells), 2, axis=0)
        flags = [state.status, carried.get("due", -np.inf if records.size else np.inf), 0.0]
        changing = [*state.y, *map(state.noise.get, self._noise, means), *flags]
        tiles = new_tiles(state.cells, changing, [p[row] for row in varying])
        fused = fuse(program, job.request.block, coupled=job.request.coupled, alike=alike)
        common, pool = (
            self._common_rows(layout, fused.rows, p),
            self._pool(state, carried.get("pool slopes", 0.0)),
        )
        threads.reset_barriers(self._signals)
        for worker in workers:
            begin_segment(worker, layout, common, pool, carried.get("last step", 0.0))
            worker.step.disturbed = state.disturbed
        first_step = carried.get("first step") or 0.1 / (fastest_relaxation(program, state) or 1e-300)
        across_jumps = jumps_address() if jumps_stay_in_lanes(job) else 0
        noise_terms = [manifest.first_noise_term_row + manifest.noisy.index(id_) for id_ in self._noise]
        driven = [i for i in driven_states(program, tuple(self._noise)) if i < len(state.y) - job.pooled]
        return Population(
            kernels=program.kernels(lanes=True),
            code=Code(**fused.addresses, **addresses(program), across_jumps=across_jumps),
            model=Model(
                noisy_rows=integers(self._noisy_rows),
                noise_term_rows=integers(noise_terms),
                fused_noise=fused.steps_noise,
                driven=integers(driven),
                driven_count=len(driven),
                denominator_count=manifest.denominators,
                sharp_switches=manifest.sharp_switches,
                pool_triggers=bool(job.pooled) and pool_triggers(program),
                reacts=integers([entry.reacts for entry in manifest.states]),
            ),
            pooled=job.pooled,
            tiles=Tiles(
                rows=Pointer(tiles, lanes=True),
                count=len(tiles),
                cells=state.cells,
                length=tiles.shape[1],
                copy_length=len(changing),
                varying=len(varying),
                varying_rows=integers(varying),
                at_both_ends=own.at_both_ends,
                own_rates=not alike,
                own_clock=own.own_clock,
                own_pulses=own.own_pulses,
                own_outputs=own.own_outputs,
                streaming=tiles.nbytes > _CACHE_BYTES * len(workers),
                records=Pointer(records),
                record_length=records.shape[1],
            ),
            groups=self._division.among(workers, self._signals),
            accuracy=Accuracy(
                rtol=self._rtol,
                atol=floats(self._atol),
                implicitness=job.request.implicitness,
                halvings=job.request.halvings,
                watch_every=job.watch_every,
                first_step=first_step,
            ),
            past=self._histories.load(state, workers, grid),
            recorder=self._recorder,
        )

    def _unload(
        self, state: PopulationState, population: Population, time: float, steps: int
    ) -> PopulationState:
        n, pooled, tiles, worker = len(state.y), population.pooled, population.tiles, self._workers[0]
        accepted = tiles.rows.array[:, worker.step.current * tiles.copy_length :][:, : tiles.copy_length]
        values = accepted.transpose(1, 0, 2).reshape(tiles.copy_length, -1)[:, : state.cells]
        (status, due, slot), pool = values[-FLAGS:], worker.pool.values.array
        carried = {"due": due, "pool slopes": pool[2 * pooled :].copy(), "last step": worker.step.last_length}
        return replace(
            state,
            time=time,
            fresh=False,
            disturbed=worker.step.disturbed,
            y=(*values[: n - pooled], *pool[:pooled]),
            noise=dict(zip(self._noise, values[n:-FLAGS], strict=True)),
            status=status.astype(np.int64),
            events=tiles.records.array[2 * np.arange(state.cells) + slot.astype(int)],
            steps=state.steps + steps,
            carried=carried | {"first step": population.accuracy.first_step},
        )

    def advance(
        self, state: PopulationState, segment: Segment, report: Callable[[float], None]
    ) -> PopulationState:
        """Coupled threads pause between two steps whenever another number of them would be faster."""
        step = min(self._step, shortest_period(self._job.program, state, segment) / STEPS_A_PERIOD)
        grid = new_grid(state, segment, step, self._stretches, self._recorder.width)
        if not state.steps:
            add_burn_in(grid, self._job.request.block)
        total = max(grid.count, 1)
        while True:
            adapts = bool(self._division.sum_count) and not self._job.request.threads
            running = ThreadCount(len(self._workers), adapts=adapts)
            workers, before = self._workers[: running.size], total - grid.count
            population = self._load(state, workers, grid)

            def tick(
                running: ThreadCount = running,
                workers: list[Worker] = workers,
                grid: Grid = grid,
                tiles: int = population.tiles.count,
                before: int = before,
            ) -> None:
                grid.pause.array[WANTED] |= running.should_change()
                report(min(1.0, (before + sum(worker.counts.done for worker in workers) / tiles) / total))

            calls = [functools.partial(run_segment, population, worker, grid) for worker in workers]
            threads.run_together(
                calls, self._signals, tick, watched=self._job.watched or running.size < len(self._workers)
            )
            taken = min(int(grid.pause.array[BEFORE_STEP]), grid.count)
            reached = self._unload(state, population, float(grid.nodes.array[taken]), taken)
            if not (whole := self._histories.unload(state, reached, workers[0])):
                grid.pause.array[:] = 0, grid.count
                continue
            for worker in workers:
                self.local_errors = self.local_errors.joined(
                    seen_by(worker, len(state.y) + len(state.prehistory))
                )
            if taken == grid.count:
                return whole
            state, grid = whole, rest_of(grid, taken)

    def warnings(self) -> list[str]:
        steps = self._job.request.cells * self._workers[0].counts.steps
        rescued = sum(worker.counts.failed_steps for worker in self._workers)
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
        counts = {name: sum(getattr(worker.counts, name) for worker in self._workers) for name in _COUNTS}
        counts["careful_steps"] = counts[
            "fallback_steps"
        ]  # The name that programs for earlier releases read.
        return counts | {"events": sum(worker.work.fired for worker in self._workers)}
