"""The model's population mean in one experiment, for many sets of constants at once."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.population import Population
from burstgen.analysis.forward.simulation import Numerics, Simulation, simulate, tolerance_for
from burstgen.analysis.study.constants import cells_differ
from burstgen.analysis.study.problem import Problem
from burstgen.analysis.study.recording import Recording
from burstgen.base.errors import RunError
from burstgen.base.spec import Block

_STEP_ERROR, _POPULATION_STEP_ERROR = 2e-3, 6e-3
"""Of the response's range: the root mean square by which a fixed step may miss the adaptive method."""
_FINEST = 64
"""Steps in a sampling interval. A model that needs more is left to the adaptive method."""
_RTOL, _POPULATION_RTOL = 1e-6, 3e-5
"""Far below the changes of the constants from which slopes are taken."""
_SEED = 20
_FEWEST_CELLS, _MOST_CELLS, _ROUGH_CELLS = 256, 1200, 40


def without_noise(block: Block) -> Block:
    return Block(
        set=block.set | {id_: noise.mean for id_, noise in block.noise.items() if noise.mean is not None}
    )


class MeanResponse:
    """Where cells are alike, each set of constants is one cell of a single run, which is far quicker than a loop.

    Where they differ, through `block` or the experiment, each set is a population, all on one seed.
    """

    def __init__(
        self,
        problem: Problem,
        recording: Recording,
        shifts: tuple[float, float],
        block: Block | None,
        threads: int = 1,
    ) -> None:
        self.recording, self.block = recording, block or Block()
        self.simulator, self.quiet = problem.simulator, without_noise(self.block)
        self.cells = int(np.clip(2 * len(recording.signals[0].values), _FEWEST_CELLS, _MOST_CELLS))
        self.alike = not cells_differ(self.block, recording.protocol)
        self.every, self.exact = recording.every, shifts[0] == shifts[1]
        self._simulated = replace(recording, shift=shifts[0])
        if not self.exact:  # On the model's clock, wide enough for every shift.
            first = max(recording.protocol.start, recording.first - shifts[1])
            times = np.arange(first, recording.last - shifts[0] + self.every / 2, self.every / 2)
            signals = tuple(Signal.planned(one.observable, times) for one in recording.signals)
            self._simulated = replace(recording, shift=0.0, signals=signals)
        self.times = np.concatenate([one.times for one in self._simulated.signals])
        """Of one observable after the other."""
        self._numerics = Numerics(implicitness=problem.study.implicitness, threads=threads)
        self._measured = False
        given = None if self.alike else problem.time(problem.study.step)
        self.step: float | None = min(self.every, given or self.every)

    def _run(self, cells: int, constants: Mapping[str, Any], step: float | None, block: Block) -> Simulation:
        numerics = self._numerics._replace(coupled=block is self.block and not self.alike)
        if step:
            numerics = numerics._replace(step=step, rtol=_RTOL if self.alike else _POPULATION_RTOL)
        else:
            numerics = numerics._replace(
                method="adaptive", implicitness=0.5, rtol=min(_RTOL, tolerance_for(self.recording))
            )
        return simulate(self.simulator, Population(block, constants), self._simulated, cells, _SEED, numerics)

    def warnings(self, constants: dict[str, float]) -> list[str]:
        """The solver's at these constants. Where cells are alike, `settle_step` has measured the step's error."""
        found = self._run(1 if self.alike else self.cells, constants, self.step, self.block)
        return [
            text
            for text in found.warnings
            if not (self.alike and self._measured and text == found.step_too_long)
        ]

    def settle_step(self, constants: dict[str, float], share: float | None = None) -> bool:
        """Shorten the step until it agrees with the adaptive method at these constants. True if it changed."""
        before, exact = self.step, self._run(1, constants, None, self.quiet).exact
        self._measured = all(np.isfinite(one).all() for one in exact)
        if not self._measured:
            return False
        share = share or (_STEP_ERROR if self.alike else _POPULATION_STEP_ERROR)
        while self.step and not all(
            np.sqrt(np.mean((found - one) ** 2)) <= share * np.ptp(one) + 10 * _RTOL * np.abs(one).max()
            for found, one in zip(self._run(1, constants, self.step, self.quiet).exact, exact, strict=True)
        ):
            if self.step < 1.5 * self.every / _FINEST:
                self.step = None if self.alike else self.step
                break
            self.step /= 2
        # Sources can make cells harder to follow than the one without them.
        while not self.alike and self.step and self.step > 1.5 * self.every / _FINEST:
            if not self._run(self.cells, constants, self.step, self.block).step_too_long:
                break
            self.step /= 2
        return self.step != before

    def curves(self, ids: list[str], sets: np.ndarray, coarse: bool = False) -> np.ndarray:
        """(set, `times`). NaN for a set that cannot be simulated.

        `coarse` ones only serve for differences: their populations are small.
        """
        if self.alike:
            return self._side_by_side(ids, sets)
        cells = min(self.cells, _ROUGH_CELLS) if coarse else self.cells
        return np.array([self._population(dict(zip(ids, one, strict=True)), cells) for one in sets])

    def _side_by_side(self, ids: list[str], sets: np.ndarray) -> np.ndarray:
        try:
            return np.hstack(
                self._run(len(sets), dict(zip(ids, sets.T, strict=True)), self.step, self.quiet).exact
            )
        except RunError:
            if len(sets) == 1:
                return np.full((1, len(self.times)), np.nan)
            return np.vstack([self._side_by_side(ids, half) for half in np.array_split(sets, 2)])

    def _population(self, values: dict[str, np.ndarray], count: int) -> np.ndarray:
        try:
            cells = np.hstack(self._run(count, values, self.step, self.block).exact)
        except RunError:
            return np.full(len(self.times), np.nan)
        kept = np.isfinite(cells).all(axis=1)
        return cells[kept].mean(axis=0) if kept.mean() > 0.9 else np.full(len(self.times), np.nan)

    def at_data(self, curves: np.ndarray, shifts: np.ndarray) -> list[np.ndarray]:
        """For each signal (set, visit), each curve with its own shift. One curve or one shift serves for all."""
        ends = np.cumsum([len(one.times) for one in self._simulated.signals])
        return [
            signal.mean_by_visit(
                own if self.exact else self._interpolated(own, signal.times - shifts[:, None])
            )
            for signal, own in zip(self.recording.signals, np.split(curves, ends[:-1], axis=1), strict=True)
        ]

    def _interpolated(self, curves: np.ndarray, times: np.ndarray) -> np.ndarray:
        last = curves.shape[1] - 1
        place = np.clip((times - self.times[0]) / (self.every / 2), 0, last)
        before = np.minimum(place.astype(int), last - 1)
        left, right = (np.take_along_axis(curves, before + k, axis=1) for k in (0, 1))
        return left + (place - before) * (right - left)
