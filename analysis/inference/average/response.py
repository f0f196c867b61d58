"""The model's population mean in one experiment, for many sets of constants at once."""

from typing import Any

import numpy as np

from burstgen.analysis.features.noise import model_times
from burstgen.analysis.study.constants import cells_differ, protocol_of, set_by
from burstgen.analysis.study.recording import Recording
from burstgen.analysis.trajectories import interval, values_of
from burstgen.base.errors import RunError
from burstgen.base.spec import Block
from burstgen.runtime.simulator import Simulator

_STEP_ERROR, _POPULATION_STEP_ERROR = 2e-3, 6e-3
"""Of the response's range: the root mean square by which a fixed step may miss the adaptive method."""
_FINEST = 64
"""Steps in a sampling interval. A model that needs more is left to the adaptive method."""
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
        simulator: Simulator,
        observable: str,
        recording: Recording,
        shifts: tuple[float, float],
        block: Block | None,
        implicitness: float,
        threads: int = 1,
    ) -> None:
        self.simulator, self.recording, self.block = simulator, recording, block or Block()
        self.cells = int(np.clip(2 * len(recording.values), _FEWEST_CELLS, _MOST_CELLS))
        self.quiet = without_noise(self.block)
        protocol = protocol_of(simulator, recording)
        self.fixed = set_by(protocol) | self.block.set.keys()
        self.alike = not cells_differ(self.block, protocol)
        self.every, self.exact = interval(recording.times), shifts[0] == shifts[1]
        if self.exact:
            self.times, self.columns = model_times(recording.times, shifts[0], recording.start)
        else:
            spacing = self.every / 2
            first = max(recording.start, recording.times[0] - shifts[1])
            self.times = np.arange(first, recording.times[-1] - shifts[0] + spacing, spacing)
        self.options: dict[str, Any] = {
            "experiment": recording.experiment,
            "times": self.times,
            "record": [observable],
            "threads": threads,
        }
        self.implicitness = implicitness
        self.step: float | None = self.every

    def _run(self, cells: int, values: dict[str, np.ndarray], step: float | None, block: Block) -> np.ndarray:
        solver: dict[str, Any] = {"method": "adaptive", "rtol": 1e-7}
        if step:
            solver = {
                "method": "theta",
                "step": step,
                "rtol": 1e-6 if self.alike else 3e-5,
                "implicitness": self.implicitness,
            }
        given = {id_: value for id_, value in values.items() if id_ not in self.fixed}
        run = self.simulator.run(
            cells,
            set=given,
            seed=_SEED,
            **self.options,
            **solver,
            block=block,
            coupled=block is self.block and not self.alike,
        )
        return values_of(run)

    def settle_step(self, constants: dict[str, float]) -> bool:
        """Shorten the step until it agrees with the adaptive method at these constants. True if it changed."""
        values, before = {id_: np.array([value]) for id_, value in constants.items()}, self.step
        exact = self._run(1, values, None, self.quiet)
        if not np.isfinite(exact).all():
            return False
        allowed = (_STEP_ERROR if self.alike else _POPULATION_STEP_ERROR) * np.ptp(exact) + 1e-6 * np.abs(
            exact
        ).max()
        while (
            self.step
            and not np.sqrt(np.mean((self._run(1, values, self.step, self.quiet) - exact) ** 2)) <= allowed
        ):
            if self.step < 1.5 * self.every / _FINEST:
                self.step = None if self.alike else self.step
                break
            self.step /= 2
        return self.step != before

    def curves(self, ids: list[str], sets: np.ndarray, rough: bool = False) -> np.ndarray:
        """(set, time on the model's clock). NaN for a set that cannot be simulated.

        `rough` ones only serve for differences: their populations are small.
        """
        if self.alike:
            return self._side_by_side(ids, sets)
        cells = min(self.cells, _ROUGH_CELLS) if rough else self.cells
        return np.array([self._population(dict(zip(ids, one, strict=True)), cells) for one in sets])

    def _side_by_side(self, ids: list[str], sets: np.ndarray) -> np.ndarray:
        try:
            return self._run(len(sets), dict(zip(ids, sets.T, strict=True)), self.step, self.quiet)
        except RunError:
            if len(sets) == 1:
                return np.full((1, len(self.times)), np.nan)
            return np.vstack([self._side_by_side(ids, half) for half in np.array_split(sets, 2)])

    def _population(self, values: dict[str, np.ndarray], count: int) -> np.ndarray:
        try:
            cells = self._run(count, values, self.step, self.block)
        except RunError:
            return np.full(len(self.times), np.nan)
        kept = np.isfinite(cells).all(axis=1)
        return cells[kept].mean(axis=0) if kept.mean() > 0.9 else np.full(len(self.times), np.nan)

    def at_data(self, curves: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """(set, the data's time), each curve with its own shift. One curve or one shift serves for all."""
        if self.exact:
            return curves[:, self.columns]
        place = (self.recording.times - shifts[:, None] - self.times[0]) / (self.every / 2)
        place = np.clip(place, 0, len(self.times) - 1)
        before = np.minimum(place.astype(int), len(self.times) - 2)
        left, right = (np.take_along_axis(curves, before + k, axis=1) for k in (0, 1))
        return left + (place - before) * (right - left)
