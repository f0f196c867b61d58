"""How much of the past a run with delays must keep, whatever its steps."""

import numpy as np

from burstgen.runtime.built.program import Program
from burstgen.runtime.run.protocol import apply_change, segments
from burstgen.runtime.run.request import Request
from burstgen.runtime.run.state import PopulationState

_FOR_MOVING_LAGS, _FOR_A_LATER_RUN = 2**26, 2**24
"""Doubles for all cells' histories together, up to which all is kept in case a lag turns out longer."""
_FEWEST_CELLS = 1024


def longest_lag(program: Program, state: PopulationState) -> float:
    """In any cell, at present."""
    p, count = list(state.p), len(program.manifest.delays)
    for id_, value in state.noise.items():
        p[program.parameter_row[id_]] = value
    lags = program.evaluate("delays", state.time, state.y, p, 2 * count)[1::2] if count else []
    return max([0.0, *(float(np.nan_to_num(lag, posinf=0).max()) for lag in lags)])


class Retention:
    """All within the longest lag that the protocol will bring is kept, however much memory that takes.

    Noise, states, events or a later run may lengthen a lag unforeseen. Then it is twice as far back, and at least
    the last `spare` doubles of each cell.
    """

    def __init__(self, program: Program, request: Request, state: PopulationState) -> None:
        moving = program.any_noise or not all(delay.fixed_lag for delay in program.manifest.delays)
        budget = _FOR_MOVING_LAGS if moving else _FOR_A_LATER_RUN if request.keep_state else 0
        self._program, self._foreseen = program, longest_lag(program, state)
        self.spare = budget // max(state.cells, _FEWEST_CELLS)
        self.margin = 2.0 if budget else 1.0
        for changes, _ in segments(request, len(request.times)) if request.experiment.changes else ():
            for change in changes:
                state = apply_change(program, state, change)
                self._foreseen = max(self._foreseen, longest_lag(program, state))

    def reach(self, state: PopulationState) -> float:
        """How far back from this state."""
        return max(self._foreseen, longest_lag(self._program, state)) * self.margin


def first_needed(times: np.ndarray, since: float) -> int:
    """The node from which a history covers all times from `since` on, and a jump at that time; negative if none."""
    return int(np.searchsorted(times, since - 1e-9 * abs(since))) - 2
