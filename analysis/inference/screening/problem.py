"""What a screen is asked, and the settings that follow from it for any fit of the average."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from burstgen.analysis.inference.average.fit import average_of
from burstgen.analysis.inference.average.response import MeanResponse
from burstgen.analysis.inference.screening.measured import Measured
from burstgen.analysis.inference.screening.moments import CELLS_A_COURSE
from burstgen.analysis.inference.screening.setting import Setting, setting_of
from burstgen.analysis.inference.screening.simulation import Pathway, Setup
from burstgen.analysis.inference.screening.sources import Candidate, Source, as_block, correlation_times
from burstgen.analysis.inference.screening.survey import survey
from burstgen.analysis.jobs.runner import Runner
from burstgen.analysis.results.average import Average
from burstgen.analysis.study.constants import free_constants, protocol_of
from burstgen.analysis.study.file import Study
from burstgen.analysis.study.keys import FIT, Averaging, Reporter
from burstgen.analysis.study.recording import Recordings
from burstgen.analysis.trajectories import interval
from burstgen.base.spec import Block
from burstgen.runtime.simulator import Simulator

_MOST_COURSES = 24


@dataclass(frozen=True)
class Inquiry:
    """What a screen is asked, and where it simulates."""

    runner: Runner
    simulator: Simulator
    study: Study
    recordings: Recordings
    measured: Sequence[Measured]
    candidates: Sequence[Candidate]
    threads: int = 1
    """For the fit of the average, which runs in this process."""

    @property
    def taus(self) -> tuple[float, ...]:
        return correlation_times(
            max(float(np.ptp(one.times)) for one in self.measured),
            min(interval(one.times) for one in self.recordings.fitted),
        )

    @cached_property
    def fitted(self) -> Average:
        """The fit of the average without noise."""
        return self.average(None)

    @cached_property
    def free(self) -> list[str]:
        """The constants that may be wrong, whether or not the study lets the average move them."""
        unrestricted = self.study.model_copy(update={"average": Averaging(), "parameters": ()})
        return list(free_constants(self.simulator, unrestricted, self.recordings))

    def average(self, constants: dict[str, float] | None, source: Source | None = None) -> Average:
        """With no `constants`, only the reporter and the shifts are fitted; with None, the study's choice."""
        block = None if source is None else as_block([source])
        return average_of(
            self.simulator,
            self.study,
            self.recordings,
            constants=constants,
            block=block,
            threads=self.threads,
        )

    def setting(self, average: Average) -> Setting:
        setups = tuple(self._setup(number, average) for number in range(len(self.measured)))
        pathway = Pathway(self.simulator, average.constants, setups, self.study.implicitness)
        most = _MOST_COURSES if len(setups) < 3 else 2 * _MOST_COURSES // 3
        sizes = [min(len(one.times), most, max(3, int(one.worth / CELLS_A_COURSE))) for one in self.measured]
        found = survey(
            self.runner, pathway, self.candidates, self.free, self.taus[len(self.taus) // 2], sizes
        )
        return setting_of(found, self.measured, self.study.reporter or Reporter(), average)

    def _setup(self, number: int, average: Average) -> Setup:
        """With the longest step that follows the model without noise to 0.2 % of its range."""
        recording, observable = self.recordings.fitted[number], self.recordings.observable
        shift, step = average.shifts[recording.name], self.recordings.time(self.study.step)
        if step is None:
            response = MeanResponse(
                self.simulator, observable, recording, (shift, shift), Block(), self.study.implicitness
            )
            response.settle_step(average.constants)
            step = response.step
        protocol, times = protocol_of(self.simulator, recording), self.measured[number].times
        return Setup(protocol, observable, times, shift, recording.shift is None, step)


def with_reporter(study: Study) -> Study:
    """Without a `reporter` nothing is assumed of it, and its noise is estimated unless it is stated."""
    reporter = study.reporter or Reporter(gain=FIT, offset=FIT)
    return study.model_copy(update={"reporter": reporter.model_copy(update={"noise": reporter.noise or FIT})})
