"""Peaks of one trajectory: filtered by prominence first and by distance second."""

from typing import NamedTuple

import numpy as np

from burstgen.runtime.native.jit import internal

_UNDECIDED, _KEPT, _DROPPED = 0, 1, 2


class Peaks(NamedTuple):
    """Room for the peaks of a trajectory. `find_peaks` fills the first three arrays."""

    position: np.ndarray
    prominence: np.ndarray
    width: np.ndarray
    top: np.ndarray
    valley: np.ndarray
    left_base: np.ndarray
    right_base: np.ndarray
    marks: np.ndarray


def room_for_peaks(samples: int) -> Peaks:
    size = samples // 2 + 2
    return Peaks(np.empty(size, np.int64), *np.empty((6, size)), np.empty(size, np.int64))  # type: ignore[call-arg]


@internal
def _maxima(x: np.ndarray, peaks: Peaks) -> int:
    """Every local maximum (the middle of a flat top), and the lowest values around and between them."""
    one, last = np.uint64(1), np.uint64(len(x) - 1)  # unsigned indices need no check for wrapping
    k, count = np.uint64(0), 0
    while True:
        while k < last and x[k + one] <= x[k]:
            k += one
        peaks.valley[count] = x[k]
        while k < last and x[k + one] >= x[k]:
            k += one
        if k == last or np.isnan(x[k + one] - x[k]):
            return count
        first = k
        while x[first - one] == x[k]:
            first -= one
        peaks.position[count], peaks.top[count] = (first + k) >> one, x[k]
        count += 1


@internal
def _bases(peaks: Peaks, count: int, direction: int, base: np.ndarray) -> None:
    """For each maximum, the lowest value on one side before anything higher, by a stack of falling tops."""
    depth = 0
    for step in range(count):
        peak = step if direction > 0 else count - 1 - step
        lowest = peaks.valley[peak if direction > 0 else peak + 1]
        while depth and peaks.top[peaks.marks[depth - 1]] <= peaks.top[peak]:
            depth -= 1
            lowest = min(lowest, base[peaks.marks[depth]])
        base[peak], peaks.marks[depth] = lowest, peak
        depth += 1


@internal
def _thin(peaks: Peaks, count: int, distance: float) -> None:
    """Mark the peaks that remain when, from the highest down, each drops all others within `distance`."""
    position, top, marks = peaks.position, peaks.top, peaks.marks
    for peak in range(count):
        marks[peak] = _UNDECIDED
    peak = 0
    while peak < count:
        first = last = highest = peak
        while first > 0 and position[peak] - position[first - 1] <= distance:
            first -= 1
        while last < count - 1 and position[last + 1] - position[peak] <= distance:
            last += 1
        for other in range(last, first - 1, -1):
            if marks[other] == _UNDECIDED and (top[other], -other) > (top[highest], -highest):
                highest = other
        if marks[peak] != _UNDECIDED or highest != peak:
            peak += 1
            continue
        for other in range(first, last + 1):
            marks[other] = _DROPPED
        marks[peak] = _KEPT
        # Lower peaks to the left may have waited for this one, or for one that it dropped.
        peak = first
        while peak > 0 and position[first] - position[peak - 1] <= distance:
            peak -= 1


@internal
def _crossing(x: np.ndarray, position: int, direction: int, level: float) -> float:
    """How far from `position` x falls to `level`, interpolated linearly."""
    k = position + direction
    while 0 < k < len(x) - 1 and x[k] > level:
        k += direction
    return abs(k - position) - (level - x[k]) / (x[k - direction] - x[k])


@internal
def find_peaks(x: np.ndarray, min_prominence: float, distance: float, peaks: Peaks) -> int:
    """The number of peaks. Their positions, prominences and widths at half prominence are left in `peaks`."""
    maxima = _maxima(x, peaks)
    forward, backward = np.int64(1), np.int64(-1)  # plain constants would each compile their own callee
    _bases(peaks, maxima, forward, peaks.left_base)
    _bases(peaks, maxima, backward, peaks.right_base)
    prominent = np.int64(0)
    for peak in range(maxima):
        prominence = peaks.top[peak] - max(peaks.left_base[peak], peaks.right_base[peak])
        if prominence >= min_prominence:
            peaks.position[prominent], peaks.top[prominent] = peaks.position[peak], peaks.top[peak]
            peaks.prominence[prominent] = prominence
            prominent += 1
    _thin(peaks, prominent, distance)
    count = 0
    for peak in range(prominent):
        if peaks.marks[peak] == _KEPT:
            position, prominence = peaks.position[peak], peaks.prominence[peak]
            level = peaks.top[peak] - prominence / 2
            peaks.position[count], peaks.prominence[count] = position, prominence
            peaks.width[count] = _crossing(x, position, forward, level) + _crossing(
                x, position, backward, level
            )
            count += 1
    return count
