"""Burst detection on plain arrays. `Detector` states the method."""

import math
from typing import NamedTuple

import numpy as np

from burstgen.analysis.features.bursts.detector import Detector
from burstgen.analysis.features.bursts.peaks import Peaks, find_peaks, room_for_peaks
from burstgen.analysis.features.bursts.smoothing import LANES, Smoother, smooth, smoother, tile
from burstgen.base.errors import DataError
from burstgen.runtime.native.jit import entry, internal

_HILL_REACH = 4.8
"""In widths. Beyond it a hill is below 1e-10 of its height."""
_RESTART = 256
_MAX_SMOOTHING = 50_000
"""In samples."""

BURST = np.dtype([("cell", "i8"), ("start", "i8"), ("end", "i8"), ("peak", "i8"), ("height", "f8")])
"""A detected burst; `cell` is a row number, and the times are sample numbers."""


class Plan(NamedTuple):
    """A detector for one length of trajectory, with its times in samples."""

    hill_smoother: Smoother
    trend_smoother: Smoother
    peak_smoother: Smoother
    hill_prominence: float
    hill_distance: float
    peak_prominence: float
    peak_distance: float
    window: float
    min_height: float
    min_duration: float


def make_plan(detector: Detector, samples: int, every: float, unit: str | None) -> Plan:
    times = detector.in_samples(every, unit)

    def stage(name: str) -> Smoother:
        sd = times[f"{name}_smoothing"]
        if sd > _MAX_SMOOTHING:
            raise DataError(
                f"The detector's {name}_smoothing spans {sd:.3g} samples. Check the data's time unit, or "
                "give the detector settings that suit this time scale."
            )
        return smoother(samples, sd, round(times[f"{name}_padding"]))

    return Plan(
        stage("hill"),
        stage("trend"),
        stage("peak"),
        detector.hill_prominence,
        times["hill_distance"],
        detector.peak_prominence,
        times["peak_distance"],
        detector.window,
        detector.min_height,
        times["min_duration"],
    )


@internal
def _subtract_hill(x: np.ndarray, position: int, height: float, width: float) -> None:
    """x[k] −= height · exp(−((k − position) / width)²), by the constant second ratio of a Gaussian."""
    rate = 1 / width**2
    reach = min(int(_HILL_REACH * width), max(position, len(x) - 1 - position))
    second_ratio = math.exp(-2 * rate)
    x[position] -= height
    for first in range(1, reach + 1, _RESTART):
        value, ratio = height * math.exp(-rate * first**2), math.exp(-rate * (2 * first + 1))
        for offset in range(first, min(first + _RESTART, reach + 1)):
            if offset <= position:
                x[np.uint64(position - offset)] -= value
            if position + offset < len(x):
                x[np.uint64(position + offset)] -= value
            value *= ratio
            ratio *= second_ratio


@internal
def _measure(x: np.ndarray, plan: Plan, peaks: Peaks, candidates: int, cell: int, out: np.ndarray) -> int:
    """Write the candidates that are bursts to `out`, in order of time, and return their number."""
    count = 0
    start, end = peaks.left_base, peaks.right_base
    for peak in range(candidates):
        reach = np.floor(plan.window * peaks.width[peak])
        start[peak] = max(peaks.position[peak] - reach, 0)
        end[peak] = min(peaks.position[peak] + reach, len(x) - 1)
    # A later window ends after this one's peak, so it takes all from its start up to there and maybe beyond.
    for peak in range(candidates):
        low, high, k, last = np.inf, -np.inf, int(start[peak]), int(end[peak])
        while k <= last:
            free_until, resume = last, k
            for later in range(peak + 1, candidates):
                if start[later] > k:
                    free_until = min(free_until, int(start[later]) - 1)
                else:
                    resume = max(resume, int(end[later]) + 1)
            if resume == k:
                for sample in range(np.uint64(k), np.uint64(free_until + 1)):
                    low, high = min(low, x[sample]), max(high, x[sample])
                resume = free_until + 1
            k = resume
        if high - low >= plan.min_height and end[peak] - start[peak] >= plan.min_duration:
            burst = out[count]
            burst.cell, burst.peak, burst.height = cell, peaks.position[peak], high - low
            burst.start, burst.end = start[peak], end[peak]
            count += 1
    return count


@entry
def _detect(
    values: np.ndarray,
    plan: Plan,
    tiles: tuple[np.ndarray, ...],
    peaks: Peaks,
    out: np.ndarray,
    trends: np.ndarray,
) -> int:
    raw, work, knots = tiles
    cells, samples = values.shape
    count = 0
    for first in range(0, cells, LANES):
        lanes = min(LANES, cells - first)
        for k in range(samples):
            for lane in range(LANES):
                raw[k, lane] = values[np.uint64(first + lane), k] if lane < lanes else 0.0
        smooth(plan.hill_smoother, raw, knots, work)
        for lane in range(lanes):
            for hill in range(find_peaks(work[:, lane], plan.hill_prominence, plan.hill_distance, peaks)):
                _subtract_hill(work[:, lane], peaks.position[hill], peaks.prominence[hill], peaks.width[hill])
        smooth(plan.trend_smoother, work, knots, work)
        for lane in range(lanes if len(trends) else 0):
            for k in range(samples):
                trends[first + lane, k] = work[k, lane]
        for k in range(samples):
            for lane in range(LANES):
                work[k, lane] = raw[k, lane] - work[k, lane]
        smooth(plan.peak_smoother, work, knots, work)
        for lane in range(lanes):
            candidates = find_peaks(work[:, lane], plan.peak_prominence, plan.peak_distance, peaks)
            count += _measure(values[first + lane], plan, peaks, candidates, first + lane, out[count:])
    return count


def detect_complete(
    values: np.ndarray, every: float, unit: str | None, detector: Detector, trends: np.ndarray | None = None
) -> np.ndarray:
    """The bursts of (cell, time) values that are all finite, by cell and time. Fills `trends`, if given."""
    return detect_planned(values, make_plan(detector, values.shape[1], every, unit), trends)


def detect_planned(values: np.ndarray, plan: Plan, trends: np.ndarray | None) -> np.ndarray:
    cells, samples = values.shape
    knots = max(len(stage.to_knots.starts) for stage in plan[:3])
    out = np.empty(cells * (samples // max(2, int(plan.peak_distance)) + 1), BURST)
    count = _detect(
        np.require(values, float, ["C", "W"]),
        plan,
        (tile(samples), tile(samples), tile(knots)),
        room_for_peaks(samples),
        out,
        np.empty((0, 0)) if trends is None else trends,
    )
    return out[:count].copy()


def burst_numbers(bursts: np.ndarray) -> np.ndarray:
    """Each burst's place in its cell, counted from 0."""
    cells = np.ascontiguousarray(bursts["cell"])
    counts = np.bincount(cells)
    return np.arange(len(cells)) - (np.cumsum(counts) - counts)[cells]
