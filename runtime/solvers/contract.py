"""The contract between a run and its method."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np

from burstgen.base.machine import available_cores
from burstgen.runtime.built.program import Program
from burstgen.runtime.run.protocol import Segment
from burstgen.runtime.run.request import Request
from burstgen.runtime.run.state import PopulationState
from burstgen.runtime.solvers.step_errors import LocalErrors

_MOST_THREADS_A_CORE = 4


@dataclass(frozen=True)
class Job:
    """What stays the same throughout a run."""

    program: Program
    request: Request
    names: tuple[str, ...]
    """What to record."""
    out: np.ndarray
    """Where: (variable, cell, width), with output number k in column k mod width."""
    watched: bool = False
    """Whether anyone hears of its progress."""
    watch_every: int = 1
    """Method theta estimates the errors of one in so many steps of each cell."""

    @property
    def pooled(self) -> int:
        """How many species the cells have in common."""
        return self.program.manifest.shared if self.request.coupled else 0

    def threads(self, tasks: int) -> int:
        """How many threads share this many tasks."""
        cores = 1 if min(self.request.threads or tasks, tasks) <= 1 else available_cores()
        return max(1, min(self.request.threads or cores, _MOST_THREADS_A_CORE * cores, tasks))


class Solver(Protocol):
    def __init__(self, job: Job, state: PopulationState) -> None:
        """Refuse what the method cannot do, and set up for a run that starts from `state`."""

    def advance(
        self, state: PopulationState, segment: Segment, report: Callable[[float], None]
    ) -> PopulationState:
        """The state at the segment's last stop. Records the outputs on the way, and reports the fraction done."""

    def settings(self) -> dict[str, Any]:
        """The step and tolerances that were used, as arguments of `run`."""

    def counts(self) -> dict[str, int]:
        """How much work was done."""

    def warnings(self) -> Iterable[str]:
        """What it has to say about the accuracy of the result."""


@runtime_checkable
class FixedStepSolver(Protocol):
    """What a `Solver` has besides if the run, and not the solver, is to shorten its steps."""

    local_errors: LocalErrors
    """Of all segments so far."""
