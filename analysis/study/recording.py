"""A study's measured cells as plain arrays, in the model's unit of time. They pickle, so workers need no files."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from burstgen.base.spec import Experiment
from burstgen.base.time_units import as_time, conversion


@dataclass(frozen=True)
class Recording:
    """The cells of one entry under `data` or `held_out`."""

    name: str
    experiment: str | Experiment | None
    """For `Simulator.run`."""
    held_out: bool
    times: np.ndarray
    """Evenly spaced, on the data's clock."""
    values: np.ndarray
    """(cell, time), NaN where a cell was not followed. Short gaps are interpolated."""
    seen: np.ndarray
    """(cell, time): whether a value was observed, and not interpolated."""
    shift: float | None
    """The data's time at the model's time 0; None where it is to be fitted."""
    replicates: np.ndarray
    """Each cell's file, or its label under the entry's `replicates`."""
    control: np.ndarray | None
    """(track, time): the control cells' fluctuations about their own means, at `times`."""
    start: float = 0.0
    """When the experiment's run starts, on the model's clock."""
    repeated: np.ndarray | None = None
    """(cell, time): the observed values that another track holds too, by `same_cells`."""

    @property
    def observed(self) -> np.ndarray:
        """`values` without the interpolated ones."""
        return np.where(self.seen, self.values, np.nan)

    def counted_once(self) -> "Recording":
        """Without second measurements of a cell, and with a mother's past in one of her daughters only."""
        if self.repeated is None or not self.repeated.any():
            return self
        seen = self.seen & ~self.repeated
        rows, begun = seen.any(axis=1), np.logical_or.accumulate(seen, axis=1)
        values = np.where(begun, self.values, np.nan)
        return replace(
            self, values=values[rows], seen=seen[rows], replicates=self.replicates[rows], repeated=None
        )


@dataclass(frozen=True)
class Recordings:
    """All that a study measured."""

    observable: str
    unit: str | None
    """Of all times here: the model's, or the data's if the model names none."""
    data_unit: str | None
    """The unit in which the data state their times, for plots."""
    named: bool
    """Whether the spec or the data name a unit. If neither does, the detector's times count in the model's."""
    experiments: tuple[Recording, ...]
    hash: str

    @property
    def fitted(self) -> list[Recording]:
        return [recording for recording in self.experiments if not recording.held_out]

    def labelled(
        self, values: np.ndarray, recording: Recording, *, in_data_unit: bool = False
    ) -> xr.DataArray:
        """(cell, time) values at a recording's times. Their gaps are to stay as they are."""
        unit = (self.data_unit if in_data_unit else self.unit) if self.named else None
        time = ("time", recording.times * conversion(self.unit, unit), {"units": unit} if unit else {})
        return xr.DataArray(values, {"time": time}, ("cell", "time"), attrs={"max_gap": 0})

    def time(self, given: Any) -> Any:
        """A time of the study's as a number in `unit`."""
        return as_time(given, self.unit or "min")
