import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from burstgen.analysis.features.bursts.smoothing import smooth, smoother, tile
from burstgen.runtime.native.jit import entry
from support.cells import plain_smooth


@entry
def call(operator, values, knots):
    smooth(operator, values, knots, values)


@given(st.integers(1, 200), st.floats(-2, 3), st.integers(0, 60))
def test_smoothing_is_the_weighted_mean_at_any_width(samples, exponent, padding):
    values, operator = tile(samples), smoother(samples, 10**exponent, padding)
    values[:] = np.random.default_rng(samples).uniform(0, 1, values.shape)
    expected = np.transpose([plain_smooth(column, 10**exponent, padding) for column in values.T])
    call(operator, values, tile(len(operator.to_knots.starts)))
    np.testing.assert_allclose(values, expected, rtol=0, atol=1e-9)
