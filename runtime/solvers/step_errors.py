"""What a method with fixed steps has seen of its own errors."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class LocalErrors:
    """The largest error of one step, as (state, lane), with the delayed formulas after the states."""

    largest: np.ndarray
    cells: np.ndarray
    times: np.ndarray
    values: np.ndarray
    """The state's size in that step."""
    peaks: np.ndarray
    """Its largest size in any cell of the lane, at the outputs and some steps between."""

    def joined(self, other: "LocalErrors") -> "LocalErrors":
        worse = other.largest > self.largest
        pairs = (
            (getattr(other, name), getattr(self, name)) for name in ("largest", "cells", "times", "values")
        )
        largest, cells, times, values = (np.where(worse, *pair) for pair in pairs)
        return LocalErrors(largest, cells, times, values, np.maximum(other.peaks, self.peaks))

    @property
    def relative(self) -> np.ndarray:
        """As a share of the state's largest value in any cell, and at most 1."""
        sizes = np.max([self.peaks, self.values, self.largest], axis=(0, 2), initial=1e-300)
        return self.largest / sizes[:, None]
