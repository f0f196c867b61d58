"""The gain, offset and measurement noise that bring simulated cells closest to the measured ones.

They follow from a simulation in closed form, so they cost a search no dimension. The gain and offset come from
a weighted regression of the measured means on the simulated ones. The spreads enter with a tenth of that
weight, which decides the gain only where the means are flat. The noise is the roughness that is left.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from burstgen.analysis.features.control import LARGEST
from burstgen.analysis.features.noise import Readout, moments, roughness
from burstgen.analysis.study.keys import Reporter
from burstgen.analysis.study.recording import Recording

_SPREAD_WEIGHT = 0.1


class Match(NamedTuple):
    readout: Readout
    from_means: float
    """The share of the evidence on the gain that is in the means, and not in the spreads."""


class ReporterFit:
    def __init__(self, reporter: Reporter, recordings: Sequence[Recording]) -> None:
        self.reporter = reporter
        self.shares = np.array([one.seen.sum() for one in recordings]) / sum(
            one.seen.sum() for one in recordings
        )
        parts, rough = [], []
        for one in recordings:
            count, mean, std = moments(one.values)
            control = np.zeros((1, len(mean))) if one.control is None else one.control
            typical = np.average(std**2, weights=count) or 1.0
            parts.append(
                [
                    count * (count > 1) / typical,
                    np.nan_to_num(mean) - control.mean(axis=0),
                    std**2 - control.var(axis=0),
                ]
            )
            rough.append(roughness(one.observed) ** 2 - roughness(control) ** 2)
        self.weights, self.mean, self.variance = np.hstack(parts)
        if not self.weights.any():
            self.weights = np.concatenate([one.seen.any(axis=0) for one in recordings]).astype(float)
        self.roughness = float(self.shares @ rough)

    def match(self, simulated: Sequence[np.ndarray]) -> Match:
        """For the observable of each fitted experiment, as (cell, time) at the data's times."""
        given = self.reporter
        gain, offset, noise = (
            None if isinstance(one, str) else one for one in (given.gain, given.offset, given.noise)
        )
        cells = [values[(np.abs(values) < LARGEST**0.25).all(axis=1)] for values in simulated]
        if None not in (gain, offset, noise) or not all(map(len, cells)):
            return Match(Readout(gain or 1.0, offset or 0.0, noise or 0.0), 1.0)
        mean, std = (
            np.concatenate([reduce(values, axis=0) for values in cells]) for reduce in (np.mean, np.std)
        )
        own = self.shares @ [roughness(values[:128]) ** 2 for values in cells] if noise is None else 0.0
        ours, theirs = (
            np.average([mean, self.mean], axis=1, weights=self.weights) if offset is None else (0.0, offset)
        )
        in_means, in_spreads = self.weights @ (mean - ours) ** 2, _SPREAD_WEIGHT * self.weights @ std**2
        size, found, left = in_means + in_spreads, gain or 0.0, noise or 0.0
        for _ in range(3):
            left = np.sqrt(max(self.roughness - found**2 * own, 0)) if noise is None else noise
            if gain is None:
                spread = np.sqrt(np.maximum(self.variance - left**2, 0))
                overlap = self.weights @ (
                    (mean - ours) * (self.mean - theirs) + _SPREAD_WEIGHT * std * spread
                )
                # An upside-down model explains nothing, and neither does rounding error under a huge gain.
                varies = size > 1e-16 * self.weights @ mean**2
                found = max(overlap / size, 0.0) if varies else 1.0
        readout = Readout(float(found), float(theirs - found * ours), float(left))
        return Match(readout, float(in_means / size) if gain is None and size else 1.0)
