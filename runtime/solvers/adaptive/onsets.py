"""Judging a state that rises from 0 by the size that it is about to reach.

Such a state grows like a power of the time, so its error relative to itself hardly falls with the step. It would be
followed down to its absolute tolerance, in dozens of steps. Where only the end of the way is wanted, a rejected attempt
over the whole way says how large the state will be there. That guess may be nonsense. So it is checked on arrival, and
the way is then taken again without it.
"""

import math

from burstgen.runtime.native.jit import inlined
from burstgen.runtime.solvers.workspace import CellWorkspace

_MOST_OVERREACH = 4.0


@inlined
def guess_reach(work: CellWorkspace, end: float) -> None:
    """From the last attempt, which went from `work.time` to `end` and passed no switch."""
    rising = False
    for i in range(work.kernels.states):
        work.y_guessed[i] = work.y[i]
        if abs(work.y[i]) <= work.atol[i] < work.onset_rtol * abs(work.y_new[i]):
            work.allowance[i], rising = work.onset_rtol * abs(work.y_new[i]), True
    if rising:
        work.guessed_at, work.guessed_until = work.time, end


@inlined
def drop_guess(work: CellWorkspace) -> None:
    work.guessed_until = math.inf
    for i in range(work.kernels.states):
        work.allowance[i] = 0.0


@inlined
def check_guess(work: CellWorkspace) -> bool:
    """If a state has stayed far below its guess, go back to where that was made and give False."""
    held = True
    for i in range(work.kernels.states):
        held &= not work.allowance[i] > _MOST_OVERREACH * work.onset_rtol * abs(work.y[i])
    drop_guess(work)
    if not held:
        for i in range(work.kernels.states):
            work.y[i] = work.y_guessed[i]
        work.time, work.jumped, work.limit = work.guessed_at, work.guessed_at, math.inf
        work.moved, work.creeping = 0, 0
    return held
