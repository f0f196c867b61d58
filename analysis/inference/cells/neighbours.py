"""What the simulated cells nearest to a measured one say of it.

This is approximate Bayesian computation with a local linear regression (Beaumont et al. 2002). The truth of the
neighbours is regressed on their tracks, taken at the measured cell's times. The fit at the measured track is the
estimate, and the scatter about the fit is its uncertainty, whatever has caused that scatter.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from burstgen.analysis.jobs.runner import Jobs

NEIGHBOURS, _COMPONENTS = 500, 32
_CELLS_A_TASK, _CELLS_FOR_AXES = 128, 600
TINY = 1e-30


class Estimates(NamedTuple):
    mean: np.ndarray
    variance: np.ndarray
    """Both are (cell, target)."""
    remoteness: np.ndarray
    """By cell: its squared Mahalanobis distance from its neighbours' centre, over the largest of theirs."""


@dataclass(frozen=True, eq=False)
class TrackRegression:
    """Of targets on tracks."""

    tracks: np.ndarray
    """(simulated cell, sample), centred and scaled so that distances between them mean something."""
    axes: np.ndarray
    """(sample, component): their principal components, the largest first."""
    targets: np.ndarray

    @classmethod
    def of(cls, tracks: np.ndarray, targets: np.ndarray) -> Self:
        some = tracks[:_CELLS_FOR_AXES].astype(float)
        # Each cell counts alike, or a few extreme ones would take all components.
        some /= np.linalg.norm(some, axis=1, keepdims=True) + TINY
        if some.shape[1] <= len(some):
            axes = np.linalg.eigh(some.T @ some)[1][:, -_COMPONENTS:]
        else:
            axes = some.T @ np.linalg.eigh(some @ some.T)[1][:, -_COMPONENTS:]
        return cls(np.ascontiguousarray(tracks), axes[:, ::-1], np.ascontiguousarray(targets))

    def at(self, measured: np.ndarray, jobs: Jobs) -> Estimates:
        """`measured` is scaled as `tracks`, with NaN for gaps. A cell without samples gets NaN."""
        parts = [measured[k : k + _CELLS_A_TASK] for k in range(0, len(measured), _CELLS_A_TASK)]
        return Estimates(
            *map(np.concatenate, zip(*jobs.map(TrackRegression._some, self, parts), strict=True))
        )

    def _some(self, measured: np.ndarray) -> Estimates:
        seen = np.isfinite(measured)
        filled = np.where(seen, measured, 0).astype(np.float32)
        distances = seen.astype(np.float32) @ np.square(self.tracks).T - 2 * filled @ self.tracks.T
        shape = len(measured), self.targets.shape[1]
        found = Estimates(np.full(shape, np.nan), np.full(shape, np.nan), np.full(len(measured), np.nan))
        for k in np.flatnonzero(seen.any(axis=1)):
            nearest = np.sort(np.argpartition(distances[k], NEIGHBOURS)[:NEIGHBOURS])
            found.mean[k], found.variance[k], found.remoteness[k] = self._one(filled[k], seen[k], nearest)
        return found

    def _one(
        self, track: np.ndarray, seen: np.ndarray, nearest: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, float]:
        axes = np.zeros((len(seen), min(seen.sum(), self.axes.shape[1])), np.float32)
        axes[seen] = np.linalg.qr(self.axes[seen])[0]
        place, features = _features((self.tracks[nearest] - track) @ axes)
        targets = self.targets[nearest].astype(float)
        mean = targets.mean(axis=0)
        targets -= mean
        slopes = features.T @ targets
        scatter = np.square(targets).sum(axis=0) - np.square(slopes).sum(axis=0)
        variance = scatter.clip(0) / (len(nearest) - len(place) - 1)
        kept = _worth_keeping(np.square(slopes) / (variance + TINY))
        variance *= 1 + 1 / len(nearest) + np.square(place) @ kept
        return mean + place @ (kept * slopes), variance, place @ place / np.square(features).sum(axis=1).max()


def _features(components: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The measured cell's and its neighbours', centred and orthonormal. `components` count from the measured cell.

    The first feature is the log distance from the neighbours' centre. In many dimensions the nearest cells are those
    that fluctuate least, and without it the measured cell would be taken for one of them. In few dimensions
    it lies at the very centre, where the logarithm would be an extrapolation, so the smallest distances count alike.
    """
    rows = np.vstack([np.zeros(components.shape[1]), components]) - components.mean(axis=0)
    distances = np.linalg.norm(rows, axis=1)
    rows = np.column_stack([np.log(distances.clip(np.sort(distances)[len(distances) // 4])), rows])
    rows -= rows[1:].mean(axis=0)
    rows = rows @ np.linalg.inv(np.linalg.cholesky(rows[1:].T @ rows[1:])).T
    return rows[0], rows[1:]


def _worth_keeping(gains: np.ndarray) -> np.ndarray:
    """(feature, target): Akaike's weight of all regressions that have this feature, from each one's gain in χ².

    Small components are mostly noise, and so are their slopes. The regressions compared have the largest so many
    components, with or without the distance.
    """
    evidence = np.cumsum(gains[1:] - 2, axis=0)
    weights = np.exp((evidence - evidence.max(axis=0)) / 2)
    components = np.cumsum(weights[::-1], axis=0)[::-1] / weights.sum(axis=0)
    return np.vstack([1 / (1 + np.exp(1 - gains[0] / 2)), components])
