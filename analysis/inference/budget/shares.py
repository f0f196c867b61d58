"""The variance that each source makes by itself, as a share of all, and how uncertain that is."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from burstgen.analysis.forward.heterogeneity import Candidate, Heterogeneity, log_sd
from burstgen.analysis.inference.budget.local import WITH_MISFIT, Local
from burstgen.analysis.inference.budget.readout import Readout
from burstgen.analysis.inference.budget.setting import Setting
from burstgen.analysis.inference.budget.simulations import Simulated
from burstgen.analysis.inference.budget.stretches import Panel
from burstgen.analysis.inference.budget.terms import cv_of, size_of, terms_of, with_terms
from burstgen.analysis.inference.budget.unknowns import moved

_DRAWS, _CELLS = 200, 512
_NONLINEARITY = 0.15
"""The relative error in a size that the linear model does not see."""
BACKGROUND, GAIN, OFFSET, MEASUREMENT, UNEXPLAINED = (
    Candidate(row, "other") for row in ("background", "gain", "offset", "measurement", "unexplained")
)


class Shares(NamedTuple):
    """In each array the fitted value comes first, and then draws of it."""

    shares: dict[Candidate, np.ndarray]
    cvs: dict[Candidate, np.ndarray]
    spread: float
    """The standard deviation between cells without the measurement noise, of the first observable."""


def shares_of(local: Local) -> Shares:
    setting, population, own = local.setting, local.own.population, local.own.own
    solution, random = (
        local.judge(local.own, WITH_MISFIT)[1],
        np.random.default_rng(setting.bench.seed),
    )
    values = np.array([one.value for one in own])
    draws = solution.draws(values, _DRAWS, random)
    sizes = {BACKGROUND: np.zeros(_DRAWS + 1)} if setting.allows("background") else {}
    for one, drawn in zip(own, draws.T, strict=True):
        if one.row == "size" and one.term:  # Its logarithm is the nearer to normal.
            relative = (drawn - drawn.mean()) / one.value
            errors = random.normal(0, _NONLINEARITY, _DRAWS) + relative * log_sd(relative.std()) / (
                relative.std() or 1
            )
            sizes[one.term.candidate] = one.value * np.exp(np.r_[0, errors])
        elif one.row == "background":
            sizes[BACKGROUND] = np.r_[one.value, drawn]
    exact = [k for k, one in enumerate(own) if not one.simulated]
    populations = [population, *(moved(population, [own[k] for k in exact], one[exact]) for one in draws)]
    gains = np.array([[one.gain for one in drawn.measurements.values()] for drawn in populations])
    plain, alone = _alone(setting, population, list(sizes))
    variances = {
        row: variance * (sizes[row][:, None] / (sizes[row][0] or 1.0)) ** power * (gains / gains[0]) ** 2
        for row, (variance, power) in alone.items()
    }
    measuring = [_of_measurement(setting, one, plain, local.own.simulated) for one in populations]
    variances |= {row: np.array([one[row] for one in measuring]) for row in measuring[0]}
    variances[UNEXPLAINED] += _shortfall(local)
    total = np.maximum(sum(variances.values()), 1e-300)
    cvs = {
        row: np.array(list(map(cv_of, size)))
        for row, size in sizes.items()
        if row.kind != "other" or row == BACKGROUND
    }
    for term in (one for one in terms_of(population) if one.tau):  # The data seldom settle its process.
        cvs[term.candidate][1::2] = [
            term._replace(size=size).reshaped().cv for size in sizes[term.candidate][1::2]
        ]
    if GAIN in variances:
        cvs[GAIN] = np.array([_gain_cv(one) for one in populations])
    samples = _summed(setting, [np.ones(len(panel.signal_of)) for panel in setting.panels])
    spread = float(np.sqrt((total - variances[MEASUREMENT])[0, 0] / samples[0]))
    return Shares({row: (one / total).mean(axis=1) for row, one in variances.items()}, cvs, spread)


def shares_at(setting: Setting, population: Heterogeneity) -> list[float]:
    """Of each term of a population that is known."""
    rows = [one.candidate for one in terms_of(population)]
    plain, alone = _alone(setting, population, [*rows, BACKGROUND])
    measuring = _of_measurement(
        setting, population, plain, setting.simulate([population], _CELLS)[0] or plain
    )
    total = sum(variance for variance, _ in alone.values()) + sum(measuring.values()) - measuring[UNEXPLAINED]
    return [float(np.mean(alone[row][0] / total)) for row in rows]


def _gain_cv(population: Heterogeneity) -> float:
    own = np.mean([one.gain_cv**2 for one in population.measurements.values()])
    return float(np.sqrt((1 + own) * (1 + population.shared_gain_cv**2) - 1))


def _summed(setting: Setting, by_stretch: Sequence[np.ndarray]) -> np.ndarray:
    """For each observable, over all experiments and the samples of a track."""
    return np.sum(
        [
            np.bincount(panel.signal_of, values * np.hstack([part.samples for part in panel.parts]))
            for panel, values in zip(setting.panels, by_stretch, strict=True)
        ],
        axis=0,
    )


def _alone(
    setting: Setting, population: Heterogeneity, rows: Sequence[Candidate]
) -> tuple[Simulated, dict[Candidate, tuple[np.ndarray, float]]]:
    """The cells without any of these rows; and each row's variance, with the power of its size by which that grows."""
    terms, bare = terms_of(population), with_terms(population, []).but(background=0.0)

    def only(row: Candidate, share: float) -> Heterogeneity:
        if row == BACKGROUND:  # The stable sources are not part of it.
            held = [one._replace(size=0.0) for one in terms if one.candidate.kind == "stable"]
            return with_terms(bare, held).but(background=cv_of(share * size_of(population.background)))
        return with_terms(
            bare, [one._replace(size=share * one.size) for one in terms if one.candidate == row]
        )

    plain, *found = setting.simulate(
        [bare, *(only(row, share) for row in rows for share in (1, 0.5))], _CELLS
    )
    plain = plain or next(filter(None, setting.simulate([population])))
    gains, alone = [Readout(panel, population).gain for panel in setting.panels], {}

    def variance(simulated: Simulated | None) -> np.ndarray:
        parts = zip(gains, (simulated or plain).samples, plain.samples, strict=True)
        return _summed(
            setting, [gain**2 * (own.variance - other.variance) for gain, own, other in parts]
        ).clip(0)

    for row, whole, half in zip(rows, map(variance, found[::2]), map(variance, found[1::2]), strict=True):
        ratios = whole[half > 0] / half[half > 0]
        alone[row] = whole, float(np.clip(np.log2(ratios.max(initial=1.0)), 0.2, 2)) if len(ratios) else 1.0
    return plain, alone


def _of_measurement(
    setting: Setting, population: Heterogeneity, plain: Simulated, whole: Simulated
) -> dict[Candidate, np.ndarray]:
    rows = defaultdict(list)
    for panel, bare, sample in zip(setting.panels, plain.samples, whole.samples, strict=True):
        readout = Readout(panel, population)
        rows[MEASUREMENT].append(readout.noise(sample) + readout.control_variance)
        rows[UNEXPLAINED].append(readout.unexplained_variance(sample))
        if setting.allows("gain"):
            rows[GAIN].append((readout.gain_square - 1) * readout.gain**2 * bare.power)
        if setting.allows("offset"):
            rows[OFFSET].append(readout.offset_sd**2)
    return {row: _summed(setting, parts) for row, parts in rows.items()}


def _shortfall(local: Local) -> np.ndarray:
    """For each observable, what the measured cells vary by beyond the population and beyond two standard errors.

    The fit hardly sees a few extreme cells, which may yet hold much of the variance.
    """
    setting, excess, errors = local.setting, [], np.zeros(len(local.own.population.measurements))
    for panel, weights, sample in zip(
        setting.panels, local.gauge.weights, local.own.simulated.samples, strict=True
    ):
        squares = (weights.cells - weights.mean) ** 2
        excess.append(
            np.nanmean(squares, axis=0) - Readout(panel, local.own.population).measured(sample).var(axis=0)
        )
        errors += _summed_errors(panel, squares)
    return (_summed(setting, excess) - 2 * np.sqrt(errors)).clip(0)


def _summed_errors(panel: Panel, squares: np.ndarray) -> np.ndarray:
    """For each observable, the variance of the sum over the samples of these (cell, stretch) values' means."""
    samples = np.hstack([part.samples for part in panel.parts])
    parts = np.nan_to_num(squares - np.nanmean(squares, axis=0)) * samples / np.isfinite(squares).sum(axis=0)
    return np.array(
        [np.sum(parts[:, panel.signal_of == k].sum(axis=1) ** 2) for k in range(len(panel.parts))]
    )
