"""The source of noise that is being tried by hand. It is no part of the study."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from burstgen.analysis import Screen, StudyPreview
from burstgen.base.errors import BurstgenError
from burstgen.base.time_units import conversion
from burstgen.runtime import Simulator


@dataclass
class Trial:
    """Where the controls stand. They stay so for as long as the study and its result do."""

    preview: StudyPreview
    screen: Screen | None
    experiment: str
    observable: str
    source: str
    cv: float
    tau: float
    fluctuates: bool = True
    dose: str | None = None
    doses: dict[str, float] = field(default_factory=dict)
    alone: bool = False

    def take(self, source: str) -> None:
        """At the size that the screen gives it, if there is one."""
        self.source = source
        if screen := self.screen:
            sized: tuple[Any, ...] = (
                *(screen.population.sources if screen.population else ()),
                *screen.ranking,
            )
            cv, tau = next(((one.cv, one.tau) for one in sized if one.parameter == source), (None, None))
            if cv:
                self.cv, self.fluctuates = cv, bool(tau)
            if tau:
                self.tau = tau * conversion(screen.time_unit, self.preview.unit)


def sources_of(preview: StudyPreview, simulator: Simulator) -> list[str]:
    """A relative change of 0 is none."""
    doses = {id_ for own in preview.doses.values() for id_, value in own.items() if value}
    values = simulator.constants | simulator.species
    return [
        id_ for id_, value in values.items() if (value or id_ in doses) and id_ not in simulator.spec.shared
    ]


def first_trial(preview: StudyPreview, simulator: Simulator, screen: Screen | None) -> Trial:
    """The screen's leading source, in the condition that responds most."""
    observable, sources = preview.observables[0], sources_of(preview, simulator)
    if not sources:
        raise BurstgenError("This model has no constant that could differ between cells.")
    experiment = max(preview.measured, key=lambda name: np.ptp(preview.measured[name][observable].mean))
    length = float(np.ptp(preview.measured[experiment][observable].times))
    trial = Trial(preview, screen, experiment, observable, sources[0], 0.3, float(f"{length / 8:.2g}"))
    trial.dose = next(iter(preview.doses[experiment]), None)
    leading = (one.parameter for one in (*screen.sources, *screen.ranking)) if screen else ()
    trial.take(next((id_ for id_ in leading if id_ in sources), sources[0]))
    return trial
