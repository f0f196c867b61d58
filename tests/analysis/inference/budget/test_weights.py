import numpy as np
import pytest

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.inference.budget.stretches import panel_of
from burstgen.analysis.inference.budget.weights import MomentWeights
from burstgen.analysis.study.recording import Recording
from burstgen.base.spec import Experiment

TIMES, CELLS, MANY = np.arange(8.0), 200, 20_000


def cells(random, count, cv=0.4, memory=0.7):
    """Log-normal, and so skewed, with a memory from one time to the next."""
    root = np.linalg.cholesky(memory ** abs(TIMES[:, None] - TIMES))
    return (1 + TIMES) * np.exp(cv * random.normal(size=(count, len(TIMES))) @ root.T - cv**2 / 2)


def misfits(random, cut, linear, *models):
    """Of each model for one new recording, as a mean square. The weights are those of the first."""
    values = cells(random, CELLS)
    if cut:
        values[
            (random.integers(-4, 4, (CELLS, 1)) > TIMES) | (random.integers(4, 12, (CELLS, 1)) < TIMES)
        ] = np.nan
    panel = panel_of(Recording("it", Experiment(), (Signal("x", TIMES, values),)), len(TIMES))
    weights = MomentWeights(panel, panel.parts[0].measured(), models[0][:2048], MANY, 0.01, wary=True)
    moments = np.array([weights.moments(one, np.zeros(len(TIMES)), linear=linear) for one in models])
    return np.sum(weights.misfits(moments) ** 2, axis=1) / weights.freedom


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("cut", [False, True])
def test_a_true_models_misfit_is_about_the_freedom_and_a_wrong_ones_well_above(cut, linear):
    random = np.random.default_rng(0)
    true = cells(random, MANY)
    wrong = (
        true + 0.12 * (1 + TIMES) * (-1) ** TIMES,
        cells(random, MANY, cv=0.25),
        cells(random, MANY, memory=0.3),
    )
    found = np.array([misfits(random, cut, linear, true, *wrong) for _ in range(15)])
    assert found[:, 0].mean() == pytest.approx(1, abs=0.2) and found[:, 0].max() < 2
    assert (found[:, 1:].mean(axis=0) > 2).all(), found.mean(axis=0)


def test_one_extreme_cell_does_not_decide_the_covariance():
    random = np.random.default_rng(1)
    true, values = cells(random, MANY), cells(random, CELLS)
    values[0] *= 8
    panel = panel_of(Recording("it", Experiment(), (Signal("x", TIMES, values),)), len(TIMES))
    weights = MomentWeights(panel, values, true[:2048], MANY, 0.01, wary=False)
    misfit = weights.misfits(weights.moments(true, np.zeros(len(TIMES)), linear=True)[None])
    assert np.sum(misfit**2) < 2 * weights.freedom
