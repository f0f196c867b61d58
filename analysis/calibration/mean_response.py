"""The model's population mean in one experiment, for many sets of constants at once."""

import numpy as np

from burstgen.analysis.calibration.constants import protocol_of, set_by
from burstgen.analysis.calibration.recordings import Recording
from burstgen.analysis.scoring.observation import model_times
from burstgen.analysis.trajectories import interval
from burstgen.base.errors import RunError
from burstgen.base.spec import Block
from burstgen.runtime.simulator import Simulator

_STEP_ERROR = 2e-3
"""Of the response's range: the root mean square by which a fixed step may miss the adaptive method."""
_FINEST = 64
"""Steps in a sampling interval. A model that needs more is left to the adaptive method."""
_SEED = 20


class MeanResponse:
    """Where cells are alike, each set of constants is one cell of a single run, which is far quicker than a loop.

    Where they differ, through `block` or the experiment, each set is a population of `cells`, all on one seed.
    """

    def __init__(
        self,
        simulator: Simulator,
        observable: str,
        recording: Recording,
        shifts: tuple[float, float],
        block: Block | None,
        cells: int,
        implicitness: float,
    ) -> None:
        self.simulator, self.recording, self.block, self.cells = simulator, recording, block, cells
        protocol = protocol_of(simulator, recording)
        self.fixed = set_by(protocol)
        self.alike = not (protocol.vary or protocol.subpopulations or block)
        self.every, self.exact = interval(recording.times), shifts[0] == shifts[1]
        if self.exact:
            self.times, self.columns = model_times(recording.times, shifts[0])
        else:
            spacing = self.every / 2
            first = max(0, np.floor((recording.times[0] - shifts[1]) / spacing))
            self.times = spacing * np.arange(first, (recording.times[-1] - shifts[0]) / spacing + 1)
        self.options = {
            "experiment": recording.experiment,
            "times": self.times,
            "record": [observable],
            "threads": 1,
        }
        self.implicitness = implicitness
        self.step: float | None = self.every

    def _run(
        self, cells: int, values: dict[str, np.ndarray], step: float | None, **more: object
    ) -> np.ndarray:
        solver = {"method": "adaptive", "rtol": 1e-7}
        if step:
            solver = {"method": "theta", "step": step, "rtol": 1e-6, "implicitness": self.implicitness}
        given = {id_: value for id_, value in values.items() if id_ not in self.fixed}
        run = self.simulator.run(cells, set=given, seed=_SEED, **self.options, **solver, **more)  # type: ignore[arg-type]
        return next(variable.values for variable in run.data_vars.values() if "time" in variable.dims)

    def settle_step(self, constants: dict[str, float]) -> bool:
        """Shorten the step until it agrees with the adaptive method at these constants. True if it changed."""
        values, before = {id_: np.array([value]) for id_, value in constants.items()}, self.step
        exact = self._run(1, values, None, coupled=False)
        if not np.isfinite(exact).all():
            return False
        allowed = _STEP_ERROR * np.ptp(exact) + 1e-6 * np.abs(exact).max()
        while (
            self.step
            and not np.sqrt(np.mean((self._run(1, values, self.step, coupled=False) - exact) ** 2)) <= allowed
        ):
            if self.step < 1.5 * self.every / _FINEST:
                self.step = None if self.block is None else self.step
                break
            self.step /= 2
        return self.step != before

    def curves(self, ids: list[str], sets: np.ndarray) -> np.ndarray:
        """(set, time on the model's clock). NaN for a set that cannot be simulated."""
        if self.alike:
            try:
                return self._run(len(sets), dict(zip(ids, sets.T, strict=True)), self.step, coupled=False)
            except RunError:
                if len(sets) == 1:
                    return np.full((1, len(self.times)), np.nan)
                return np.vstack([self.curves(ids, half) for half in np.array_split(sets, 2)])
        return np.array([self._population(dict(zip(ids, one, strict=True))) for one in sets])

    def _population(self, values: dict[str, np.ndarray]) -> np.ndarray:
        try:
            cells = self._run(self.cells, values, self.step, block=self.block)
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
