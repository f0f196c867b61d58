import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstgen.analysis.features.noise import model_times, moments, roughness, spread_over, with_gaps
from burstgen.analysis.trajectories import fill_gaps


def test_data_before_the_stimulus_show_the_initial_value():
    times, columns = model_times(np.arange(0.0, 50, 10), 15)
    assert times[columns].tolist() == [0, 0, 5, 15, 25] and (np.diff(times) > 0).all()


@given(st.integers(1, 50), st.integers(1, 200))
def test_tracks_are_used_evenly(tracks, cells):
    counts = np.bincount(spread_over(tracks, cells), minlength=tracks)
    assert len(counts) == tracks and counts.sum() == cells and np.ptp(counts) <= 1


@given(st.integers(0, 999))
def test_gaps_are_those_that_reading_would_leave(seed):
    random = np.random.default_rng(seed)
    values, seen = random.normal(size=(6, 30)), random.random((6, 30)) < 0.6
    expected = fill_gaps(np.where(seen, values, np.nan), 2)[0]
    np.testing.assert_allclose(with_gaps(values, np.isfinite(expected), seen), expected, atol=1e-12)


def test_moments_and_roughness_ignore_what_is_missing():
    random = np.random.default_rng(0)
    values = 1e6 + np.sin(np.arange(200) / 20 + random.random((100, 1))) + random.normal(0, 0.1, (100, 200))
    values[random.random(values.shape) < 0.1] = np.nan
    np.testing.assert_allclose(moments(values)[1:], [np.nanmean(values, 0), np.nanstd(values, 0, ddof=1)])
    assert roughness(values) == pytest.approx(0.1, rel=0.03)


def test_fewer_cells_than_tracks_get_a_fair_share_of_the_short_ones():
    present = np.ones((40, 10), bool)
    present[::2, 5:] = False
    assert np.isnan(with_gaps(np.ones((20, 10)), present)[:, -1]).sum() == 10
