import numpy as np
import pytest

from burstgen.analysis.features.distance.summary import Damping, Summary


@pytest.mark.parametrize(("cells", "counted"), [(200, [1, 1, 1, 0]), (20, [1, 1, 0, 0])])
def test_a_burst_counts_if_a_tenth_of_the_cells_and_five_of_them_have_it(cells, counted):
    measured = Summary(1 - np.array([0.9, 0.3, 0.12, 0.08]), np.ones((4, 4)), *np.ones((4, 2)))
    assert Damping.of(measured, cells).counted.tolist() == counted
