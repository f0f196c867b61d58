"""All cells of a particle run between legs: their amounts, generators and pending events."""

import numpy as np

from burstgen.base.errors import RunError
from burstgen.runtime.native.pointers import Pointer, integers
from burstgen.runtime.native.random import PARTICLES
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.events.queue import Agenda, new_memories
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.particles import units
from burstgen.runtime.solvers.particles.generator import WORDS
from burstgen.runtime.solvers.particles.network import Network
from burstgen.runtime.solvers.particles.pool import Pool
from burstgen.runtime.solvers.particles.workspace import AMOUNTS, STEP, new_own


class Cells:
    def __init__(self, job: Job, network: Network, agenda: Agenda, shared: int) -> None:
        manifest, request = job.program.manifest, job.request
        states = len(manifest.states)
        self._job, self.duration = job, request.times[-1] or 1.0
        self.per_unit = units.molecules_per_unit(job)
        self._reacts = np.array([state.reacts for state in manifest.states])
        self.scales = np.where(self._reacts, self.per_unit * units.sizes(job), 1.0)
        """The molecules in one unit of each state, as (cell, state), or in one row where the cells agree."""
        self.shared = shared
        self._pooled = slice(states - self.shared, states)
        if np.ptp(self.scales[:, self._pooled], axis=0).any():
            raise RunError(
                f"method {request.method} needs a shared species' compartment to be the same for all cells."
            )
        self.memories = new_memories(job.program, agenda, request.cells)
        self.status = np.zeros(request.cells, dtype=np.int64)
        self.own = np.tile(new_own(network), (request.cells, 1))
        self._amounts = self.own[:, AMOUNTS : AMOUNTS + states]

    def take_from_dish(self, t: float, largest: float) -> None:
        """What a protocol has left alone keeps its very bits."""
        dish = self._job.dish
        y = dish.table(dish.y, dish.cells)
        edited = y != self.values() if t > 0 else True
        self._amounts[:] = np.where(edited, y * self.scales, self._amounts)
        self.own[:, STEP] = 0.0
        units.check_amounts(self._job, (y * self.scales)[self.status == ALIVE], t, largest)

    def values(self) -> np.ndarray:
        """The states in the model's units, as (cell, state)."""
        y, alive = self._amounts / self.scales, self.status == ALIVE
        y[:, self._pooled] = y[alive, self._pooled].sum(axis=0) / max(alive.sum(), 1)
        return np.where(self._reacts & (y < 0), 0.0, y)

    def new_pool(self, run_cells: int) -> Pool:
        words = np.random.SeedSequence([self._job.request.seed, PARTICLES]).generate_state(WORDS, np.uint64)
        manifest = self._job.program.manifest
        watched = [k in manifest.reactions.watched or not reacts for k, reacts in enumerate(self._reacts)]
        return Pool(
            run_cells=run_cells,
            generator=Pointer(words.view(np.float64)),
            watched=integers(np.array(watched) * bool(manifest.events)),
            **{name: Pointer(np.zeros_like(getattr(self, name))) for name in ("own", "memories", "status")},
        )
