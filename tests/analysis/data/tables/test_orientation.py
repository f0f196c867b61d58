import numpy as np
from scipy.signal import lfilter

from burstgen.analysis.data.tables.orientation import evident_layout


def test_only_a_clear_difference_in_smoothness_shows_the_direction():
    noise = np.random.default_rng(0).normal(size=(200, 200))

    def smooth(down, across):
        return lfilter([1], [1, -across], lfilter([1], [1, -down], noise, axis=0), axis=1)

    assert [evident_layout(smooth(*pair)) for pair in ((0.8, 0.3), (0.3, 0.8), (0.8, 0.6))] == [
        "columns",
        "rows",
        None,
    ]
