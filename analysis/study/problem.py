"""What every method takes: a simulator, a study's settings and its recordings."""

from dataclasses import dataclass
from typing import Any

from burstgen.analysis.study.file import Study, study_error
from burstgen.analysis.study.keys import ReporterSettings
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
    def observables(self) -> tuple[str, ...]:
        """The model's names, in the order of each recording's signals."""
        return tuple(signal.observable for signal in self.recordings[0].signals)

    @property
    def observable(self) -> str:
        """All of them in one text, for titles and records."""
        return ", ".join(self.observables)

    def reporter_of(self, observable: str) -> ReporterSettings | None:
        """What the study states for this observable or for all. Whatever is fitted of it is this one's own."""
        given = self.study.reporter
        return given.get(observable) if isinstance(given, dict) else given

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
        first, span = recording.first, recording.last - recording.first
        given = self.study.bounds.get(name := f"{recording.name}.shift")
        low, high = map(self.time, given) if given else (first - span / 4, first + span / 2)
        if not low < min(high, first + span):
            raise study_error(
                self.study,
                ("bounds", name),
                f"these must rise, and begin before the data end at {first + span:g}.",
            )
        return low, high
