"""The simulations that a screen learns from: each candidate at the strengths that would give the data's spread."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from burstgen.analysis.inference.screening import simulation
from burstgen.analysis.inference.screening.moments import Moments, moments_of
from burstgen.analysis.inference.screening.scale import Scale
from burstgen.analysis.inference.screening.simulation import Draw, Pathway, listed, warnings_in
from burstgen.analysis.inference.screening.sources import CV_RATIO, CVS, Candidate, Source
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.jobs.seeds import Use

SCOUTING_CELLS = 48
_FLUCTUATING_CELLS, _STABLE_CELLS, _RESPONSE_CELLS = 384, 768, 64
_EXTREMES = 16
_FIRST = int(np.searchsorted(CVS, 0.39))
_PASSED, _NEAR = 0.15, 0.5
"""In the logarithm of the spread: a line is followed until it has passed the data's by the first of these, and
its entries within the second stay in the running."""

Line = tuple[str, float | None]
"""A parameter and a correlation time. Along a line only the strength changes."""


@dataclass(frozen=True)
class Entry:
    """One simulated population. Lists have one item for each experiment."""

    sources: tuple[Source, ...]
    cells: int
    moments: list[Moments]
    extremes: list[np.ndarray]
    """The most unusual cells, less the mean."""
    excess: float
    """See `Scale.excess`."""
    responses: list[tuple[np.ndarray, np.ndarray]] | None = None
    variants: int = 0
    """See `simulation.responses`: the last so many are to variants, and not to constants."""
    neighbours: list[tuple[int, float]] = field(default_factory=list)
    """Their places in the library, each with a weight that makes one neighbour count like one on either side."""
    warnings: Sequence[str] = ()

    @property
    def source(self) -> Source:
        return self.sources[0]


def entries_for(
    jobs: Jobs,
    pathway: Pathway,
    scale: Scale,
    wanted: Sequence[tuple[Source, ...]],
    cells: int | None = None,
) -> list[Entry | None]:
    """All on the same random numbers, so that chance favours none of two similar sources."""
    seed = jobs.seed(Use.SEARCH)
    tasks = [
        Draw(sources, cells or (_FLUCTUATING_CELLS if sources[0].tau else _STABLE_CELLS), seed)
        for sources in wanted
    ]
    entries: list[Entry | None] = []
    for task, arrays in zip(tasks, jobs.remembered(simulation.coordinates, pathway, tasks), strict=True):
        moments = [moments_of(part) for part in listed(arrays)]
        if not moments:
            entries.append(None)
            continue
        extremes = [_extremes(part, own) for part, own in zip(listed(arrays), moments, strict=True)]
        entries.append(
            Entry(
                task.sources,
                task.cells,
                moments,
                extremes,
                scale.excess(moments),
                warnings=warnings_in(arrays),
            )
        )
    return entries


def _extremes(cells: np.ndarray, moments: Moments) -> np.ndarray:
    centred, (_, covariance) = cells - moments.mean, moments
    ridge = 1e-3 * np.trace(covariance) or 1.0
    distances = np.einsum(
        "ci,ic->c", centred, np.linalg.solve(covariance + ridge * np.eye(len(covariance)), centred.T)
    )
    return centred[np.argsort(-distances, kind="stable")[:_EXTREMES]]


def scout(
    jobs: Jobs, pathway: Pathway, scale: Scale, candidates: Iterable[Candidate], taus: Sequence[float]
) -> list[Entry]:
    """Small populations along each line, where they come near the data's spread or as near as they can."""
    lines: dict[Line, dict[int, Entry | None]] = {
        (parameter, tau): {}
        for parameter, kind in candidates
        for tau in ((None,) if kind == "stable" else taus)
    }
    while wanted := [(line, place) for line, known in lines.items() for place in _next_places(known)]:
        sources = [(Source(parameter, float(CVS[place]), tau),) for (parameter, tau), place in wanted]
        found = entries_for(jobs, pathway, scale, sources, SCOUTING_CELLS)
        for (line, place), entry in zip(wanted, found, strict=True):
            lines[line][place] = entry
    entries = []
    for known in lines.values():
        along = [entry for _, entry in sorted(known.items()) if entry]
        nearest = min((abs(entry.excess) for entry in along), default=0.0)
        entries += [entry for entry in along if abs(entry.excess) <= max(nearest, _NEAR)]
    return linked(entries)


def _next_places(known: dict[int, Entry | None]) -> set[int]:
    """Towards the data's spread, in leaps while it is far. A strength at which the cells fail counts as too great."""
    if not known:
        return {_FIRST}
    wanted = set()
    for place, entry in known.items():
        excess = 2 * _NEAR if entry is None else entry.excess
        leap = max(1, int(abs(excess) / math.log(CV_RATIO)))
        for side in (-1, 1):
            if side * excess < _PASSED:
                reach = range(place + side, place + side * (leap + 1), side)
                inside = [other for other in reach if 0 <= other < len(CVS)]
                if inside and not any(other in known for other in inside):
                    wanted.add(inside[-1])
    excesses = [(place, entry.excess) for place, entry in sorted(known.items()) if entry]
    for (low, below), (high, above) in pairwise(excesses):
        if below * above < 0:  # A leap has crossed the data's spread.
            wanted.add((low + high) // 2)
    return wanted - set(known)


def in_the_running(entry: Entry) -> bool:
    return abs(entry.excess) <= _NEAR


def library(jobs: Jobs, pathway: Pathway, scale: Scale, scouted: Sequence[Entry]) -> list[Entry]:
    """The scouted entries that are in the running, with many more cells and their responses; the others as they are."""
    running = [entry.sources for entry in scouted if in_the_running(entry)]
    larger = dict(zip(running, entries_for(jobs, pathway, scale, running), strict=True))
    middle = float(
        np.mean([math.log(tau) for tau in {entry.source.tau for entry in scouted} if tau] or [0.0])
    )

    def oddness(entry: Entry) -> float:
        """Responses cost most and change slowly, so they are taken once, at every second strength if possible."""
        between = (int(np.searchsorted(CVS, 0.99 * entry.source.cv)) - _FIRST) % 2
        return abs(entry.excess) + between + 2 * abs(math.log(entry.source.tau or 1) - middle)

    typical: dict[Candidate, Entry] = {}
    for entry in sorted(filter(None, larger.values()), key=oddness):
        typical.setdefault(entry.source.candidate, entry)
    answered = dict(zip(typical, with_responses(jobs, pathway, list(typical.values())), strict=True))
    entries = []
    for small in scouted:
        entry = larger.get(small.sources) or small
        if like := answered.get(entry.source.candidate):
            entry = replace(entry, responses=like.responses, variants=like.variants)
        entries.append(entry)
    return linked(entries)


def with_responses(jobs: Jobs, pathway: Pathway, entries: Sequence[Entry]) -> list[Entry]:
    tasks = [Draw(entry.sources, _RESPONSE_CELLS, jobs.seed(Use.SEARCH)) for entry in entries]
    answered = []
    for entry, arrays in zip(entries, jobs.remembered(simulation.responses, pathway, tasks), strict=True):
        responses = list(zip(listed(arrays, "shifts"), listed(arrays, "maps"), strict=True))
        variants = len(responses[0][0]) - len(pathway.uncertain) if responses else 0
        answered.append(replace(entry, responses=responses or None, variants=variants))
    return answered


def linked(entries: Sequence[Entry]) -> list[Entry]:
    """Each with its neighbours: the next strengths on its line, and the like spread at the next correlation times."""
    lines: dict[Line, list[int]] = {}
    for place, entry in enumerate(entries):
        lines.setdefault((entry.source.parameter, entry.source.tau), []).append(place)
    taus = sorted({tau for _, tau in lines if tau})
    result = []
    for place, entry in enumerate(entries):
        parameter, _, tau = entry.source
        along = [other for other in lines[parameter, tau] if abs(other - place) == 1]
        beside = [other for other in taus if tau and abs(taus.index(other) - taus.index(tau)) == 1]
        across = [
            min(lines[parameter, other], key=lambda k: abs(entries[k].excess - entry.excess))
            for other in beside
            if (parameter, other) in lines
        ]
        across = [other for other in across if abs(entries[other].excess - entry.excess) < _NEAR]
        neighbours = [(other, len(axis) ** -0.5) for axis in (along, across) for other in axis]
        result.append(replace(entry, neighbours=neighbours))
    return result
