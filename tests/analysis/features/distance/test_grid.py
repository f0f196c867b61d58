import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from burstgen.analysis.features.distance.grid import EvenGrid
from burstgen.analysis.features.signal import Signal
from burstgen.analysis.trajectories import fill_gaps, is_even
from support.studies import at_own_times


@given(st.integers(0, 999))
def test_on_even_times_the_gaps_are_filled_as_reading_fills_them(seed):
    random = np.random.default_rng(seed)
    values, seen = random.normal(size=(6, 30)), random.random((6, 30)) < 0.6
    measured = np.where(seen, values, np.nan)
    grid = EvenGrid(Signal("", np.arange(30) * 0.1, measured, max_gap=2, gridded=True))
    for given_ in (values, measured):
        np.testing.assert_allclose(grid(given_), fill_gaps(measured, 2)[0], atol=1e-12)


def test_on_uneven_times_a_cell_is_interpolated_between_one_tracks_samples():
    times, seen = at_own_times(7)
    values = np.random.default_rng(0).normal(size=seen.shape)
    grid = EvenGrid(Signal("", times, np.where(seen, values, np.nan)))
    expected = [
        np.interp(grid.times, times[own], row[own], right=np.nan)
        for row, own in zip(values, seen, strict=True)
    ]
    assert is_even(grid.times) and (grid.times[[0, -1]] == times[[0, -1]]).all()
    np.testing.assert_allclose(grid(values), expected, atol=1e-9)
