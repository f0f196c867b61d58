import numpy as np
import pytest
from scipy.signal import sawtooth
from scipy.spatial.distance import mahalanobis

from burstgen.analysis.inference.screening import separation
from burstgen.analysis.inference.screening.separation import LIMIT, fit
from burstgen.analysis.inference.screening.waveforms import Waveforms, waveforms_of

SIMULATED = separation._CELLS


def plainly(measured, simulated, cells):
    nothing = np.zeros(len(measured.mean))
    return fit([measured], [simulated], [cells], nothing[None], np.zeros(1), nothing).separation


def gaussian(random, mean, covariance, cells):
    drawn = random.multivariate_normal(mean, covariance, cells)
    return Waveforms(drawn.mean(axis=0), np.cov(drawn.T))


@pytest.mark.parametrize("cells", [300, 600])
def test_the_separation_is_mahalanobis_distance_between_single_cells(cells):
    random, shift = np.random.default_rng(0), np.array([2.0, -1.0, 0.5])
    covariance = np.array([[1.0, 0.3, 0.0], [0.3, 2.0, 0.4], [0.0, 0.4, 0.5]])
    found = plainly(
        gaussian(random, shift, covariance, cells), gaussian(random, 0 * shift, covariance, SIMULATED), cells
    )
    assert found == pytest.approx(mahalanobis(shift, 0 * shift, np.linalg.inv(covariance)), rel=0.1)


def test_a_difference_that_an_unknown_can_make_is_fitted_away_from_wherever_the_cells_were_simulated():
    slopes, truth, point = np.array([[4.0, 0, 0], [0, 3, 3]]), np.array([1.0, -0.5]), np.array([-1.0, 1.0])
    measured, simulated = ([Waveforms(where @ slopes, np.eye(3))] for where in (truth, point))
    found = fit(measured, simulated, [300], slopes, point, np.zeros(3))
    assert found.separation == 0 and found.point == pytest.approx(truth, abs=0.01)
    assert fit(measured, simulated, [300], slopes[:1], point[:1], np.zeros(3)).separation > LIMIT


def pulses(random, cells, rise):
    """Out of step, with measurement noise and gaps. A `rise` and 1 less it give the same mean and covariance."""
    phases = np.arange(120) / 3 * random.uniform(0.8, 1.2, (cells, 1)) + random.uniform(0, 7, (cells, 1))
    values = sawtooth(phases, rise) + 0.2 * random.normal(size=phases.shape)
    values[::3, 70:] = np.nan
    return np.where(random.random(values.shape) < 0.05, np.nan, values)


@pytest.mark.parametrize("cells", [12, 60, 300])
def test_pulses_are_told_from_their_mirror_image_and_not_from_their_like(cells):
    random = np.random.default_rng(cells)
    like, mirrored = pulses(random, SIMULATED, 0.3), pulses(random, SIMULATED, 0.7)
    for _ in range(3):
        measured = pulses(random, cells, 0.3)
        own = waveforms_of(measured, measured)
        assert plainly(own, waveforms_of(like, measured), cells) < LIMIT / 2
        assert plainly(own, waveforms_of(mirrored, measured), cells) > 2 * LIMIT


def test_moved_cells_have_the_same_features_whatever_their_mean():
    random = np.random.default_rng(0)
    measured, cells = random.normal(size=(2, 40, 30))
    bent = cells + np.linspace(0, 3, 30)
    moved = [waveforms_of(one, measured, moved=True).mean for one in (cells, bent)]
    np.testing.assert_allclose(*moved, atol=1e-12)
    assert abs(waveforms_of(bent, measured).mean - moved[0]).max() > 0.5


@pytest.mark.filterwarnings("error")
def test_tracks_that_are_short_flat_or_never_seen_at_some_time_have_finite_features():
    measured = np.ones((10, 6))
    measured[:, 2] = np.nan
    assert all(np.isfinite(part).all() for part in waveforms_of(measured, measured))
