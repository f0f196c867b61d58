"""What a screen is asked, and the settings that follow from it for any fit of the average."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.results.average import Average
from burstgen.analysis.study.constants import free_constants
from burstgen.analysis.study.file import Study
from burstgen.analysis.study.keys import FIT, Averaging, ReporterSettings
from burstgen.analysis.study.problem import Problem
from burstgen.base.spec import Block

_MOST_COURSES = 24


@dataclass(frozen=True)
class Screening:
    """What a screen is asked, and where it simulates."""

    jobs: Jobs
    problem: Problem
    measured: Sequence[Measured]
    candidates: Sequence[Candidate]
    threads: int = 1
    """For the fit of the average, which runs in this process."""

    @property
    def taus(self) -> tuple[float, ...]:
        return correlation_times(
            max(float(np.ptp(one.times)) for one in self.measured),
            min(one.signal.every for one in self.problem.fitted),
        )

    @cached_property
    def fitted(self) -> Average:
        """The fit of the average without noise."""
        return self.average(None)

    @cached_property
    def free(self) -> list[str]:
        """The constants that may be wrong, whether or not the study lets the average move them."""
        unrestricted = self.problem.study.model_copy(update={"average": Averaging(), "parameters": ()})
        return list(free_constants(replace(self.problem, study=unrestricted)))

    def stage(self, label: str, share: float, tasks: float) -> None:
        """`tasks` are about so many for each candidate."""
        self.jobs.progress.stage(label, share, round(tasks * len(self.candidates)))

    def average(self, constants: dict[str, float] | None, source: Source | None = None) -> Average:
        """With no `constants`, only the reporter and the shifts are fitted; with None, the study's choice."""
        block = None if source is None else as_block([source])
        return average_of(self.problem, constants=constants, block=block, threads=self.threads)

    def setting(self, average: Average) -> Setting:
        setups = tuple(self._setup(number, average) for number in range(len(self.measured)))
        study = self.problem.study
        pathway = Pathway(
            self.problem.simulator, average.constants, setups, study.implicitness, study.step is not None
        )
        most = _MOST_COURSES if len(setups) < 3 else 2 * _MOST_COURSES // 3
        sizes = [min(len(one.times), most, max(3, int(one.worth / CELLS_A_COURSE))) for one in self.measured]
        found = survey(self.jobs, pathway, self.candidates, self.free, self.taus[len(self.taus) // 2], sizes)
        return setting_of(
            found,
            self.measured,
            self.problem.reporter_of(self.problem.observable) or ReporterSettings(),
            average,
        )

    def _setup(self, number: int, average: Average) -> Setup:
        """With the longest step that follows the model without noise to 0.2 % of its range."""
        problem, recording = self.problem, self.problem.fitted[number]
        shift, step = average.shifts[recording.name], problem.time(problem.study.step)
        if step is None:
            response = MeanResponse(problem, recording, (shift, shift), Block())
            response.settle_step(average.constants)
            step = response.step
        return Setup(
            recording.protocol,
            problem.observable,
            self.measured[number].times,
            shift,
            recording.shift is None,
            step,
        )


def with_reporter(study: Study) -> Study:
    """Without a stated gain, a screen fits all that is not stated. Beside one, the offset has its usual default.

    A noise of 0 counts as not stated.
    """
    stated = (
        study.reporter.model_dump(exclude_unset=True) if isinstance(study.reporter, ReporterSettings) else {}
    )
    defaults = {} if "gain" in stated else {"gain": FIT, "offset": FIT}
    content = defaults | stated | {"noise": stated.get("noise") or FIT}
    return study.model_copy(update={"reporter": ReporterSettings(**content)})
