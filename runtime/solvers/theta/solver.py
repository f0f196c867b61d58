"""From a population's state to tiles and threads, and back."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numba import types

from burstgen.base.errors import RunError
from burstgen.base.spec import Block, Refinement
from burstgen.runtime.built.program import Program
from burstgen.runtime.native import threads
from burstgen.runtime.native.jit import address_of
from burstgen.runtime.native.kernel import pointer_type
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import Pointer, doubles, floats, integers, rows
from burstgen.runtime.native.stealing import new_ranges
from burstgen.runtime.output.recording import new_recorder
from burstgen.runtime.run.memory import check_history_fits
from burstgen.runtime.run.protocol import Segment
from burstgen.runtime.run.state import PopulationState, of_first_cell
from burstgen.runtime.run.tolerances import absolute_tolerances, strictest
from burstgen.runtime.solvers.adaptive.integrate import advance_address, equip
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.events.table import event_records, new_event_table
from burstgen.runtime.solvers.theta import delays
from burstgen.runtime.solvers.theta.fallback import EVENT_SHARE, fall_back
from burstgen.runtime.solvers.theta.fusion import fuse
from burstgen.runtime.solvers.theta.grid import add_burn_in, new_grid
from burstgen.runtime.solvers.theta.noise import new_noise
from burstgen.runtime.solvers.theta.scheme import correct, step_tile
from burstgen.runtime.solvers.theta.time_loop import run_segment
from burstgen.runtime.solvers.theta.workspace import FLAGS, RESIDUALS, Population, Worker, lay_out, new_tiles
from burstgen.runtime.solvers.time_scales import fastest_relaxation, shortest_period
from burstgen.runtime.solvers.workspace import new_prescribed, new_workspace

DEFAULT_RTOL = 1e-4
STEPS_A_PERIOD = 32
_MOST_RESCUED = 0.02
"""The share of the cells' steps that may fail without a warning."""
_CACHE_BYTES = 2**20
_PARTS = ("processes", "step", "squares", "signs", "floors", "base", "residual", "matrix")
_MOST_GROUPS, _UNCOUPLED_GROUP, _FEWEST_TILES_A_THREAD = 128, 16, 2


def compile_blocks(program: Program) -> None:
    manifest = program.manifest
    for lanes in (False, True):
        program.kernels(lanes=lanes)
        if manifest.observables:
            program.address("observables", lanes=lanes)
    _addresses(program)
    if manifest.events:
        program.address("effects", lanes=False)
    for block in (Block(), *manifest.spec.blocks.values()):
        fuse(program, block, coupled=True, alike=not block.vary)
        for noise in block.noise.values():
            if not noise.traits.exact:
                program.address(f"advance_{noise.process}", lanes=True)


@functools.lru_cache(maxsize=64)
def _addresses(program: Program) -> dict[str, int]:
    """The fields of `Population` that hold machine code, but for the fused kernels. What a model lacks is 0."""
    manifest, both, lanes = (
        program.manifest,
        (Population._numba_type_, Worker._numba_type_),
        pointer_type(lanes=True),
    )
    needed = {
        "explicit": True,
        "denominators": manifest.denominators,
        "delays": manifest.delays,
        "corrections": manifest.constrained,
    }
    return {
        **{name: program.address(name, lanes=True) if present else 0 for name, present in needed.items()},
        "fill_delays": address_of(delays.fill_delays, *both, types.int64, lanes, types.int64)
        if manifest.delays
        else 0,
        "remember": address_of(delays.remember, *both, types.int64, lanes) if manifest.delays else 0,
        "correct": address_of(correct, *both, lanes, lanes) if manifest.constrained else 0,
        "step_tile": address_of(step_tile, *both, types.int64),
        "fallback": address_of(fall_back, *both, lanes, lanes, types.int64, types.int64),
        "advance": advance_address(),
    }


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
        uncoupled = int(np.clip(tiles // (8 * count), 1, _UNCOUPLED_GROUP))
        self._group_size = -(-tiles // _MOST_GROUPS) if job.pooled else uncoupled
        self._groups = -(-tiles // self._group_size)
        count = min(count, self._groups)
        self._signals = threads.new_signals(count)
        self._events = new_event_table(program, request.block.jumps.values(), request.cells)
        self._recorder = new_recorder(program, job.names, job.out, lanes=True)
        self._sum_count = RESIDUALS + job.pooled * (2 + job.pooled) if job.pooled else 0
        self._workers = [self._new_worker(thread, count) for thread in range(count)]

    def _new_worker(self, thread: int, count: int) -> Worker:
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
            first_group=self._groups * thread // count,
            last_group=self._groups * (thread + 1) // count,
            **dict.fromkeys(("p", *_PARTS), rows(0)),
            kept=rows(len(manifest.states)),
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

    def _load(self, state: PopulationState) -> Population:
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
        for worker in self._workers:
            worker.p = rows(fused.rows)
            worker.p.array[: len(p)] = of_first_cell(p)[:, None]
            worker.p.array[layout.implicitness] = job.request.implicitness
            worker.p.array[layout.floors : layout.base] = self._atol[:, None] / self._rtol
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
            **_addresses(program),
            **self._load_histories(state, first_step),
            streaming=tiles.nbytes > _CACHE_BYTES * len(self._workers),
            recorder=self._recorder,
            signals=self._signals,
            ranges=new_ranges(len(self._workers)),
            threads=len(self._workers),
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

    def _load_histories(self, state: PopulationState, first_step: float) -> dict[str, Any]:
        if not state.prehistory:
            return {"history": rows(0), "history_times": doubles(0), "history_nodes": 0}
        request = self._job.request
        spacing = (
            np.diff(request.times).min(initial=math.inf)
            if len(request.times) < 3
            else np.median(np.diff(request.times))
        )
        step = min(self._step, spacing, *(part.step for part in self._stretches))
        capacity = delays.history_capacity(self._job, state, step, first_step)
        check_history_fits(request.cells, 2 * capacity * len(state.prehistory))
        times, values, nodes = delays.load_histories(state, capacity)
        for worker in self._workers:
            history = worker.work.history
            history.times, history.values, history.before = (
                doubles(len(times)),
                Pointer(values),
                Pointer(values[-1]),
            )
            history.start, history.capacity = state.origin, len(times)
            history.node_stride, history.delay_stride = values[0].size, LANES
        return {
            "history": Pointer(values, lanes=True),
            "history_times": floats(times),
            "history_nodes": nodes,
        }

    def advance(
        self, state: PopulationState, segment: Segment, report: Callable[[float], None]
    ) -> PopulationState:
        population, workers = self._load(state), self._workers
        step = min(self._step, shortest_period(self._job.program, state, segment) / STEPS_A_PERIOD)
        grid = new_grid(state, segment, step, self._stretches, self._recorder.width)
        if not state.steps:
            add_burn_in(grid, self._job.request.block)
        total = max(grid.count, 1) * population.tile_count
        calls = [functools.partial(run_segment, population, worker, grid) for worker in workers]
        threads.run_together(calls, self._signals, lambda: report(sum(w.done for w in workers) / total))

        n, pooled, length, pool = len(state.y), population.pooled, population.copy_rows, workers[0].pool.array
        accepted = population.tiles.array[:, workers[0].current * length :][:, :length]
        values = accepted.transpose(1, 0, 2).reshape(length, -1)[:, : state.cells]
        status, due, slot = values[-FLAGS:]
        carried = {"due": due, "pool slopes": pool[2 * pooled :].copy(), "last step": workers[0].last_length}
        if state.prehistory:
            history = workers[0].work.history
            carried |= {
                "history times": history.times.array,
                "history values": history.values.array,
                "history nodes": history.nodes,
            }
        return replace(
            state,
            time=float(segment.stops[-1]),
            fresh=False,
            y=(*values[: n - pooled], *pool[:pooled]),
            noise=dict(zip(self._noise, values[n:-FLAGS], strict=True)),
            status=status.astype(np.int64),
            events=population.records.array[2 * np.arange(state.cells) + slot.astype(int)],
            steps=state.steps + grid.count,
            carried=carried | {"first step": population.first_step},
        )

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
            "careful_steps": "fallbacks",
            "clips": "clipped",
        }
        counts = {
            name: sum(getattr(worker, field) for worker in self._workers) for name, field in fields.items()
        }
        return counts | {"events": sum(worker.work.fired for worker in self._workers)}
