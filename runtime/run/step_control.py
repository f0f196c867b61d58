"""Acting on the errors that a run of the θ-scheme has seen in its cells: halving all steps, or warning.

Halved steps follow the same Brownian paths, so running again selects nothing: the same cells burst at the same times.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from burstgen.runtime.run.diagnostics import Survey
from burstgen.runtime.run.driver import drive
from burstgen.runtime.run.request import MOST_HALVINGS, Request
from burstgen.runtime.run.state import PopulationState
from burstgen.runtime.solvers.contract import FixedStepSolver, Job, Solver
from burstgen.runtime.solvers.step_errors import LocalErrors

_TOLERANCE = 0.01
"""Of a state's size, in one step of one cell. Beyond it a chosen step is halved, until errors are a third of it."""
_GROSS = 0.1
"""Beyond it a step that the user stated is warned of."""
_UNUSUAL = 4.0
"""The trial cells' errors do not reach the recorded variables, so only errors this much larger count."""
_SHRINKING = 3.0
"""About what one halving divides an error by, at the order 1.5."""
_FEW_CELLS, _CHOSEN_EVERY, _STATED_EVERY = 64, 2, 4
"""An estimate costs an eighth of a step, so larger populations make one in so many steps. Even the shortest burst shows
in two steps, as it rises and falls. A gross error shows in more."""
_MOST_STEPS, _SAMPLED = 400_000, 2**20
Take = Callable[[np.ndarray, int], None]
"""Receives (variable, cell, time) for the outputs from some number on."""


@dataclass(frozen=True)
class StepChoice:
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
    survey: Survey
    long_step: str = ""
    """The warning, if its step was too long."""
    added_halvings: int | None = None
    """None unless the run chose its own step."""

    @property
    def errors(self) -> LocalErrors:
        assert isinstance(self.solver, FixedStepSolver)
        return self.solver.local_errors


def attempt(
    job: Job, state: PopulationState, *takes: Take, progress: Callable[[float], None] | None = None
) -> Outcome:
    survey = Survey(len(job.names), job.request.cells)

    def take(values: np.ndarray, first: int) -> None:
        survey.take(values[: len(job.names)])
        for receiver in takes:
            receiver(values, first)

    return Outcome(job, *drive(job, state, take, progress), survey)


def can_be_refined(request: Request) -> bool:
    """`cir_exact` would be drawn anew, and discarding the runs with bursts would then make bursts too rare."""
    return not any(noise.traits.exact for noise in request.block.noise.values())


def _most_halvings(request: Request, step: float) -> int:
    if not can_be_refined(request) or not request.duration:
        return 0
    return min(MOST_HALVINGS - request.halvings, int(math.log2(_MOST_STEPS * step / request.duration)))


def _judged(outcome: Outcome, excess: np.ndarray) -> Outcome:
    """With a warning of the error that is furthest beyond its limit, if any is. `excess` is in units of the limits."""
    if not (excess > 1).any():
        return outcome
    job, errors, place = outcome.job, outcome.errors, np.unravel_index(excess.argmax(), excess.shape)
    names = [entry.id for entry in job.program.manifest.states] + ["a delayed value"] * len(excess)
    step = (job.request.step or 0.0) / 2**job.request.halvings
    note = (
        f"the step, {step:.3g}, is too long: in cell {errors.cells[place]:.0f} at time {errors.times[place]:.4g}, "
        f"one step may be off by {errors.relative[place]:.0%} of the largest value of {names[place[0]]}. "
        "Give a shorter step, and see with check_step (--check-step) what that changes."
    )
    return replace(outcome, long_step=note)


class _Sample:
    """Every cell's recorded values at evenly spaced outputs, as many as take little memory."""

    def __init__(self, job: Job) -> None:
        self._stride = -(-len(job.names) * job.request.cells * len(job.request.times) // _SAMPLED) or 1
        self._last, self._parts = len(job.request.times) - 1, list[np.ndarray]()

    def take(self, values: np.ndarray, first: int) -> None:
        self._parts.append(values[:, :, (self._last - first) % self._stride :: self._stride].copy())

    def agrees_with(self, other: "_Sample") -> bool:
        ours, theirs = (np.nan_to_num(np.concatenate(one._parts, axis=2)) for one in (self, other))
        return bool((abs(ours - theirs) <= _TOLERANCE * abs(ours).max(axis=(1, 2), keepdims=True)).all())


def halve_as_needed(
    job: Job,
    state: PopulationState,
    step: StepChoice,
    *takes: Take,
    progress: Callable[[float], None] | None = None,
) -> Outcome:
    """Attempt the run until its errors are small, or no longer show in what it records.

    The request's halvings come on top of those needed.
    """
    if job.request.cells > _FEW_CELLS:
        job = replace(job, watch_every=_STATED_EVERY if step.trial_errors is None else _CHOSEN_EVERY)
    if step.trial_errors is None:
        outcome = attempt(job, state, *takes, progress=progress)
        return _judged(outcome, outcome.errors.relative / _GROSS)
    limits = np.maximum(_TOLERANCE, _UNUSUAL * np.array(step.trial_errors))[:, None]
    asked, most = job.request.halvings, _most_halvings(job.request, step.length)

    def with_halvings(halvings: int) -> tuple[Outcome, np.ndarray, _Sample]:
        halved, sample = replace(job, request=replace(job.request, halvings=halvings)), _Sample(job)
        outcome = attempt(halved, state, sample.take, *takes, progress=progress)
        return outcome, outcome.errors.relative / limits, sample

    added, deferred = 0, asked if most > 0 else 0
    outcome, excess, sample = with_halvings(asked - deferred)
    settled = not (excess > 1).any()
    while not settled and added < most:
        added = min(most, added + 1 + math.ceil(math.log(excess.max(), _SHRINKING)))
        coarser, (outcome, excess, sample) = sample, with_halvings(added)
        # A pulse that a history has lost shows in neither attempt.
        lost = (excess[len(state.y) :] > 1).any()
        settled = not (excess > 1).any() or (sample.agrees_with(coarser) and not lost)
    if deferred:
        outcome, excess, _ = with_halvings(added + deferred)
    return replace(outcome if settled else _judged(outcome, excess), added_halvings=added)
