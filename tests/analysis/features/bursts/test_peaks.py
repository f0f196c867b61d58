import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from burstgen.analysis.features.bursts.peaks import find_peaks, room_for_peaks
from burstgen.runtime.native.jit import entry
from support.cells import plain_peaks


@entry
def call(x, prominence, distance, peaks):
    return find_peaks(x, prominence, distance, peaks)


@settings(max_examples=300)
@given(
    st.integers(0, 10**6),
    st.integers(1, 90),
    st.integers(1, 4),
    st.integers(0, 12),
    st.sampled_from([-1, 0, 1]),
)
def test_peaks_match_scipy_with_ties_and_flat_tops(seed, samples, prominence, distance, slope):
    x = np.random.default_rng(seed).integers(0, 7, samples) + slope * (np.arange(samples) // 2).astype(float)
    peaks = room_for_peaks(samples)
    count = call(np.repeat(x, 2)[::2], float(prominence), float(distance), peaks)
    expected = np.reshape(plain_peaks(x, prominence, distance), (-1, 3))
    np.testing.assert_allclose(np.transpose(peaks[:3])[:count], expected)
