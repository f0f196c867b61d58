"""The particle methods as solvers."""

import math
from collections.abc import Iterator
from typing import Any

from burstgen.base.errors import RunError
from burstgen.runtime.native.structs import Struct
from burstgen.runtime.solvers.particles import exact, fixed_paths, hybrid, langevin, tau
from burstgen.runtime.solvers.particles.flows import new_flows
from burstgen.runtime.solvers.particles.leaps import DEFAULT_EPSILON, new_leap
from burstgen.runtime.solvers.particles.solver import ParticleSolver
from burstgen.runtime.solvers.particles.workspace import Particles

_LARGEST_EPSILON = 0.1
_MOST_INTERVALS = 1e9
"""From time 0, for the grid of method cle_fixed. Beyond them, rounding blurs its points."""


class ExactSolver(ParticleSolver):
    exact = reads_the_past = True

    def method(self, cell: Particles) -> tuple[Any, Struct]:
        for name in ("step", "rtol", "atol"):
            if getattr(self.job.request, name):
                raise RunError(f"method ssa is exact and takes no {name}. Leave it out, or use method tau.")
        return exact.step, cell


class LeapingSolver(ParticleSolver):
    default_rtol = DEFAULT_EPSILON

    def method(self, cell: Particles) -> tuple[Any, Struct]:
        request = self.job.request
        if request.atol or cell.tolerance > _LARGEST_EPSILON:
            raise RunError(
                f"method {request.method} takes an rtol of at most {_LARGEST_EPSILON}, and no atol."
            )
        return (langevin if self.fractions else tau).step, new_leap(cell.network)


class LangevinSolver(LeapingSolver):
    fractions = reads_the_past = True
    largest_amount = math.inf


class FixedPathsSolver(ParticleSolver):
    fractions = reads_the_past = True
    largest_amount = math.inf

    def method(self, cell: Particles) -> tuple[Any, Struct]:
        request = self.job.request
        if request.rtol or request.atol or not request.step:
            raise RunError("method cle_fixed needs a step, and takes no rtol or atol.")
        if max(abs(request.start), abs(request.times[-1])) > _MOST_INTERVALS * request.step:
            raise RunError(f"method cle_fixed cannot go beyond {_MOST_INTERVALS:,.0f} steps. Raise step.")
        return fixed_paths.step, fixed_paths.new_grid(cell.network)

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        time = sum(grid.time_too_stiff for grid in self._scratches)
        if (share := time / (self._duration * self._state.cells)) > 0.01:
            yield (
                f"for {share:.0%} of the time, a species turned over faster than method cle_fixed can follow, "
                "which inflates the noise. Lower step, or use method ssa or hybrid."
            )


class HybridSolver(ParticleSolver):
    default_rtol = hybrid.DEFAULT_RTOL
    largest_amount = math.inf

    def method(self, cell: Particles) -> tuple[Any, Struct]:
        return hybrid.step, new_flows(self.job.program, cell, self.job.request.rare_below)
