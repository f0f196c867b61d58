"""Measurement noise, as it shows in the roughness of single tracks."""

import numpy as np

from burstgen.analysis.features.moments import moments

_THIRD = np.array([1.0, -3.0, 3.0, -1.0]) / np.sqrt(20)
_MEDIAN_DEVIATION = 0.6745
"""Of a standard normal number."""
_LONGEST_SPAN = 2.0
"""Of four samples, in lower quartiles of all such spans."""


def third_differences(values: np.ndarray, times: np.ndarray | None = None) -> np.ndarray:
    """Of (cell, time) values. A smooth signal all but vanishes in them, and independent errors keep their size.

    Uneven `times`, of all cells or of each, give divided differences. Those over long spans are NaN, since a
    cell's own changes would pass for noise there.
    """
    samples = max(values.shape[1] - 3, 0)
    weights = _THIRD
    if times is not None and samples:
        four = [times[..., k : k + samples] for k in range(4)]
        weights = np.array([1 / np.prod([t - one for t in four if t is not one], axis=0) for one in four])
        weights /= np.linalg.norm(weights, axis=0)
        if np.isfinite(spans := four[-1] - four[0]).any():
            weights[:, spans > _LONGEST_SPAN * np.nanquantile(spans, 0.25)] = np.nan
    return np.add.reduce([weight * values[:, k : k + samples] for k, weight in enumerate(weights)])


def roughness(differences: np.ndarray) -> float:
    """The standard deviation of independent errors that would give these third differences.

    What all cells do at once is left out. It is an upper limit of the measurement noise, since fast changes
    in the cells themselves count too.
    """
    count, _, spread = moments(differences)
    freedom = np.maximum(count - 1, 0)
    return float(np.sqrt(freedom @ spread**2 / max(freedom.sum(), 1)))


def median_roughness(differences: np.ndarray) -> float:
    """Likewise from their median, which is blind to a few sharp edges."""
    return float(np.nanmedian(np.abs(differences))) / _MEDIAN_DEVIATION
