"""What a run warns of: settings that are probably slips, and results that need a second look."""

import itertools
from collections.abc import Iterator

import numpy as np

from burstgen.base.spec import noise_warnings
from burstgen.runtime.built.dependencies import TIME, dependencies
from burstgen.runtime.run import ineffective
from burstgen.runtime.run.initial import given_values
from burstgen.runtime.run.state import PopulationState, of_first_cell
from burstgen.runtime.run.unused_arguments import unused_arguments
from burstgen.runtime.solvers.contract import Job
from burstgen.runtime.solvers.failures import REASONS

_FLAT = 1e-3
"""A variable that changes by less than this share of its size is flat."""
_SURVEYED_CELLS = 8
_FAR_BELOW_ZERO = 1e-2
"""Relative to a state's size, and so a hundred times any absolute tolerance."""


class Survey:
    """Which cells hold NaN, which variables differ between cells, and their ranges in the first cells, so far."""

    def __init__(self, variables: int, cells: int) -> None:
        self.missing = np.zeros((variables, cells), dtype=bool)
        self.least = np.full((variables, min(cells, _SURVEYED_CELLS)), np.inf)
        self.most, self.differs = -self.least, np.zeros(variables, dtype=bool)

    def take(self, values: np.ndarray) -> None:
        self.missing |= np.isnan(values.max(axis=2))
        for k in np.flatnonzero(~self.differs):
            self.differs[k] = (values[k, -1] != values[k, 0]).any() or (values[k] != values[k, 0]).any()
        self.least = np.fmin(self.least, values[:, :_SURVEYED_CELLS].min(axis=2))
        self.most = np.fmax(self.most, values[:, :_SURVEYED_CELLS].max(axis=2))


def without_effect(job: Job, state: PopulationState) -> Iterator[str]:
    """What was asked for and will do nothing."""
    request, end = job.request, job.request.times[-1]
    yield from unused_arguments(job.program.manifest.spec, request, state)
    yield from ineffective.before_run(job, state)
    for change in request.experiment.changes:
        if change.at > end + 1e-13 * abs(end) and not request.keep_state:
            yield f"the change at time {change.at:g} comes after the run's end, {end:g}, and does nothing. Raise until."
        if change.at < request.start and not request.resumes_protocol:
            yield f"the change at time {change.at:g} comes before the run's start, {request.start:g}, and is left out."


def before_run(job: Job, state: PopulationState) -> Iterator[str]:
    request = job.request
    if request.method not in ("ssa", "tau"):  # Whole molecules do meet a number.
        yield from job.program.manifest.cautions
    yield from without_effect(job, state)
    yield from _inexact_pasts(job, state)
    for id_, noise in request.block.noise.items():
        mean = float(np.min(state.p[job.program.parameter_row[id_]]))
        yield from noise_warnings(id_, noise, mean, request.block.burn_in + request.duration)
    for id_ in job.program.species if not request.after else ():
        if id_ in state.initial and state.initial[id_].min() < 0:
            yield f"species '{id_}' starts at {state.initial[id_].min():.3g}, which is negative. Check its sign."


def _inexact_pasts(job: Job, state: PopulationState) -> Iterator[str]:
    """Where a delay() reaches back before the start to a value that the kernels cannot give."""
    program, request = job.program, job.request
    if not program.manifest.delays or (request.after and not request.comes_to_rest):
        return
    found = dependencies(program)
    delayed, given = frozenset().union(*found.delayed), given_values(program, request)
    for id_ in sorted(delayed - {TIME}):
        if id_ in program.manifest.algebraic:
            if TIME in found.rates[id_] and not request.comes_to_rest:
                yield (
                    f"before the start, delay() takes '{id_}' to be constant, although its algebraic rule depends on "
                    "time. Start a lag earlier (start=, --start) if that matters."
                )
        elif TIME in found.initial[id_] and (
            id_ in {*given, *request.experiment.scale, *state.factors, *state.fixed}
            or (request.comes_to_rest and id_ in program.state_index)
        ):
            yield (
                f"before the start, delay() takes '{id_}' from its initial assignment, which depends on time, and "
                "not from the value that this run gives it. Change the model instead."
            )


def after_run(job: Job, state: PopulationState, survey: Survey) -> Iterator[str]:
    status = np.resize(state.status, state.cells)
    for code in np.unique(status[status != 0]):
        failed = np.flatnonzero(status == code)
        share = f"{failed.size:,} of {status.size:,} cells"
        yield f"{share} failed and are NaN from then on. Cell {failed[0]}: {REASONS[code]}."
    for name, missing in zip(job.names, survey.missing & (status == 0), strict=True):
        if missing.any():
            yield (
                f"'{name}' is NaN at some times in {missing.sum():,} of {status.size:,} cells that have not failed. "
                "Its formula has no value there; look for 0 / 0, or the root or logarithm of a negative number."
            )
    for entry, value, size in zip(job.program.manifest.states, state.y, state.sizes, strict=True):
        negative = entry.reacts and not value.min() >= 0
        below = negative and ((value < -_FAR_BELOW_ZERO * size) & (status == 0)).any()
        if below and state.initial[entry.id].min() >= 0 and not job.request.atol:
            yield (
                f"species '{entry.id}' ends below 0, at {np.nanmin(value):.3g}. "
                "Look for a reaction that goes on using it when none is left."
            )
    yield from ineffective.after_run(job, state, itertools.compress(job.names, survey.differs))
    with np.errstate(all="ignore"):
        flat = (survey.most - survey.least <= _FLAT * abs(survey.most)).all(axis=1)
    names = [
        name
        for name, still in zip(job.names, flat, strict=True)
        if still and name not in job.program.parameter_row
    ]
    if (
        names
        and len(job.request.times) > 1
        and not job.request.keep_state
        and (t := _later_stimulus(job, state))
    ):
        yield (
            f"'{names[0]}' is flat, and the model's own stimulus or event comes only at about time {t:.3g}, "
            f"after the run's end, {state.time:g}. Raise until."
        )


def _later_stimulus(job: Job, state: PopulationState) -> float | None:
    """When time alone first changes one of the model's switches, unless it has done so during the run."""
    count, request = job.program.manifest.switches, job.request
    if not count:
        return None
    times = request.start + request.duration * np.append([1e-9, 0.5], np.geomspace(1, 1e9, 10_000))
    y, p = list(of_first_cell(state.y)), list(of_first_cell(state.p))
    switches = np.array(np.broadcast_arrays(times, *job.program.evaluate("switches", times, y, p, count))[1:])
    changed = times[(abs(switches - switches[:, :1]) > 0).any(axis=0)]
    return float(changed[0]) if changed.size and changed[0] > state.time else None
