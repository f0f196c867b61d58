"""In plain terms, where simulated cells differ from the measured ones."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from burstgen.analysis.results.screen import Aspect, Mismatch
from burstgen.analysis.study.recording import Recording

_WINDOWS, _RESAMPLES, _DEVIATIONS = 24, 60, 4.0
_MATERIAL: dict[Aspect, float] = {"spread": 0.2, "timing": 0.05, "skew": 0.4, "memory": 0.1, "pace": 0.2}
"""The least difference worth naming."""
_PLAIN: dict[Aspect, Callable[[float], float]] = {"spread": math.exp, "skew": math.sinh, "pace": math.exp}
"""From the scales on which these are compared to those on which they are read."""


def in_windows(values: np.ndarray, count: int = _WINDOWS) -> np.ndarray:
    """(cell, window): each cell's average departure from the population's mean."""
    parts = np.array_split(
        np.ma.masked_invalid(values) - np.ma.masked_invalid(values).mean(axis=0),
        min(count, values.shape[1]),
        axis=1,
    )
    return np.column_stack([part.mean(axis=1).filled(np.nan) for part in parts])


def correlations(windows: np.ndarray) -> np.ndarray:
    """Between each two windows, over the cells that were seen in both. NaN where fewer than five were."""
    seen, values = np.isfinite(windows).astype(float), np.nan_to_num(windows)
    squares = (values**2).T @ seen
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(seen.T @ seen >= 5, values.T @ values / np.sqrt(squares * squares.T), np.nan)


def _features(windows: np.ndarray) -> np.ndarray:
    """In the order of `_MATERIAL`."""
    cells = np.ma.masked_invalid(windows)
    cells = cells - cells.mean(axis=0)
    variances, count = (cells**2).mean(axis=0) + 1e-300, windows.shape[1]
    features = (
        np.log(variances.mean()) / 2,
        (variances * np.linspace(0, 1, count)).sum() / variances.sum(),
        np.arcsinh(((cells**3).mean(axis=0) / variances).sum() / (variances**0.5).sum()),
        np.ma.masked_invalid(np.diagonal(correlations(cells.filled(np.nan)), max(count // 4, 1))).mean(),
        np.log((np.ma.diff(cells, axis=1) ** 2).mean() / variances.mean() + 1e-300) / 2,
    )
    return np.array([np.nan if feature is np.ma.masked else feature for feature in features])


def mismatches(
    recordings: Sequence[Recording], simulated: Sequence[Sequence[np.ndarray]], seed: int
) -> list[Mismatch]:
    """The features that differ by more than chance and by enough to matter, the surest first."""
    random, found, least = np.random.default_rng(seed), [], np.array(list(_MATERIAL.values()))
    pairs = [
        (one, *pair)
        for one, own in zip(recordings, simulated, strict=False)
        for pair in zip(one.signals, own, strict=True)
    ]
    for one, signal, cells in pairs:
        both = [in_windows(signal.by_visit(own)) for own in (signal.values, signal.with_gaps(cells))]
        measured, model = map(_features, both)
        if not (abs(measured - model) > least).any():
            continue
        draws = [[_features(random.choice(part, len(part))) for _ in range(_RESAMPLES)] for part in both]
        deviations = (measured - model) / (np.sqrt(np.var(draws, axis=1).sum(axis=0)) + 1e-6)
        for place, aspect in enumerate(_MATERIAL):
            if abs(deviations[place]) > _DEVIATIONS and abs(measured - model)[place] > least[place]:
                own, other = map(_PLAIN.get(aspect, float), (measured[place], model[place]))
                found.append(
                    Mismatch(
                        aspect=aspect,
                        experiment=one.name,
                        measured=own,
                        simulated=other,
                        deviation=deviations[place],
                    )
                )
    return sorted(found, key=lambda mismatch: -abs(mismatch.deviation or 0.0))
