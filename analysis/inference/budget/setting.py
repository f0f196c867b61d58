"""What a screen is asked, and all that follows from it before anything is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from burstgen.analysis.forward.heterogeneity import Candidate, Heterogeneity
from burstgen.analysis.inference.budget.simulations import Bench, Simulated
from burstgen.analysis.inference.budget.stretches import FEWEST_CELLS, Panel, panel_of
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.results.screen import Reason
from burstgen.analysis.study.constants import set_by
from burstgen.analysis.study.file import Study, study_error
from burstgen.analysis.study.keys import FIT, OTHER_SOURCES, ReporterSettings
from burstgen.analysis.study.problem import Problem
from burstgen.base.errors import suggest

_FEW_CELLS = 25
_STRETCHES, _FEWEST_STRETCHES, _FEWEST_TIMES = 32, 12, 6


@dataclass(frozen=True, eq=False)
class Setting:
    jobs: Jobs
    problem: Problem
    bench: Bench

    @property
    def panels(self) -> Sequence[Panel]:
        return self.bench.panels

    @cached_property
    def cells(self) -> int:
        """In the simulations that hypotheses are judged on."""
        measured = max(len(panel.seen) for panel in self.panels)
        return 256 * int(np.clip(round(measured / 80), 4, 8)) * (3 if len(self.panels) > 2 else 4) // 4

    @cached_property
    def duration(self) -> float:
        return max(one.last - one.first for one in self.problem.fitted)

    @cached_property
    def tau_range(self) -> tuple[float, float]:
        """Fluctuations within two samples cannot be told from errors, nor slower ones from stable differences."""
        samples = max(one.signal.seen.sum(axis=1).max() for panel in self.panels for one in panel.parts)
        return 2 * self.duration / max(samples - 1, 4), self.duration

    @cached_property
    def few_cells(self) -> bool:
        """Too few to show by themselves how tracks vary, and so to tell a fluctuation from what the model lacks."""
        return sum(len(panel.seen) for panel in self.panels) < _FEW_CELLS

    def allows(self, row: str) -> bool:
        return row in (OTHER_SOURCES if (given := self.problem.study.other_sources) is None else given)

    def simulate(
        self, populations: Sequence[Heterogeneity], cells: int | None = None
    ) -> list[Simulated | None]:
        return self.bench.simulate(self.jobs, populations, cells or self.cells)

    def with_steps(self, steps: dict[str, float]) -> "Setting":
        return replace(self, bench=replace(self.bench, pathway=replace(self.bench.pathway, steps=steps)))


def panels_of(problem: Problem) -> list[Panel]:
    """More experiments and signals get fewer stretches each, and so do few cells."""
    panels = []
    for recording in problem.fitted:
        room = _STRETCHES / (len(recording.signals) * min(len(problem.fitted), 3)) ** 0.45
        cells = len(recording.signals[0].values)
        panel = panel_of(recording, max(round(min(room, cells / 4)), _FEWEST_STRETCHES))
        times = min(
            np.sum(panel.seen[:, panel.signal_of == k].sum(axis=0) >= FEWEST_CELLS)
            for k in range(len(panel.parts))
        )
        if times < _FEWEST_TIMES:
            message = (
                f"a screen needs {_FEWEST_TIMES} times with at least {FEWEST_CELLS} cells each, and these data have "
                f"{times}. Add more cells, or leave this experiment out."
            )
            raise study_error(problem.study, ("data", recording.name), message)
        panels.append(panel)
    return panels


def with_reporter(study: Study) -> Study:
    """With its reporters as a screen takes them."""
    given = study.reporter
    taken = (
        {name: screened(one) for name, one in given.items()} if isinstance(given, dict) else screened(given)
    )
    return study.model_copy(update={"reporter": taken})


def screened(reporter: ReporterSettings | None) -> ReporterSettings:
    """Without a stated gain, a screen fits all that is not stated. Beside one, the offset has its usual default.

    A noise of 0 counts as not stated.
    """
    stated = reporter.model_dump(exclude_unset=True) if reporter else {}
    defaults = {} if "gain" in stated else {"gain": FIT, "offset": FIT}
    return ReporterSettings(**defaults | stated | {"noise": stated.get("noise") or FIT})


def candidates_of(problem: Problem) -> tuple[list[Candidate], dict[Candidate, Reason]]:
    """Those to try, and those that cannot be. An amount that reactions change can only be stable.

    A dose, which every experiment sets, is the same for all cells unless the study lists it.
    """
    simulator, study = problem.simulator, problem.study
    constants = simulator.constants
    values = constants | simulator.species
    for id_ in study.candidates:
        if id_ not in values and id_ not in simulator.parameters:
            message = f"'{id_}' is not a constant or a species of the model. {suggest(id_, values)}"
            raise study_error(study, ("candidates",), message)
    values |= {id_: simulator.parameters[id_] for id_ in study.candidates if id_ not in values}
    given = {id_ for one in problem.fitted for id_, value in one.protocol.set.items() if value}
    doses = set.intersection(*(set_by(one.protocol) for one in problem.fitted))
    tried: list[Candidate] = []
    untestable: dict[Candidate, Reason] = {}
    for id_ in dict.fromkeys(study.candidates or values):
        for candidate in (Candidate(id_, "fluctuating"), Candidate(id_, "stable"))[id_ not in constants :]:
            if id_ in simulator.spec.shared or (id_ in doses and not study.candidates):
                untestable[candidate] = "shared"
            elif not values[id_] and id_ not in given:
                untestable[candidate] = "zero"
            else:
                tried.append(candidate)
    return tried, untestable
