"""Burst detection in tracks that start late, end early or break: each unbroken stretch is a trajectory."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from burstgen.analysis.features.bursts.detection import (
    BURST,
    Plan,
    detect_complete,
    detect_planned,
    make_plan,
)
from burstgen.analysis.features.bursts.detector import Detector

_MOST_LENGTHS = 24


class Stretches(NamedTuple):
    cells: np.ndarray
    starts: np.ndarray
    lengths: np.ndarray

    @classmethod
    def of(cls, present: np.ndarray) -> Self:
        cells, edges = np.nonzero(np.diff(present, axis=1, prepend=False, append=False))
        return cls(cells[::2], edges[::2], edges[1::2] - edges[::2])


def _detect_in(
    values: np.ndarray, stretches: Stretches, plan_for: Callable[[int], Plan], trends: np.ndarray | None
) -> np.ndarray:
    found = [np.empty(0, BURST)]
    for length in np.unique(stretches.lengths).tolist():
        rows, first = (part[stretches.lengths == length] for part in stretches[:2])
        where = rows[:, None], first[:, None] + np.arange(length)
        trend = None if trends is None else np.empty((len(rows), length))
        bursts = detect_planned(values[where], plan_for(length), trend)
        if trends is not None:
            trends[where] = trend
        for field in ("start", "end", "peak"):
            bursts[field] += first[bursts["cell"]]
        bursts["cell"] = rows[bursts["cell"]]
        found.append(bursts)
    bursts = np.concatenate(found)
    return bursts[np.lexsort((bursts["peak"], bursts["cell"]))]


def detect(
    values: np.ndarray, every: float, unit: str | None, detector: Detector, trends: np.ndarray | None = None
) -> np.ndarray:
    """As `detect_complete`, for (cell, time) values with NaN where a cell was not followed."""
    present = np.isfinite(values)
    if values.size and present.all():
        return detect_complete(values, every, unit, detector, trends)
    return _detect_in(
        values, Stretches.of(present), partial(make_plan, detector, every=every, unit=unit), trends
    )


class TrackDetector:
    """Detects again and again in populations whose tracks are cut like those of `present`.

    Each length of stretch needs smoothing matrices of its own. Where there are many, a stretch is shortened
    to the nearest of a few lengths, in measured and simulated cells alike.
    """

    def __init__(self, present: np.ndarray, every: float, unit: str | None, detector: Detector) -> None:
        self.lengths = np.unique(lengths := Stretches.of(present).lengths)
        if len(self.lengths) > _MOST_LENGTHS:
            weighted = np.repeat(lengths, np.ceil(32 * lengths / lengths.max()).astype(int))
            self.lengths = np.unique(np.quantile(weighted, np.linspace(0, 1, _MOST_LENGTHS), method="lower"))
        self.plans = {length: make_plan(detector, length, every, unit) for length in self.lengths.tolist()}

    def __call__(self, values: np.ndarray) -> np.ndarray:
        stretches = Stretches.of(np.isfinite(values))
        shortened = self.lengths[np.searchsorted(self.lengths, stretches.lengths, side="right") - 1]
        return _detect_in(values, stretches._replace(lengths=shortened), self.plans.__getitem__, None)
