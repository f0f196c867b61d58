"""What a fit or a comparison is to do, settled before anything is written, and doing it."""

import itertools
import warnings
from dataclasses import replace

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.population import Population
from burstgen.analysis.forward.simulation import Numerics, simulate
from burstgen.analysis.inference.blocks.assessment import Assessor
from burstgen.analysis.inference.blocks.fit import budget_of, fit_block, space_of
from burstgen.analysis.inference.blocks.objective import Objective
from burstgen.analysis.inference.blocks.ranking import difference, log_likelihood
from burstgen.analysis.reports.wording.fit import NO_NOISE
from burstgen.analysis.results.assessment import Assessment
from burstgen.analysis.results.fit import Comparison, Fit, Ranked, oldest_format
from burstgen.analysis.results.provenance import provenance_of
from burstgen.analysis.study.blocks import fitted_addresses
from burstgen.analysis.study.constants import check_not_set
from burstgen.analysis.study.file import study_error
from burstgen.analysis.study.problem import Problem
from burstgen.base.errors import BurstgenWarning, ModelError, RunError
from burstgen.base.spec import Block


class FitPlan:
    """With `refit`, each block that has values to fit gets a search. The others are scored as they stand."""

    def __init__(self, problem: Problem, blocks: dict[str, Block], refit: bool) -> None:
        study = problem.study
        check_not_set(problem, ("parameters",), study.parameters)
        self.objective, self.blocks = Objective(problem), blocks
        with warnings.catch_warnings(action="ignore", category=BurstgenWarning):
            _try_out(self.objective, blocks)
            spaces = {name: space_of(self.objective, block) for name, block in blocks.items() if refit}
        self.spaces = {name: space for name, space in spaces.items() if space.axes}
        self.budgets = {name: budget_of(study, space) for name, space in self.spaces.items()}

    def carry_out(self, assess: Assessor) -> Comparison:
        problem, study, progress = self.objective.problem, assess.study, assess.jobs.progress
        ids = {
            *study.parameters,
            *(id_ for block in self.blocks.values() for id_ in (*block.noise, *block.vary)),
        }
        optimizer = "pyscat" if study.search.optimizer == "scatter" else "cma"
        provenance = provenance_of(problem, ids, self.objective.detectors, [optimizer])
        evaluations = sum(self.budgets.values()) + study.repeats * (1 + len(self.blocks) + len(self.spaces))

        def as_given(name: str, block: Block) -> Assessment:
            progress.stage(
                f"Scoring {name}", study.repeats / evaluations, study.repeats * len(problem.recordings)
            )
            return assess(name, block)

        quiet = as_given(NO_NOISE, Block())
        assessed = [
            fit_block(assess, name, self.spaces[name], quiet, provenance, 1 / evaluations)
            if name in self.spaces
            else as_given(name, block)
            for name, block in self.blocks.items()
        ]
        assessed.sort(key=lambda one: one.total)
        return Comparison(
            format=oldest_format(assessed),
            ranking=tuple(map(self._ranked, assessed)),
            differences=tuple(itertools.starmap(difference, itertools.combinations(assessed, 2))),
            fits=tuple(one for one in assessed if isinstance(one, Fit)),
            rivals=(quiet,),
            provenance=provenance,
        )

    def _ranked(self, one: Assessment) -> Ranked:
        value, error = log_likelihood(one.fitted, self.objective.weights)
        count = len(fitted_addresses(self.objective.problem.study, self.blocks[one.name]))
        common = {name: getattr(one, name) for name in Assessment.model_fields}
        return Ranked(**common, parameters=count, log_likelihood=value, log_likelihood_error=error)


def _try_out(objective: Objective, blocks: dict[str, Block]) -> None:
    """A mistake in the study must stop it here, where it cannot pass for a candidate that fails."""
    problem = objective.problem
    numerics = Numerics(
        problem.study.method or "theta", objective.steps[0], implicitness=problem.study.implicitness
    )
    for (name, block), one in itertools.product(blocks.items(), problem.recordings):
        times = one.signals[0].times[:2]
        opening = replace(
            one, shift=times[0], signals=tuple(Signal.planned(id_, times) for id_ in problem.observables)
        )
        try:
            simulate(problem.simulator, Population(block), opening, 1, 0, numerics)
        except (RunError, ModelError) as error:
            raise study_error(problem.study, (), f"block {name}, experiment {one.name}: {error}") from error
