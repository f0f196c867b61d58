"""Standard normal numbers for simulated cells, with far less sampling error than independent ones have."""

from functools import lru_cache

import numpy as np


@lru_cache(maxsize=32)
def balanced_normals(cells: int, columns: int, seed: int) -> np.ndarray:
    """(cell, column). Each column holds the same evenly spaced quantiles, with the variance 1.

    Where there are enough cells, they are ordered so that the columns are all but uncorrelated (Iman and Conover 1982).
    """
    from scipy.special import ndtri

    quantiles = ndtri((np.arange(cells) + 0.5) / cells)
    quantiles /= quantiles.std() or 1.0
    draws = np.random.default_rng(seed).standard_normal((cells, columns))
    if cells > columns:
        draws = np.linalg.qr(draws - draws.mean(axis=0))[0]
    balanced = quantiles[draws.argsort(axis=0).argsort(axis=0)]
    balanced.flags.writeable = False
    return balanced


def root_of(covariance: np.ndarray) -> np.ndarray:
    """The symmetric one, which does not depend on the choice of axes."""
    sizes, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(sizes.clip(0)) @ axes.T
