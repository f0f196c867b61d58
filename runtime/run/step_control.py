"""Acting on the errors that a run of the θ-scheme has seen in its cells: halving all steps, or warning.

Halved steps follow the same Brownian paths, so running again selects nothing: the same cells burst at the same times.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from burstgen.runtime.run.request import MOST_HALVINGS, Request
from burstgen.runtime.run.state import PopulationState
from burstgen.runtime.solvers.contract import Job, Solver

_TOLERANCE = 0.01
"""Of a state's size, in one step of one cell. Beyond it a chosen step is halved, until errors are a third of it."""
_GROSS = 0.1
"""Beyond it a step that the user stated is warned of."""
_UNUSUAL = 4.0
"""The trial cells' errors do not reach the recorded variables, so only errors this much larger count."""
_SHRINKING = 3.0
"""About what one halving divides an error by, at the order 1.5."""
_MOST_STEPS = 400_000


@dataclass(frozen=True)
class Step:
    length: float
    notes: Sequence[str] = ()
    """What its choice warns of."""
    trial_errors: Sequence[float] | None = None
    """Each state's `relative` error in the trials that chose it. None for a step that the user stated."""


@dataclass(frozen=True)
class Outcome:
    """The attempt that a run ends with."""

    job: Job
    solver: Solver
    state: PopulationState
    notes: Sequence[str] = ()
    added_halvings: int | None = None
    """None unless the run chose its own step."""


@dataclass(frozen=True)
class LocalErrors:
    """The largest error of one step, as (state, lane), with the delayed formulas after the states."""

    largest: np.ndarray
    cells: np.ndarray
    times: np.ndarray
    values: np.ndarray
    """The state's size in that step."""
    peaks: np.ndarray
    """Its largest size in any cell of the lane, at the outputs and some steps between."""

    def joined(self, other: "LocalErrors") -> "LocalErrors":
        worse = other.largest > self.largest
        pairs = (
            (getattr(other, name), getattr(self, name)) for name in ("largest", "cells", "times", "values")
        )
        largest, cells, times, values = (np.where(worse, *pair) for pair in pairs)
        return LocalErrors(largest, cells, times, values, np.maximum(other.peaks, self.peaks))

    @property
    def relative(self) -> np.ndarray:
        """As a share of the state's largest value in any cell, and at most 1."""
        sizes = np.max([self.peaks, self.values, self.largest], axis=(0, 2), initial=1e-300)
        return self.largest / sizes[:, None]


def _most_halvings(request: Request, step: float) -> int:
    """`cir_exact` would be drawn anew, and discarding the runs with bursts would then make bursts too rare."""
    if any(noise.traits.exact for noise in request.block.noise.values()) or not request.duration:
        return 0
    return min(MOST_HALVINGS - request.halvings, int(math.log2(_MOST_STEPS * step / request.duration)))


def _too_long(job: Job, errors: LocalErrors, excess: np.ndarray) -> str:
    place = np.unravel_index(excess.argmax(), excess.shape)
    names = [state.id for state in job.program.manifest.states] + ["a delayed value"] * len(excess)
    step = (job.request.step or 0.0) / 2**job.request.halvings
    return (
        f"the step, {step:.3g}, is too long: in cell {errors.cells[place]:.0f} at time {errors.times[place]:.4g}, "
        f"one step may be off by {errors.relative[place]:.0%} of the largest value of {names[place[0]]}. "
        "Give a shorter step, and see with check_step (--check-step) what that changes."
    )


def local_errors(solver: Solver) -> LocalErrors:
    """Only the θ-scheme has them."""
    errors: LocalErrors = vars(solver)["local_errors"]
    return errors


def halve_as_needed(
    job: Job, step: Step, attempt: Callable[[Job], tuple[Solver, PopulationState]]
) -> Outcome:
    """Attempt the run until its errors are small. The request's halvings come on top of those needed."""
    asked, limits, most = job.request.halvings, np.array(_GROSS), 0
    if step.trial_errors is not None:
        limits = np.maximum(_TOLERANCE, _UNUSUAL * np.array(step.trial_errors))[:, None]
        most = _most_halvings(job.request, step.length)

    def with_halvings(halvings: int) -> tuple[Outcome, np.ndarray]:
        halved = replace(job, request=replace(job.request, halvings=halvings))
        solver, state = attempt(halved)
        return Outcome(halved, solver, state), local_errors(solver).relative / limits

    added, deferred = 0, asked if most > 0 else 0
    outcome, excess = with_halvings(asked - deferred)
    while (worst := excess.max(initial=0.0)) > 1 and added < most:
        added = min(most, added + 1 + math.ceil(math.log(worst, _SHRINKING)))
        outcome, excess = with_halvings(added)
    if deferred:
        outcome, excess = with_halvings(added + deferred)
    notes = [_too_long(outcome.job, local_errors(outcome.solver), excess)] if (excess > 1).any() else []
    return replace(outcome, notes=notes, added_halvings=None if step.trial_errors is None else added)
