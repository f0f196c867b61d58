"""Setting a simulation beside the data, and naming in plain terms where the two differ."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from burstgen.analysis.checks.check import Check
from burstgen.analysis.forward.population import Reporter
from burstgen.analysis.inference.screening import simulation
from burstgen.analysis.inference.screening.measured import MOST_CELLS
from burstgen.analysis.inference.screening.setting import Setting
from burstgen.analysis.inference.screening.simulation import Draw, listed, warnings_in
from burstgen.analysis.inference.screening.sources import Source
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.jobs.seeds import Use
from burstgen.analysis.results.screen import Aspect, Mismatch

_WINDOWS, _RESAMPLES, _DEVIATIONS = 24, 60, 4.0
_MATERIAL: dict[Aspect, float] = {"spread": 0.2, "timing": 0.05, "skew": 0.4, "memory": 0.1, "pace": 0.2}
"""The least difference worth naming."""
_PLAIN: dict[Aspect, Callable[[float], float]] = {"spread": math.exp, "skew": math.sinh, "pace": math.exp}
"""From the scales on which these are compared to those on which they are read."""
_GROSS = 2.5
_ALIGNED = 0.995


class Prediction(NamedTuple):
    sources: tuple[Source, ...]
    cells: list[np.ndarray]
    """In each experiment, as the microscope would have recorded them. Empty if they cannot be simulated."""
    warnings: list[str]


def predictions(jobs: Jobs, setting: Setting, wanted: Sequence[tuple[Source, ...]]) -> list[Prediction]:
    """Fresh cells for each set of sources."""
    seed, result = jobs.seed(Use.REPORT), []
    tasks = [Draw(sources, MOST_CELLS, seed) for sources in wanted]
    for sources, arrays in zip(
        wanted, jobs.remembered(simulation.courses, setting.pathway, tasks), strict=True
    ):
        if cells := listed(arrays):
            gain, offset = setting.scale.overall_reporter(setting.pathway.moments(cells))
            reporter, random = (
                Reporter(gain=gain, offset=offset, noise=setting.white),
                np.random.default_rng(seed),
            )
            cells = [
                one.like(part, reporter, random) for one, part in zip(setting.measured, cells, strict=True)
            ]
        result.append(Prediction(sources, cells, warnings_in(arrays)))
    return result


def in_windows(values: np.ndarray, count: int = _WINDOWS) -> np.ndarray:
    """(cell, window): each cell's average departure from the population's mean."""
    parts = np.array_split(
        np.ma.masked_invalid(values - np.nanmean(values, axis=0)), min(count, values.shape[1]), axis=1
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
    setting: Setting, simulated: Sequence[np.ndarray], seed: int, gross: bool = False
) -> list[Mismatch]:
    """The features that differ by more than chance and by enough to matter, or to rule a source out; surest first."""
    random, found = np.random.default_rng(seed), []
    least = np.array(list(_MATERIAL.values())) * (_GROSS if gross else 1.0)
    for one, cells in zip(setting.measured, simulated, strict=False):
        both = in_windows(one.values), in_windows(cells)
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


def features_check(jobs: Jobs, setting: Setting, leading: Sequence[tuple[Source, ...]]) -> Check:
    """The fewest gross mismatches that any of these has. The likelihood sees only means and covariances."""
    fewest = math.inf
    for sources in leading:
        if fewest and (cells := predictions(jobs, setting, [sources])[0].cells):
            fewest = min(fewest, len(mismatches(setting, cells, jobs.seed(Use.REPORT), gross=True)))
    return Check.of("features", fewest, 0)


def looks_like_the_reporter(setting: Setting) -> bool:
    """Whether cells differ mostly by a factor on the whole course, or by a constant, as a reporter's level would."""
    for mean, covariance in setting.moments:
        variances, axes = np.linalg.eigh(covariance)
        plane = np.linalg.qr(np.column_stack([np.eye(len(mean))[0], mean]))[0]
        if np.linalg.norm(axes[:, -1] @ plane) < _ALIGNED or variances[-1] < variances[:-1].sum():
            return False
    return True
