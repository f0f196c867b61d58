"""A first look at a pathway: which candidates move the observable at all, and along which time courses."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from burstgen.analysis.inference.screening import simulation
from burstgen.analysis.inference.screening.library import SCOUTING_CELLS
from burstgen.analysis.inference.screening.moments import principal_courses
from burstgen.analysis.inference.screening.simulation import Draw, Pathway, listed
from burstgen.analysis.inference.screening.sources import Candidate, Source
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.jobs.seeds import Use
from burstgen.analysis.results.screen import Reason
from burstgen.analysis.study.file import Study, study_error
from burstgen.base.errors import suggest
from burstgen.runtime.simulator import Simulator

_USUAL_CV, _STRONG_CV = 0.4, 1.35
_NEGLIGIBLE = 0.005
"""Of the strongest candidate's effect."""
_MOST_UNCERTAIN = 48


class Survey(NamedTuple):
    pathway: Pathway
    """With its bases and its uncertain constants."""
    effects: dict[Candidate, float]
    """The spread that a strong source makes, in the model's units. Without the candidates that fail."""


def candidates_of(simulator: Simulator, study: Study) -> tuple[list[Candidate], dict[Candidate, Reason]]:
    """Those to try, and those that cannot be. An amount that reactions change can only be stable."""
    constants = simulator.constants
    values = constants | simulator.species
    for id_ in study.candidates:
        if id_ not in values and id_ not in simulator.parameters:
            message = f"'{id_}' is not a constant or a species of the model. {suggest(id_, values)}"
            raise study_error(study, ("candidates",), message)
    values |= {id_: simulator.parameters[id_] for id_ in study.candidates if id_ not in values}
    protocols: list[object] = [*simulator.spec.experiments.values()]
    protocols += [getattr(entry, "experiment", None) for entry in study.data.values()]
    given = {id_ for protocol in protocols for id_, value in getattr(protocol, "set", {}).items() if value}
    tried: list[Candidate] = []
    untestable: dict[Candidate, Reason] = {}
    for id_ in dict.fromkeys(study.candidates or values):
        for candidate in (Candidate(id_, "fluctuating"), Candidate(id_, "stable"))[id_ not in constants :]:
            if id_ in simulator.spec.shared:
                untestable[candidate] = "shared"
            elif not values[id_] and id_ not in given:
                untestable[candidate] = "zero"
            else:
                tried.append(candidate)
    return tried, untestable


def survey(
    jobs: Jobs,
    pathway: Pathway,
    candidates: Sequence[Candidate],
    free: Sequence[str],
    tau: float,
    sizes: Sequence[int],
) -> Survey:
    """`free` are the constants that may be wrong, and `sizes` the bases' numbers of time courses."""
    seed = jobs.seed(Use.SEARCH)

    def probed(chosen: Sequence[Candidate], cv: float) -> dict[Candidate, list[np.ndarray]]:
        tasks = [
            Draw((Source(parameter, cv, tau if kind == "fluctuating" else None),), SCOUTING_CELLS, seed)
            for parameter, kind in chosen
        ]
        found = map(listed, jobs.remembered(simulation.courses, pathway, tasks))
        return {candidate: cells for candidate, cells in zip(chosen, found, strict=True) if cells}

    plain = listed(jobs.remembered(simulation.courses, pathway, [Draw((), SCOUTING_CELLS, seed)])[0])

    def effect(population: list[np.ndarray]) -> float:
        """Beyond the differences that the experiment itself puts between cells, which have the same draws."""
        changes = [
            cells - own if cells.shape == own.shape else cells
            for cells, own in zip(population, plain, strict=True)
        ]
        return float(np.sqrt(np.mean(np.concatenate([change.var(axis=0) for change in changes]))))

    everything = list(dict.fromkeys([*candidates, *(Candidate(id_, "stable") for id_ in free)]))
    usual = probed(everything, _USUAL_CV) if plain else {}
    sizes_of = {candidate: effect(cells) for candidate, cells in usual.items()}
    least = _NEGLIGIBLE * float(np.quantile(list(sizes_of.values()) or [0.0], 0.9))
    moving = [candidate for candidate, size in sizes_of.items() if size > least]
    effects = {candidate: size * _STRONG_CV / _USUAL_CV for candidate, size in sizes_of.items()}
    doubtful = [candidate for candidate in candidates if candidate not in moving] if plain else []
    effects |= {candidate: effect(cells) for candidate, cells in probed(doubtful, _STRONG_CV).items()}
    for candidate, cells in probed([one for one in doubtful if one not in effects and plain], 0.1).items():
        effects[candidate] = effect(cells) * _STRONG_CV / 0.1
    uncertain = [id_ for id_ in free if Candidate(id_, "stable") in moving]
    uncertain = sorted(uncertain, key=lambda id_: -sizes_of[Candidate(id_, "stable")])[:_MOST_UNCERTAIN]
    flat = [np.zeros((1, len(setup.times))) for setup in pathway.setups]
    bases = tuple(
        principal_courses([usual[one][number] for one in moving] or [flat[number]], size)
        for number, size in enumerate(sizes)
    )
    effects = {candidate: effects[candidate] for candidate in candidates if candidate in effects}
    return Survey(replace(pathway, bases=bases, uncertain=tuple(uncertain)), effects)
