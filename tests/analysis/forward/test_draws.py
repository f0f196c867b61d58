import numpy as np
import pytest
from scipy.stats import kstest

from burstgen.analysis.forward.draws import balanced_normals


def test_each_column_is_standard_normal_and_they_are_less_correlated_than_by_chance():
    draws = balanced_normals(256, 20, 0)
    np.testing.assert_allclose([draws.mean(axis=0), draws.var(axis=0) - 1], 0, atol=1e-12)
    assert max(kstest(one, "norm").statistic for one in draws.T) < 1 / 256
    assert np.corrcoef(draws.T)[np.triu_indices(20, 1)].std() < 0.25 / np.sqrt(256)


def test_the_seed_fixes_them_and_no_caller_can_change_them_for_the_next():
    draws = balanced_normals(50, 3, 1)
    np.testing.assert_array_equal(draws, balanced_normals.__wrapped__(50, 3, 1))
    assert not np.array_equal(draws, balanced_normals(50, 3, 2))
    with pytest.raises(ValueError, match="read-only"):
        draws[0] = 0


def test_there_may_be_more_columns_than_cells():
    np.testing.assert_allclose(balanced_normals(16, 40, 0).var(axis=0), np.ones(40))
    np.testing.assert_array_equal(balanced_normals(1, 3, 0), [[0, 0, 0]])
