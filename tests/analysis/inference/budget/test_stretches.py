import numpy as np
import pytest

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.inference.budget.stretches import stretches_of
from support.studies import at_own_times

TIMES = np.arange(120.0)


def rise(times):
    return 3 - 2 * np.exp(-0.05 * times)


def test_stretches_divide_the_times_and_are_shorter_where_the_cells_change():
    values = rise(TIMES) * np.linspace(0.8, 1.2, 10)[:, None]
    found = stretches_of(Signal("x", TIMES, values), 12)
    assert found.member.shape == (120, 12) and (found.member.sum(axis=1) == 1).all()
    assert (np.diff(found.member.argmax(axis=1)) >= 0).all() and 2 * found.samples[0] < found.samples[-1]
    np.testing.assert_allclose(found.measured().T, [values[:, own].mean(axis=1) for own in found.member.T])
    np.testing.assert_allclose(found.noise_share, 1 / found.samples)


def test_gaps_make_no_difference_between_cells_and_a_stretch_that_is_mostly_missed_is_not_seen():
    values = np.where(np.random.default_rng(0).random((30, 120)) < 0.1, np.nan, rise(TIMES))
    values[0, 60:] = [*[np.nan] * 59, rise(TIMES[-1])]
    measured = stretches_of(Signal("x", TIMES, values), 12).measured()
    assert np.nanstd(measured, axis=0).max() < 1e-12
    assert np.isnan(measured[0, -1]) and np.isfinite(measured[1:, -1]).all()


def test_times_with_hardly_any_cells_are_left_out():
    values = np.tile(rise(TIMES), (30, 1))
    values[3:, 100:] = np.nan
    np.testing.assert_array_equal(
        stretches_of(Signal("x", TIMES, values), 12).member.any(axis=1), TIMES < 100
    )


@pytest.mark.parametrize("cells", [12, 300])
def test_cells_at_their_own_times_differ_only_by_what_is_theirs(cells):
    """The rise between one cell's time and another's is up to 0.2."""
    times, seen = at_own_times(cells)
    own = np.linspace(-0.05, 0.05, cells)[:, None]
    found = stretches_of(Signal("x", times, np.where(seen, rise(times) + own, np.nan)), 12)
    course = rise(found.times)
    assert found.signal.own_times and list(found.samples) == [1] * 10 and not found.shows_noise
    np.testing.assert_allclose(found.measured(course), course @ found.averaging + own, atol=2e-3)


def test_the_roughness_of_smooth_tracks_is_the_variance_of_their_noise():
    random = np.random.default_rng(0)
    values = rise(TIMES) * random.lognormal(0, 0.3, (400, 1)) + random.normal(0, 0.1, (400, 120))
    np.testing.assert_allclose(
        stretches_of(Signal("x", TIMES, values), 12).measured_roughness, 0.01, rtol=0.2
    )
