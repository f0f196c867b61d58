import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstgen.analysis.features.signal import Signal, spread_over
from support.studies import at_own_times


@given(st.integers(1, 50), st.integers(1, 200))
def test_tracks_are_used_evenly(tracks, cells):
    counts = np.bincount(spread_over(tracks, cells), minlength=tracks)
    assert len(counts) == tracks and counts.sum() == cells and np.ptp(counts) <= 1


def test_fewer_cells_than_tracks_get_a_fair_share_of_the_short_ones():
    present = np.ones((40, 10), bool)
    present[::2, 5:] = False
    assert (
        np.isnan(
            Signal("", np.arange(10.0), np.where(present, 1, np.nan)).with_gaps(np.ones((20, 10)))[:, -1]
        ).sum()
        == 10
    )


def test_cells_with_times_of_their_own_meet_in_visits():
    times, seen = at_own_times(30)
    signal = Signal("", times, np.where(seen, times**2, np.nan))
    own = np.broadcast_to(times, seen.shape)[seen].reshape(30, 10)
    assert signal.own_times and signal.every == pytest.approx(20, abs=3)
    np.testing.assert_array_equal(signal.by_visit(signal.values), own**2)
    np.testing.assert_allclose(signal.mean_by_visit(times**2), (own**2).mean(axis=0))


def test_cells_that_are_measured_only_once_do_not_all_share_one_visit():
    times = np.geomspace(1, 100, 60)
    signal = Signal("", times, np.where(np.eye(60), times, np.nan))
    visits = signal.by_visit(signal.values)
    assert (np.nanmax(visits, axis=0) - np.nanmin(visits, axis=0)).max() <= 99 / 16


def test_the_controls_account_for_their_part_of_the_noise():
    random, (times, seen) = np.random.default_rng(0), at_own_times(400)
    values = np.where(seen, random.normal(0, 0.5, seen.shape), np.nan)
    signal = Signal("", times, values, control=random.normal(0, 0.3, (300, len(times))))
    assert signal.noise_variance == pytest.approx(0.5**2 - 0.3**2, rel=0.15)
