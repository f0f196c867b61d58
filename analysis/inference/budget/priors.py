"""What is believed before the data: how many sources there are, how strong, and how wrong the model may be."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from burstgen.analysis.forward.draws import root_of
from burstgen.analysis.forward.heterogeneity import Candidate
from burstgen.analysis.inference.budget.gauge import Gauge
from burstgen.analysis.inference.budget.regression import LinearFit
from burstgen.analysis.inference.budget.setting import Setting
from burstgen.analysis.inference.budget.terms import Term, size_of
from burstgen.analysis.inference.budget.unknowns import Unknown

WIDTHS = {
    "constants": (0.25, 0.02, 0.06, 0.12, 0.5, 1.0),
    "correlations": (0.0, 0.4),
    "mean": (0.01, 0.0, 0.001, 0.003, 0.03, 0.1, 0.3),
    "uneven": (0.7,),
    "misfit": (0.0, 0.7, 1.0, 1.5, 2.0, 3.0, 4.5, 7.0, 10.0, 15.0, 30.0),
}
"""The standard deviations of five families of unknowns. The data choose among them, and the usual one is first.

constants     of the logarithms of their errors
correlations  of those between stable sources
mean          of what the model's mean lacks, as a share of the response
uneven        of each constant's variance in the background, as a share of the common one
misfit        of what the moments lack along the axes on which the candidates differ, in standard errors
"""
BLEACHING_LOG_ODDS = -5.0
_MISFIT_AXES = 40
_TYPICAL_SIZE, _LOG_SIZE_WIDTH, _LOG_TAU_WIDTH = size_of(0.4), 2.0, 1.2
_KIND_ODDS, _FURTHER_ODDS = {"stable": 1.0, "fluctuating": 0.3}, 0.1


def odds_of(setting: Setting, terms: Sequence[Term]) -> dict[Candidate, float]:
    """Of each candidate among these. One step is expected beside a background, and four without."""
    candidates, expected = {one.candidate for one in terms}, 1 if setting.allows("background") else 4
    stable = min(expected / max(len(candidates), 1), 0.25 * expected)
    return {
        one: _FURTHER_ODDS if one.kind == "other" else stable * _KIND_ODDS[one.kind] for one in candidates
    }


def log_prior(own: Sequence[Unknown], solution: LinearFit, odds: Mapping[Candidate, float]) -> float:
    """Of the terms, with the share of their priors that the data leave."""
    total = 0.0
    for one, value, error in zip(own, solution.own, solution.errors(), strict=True):
        if one.term and one.row == "size":
            size = max(value, one.term.size / 100)
            total += math.log(odds.get(one.term.candidate, 1.0))
            total += min(math.log(error / size / _LOG_SIZE_WIDTH), 0.0)
            total -= one.term.is_step * (math.log(size / _TYPICAL_SIZE) / _LOG_SIZE_WIDTH) ** 2 / 2
        elif one.term:
            total += min(math.log(error / _LOG_TAU_WIDTH), 0.0)
    return total


def mean_errors(gauge: Gauge) -> np.ndarray:
    """The slopes of that family: mostly smooth, and apart for each signal and experiment."""
    from scipy.linalg import block_diag

    blocks = []
    for panel, weights in zip(gauge.setting.panels, gauge.weights, strict=True):
        roots = []
        for part in panel.parts:
            lags = np.subtract.outer(*[np.linspace(0, 1, len(part.centres))] * 2)
            smooth = 0.6 * np.exp(-np.square(5 * lags) / 2) + 0.37 * np.exp(-np.square(15 * lags) / 2)
            roots.append(part.response * root_of(smooth + 0.03 * (lags == 0)))
        blocks.append(weights.of_means(block_diag(*roots)))
    return block_diag(*blocks)


def misfit_axes(entries: np.ndarray) -> np.ndarray:
    """The slopes of that family, from the library's."""
    units = entries / np.maximum(np.linalg.norm(entries, axis=1, keepdims=True), 1e-300)
    sizes, axes = np.linalg.eigh(units @ units.T)
    kept = np.flatnonzero(sizes > 1e-6)[-_MISFIT_AXES:]
    return (axes[:, kept] / np.sqrt(sizes[kept])).T @ units
