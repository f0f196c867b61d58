"""From a population's state to tiles and threads, and back."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from burstgen.base.errors import RunError
from burstgen.base.spec import Refinement
from burstgen.runtime.native import threads
from burstgen.runtime.native.crew import Crew
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import Pointer, doubles, floats, integers, rows
from burstgen.runtime.native.stealing import new_ranges
from burstgen.runtime.output.recording import new_recorder
from burstgen.runtime.run.protocol import Segment
from burstgen.runtime.run.state import PopulationState, of_first_cell
from burstgen.runtime.run.tolerances import absolute_tolerances, strictest
from burstgen.runtime.solvers.adaptive.integrate import equip
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.events.table import event_records, new_event_table
from burstgen.runtime.solvers.theta.brownian import BATCH_TILES
from burstgen.runtime.solvers.theta.compiling import addresses, jumps_address
from burstgen.runtime.solvers.theta.damping import forced_states, ringing_weights
from burstgen.runtime.solvers.theta.delays import Histories
from burstgen.runtime.solvers.theta.fallback import EVENT_SHARE
from burstgen.runtime.solvers.theta.fusion import fuse
from burstgen.runtime.solvers.theta.grid import BEFORE_STEP, WANTED, Grid, add_burn_in, new_grid, rest_of
from burstgen.runtime.solvers.theta.jumps import jumps_stay_in_lanes
from burstgen.runtime.solvers.theta.local_error import no_errors, seen_by
from burstgen.runtime.solvers.theta.noise import new_noise
from burstgen.runtime.solvers.theta.time_loop import run_segment
from burstgen.runtime.solvers.theta.workspace import (
    FLAGS,
    RESIDUALS,
    Layout,
    Population,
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
_PARTS = Layout._fields[1:-1]
_MOST_GROUPS, _UNCOUPLED_GROUP, _FEWEST_TILES_A_THREAD = 128, 16, 2
_CHEAP_GROUP, _FEWEST_GROUPS = BATCH_TILES, 16
"""Taking a group and adding up its sums has a cost at every step, so groups hold several tiles where enough remain."""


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
        tiles = -(-request.cells // LANES)
        count = job.threads(tiles // _FEWEST_TILES_A_THREAD)
        # Each group draws whole batches of random numbers.
        batches = max(1, tiles // (8 * count * BATCH_TILES))
        uncoupled = min(BATCH_TILES * batches, _UNCOUPLED_GROUP, -(-tiles // count))
        coupled = max(-(-tiles // _MOST_GROUPS), min(tiles // _FEWEST_GROUPS, _CHEAP_GROUP))
        self._group_size = coupled if job.pooled else uncoupled
        self._groups = -(-tiles // self._group_size)
        count = min(count, self._groups)
        self._signals = threads.new_signals(count)
        self._events = new_event_table(program, request.block.jumps.values(), request.cells)
        self._recorder = new_recorder(program, job.names, job.out, lanes=True)
        self._sum_count = RESIDUALS + job.pooled * (2 + job.pooled) if job.pooled else 0
        self._histories = Histories(job, state)
        self.local_errors = no_errors(self._atol / self._rtol)
        self._workers = [self._new_worker(thread) for thread in range(count)]

    def _new_worker(self, thread: int) -> Worker:
        program, manifest, pooled = self._job.program, self._job.program.manifest, self._job.pooled
        noise = new_noise(self._job)
        lowest = [0.0 if one.traits.non_negative else -np.inf for one in self._noise.values()]
        prescribed = new_prescribed(program, self._noisy_rows, lowest, pooled)
        tolerances = EVENT_SHARE * self._rtol, EVENT_SHARE * self._atol
        return Worker(
            noise=noise,
            work=equip(
                program,
                new_workspace(program, self._events, prescribed, self._signals, noise.key, *tolerances),
            ),
            thread=thread,
            first_group=0,
            last_group=0,
            **dict.fromkeys(("p", *_PARTS), rows(0)),
            scratch=rows(len(manifest.states)),
            piece=rows(len(manifest.states) + pooled * (1 + pooled)),
            corner=rows(manifest.shared**2),
            switches=rows(2 * max(manifest.switches, manifest.denominators)),
            delay_inputs=rows(2 * len(manifest.delays)),
            corrections=rows(len(manifest.states) + 2),
            shares=rows(RESIDUALS + 2 * pooled),
            sums=rows(self._sum_count),
            values=rows(self._recorder.scratch),
            pool=doubles(3 * pooled),
            totals=doubles(self._sum_count + pooled**2),
            dense_places=integers(range(pooled**2)),
        )

    def _load(self, state: PopulationState, workers: list[Worker], grid: Grid) -> Population:
        """Lay the state out in tiles, and give each thread its copy of what the cells have in common."""
        job, program, manifest = self._job, self._job.program, self._job.program.manifest
        own, layout = len(state.y) - job.pooled, lay_out(manifest)
        for entry, value in zip(manifest.states[own:], state.y[own:], strict=True):
            if np.ptp(value) > 0:
                raise RunError(
                    f"'{entry.id}' is shared, so it cannot differ between cells. Give it one value."
                )
        means, p = [state.p[row] for row in self._noisy_rows], [*state.p, *state.p]
        for noise, mean in zip(self._noise.values(), means, strict=True):
            p += map(np.float64, (mean, *noise.sigma_and_theta(mean)))
        varying = [row for row in state.varying_rows if row not in self._noisy_rows]
        varying += [row for row in range(layout.processes, len(p)) if p[row].ndim]
        records = np.repeat(event_records(program, self._events, state, state.cells), 2, axis=0)
        carried = {} if state.fresh else state.carried
        flags = [state.status, carried.get("due", -np.inf if records.size else np.inf), 0.0]
        changing = [*state.y, *map(state.noise.get, self._noise, means), *flags]
        tiles = new_tiles(state.cells, changing, [p[row] for row in varying])
        fused = fuse(program, job.request.block, coupled=job.request.coupled, alike=not varying)
        weights = ringing_weights(program, tuple(self._noise))
        threads.reset_barriers(self._signals)
        for worker in workers:
            worker.first_group, worker.last_group = (
                self._groups * k // len(workers) for k in (worker.thread, worker.thread + 1)
            )
            worker.passes, worker.p = 0, rows(fused.rows)
            worker.p.array[: len(p)] = of_first_cell(p)[:, None]
            worker.p.array[layout.implicitness] = job.request.implicitness
            worker.p.array[layout.floors : layout.ringing_weights] = self._atol[:, None] / self._rtol
            worker.p.array[layout.ringing_weights : layout.forced] = weights[:, None]
            worker.p.array[[layout.forced + i for i in forced_states(program, tuple(self._noise))]] = 1.0
            for name in _PARTS:
                setattr(worker, name, Pointer(worker.p.array[getattr(layout, name) :], lanes=True))
            worker.pool.array[: job.pooled] = of_first_cell(state.y[own:])
            worker.pool.array[2 * job.pooled :] = carried.get("pool slopes", 0.0)
            worker.current, worker.last_length, worker.done = 0, carried.get("last step", 0.0), 0
        first_step = (
            carried["first step"] if carried else 0.1 / (fastest_relaxation(program, state) or 1e-300)
        )
        return Population(
            kernels=program.kernels(lanes=True),
            **fused.addresses,
            **addresses(program),
            **self._histories.load(state, workers, grid),
            across_jumps=jumps_address() if jumps_stay_in_lanes(job) else 0,
            streaming=tiles.nbytes > _CACHE_BYTES * len(workers),
            recorder=self._recorder,
            signals=self._signals,
            ranges=new_ranges(len(workers)),
            threads=len(workers),
            cells=state.cells,
            tiles=Pointer(tiles, lanes=True),
            tile_count=len(tiles),
            tile_rows=tiles.shape[1],
            copy_rows=len(changing),
            group_size=self._group_size,
            groups=self._groups,
            sums=doubles(2 * self._groups * self._sum_count),
            sum_count=self._sum_count,
            pooled=job.pooled,
            varying=len(varying),
            varying_rows=integers(varying),
            noisy_rows=integers(self._noisy_rows),
            noise_term_rows=integers(
                [manifest.first_noise_term_row + manifest.noisy.index(id_) for id_ in self._noise]
            ),
            denominator_count=manifest.denominators,
            sharp_switches=manifest.sharp_switches,
            reacts=integers([entry.reacts for entry in manifest.states]),
            rtol=self._rtol,
            atol=floats(self._atol),
            implicitness=job.request.implicitness,
            halvings=job.request.halvings,
            records=Pointer(records),
            record_length=records.shape[1],
            disturbed=state.disturbed,
            first_step=first_step,
        )

    def _unload(
        self, state: PopulationState, population: Population, time: float, steps: int
    ) -> PopulationState:
        n, pooled, length, worker = len(state.y), population.pooled, population.copy_rows, self._workers[0]
        accepted, pool = population.tiles.array[:, worker.current * length :][:, :length], worker.pool.array
        values = accepted.transpose(1, 0, 2).reshape(length, -1)[:, : state.cells]
        status, due, slot = values[-FLAGS:]
        carried = {"due": due, "pool slopes": pool[2 * pooled :].copy(), "last step": worker.last_length}
        return replace(
            state,
            time=time,
            fresh=False,
            y=(*values[: n - pooled], *pool[:pooled]),
            noise=dict(zip(self._noise, values[n:-FLAGS], strict=True)),
            status=status.astype(np.int64),
            events=population.records.array[2 * np.arange(state.cells) + slot.astype(int)],
            steps=state.steps + steps,
            carried=carried | {"first step": population.first_step},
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
            crew = Crew(len(self._workers), adapts=bool(self._job.pooled) and not self._job.request.threads)
            workers, before = self._workers[: crew.size], total - grid.count
            population = self._load(state, workers, grid)

            def tick(
                crew: Crew = crew,
                workers: list[Worker] = workers,
                grid: Grid = grid,
                tiles: int = population.tile_count,
                before: int = before,
            ) -> None:
                grid.pause.array[WANTED] |= crew.should_change()
                report(min(1.0, (before + sum(worker.done for worker in workers) / tiles) / total))

            calls = [functools.partial(run_segment, population, worker, grid) for worker in workers]
            threads.run_together(
                calls, self._signals, tick, watched=self._job.watched or crew.size < len(self._workers)
            )
            taken = min(int(grid.pause.array[BEFORE_STEP]), grid.count)
            reached = self._unload(state, population, float(grid.nodes.array[taken]), taken)
            if not (whole := self._histories.unload(state, reached, workers[0])):
                grid.pause.array[:] = 0, grid.count
                continue
            for worker in workers:
                self.local_errors = self.local_errors.joined(seen_by(worker, len(state.y)))
            if taken == grid.count:
                return whole
            state, grid = whole, rest_of(grid, taken)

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
            "damped_steps": "damped",
            "careful_steps": "fallbacks",
            "clips": "clipped",
        }
        counts = {
            name: sum(getattr(worker, field) for worker in self._workers) for name, field in fields.items()
        }
        return counts | {"events": sum(worker.work.fired for worker in self._workers)}
