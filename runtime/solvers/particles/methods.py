"""The particle methods as solvers."""

import math
from typing import Any

from burstgen.base.errors import RunError
from burstgen.runtime.native.structs import Struct
from burstgen.runtime.solvers.particles import exact, hybrid, langevin, tau
from burstgen.runtime.solvers.particles.flows import new_flows
from burstgen.runtime.solvers.particles.leaps import DEFAULT_EPSILON, new_leap
from burstgen.runtime.solvers.particles.solver import ParticleSolver
from burstgen.runtime.solvers.particles.workspace import Particles

_LARGEST_EPSILON = 0.1


class ExactSolver(ParticleSolver):
    exact = True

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
    fractions = True
    largest_amount = math.inf


class HybridSolver(ParticleSolver):
    default_rtol = hybrid.DEFAULT_RTOL
    largest_amount = math.inf

    def method(self, cell: Particles) -> tuple[Any, Struct]:
        return hybrid.step, new_flows(self.job.program, cell, self.job.request.rare_below)
