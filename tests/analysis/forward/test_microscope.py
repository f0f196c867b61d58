import numpy as np
import pytest
from scipy.stats import gamma, kstest

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.heterogeneity import Heterogeneity, Measurement
from burstgen.analysis.forward.microscope import brightness, luck_of, with_noise
from burstgen.analysis.study.recording import Recording
from burstgen.base.spec import Experiment

TIMES, CELLS = np.arange(10.0, 111, 10), 4000
RAMP = 5 + TIMES


def filmed(population=None, controls=None, **measurement):
    """Two signals of cells that all follow the ramp."""
    signals = tuple(Signal(id_, TIMES, np.empty((0, len(TIMES))), controls) for id_ in "xy")
    recording, luck = Recording("it", Experiment(), signals), luck_of(CELLS, 2, 0)
    population = Heterogeneity(
        **population or {}, measurements=dict.fromkeys("xy", Measurement(**measurement))
    )
    bright = brightness(population, recording, [np.tile(RAMP, (CELLS, 1))] * 2, luck)
    return with_noise(population, recording, bright, luck, 0)


def test_bleaching_counts_from_the_first_sample_and_spares_the_offset():
    x, _ = filmed(gain=-3, offset=100, bleaching=0.01)
    np.testing.assert_allclose(x, np.tile(100 - 3 * RAMP * np.exp(-0.01 * (TIMES - 10)), (CELLS, 1)))


def test_each_signal_has_its_own_brightness_beside_the_shared_one():
    x, y = (one / RAMP for one in filmed({"shared_gain_cv": 0.2}, gain_cv=0.3))
    assert np.ptp(x, axis=1).max() < 1e-12 and x.mean() == pytest.approx(1, abs=0.005)
    np.testing.assert_allclose(np.cov(x[:, 0], y[:, 0])[0], [1.04 * 1.09 - 1, 0.04], rtol=0.08)


def test_the_noise_grows_with_the_signal_and_only_the_offset_lasts():
    x, _ = filmed(gain=2, offset=1000, offset_sd=5, noise=(9, 0.2, 0.001))
    np.testing.assert_allclose(x.var(axis=0), 25 + 9 + 0.2 * 2 * RAMP + 0.001 * (2 * RAMP) ** 2, rtol=0.08)
    assert np.cov(x.T)[np.triu_indices(len(TIMES), 1)].mean() == pytest.approx(25, rel=0.05)


def test_whole_tracks_of_the_control_are_added():
    x, _ = filmed(controls=np.array([np.sin(TIMES), -np.sin(TIMES)]), control=2)
    factors = (x - RAMP) / np.sin(TIMES)
    np.testing.assert_allclose(factors, 2 * np.sign(factors[:, :1]) * np.ones(len(TIMES)))
    assert abs(factors.mean()) < 0.15


def test_a_late_cell_keeps_its_first_value_for_the_sum_of_two_exponential_waits():
    x, y = filmed({"onset": 6.0})
    delays = RAMP[-1] - x[:, -1]
    np.testing.assert_allclose(x, np.maximum(RAMP - delays[:, None], RAMP[0]))
    np.testing.assert_array_equal(x, y)
    assert delays.std() == pytest.approx(6, rel=0.02)
    assert kstest(delays, gamma(2, scale=6 / np.sqrt(2)).cdf).statistic < 0.01


def test_non_responders_stay_where_they_began_in_all_signals():
    x, y = filmed({"non_responders": 0.3})
    resting = (x == RAMP[0]).all(axis=1)
    assert resting.mean() == pytest.approx(0.3, abs=1e-3) and (x[~resting] == RAMP).all() and (x == y).all()
