"""Which way time runs in a matrix. Neighbours in time are alike; neighbouring cells are not."""

import warnings
from typing import Literal

import numpy as np

Layout = Literal["columns", "rows"]

_SAMPLED = 400
_CLEAR = 0.35
"""The difference in serial correlation between the two directions that counts as evidence."""


def _serial_correlation(values: np.ndarray) -> float:
    """Down the columns, by von Neumann's ratio: 1 for smooth curves, about 0 for any random order."""
    steps, spread = np.nanmean(np.diff(values, axis=0) ** 2, axis=0), np.nanvar(values, axis=0, ddof=1)
    varying = spread > 1e-20 * np.nanmax(spread)
    return float(np.nan_to_num(np.nanmedian(1 - steps[varying] / (2 * spread[varying]))))


def roughness(values: np.ndarray, axis: int) -> float:
    with np.errstate(invalid="ignore"):
        steps = np.abs(np.diff(values[:500, :500], axis=axis))
    return float(np.median(steps[np.isfinite(steps)])) if np.isfinite(steps).any() else 0.0


def evident_layout(values: np.ndarray) -> Layout | None:
    """Whether each column or each row is a cell; None if the values do not show it.

    The values are judged as they are, and again without the means of their rows and columns, which removes
    any order that sorting the cells has brought in. The two must not disagree.
    """
    present = np.isfinite(values)
    if min(values.shape) < 2 or max(values.shape) < 6 or present.sum() < 24:
        return None
    values = np.where(present, values, np.nan)
    for axis in (0, 1):  # the fullest stretch, since tracks may start late
        filled = np.convolve(present.sum(axis=1 - axis), np.ones(min(_SAMPLED, present.shape[axis])), "valid")
        values = values.take(range(filled.argmax(), present.shape[axis])[:_SAMPLED], axis=axis)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # about empty rows
        centred = values - np.nanmean(values, axis=0)
        centred -= np.nanmean(centred, axis=1, keepdims=True)
        versions = [values, centred] if np.nanstd(centred) > 1e-6 * np.nanstd(values) else [values]
        scores = [[_serial_correlation(v) if len(v) > 3 else 0.0 for v in (one, one.T)] for one in versions]
    votes: set[Layout] = set()
    for down, across in scores:
        longer = values.shape[int(across > down)]
        if abs(down - across) > _CLEAR and max(down, across) > max(0.35, 1.3 / np.sqrt(longer)):
            votes.add("columns" if down > across else "rows")
    return votes.pop() if len(votes) == 1 else None
