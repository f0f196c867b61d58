import numpy as np
import pytest

from burstgen.analysis.features.moments import moments
from burstgen.analysis.features.noise import median_roughness, roughness, third_differences


def test_moments_and_roughness_ignore_what_is_missing():
    random = np.random.default_rng(0)
    values = 1e6 + np.sin(np.arange(200) / 20 + random.random((100, 1))) + random.normal(0, 0.1, (100, 200))
    values[random.random(values.shape) < 0.1] = np.nan
    np.testing.assert_allclose(moments(values)[1:], [np.nanmean(values, 0), np.nanstd(values, 0, ddof=1)])
    assert roughness(third_differences(values)) == pytest.approx(0.1, rel=0.03)


@pytest.mark.parametrize("shape", [(12,), (4000, 12)], ids=["shared times", "own times"])
def test_at_uneven_times_a_parabola_vanishes_and_noise_keeps_its_size(shape):
    random = np.random.default_rng(0)
    times = np.cumsum(random.uniform(0.2, 3, shape), axis=-1)
    parabolas = random.normal(size=(4000, 1)) * (times - 5) ** 2
    left = third_differences(parabolas, times)
    assert np.isfinite(left).mean() > 0.95 and np.nanmax(abs(left)) < 1e-9
    differences = third_differences(parabolas + random.normal(0, 0.1, parabolas.shape), times)
    assert (roughness(differences), median_roughness(differences)) == pytest.approx((0.1, 0.1), rel=0.02)


def test_what_cells_do_between_distant_samples_is_not_taken_for_noise():
    random, times = np.random.default_rng(0), np.r_[np.arange(10.0), np.arange(20, 200, 15)]
    waves = np.sin(times / 10 + random.uniform(0, 2 * np.pi, (1000, 1)))
    differences = third_differences(waves + random.normal(0, 0.05, waves.shape), times)
    assert roughness(differences) == pytest.approx(0.05, rel=0.05)
