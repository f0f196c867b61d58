"""A plain test of resemblance: how often a random forest tells measured tracks from simulated ones."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

MOST_CELLS = 375
_STRETCHES, _FOLDS, _TREES = 24, 5, 50


def accuracy(measured: Sequence[np.ndarray], simulated: Sequence[np.ndarray], seed: int = 0) -> float:
    """The share of held-out cells that are put on the right side: 0.5 for one population, and 1 at most.

    Each side has a (cell, time) array for each signal, with NaN for gaps. Both take part with as many cells, n, at
    most `MOST_CELLS`. For one population the standard deviation is about 0.4 / sqrt(n). NaN if n is below 2.
    """
    from sklearn.ensemble import RandomForestClassifier

    lengths = [one.shape[1] for one in measured]
    if lengths != [one.shape[1] for one in simulated]:
        raise ValueError("The measured and the simulated tracks must have the same signals and times.")
    random = np.random.default_rng(seed)
    pairs = _paired(np.hstack(measured), np.hstack(simulated), random)
    if len(pairs) < 2:
        return np.nan
    signals = np.split(pairs, np.cumsum(lengths)[:-1], axis=-1)
    features = np.concatenate([_features(one) for one in signals], axis=-1)
    sides = np.broadcast_to([False, True], features.shape[:2])
    # A pair stays in one fold. Otherwise a track's gaps would point to its partner, on the wrong side.
    folds, right = np.arange(len(pairs)) % _FOLDS, 0
    for fold in np.unique(folds):
        forest = RandomForestClassifier(_TREES, min_samples_leaf=2, random_state=int(random.integers(2**31)))
        forest.fit(np.vstack(features[folds != fold]), sides[folds != fold].ravel())
        right += (forest.predict(np.vstack(features[folds == fold])) == sides[folds == fold].ravel()).sum()
    return float(right / sides.size)


def _paired(measured: np.ndarray, simulated: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """(pair, side, time) in a random order. Partners get each other's gaps, so that gaps tell nothing."""
    waiting: dict[bytes, list[np.ndarray]] = defaultdict(list)
    for track in random.permutation(simulated):
        waiting[np.isfinite(track).tobytes()].append(track)
    alike, single = [], []
    for track in random.permutation(measured):
        if partners := waiting[np.isfinite(track).tobytes()]:
            alike.append((track, partners.pop()))
        else:
            single.append(track)
    unlike = zip(single, (track for tracks in waiting.values() for track in tracks), strict=False)
    pairs = np.array([*alike, *unlike], float).reshape(-1, 2, measured.shape[1])
    seen = np.isfinite(pairs).all(axis=1, keepdims=True)
    return random.permutation(np.where(seen, pairs, np.nan)[seen.any(axis=(1, 2))][:MOST_CELLS])


def _features(tracks: np.ndarray) -> np.ndarray:
    """The means over each stretch of time, and their differences, as ranks: a forest needs no more."""
    from scipy.stats import rankdata

    starts, seen = np.unique(np.arange(_STRETCHES) * tracks.shape[-1] // _STRETCHES), np.isfinite(tracks)
    sums, counts = (np.add.reduceat(one, starts, axis=-1) for one in (np.where(seen, tracks, 0), 1.0 * seen))
    means = sums / np.where(counts, counts, np.nan)
    features = np.concatenate([means, np.diff(means)], axis=-1)
    # scikit-learn rounds to single precision, and takes values within 1e-7 of each other for equal.
    return rankdata(np.concatenate(features), axis=0, nan_policy="omit").reshape(features.shape)
