"""What a perfect model would score: samples of the measured cells against each other.

One sample has as many cells as the data, and one as many as the simulation. Both are drawn with replacement, so
they differ as much as two independent populations of those sizes would. Cells that the data hold twice count once.
"""

import itertools
from typing import NamedTuple

import numpy as np

from burstgen.analysis.features.distance.summary import Summary, distances, summarize
from burstgen.analysis.features.distance.target import Target
from burstgen.analysis.features.signal import spread_over

_DRAWS = 200
_MOST_AVERAGED = 12
_STRATUM, _MOST_STRATA = 15, 8
_LEAST_IN_REPLICATE, _MOST_REPLICATES = 5, 8


class Yardstick(NamedTuple):
    """The scores that chance alone gives, for one experiment."""

    names: tuple[str, ...]
    squares: np.ndarray
    """(draw, component): the squared weighted components."""
    replicates: float | None
    """The mean total of one replicate against another."""
    cells: int


class Resampler:
    """Draws each cell's stand-in from the tracks of about its own length, since a simulation keeps the lengths."""

    def __init__(self, target: Target) -> None:
        self.target, coverage = target, target.coverage
        self.order = np.argsort(coverage, kind="stable")
        strata = int(np.clip(len(coverage) // _STRATUM, 1, _MOST_STRATA))
        edges = np.arange(1, strata) * len(coverage) // strata
        ordered = coverage[self.order]
        self.edges = np.unique([0, *np.searchsorted(ordered, ordered[edges]), len(coverage)])
        # About one of the cells, so that identical cells have no spread at all.
        self.origin = target.values[target.present.argmax(axis=0), np.arange(len(target.grid.times))]
        deviations = np.nan_to_num(target.values - self.origin)
        self.powers = np.hstack([target.present, deviations, deviations**2])

    def summary(self, rows: np.ndarray) -> Summary:
        count, sums, squares = np.split(np.bincount(rows, minlength=len(self.order)) @ self.powers, 3)
        enough = (count >= min(2, len(rows))) & np.isfinite(self.target.summary.mean)
        centre = np.where(enough, sums / np.maximum(count, 1), np.nan)
        std = np.sqrt(np.maximum(squares - sums * centre, 0) / np.maximum(count - 1, 1))
        return summarize(self.target.cells.of(rows), self.origin + centre, std)

    def draw(self, cells: int, random: np.random.Generator) -> Summary:
        stratum = np.searchsorted(self.edges, spread_over(len(self.order), cells), side="right") - 1
        return self.summary(self.order[random.integers(self.edges[stratum], self.edges[stratum + 1])])


def _stacked(summaries: list[Summary]) -> Summary:
    return Summary(*map(np.array, zip(*summaries, strict=True)))


def yardstick_of(target: Target, cells: int, repeats: int, number: int = 0) -> Yardstick:
    """For a score that is the mean over `repeats` simulations of `cells`. Experiments differ in `number`."""
    sampler, random = Resampler(target), np.random.default_rng([1, number])
    distinct = target.distinct_cells
    measured = _stacked([sampler.draw(distinct, random) for _ in range(_DRAWS)])
    simulated = _stacked([sampler.draw(cells, random) for _ in range(_DRAWS)])
    squares = [
        np.square(
            distances(Summary(*(np.roll(part, k, axis=0) for part in simulated)), measured, target.damping)
            * target.vector
        )
        for k in range(min(repeats, _MOST_AVERAGED))
    ]
    return Yardstick(target.weights.names(), np.mean(squares, axis=0), _between_replicates(sampler), distinct)


def _between_replicates(sampler: Resampler) -> float | None:
    """A group that mostly repeats cells of the others is no replicate."""
    labels, own = sampler.target.replicates, sampler.target.unrepeated > 0.5
    if labels is None:
        return None
    groups = [np.flatnonzero(labels == label) for label in dict.fromkeys(labels.tolist())]
    groups = [rows[own[rows]] for rows in groups if own[rows].mean() > 0.5]
    summaries = [sampler.summary(rows) for rows in groups if len(rows) >= _LEAST_IN_REPLICATE][
        :_MOST_REPLICATES
    ]
    totals = [sampler.target.score_summary(a, 0, b).total for a, b in itertools.permutations(summaries, 2)]
    return float(np.mean(totals)) if totals else None


def sampling_cost(target: Target, cells: int) -> float:
    """What simulating only so many cells adds to a score, times their number."""
    sampler, random = Resampler(target), np.random.default_rng(2)
    floor = np.square(distances(target.summary, target.summary, target.damping) * target.vector).sum()
    drawn = _stacked([sampler.draw(cells, random) for _ in range(32)])
    return cells * float(
        np.square(distances(drawn, target.summary, target.damping) * target.vector).sum(axis=1).mean() - floor
    )
