"""The population as the particle methods keep it, and its way from and to a `PopulationState`.

The state's `y` has the amounts in the model's units. Beside it, `carried` has each cell's whole row and what
the pool remembers, so that a run goes on bit for bit.
"""

from dataclasses import replace

import numpy as np

from burstgen.base.errors import RunError
from burstgen.runtime.native.jit import address_of
from burstgen.runtime.native.pointers import Pointer, integers
from burstgen.runtime.native.random import PARTICLES, key_of
from burstgen.runtime.run.state import PopulationState, by_cell, by_row
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.particles import units
from burstgen.runtime.solvers.particles.generator import WORDS
from burstgen.runtime.solvers.particles.network import Network
from burstgen.runtime.solvers.particles.pool import Pool
from burstgen.runtime.solvers.particles.time_loop import Task, Worker, run_cells
from burstgen.runtime.solvers.particles.workspace import AMOUNTS, HAZARD, STEP, new_carried


class Population:
    def __init__(self, job: Job, state: PopulationState, network: Network, shared: int) -> None:
        request = job.request
        self._job, self._states, self.shared = job, network.states, shared
        self.per_unit = units.molecules_per_unit(job, state)
        self._reacts = network.reacts.array > 0
        self.scales = np.where(self._reacts, self.per_unit * units.sizes(job, state), 1.0)
        """The molecules in one unit of each state, as (cell, state), or in one row where the cells agree."""
        self._pooled = slice(network.states - shared, network.states)
        if np.ptp(self.scales[:, self._pooled], axis=0).any():
            raise RunError(
                f"method {request.method} needs a shared species' compartment to be the same for all cells."
            )
        self.carried, resumed = np.tile(new_carried(network), (state.cells, 1)), "cells" in state.carried
        if resumed:
            self.carried[:] = state.carried["cells"].view(np.float64)
        if resumed and state.carried["keys"][0] == key_of(request.seed):
            self.key, self._pool_words = int(state.carried["keys"][1]), state.carried["pool"].copy()
        else:
            # Generators that start anew in a continued run must not repeat the numbers of its first part.
            moment = 1 + int(np.float64(state.time).view(np.uint64)) if request.after else 0
            self.key, self.carried[:, HAZARD] = key_of(request.seed + (moment << 64)), np.nan
            self._pool_words = np.random.SeedSequence([request.seed, PARTICLES + moment]).generate_state(
                WORDS, np.uint64
            )

    def take(self, state: PopulationState, largest: float) -> None:
        """What a protocol has left alone keeps its very bits."""
        y, amounts = by_cell(state.y, state.cells), self.carried[:, AMOUNTS : AMOUNTS + self._states]
        alive = np.resize(state.status, state.cells) == ALIVE
        units.check_amounts(self._job, (y * self.scales)[alive], state.time, largest)
        amounts[:] = np.where(y != self._values(alive), y * self.scales, amounts)
        if state.fresh:
            self.carried[:, STEP] = 0.0

    def _values(self, alive: np.ndarray) -> np.ndarray:
        """The states in the model's units, as (cell, state)."""
        y = self.carried[:, AMOUNTS : AMOUNTS + self._states] / self.scales
        y[:, self._pooled] = y[alive, self._pooled].sum(axis=0) / max(alive.sum(), 1)
        return np.where(self._reacts & (y < 0), 0.0, y)

    def state_at(self, t: float, before: PopulationState, task: Task, interval: float) -> PopulationState:
        status, events = task.status.array, task.table.records.array
        carried = {
            "cells": self.carried.view(np.uint64).copy(),
            "keys": np.array([key_of(self._job.request.seed), self.key]),
            "pool": self._pool_words.copy(),
            "interval": np.float64(interval),
        }
        y = by_row(self._values(status == ALIVE))
        return replace(before, time=t, fresh=False, y=y, status=status, events=events, carried=carried)

    def new_pool(self, state: PopulationState, saved: Task) -> Pool:
        manifest = self._job.program.manifest
        watched = [k in manifest.reactions.watched or not reacts for k, reacts in enumerate(self._reacts)]
        return Pool(
            run_cells=address_of(run_cells, Task._numba_type_, Worker._numba_type_),
            generator=Pointer(self._pool_words.view(np.float64)),
            watched=integers(np.array(watched) * bool(manifest.events)),
            saved=saved,
            interval=0.0 if state.fresh else state.carried["interval"],
            events_due=state.fresh,
        )
