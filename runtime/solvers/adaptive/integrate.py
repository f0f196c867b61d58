"""Advancing one cell with error control, stopping wherever a switch changes or an event is due."""

import functools
import math
from typing import Any

from numba import types

from burstgen.runtime.built.program import Program
from burstgen.runtime.native.jit import address_of, inlined, internal
from burstgen.runtime.native.pointers import at, call, invoke
from burstgen.runtime.native.threads import STOP, acquire
from burstgen.runtime.run.past import CUBIC
from burstgen.runtime.solvers.adaptive.control import RESOLVED, growth, next_step, shortest_step, wanted_step
from burstgen.runtime.solvers.adaptive.onsets import check_guess, drop_guess, guess_reach
from burstgen.runtime.solvers.adaptive.rosenbrock import attempt, attempt_length, interpolate
from burstgen.runtime.solvers.consistency import make_consistent
from burstgen.runtime.solvers.events.firing import fire_due, next_due
from burstgen.runtime.solvers.failures import ALIVE, INCONSISTENT, NO_SOLUTION, STOPPED, TOO_MANY_STEPS
from burstgen.runtime.solvers.workspace import CellWorkspace, state_at

_MOST_FORCED, _MOST_UNRESOLVED = 5, 5000
_LAST_DIGIT = 1.2e-16
"""Adding this share of a number's size to it gives the next number."""


@internal
def _differs(work: CellWorkspace, t: float, y: Any) -> bool:
    call(work.kernels.switches, state_at(work, t, y), work.p, work.switches_new, work.switches_new)
    count = 0
    for k in range(work.kernels.switch_count):
        count += abs(work.switches_new[k] - work.switches[k]) > 0.0
    return count > 0


@internal
def locate(work: CellWorkspace, t: float, end: float, creeping: bool = False) -> tuple[float, float]:
    """Two neighbouring times between which a switch first changes in the last attempt; infinite if none does.

    The state at the later one is left in `work.between`. If the last step was aimed at the switch and ended `creeping`
    just before it, the very next time is tried first.
    """
    before, after = t, end if _differs(work, end, work.y_new) else math.inf
    middle = t + _LAST_DIGIT * abs(t) if creeping and t != 0.0 and after == end else t + 0.5 * (end - t)
    while before < middle < after and after - t > 1e-30 * (end - t):
        if work.states_switch:
            interpolate(work, (middle - t) / (end - t))
        if _differs(work, middle, work.between):
            after = middle
        else:
            before = middle
        middle = before + 0.5 * (after - before)
    if after < end:
        interpolate(work, (after - t) / (end - t))
    return before, after


@internal
def _barely_moved(work: CellWorkspace) -> bool:
    """Judged by the accepted state alone, since the attempt's end may be nonsense."""
    moved = 0
    for i in range(work.kernels.states):
        moved += not abs(work.between[i] - work.y[i]) <= 0.1 * (work.atol[i] + work.rtol * abs(work.y[i]))
    return moved == 0


@internal
def _with_time_held(work: CellWorkspace, t: float, span: float) -> bool:
    """Cover a span that is too short for time itself to resolve, in steps that are shorter still."""
    h = span
    for _ in range(_MOST_UNRESOLVED):
        h = min(h, span)
        error = attempt_length(work, t, t, h)
        if error <= 1.0:
            for i in range(work.kernels.states):
                work.y[i] = work.y_new[i]
            span -= h
            if span <= 0.0:
                return True
        h *= growth(error)
    return False


@inlined
def _sample(work: CellWorkspace, t: float, end: float, h: float) -> float:
    invoke(work.sample_step, (work, t, end, h))
    return work.span


@inlined
def is_eventful(work: CellWorkspace) -> bool:
    return not work.timeless and work.kernels.switch_count + work.events.jumps > 0


@internal
def settle(work: CellWorkspace, t: float) -> int:
    """Fire what is due, meet the constraints and note the switches' values. Gives a failure code."""
    if is_eventful(work) and work.fire_due:
        fired, status = work.fired, invoke(work.fire_due, (work, t))
        work.jumped = t if work.fired > fired else work.jumped
        return status
    if work.make_consistent and invoke(work.make_consistent, (work, t)) != ALIVE:
        return INCONSISTENT
    if is_eventful(work):
        call(work.kernels.switches, state_at(work, t, work.y), work.p, work.switches, work.switches)
    return ALIVE


@internal
def judge(
    work: CellWorkspace, end: float, wanted: float, shortest: float, error: float, before: float, after: float
) -> int:
    """Accept or reject the attempt from `work.time` to `end`, and choose the next step. Gives a failure code.

    When a switch changes within it, between `before` and `after`, the step is taken again up to just before the
    change, so that no accepted step spans a discontinuity or misses the flank of a pulse. The next one then crosses it.
    """
    t, history = work.time, work.history
    h, aimed = end - t, end == work.limit
    proposal, result, moved = h * growth(error), work.y_new, error <= 1.0
    work.limit, work.moved = math.inf, 0

    if after <= end:
        # A state that creeps past a threshold would lose every shorter step to rounding.
        if (
            after < end
            and (after - t <= 1e-6 * h + shortest or (moved and work.creeping))
            and _barely_moved(work)
        ):
            moved, proposal = True, wanted
        elif before > t and not (moved and end - after <= (1e-3 * h if aimed else 0.0)):
            work.limit = before
            return ALIVE
        if moved:
            result, end = work.between if after < end else result, after
            work.interrupted = 1

    if work.sample_step and moved:
        # The piece ends just before a switch, and its samples overwrite `between`.
        for i in range(work.kernels.states):
            work.newton[i] = result[i]
        result, misfit = work.newton, _sample(work, t, min(end, before) if after <= end else end, h)
        if misfit > 1.0 and h > 1e6 * shortest:
            work.step, work.interrupted = h * min(growth(misfit), 0.8), 0
            work.rejected += 1
            return ALIVE
        history.nodes += CUBIC
        history.fault = 0
        proposal = min(proposal, h * growth(misfit))

    if (
        not moved
        and wanted <= shortest
        and error < math.inf
        and (after <= end or t - work.jumped < 1e4 * shortest)
    ):
        # A jump late in a run can start a transient that is faster than the last digit of the time.
        if not _with_time_held(work, end, h):
            return NO_SOLUTION
        result, moved = work.y, True
        work.unresolved += 1
    elif not moved and wanted <= shortest:
        # Time cannot be resolved any finer. A discontinuity or a lone 0 / 0 is soon passed; a pole is not.
        work.forced += 1
        if work.forced > _MOST_FORCED or history.fault:
            return history.fault or NO_SOLUTION
        result, moved = result if error < math.inf else work.y, True
    elif moved and h > RESOLVED * shortest:
        work.forced = 0
    work.step, work.moved = next_step(proposal, h, wanted, error), moved
    if moved:
        for i in range(work.kernels.states):
            work.y[i] = result[i]
            work.peaks[i] = max(work.peaks[i], abs(result[i]))
        work.time, work.creeping = end, aimed and after > end
        work.jumped = end if after <= end else work.jumped
        work.steps += 1
    else:
        work.rejected += 1
    return ALIVE


@internal
def advance(work: CellWorkspace, start: float, until: float) -> int:
    """Integrate `work.y` from `start` to `until`, firing what is due at both ends too. Gives a failure code."""
    eventful = is_eventful(work)
    work.time, work.jumped, work.limit = start, start, math.inf
    work.forced, work.moved, work.creeping = 0, 1, 0
    may_guess = work.onset_rtol > 0.0
    drop_guess(work)
    for _ in range(work.most_attempts):
        t = work.time
        status = settle(work, t) if work.moved else ALIVE
        if status != ALIVE:
            return status
        if work.sample_step and work.interrupted:
            _sample(work, t, t, 0.0)
            work.history.nodes, work.interrupted = work.history.nodes + CUBIC, 0
        if t >= until:
            return ALIVE
        if acquire(at(work.signals, STOP)):
            return STOPPED
        shortest = shortest_step(t, start, until)
        if work.frequency:
            call(work.frequency, state_at(work, t, work.y), work.p, work.newton, work.newton)
        wanted = wanted_step(work.step, shortest, work.newton[0] if work.frequency else 0.0)
        end = min(t + wanted, until, work.limit, next_due(work) if eventful else until)
        if work.sample_step:
            work.span = end
            invoke(work.latest_end, (work, t, shortest))
            end = work.span
        error = attempt(work, t, end)
        before, after = t, math.inf
        if eventful and error < math.inf:
            before, after = locate(work, t, end, work.creeping != 0)
        if may_guess and work.guessed_until == math.inf and 1.0 < error < math.inf and after > end:
            guess_reach(work, end)
        status = judge(work, end, wanted, shortest, error, before, after)
        arrived = work.time >= work.guessed_until or (work.moved and after <= end)
        if work.guessed_until < math.inf and (arrived or status != ALIVE) and not check_guess(work):
            may_guess, status = False, ALIVE
        if status != ALIVE:
            return status
    return TOO_MANY_STEPS


@functools.cache
def advance_address() -> int:
    return address_of(advance, CellWorkspace._numba_type_, types.float64, types.float64)


def equipment(program: Program, *, jumps: bool) -> dict[str, int]:
    """The fields of a workspace that hold what only some models need, and so is compiled only for those."""
    wanted = {make_consistent: program.manifest.constrained, fire_due: program.manifest.events or jumps}
    signature = (CellWorkspace._numba_type_, types.float64)
    return {code.__name__: address_of(code, *signature) for code, needed in wanted.items() if needed}


def equip(program: Program, work: CellWorkspace) -> CellWorkspace:
    for name, address in equipment(program, jumps=work.events.jumps > 0).items():
        setattr(work, name, address)
    return work
