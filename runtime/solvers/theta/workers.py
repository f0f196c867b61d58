"""Dividing a population's tiles among threads, and setting up each thread's memory."""

from dataclasses import dataclass

import numpy as np

from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import Pointer, doubles, integers, rows
from burstgen.runtime.native.stealing import new_ranges
from burstgen.runtime.output.recording import Recorder
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.theta.brownian import BATCH_TILES
from burstgen.runtime.solvers.theta.local_error import new_worst
from burstgen.runtime.solvers.theta.noise import Noise
from burstgen.runtime.solvers.theta.workspace import (
    RESIDUALS,
    Counts,
    Groups,
    Layout,
    Newton,
    Pool,
    Scratch,
    Step,
    Worker,
)
from burstgen.runtime.solvers.workspace import CellWorkspace

_MOST_GROUPS, _UNCOUPLED_GROUP, _FEWEST_TILES_A_THREAD = 128, 16, 2
_CHEAP_GROUP, _FEWEST_GROUPS = BATCH_TILES, 16
"""Taking a group and adding up its sums has a cost at every step, so groups hold several tiles where enough remain."""
_NEWTON_ROWS = Layout._fields[1:-1]


@dataclass(frozen=True)
class Division:
    threads: int
    groups: int
    group_size: int
    sum_count: int

    def among(self, workers: list[Worker], signals: Pointer) -> Groups:
        for worker in workers:
            worker.first_group = self.groups * worker.thread // len(workers)
            worker.last_group = self.groups * (worker.thread + 1) // len(workers)
        return Groups(
            count=self.groups,
            size=self.group_size,
            threads=len(workers),
            signals=signals,
            ranges=new_ranges(len(workers)),
            sum_count=self.sum_count,
            sums=doubles(2 * self.groups * self.sum_count),
        )


def _sum_count(pooled: int) -> int:
    return RESIDUALS + pooled * (2 + pooled)


def divide(job: Job) -> Division:
    """Cells step together if they share a pool, or if a switch may add nodes to their common history."""
    manifest, tiles = job.program.manifest, -(-job.request.cells // LANES)
    together = job.pooled or (manifest.delays and (manifest.switches or job.request.block.jumps))
    threads = job.threads(tiles // _FEWEST_TILES_A_THREAD)
    if together:
        size = max(-(-tiles // _MOST_GROUPS), min(tiles // _FEWEST_GROUPS, _CHEAP_GROUP))
    else:
        batches = max(
            1, tiles // (8 * threads * BATCH_TILES)
        )  # Each group draws whole batches of random numbers.
        size = min(BATCH_TILES * batches, _UNCOUPLED_GROUP, -(-tiles // threads))
    groups, sum_count = -(-tiles // size), _sum_count(job.pooled) if together else 0
    return Division(min(threads, groups), groups, size, sum_count)


def new_worker(job: Job, thread: int, noise: Noise, work: CellWorkspace, recorder: Recorder) -> Worker:
    """Without the rows that `begin_segment` gives it."""
    manifest, pooled, n = job.program.manifest, job.pooled, len(job.program.manifest.states)
    sums = _sum_count(pooled)
    return Worker(
        thread=thread,
        first_group=0,
        last_group=0,
        step=Step(),
        p=rows(0),
        newton=Newton(**dict.fromkeys(_NEWTON_ROWS, rows(0))),
        noise=noise,
        pool=Pool(
            values=doubles(3 * pooled),
            shares=rows(RESIDUALS + 2 * pooled),
            sums=rows(sums),
            totals=doubles(sums + pooled**2),
            dense_places=integers(range(pooled**2)),
        ),
        work=work,
        scratch=Scratch(
            distances=rows(n),
            piece=rows(n + pooled * (1 + pooled)),
            corner=rows(manifest.shared**2),
            switches=rows(2 * max(manifest.switches, manifest.denominators)),
            delay_inputs=rows(2 * len(manifest.delays)),
            corrections=rows(n + 2),
            recorded=rows(recorder.scratch),
        ),
        worst=new_worst(n + len(manifest.delays)),
        counts=Counts(),
    )


def begin_segment(
    worker: Worker, layout: Layout, values: np.ndarray, pool: np.ndarray, last_step: float
) -> None:
    """Give the worker its own copy of the rows of `Layout`, with these values in every lane, and of the pool."""
    worker.p = rows(len(values))
    worker.p.array[: len(values)] = values[:, None]
    for name in _NEWTON_ROWS:
        setattr(worker.newton, name, Pointer(worker.p.array[getattr(layout, name) :], lanes=True))
    worker.pool.values.array[:] = pool
    worker.pool.passes = worker.step.current = worker.counts.done = 0
    worker.step.last_length = last_step
