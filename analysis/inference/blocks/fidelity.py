"""How coarsely a search may simulate: the longest step and the fewest cells that its statistics can bear.

Both follow from measurements and scores that the seed fixes, never from the clock, so a search stays repeatable.
Finalists and reported scores always get the study's own step and cells.
"""

import math
from collections.abc import Sequence

import numpy as np

from burstgen.analysis.features.distance.yardstick import sampling_cost
from burstgen.analysis.inference.blocks.objective import Objective, Steps, Trial
from burstgen.analysis.inference.blocks.step_bias import TRIAL_CELLS, longest_step
from burstgen.analysis.jobs.runner import Jobs
from burstgen.base.errors import RunError

_GENERATIONS = 24
_SAMPLING_SHARE = 0.35
"""Of a generation's median score, the part that may come from having few cells."""
_FEWEST_CELLS, _CELLS_GRAIN = 48, 16
_FAR_LONGER, _COARSE_RTOL = 4, 1e-3
"""A step this many times the study's has about ten times its error, and so may each step's equations."""


class Fidelity:
    """Of one start of a search. Scatter search compares across generations, so it keeps its first."""

    def __init__(self, objective: Objective, jobs: Jobs, fine: Steps) -> None:
        self.objective, self.jobs, self.fine, study = objective, jobs, fine, objective.problem.study
        given = objective.problem.time(study.search.step)
        self.steps: Steps = (given,) * len(fine) if given else fine
        self._sets_steps = not given and study.method in (None, "theta")
        self._adapts = study.search.optimizer == "cma"

        self.cells = study.search.cells or study.cells
        self._fewest = min(study.cells, max(_FEWEST_CELLS, study.cells // 4))
        self._generation, self._cost = 0, 0.0
        self.rtol: float | None = None
        if self._adapts and study.search.cells is None and self._fewest < study.cells:
            self.cells = self._fewest
            self._cost = sum(
                sampling_cost(one, self._fewest) for k in objective.fitted for one in objective.targets[k]
            )

    def before(self, typical: Trial) -> None:
        """Now and then, measure the step anew on a generation's typical candidate."""
        due = self._generation == 0 or (self._adapts and self._generation % _GENERATIONS == 0)
        self._generation += 1
        if self._sets_steps and due:
            found = self._measure(typical._replace(steps=self.fine, cells=self.objective.problem.study.cells))
            self.steps = (*found, *self.fine[len(found) :])
            pairs = zip(found, self.fine, strict=False)
            coarse = all(step and fine and step >= _FAR_LONGER * fine for step, fine in pairs)
            self.rtol = _COARSE_RTOL if coarse else None

    def _measure(self, trial: Trial) -> Sequence[float | None]:
        objective, matches = self.objective, {}
        if objective.reporters:
            try:
                matches = objective.match(trial._replace(cells=TRIAL_CELLS))
            except RunError:
                return self.fine[: len(objective.fitted)]
        gains = [matches[id_][0].gain if id_ in matches else 1.0 for id_ in objective.problem.observables]
        return list(
            self.jobs.executor(longest_step, objective, [(trial, k, gains) for k in objective.fitted])
        )

    def after(self, scores: np.ndarray) -> None:
        if self._cost > 0:
            needed = self._cost / (_SAMPLING_SHARE * max(float(np.median(scores)), 1e-9))
            rounded = _CELLS_GRAIN * math.ceil(needed / _CELLS_GRAIN)
            self.cells = min(max(rounded, self._fewest), self.objective.problem.study.cells)
