"""The mean and the spread of a population over time."""

import numpy as np

from burstgen.runtime.native.jit import entry

LARGEST = 1e150
"""A cell with a larger value has diverged; its square would overflow."""


def moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By time: how many cells have a value, their mean, and their standard deviation (0 for fewer than two)."""
    present = np.isfinite(values)
    count = present.sum(axis=0)
    # Moments about one of the cells do not cancel, and are exactly 0 for identical cells.
    first = values[present.argmax(axis=0), np.arange(values.shape[1])]
    deviations = np.where(present, values - first, 0.0)
    sums, squares = deviations.sum(axis=0), np.einsum("ct,ct->t", deviations, deviations)
    centre = sums / np.maximum(count, 1)
    return count, first + centre, np.sqrt(np.maximum(squares - sums * centre, 0) / np.maximum(count - 1, 1))


@entry
def _sum_complete(values: np.ndarray, complete: np.ndarray, sums: np.ndarray, squares: np.ndarray) -> int:
    first, samples = -1, values.shape[1]
    for cell in range(len(values)):
        row, usable = values[cell], 0
        for k in range(samples):
            usable += abs(row[k]) < LARGEST
        complete[cell] = usable == samples
        if complete[cell]:
            first = cell if first < 0 else first
            origin = values[first]
            for k in range(samples):
                deviation = row[k] - origin[k]
                sums[k] += deviation
                squares[k] += deviation * deviation
    return first


def complete_cells(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells that have not failed, and their mean and standard deviation as in `moments`, in one pass."""
    values, complete = np.require(values, float, ["C", "W"]), np.empty(len(values), bool)
    sums, squares = np.zeros((2, values.shape[1]))
    if (first := _sum_complete(values, complete, sums, squares)) < 0:
        return values[:0], sums, squares
    kept = complete.sum()
    variance = np.maximum(squares - sums * (sums / kept), 0) / max(kept - 1, 1)
    return values if kept == len(values) else values[complete], values[first] + sums / kept, np.sqrt(variance)
