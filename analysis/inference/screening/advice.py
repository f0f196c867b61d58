"""Which further recording would tell the members of a group apart."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from burstgen.analysis.inference.screening import likelihood, simulation
from burstgen.analysis.inference.screening.library import Entry
from burstgen.analysis.inference.screening.moments import Moments, moments_of, principal_courses
from burstgen.analysis.inference.screening.scale import Scale, level_of, response_of, spread_of
from burstgen.analysis.inference.screening.setting import Setting
from burstgen.analysis.inference.screening.simulation import Draw, Setup, listed
from burstgen.analysis.inference.screening.sources import CV_RATIO, Source
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.jobs.seeds import Use
from burstgen.analysis.results.screen import Suggestion

_MOST_MEMBERS, _MOST_DESIGNS, _CELLS, _COURSES = 5, 24, 384, 12


def _designs(setting: Setting) -> list[tuple[str, Setup]]:
    """The spec's other experiments and observables; or the species, if it has neither."""
    simulator, used = setting.pathway.simulator, setting.pathway.setups
    own, name = used[0]._replace(shift_fitted=False), setting.measured[0].name
    designs = [
        (name, own._replace(observable=other))
        for other in simulator.spec.observables
        if other != own.observable
    ]
    designs += [
        (other, own._replace(protocol=protocol))
        for other, protocol in simulator.spec.experiments.items()
        if all(protocol != setup.protocol for setup in used)
    ]
    species = [id_ for id_ in simulator.species if id_ not in (own.observable, *simulator.spec.shared)]
    return (designs or [(name, own._replace(observable=id_)) for id_ in species])[:_MOST_DESIGNS]


def suggestions(
    jobs: Jobs, setting: Setting, group: Sequence[Source], temperature: float
) -> list[Suggestion]:
    """The best first, each for as many cells as the first experiment has, with measurement noise as strong."""
    tasks = [Draw((source,), _CELLS, jobs.seed(Use.REPORT)) for source in group[:_MOST_MEMBERS]]
    found = []
    for name, setup in _designs(setting):
        pathway = replace(setting.pathway, setups=(setup,), bases=())
        cells = [
            part for arrays in jobs.remembered(simulation.courses, pathway, tasks) for part in listed(arrays)
        ]
        if len(cells) == len(tasks) and np.ptp(cells[0], axis=0).max() > 1e-9 * abs(cells[0]).max():
            separation = _separation(setting, setup, cells, tasks) / math.sqrt(temperature)
            found.append(Suggestion(experiment=name, observable=setup.observable, separation=separation))
    return sorted(found, key=lambda suggestion: -suggestion.separation)


def _separation(setting: Setting, setup: Setup, cells: Sequence[np.ndarray], tasks: Sequence[Draw]) -> float:
    """How far the closest rival stays from what the first source would show, whatever the gain and offset."""
    samples, size = (len(setup.times),), min(_COURSES, len(setting.moments[0].mean))
    basis = principal_courses(cells, size)
    first, *rivals = ([moments_of(part @ basis)] for part in cells)
    spread, response, data = spread_of(first, samples), response_of(first, samples, None), setting.scale
    noise = setting.noise / abs(setting.average.gain)
    if setup.observable != setting.pathway.setups[0].observable:
        noise = setting.noise * math.hypot(response, spread) / math.hypot(data.response, data.spread)
    errors = (noise**2 * np.eye(size),)
    scale = Scale(samples, data.cells[:1], errors, spread, level_of(first, samples), response, None, None)
    expected, distances = likelihood.as_measured(first, scale), []
    for task, rival in zip(tasks[1:], rivals, strict=True):
        entry = Entry(task.sources, _CELLS, rival, [np.zeros((0, size))], 0.0, neighbours=[(1, 1.0)])
        stronger = replace(
            entry, moments=[Moments(rival[0].mean, CV_RATIO**2 * rival[0].covariance)], neighbours=[]
        )
        scores = likelihood.score([entry, stronger], scale, [likelihood.ROUGHLY], [expected], sampled=False)
        distances.append(scores.distance[0, 0, 0] * size * (size + 3) / 2)
    return math.sqrt(max(min(distances), 0.0))
