"""What every method takes: a simulator, a study's settings and its recordings."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from burstgen.analysis.study.file import Study, study_error
from burstgen.analysis.study.recording import Recording
from burstgen.base.time_units import as_time
from burstgen.runtime.simulator import Simulator


@dataclass(frozen=True, eq=False)
class Problem:
    simulator: Simulator
    study: Study
    recordings: tuple[Recording, ...]
    """The fitted ones come first."""
    unit: str | None = None
    """Of all times here: the model's, or the data's if the model names none."""
    data_unit: str | None = None
    """The unit in which the data state their times, for plots."""
    named: bool = False
    """Whether the spec or the data name a unit. If neither does, the detector's times count in the model's."""
    data_hash: str = ""

    @property
    def fitted(self) -> list[Recording]:
        return [recording for recording in self.recordings if not recording.held_out]

    @property
    def observable(self) -> str:
        return self.recordings[0].signal.observable

    @property
    def identity(self) -> dict[str, str]:
        """By which an output folder knows the model and the data, wherever their files are."""
        return {"model": self.simulator.hash, "observable": self.observable, "data": self.data_hash}

    def time(self, given: Any) -> Any:
        """A time of the study's as a number in `unit`."""
        return as_time(given, self.unit or "min")

    def shift_bounds(self, recording: Recording) -> tuple[float, float]:
        """By default, the model starts within the first half of the recording, or up to a quarter of it earlier."""
        if recording.shift is not None:
            return recording.shift, recording.shift
        first, span = float(recording.signal.times[0]), float(np.ptp(recording.signal.times))
        given = self.study.bounds.get(name := f"{recording.name}.shift")
        low, high = map(self.time, given) if given else (first - span / 4, first + span / 2)
        if not low < min(high, first + span):
            raise study_error(
                self.study,
                ("bounds", name),
                f"these must rise, and begin before the data end at {first + span:g}.",
            )
        return low, high
