import numpy as np
import pytest
from scipy import stats

from burstgen.runtime.native.jit import jit
from burstgen.runtime.native.lanes import LANES, counting_from
from burstgen.runtime.native.pointers import rows
from burstgen.runtime.native.random import key_of
from burstgen.runtime.solvers.theta.exact_cir import mixed_gamma

COUNT = 400_000


@jit
def _fill(shapes, means, key, tiles, out):
    for tile in range(tiles):
        out[tile] = mixed_gamma(shapes[0], means[0], key, counting_from(tile * LANES), 0, 0, 0)


def sample(shape, mean):
    shapes, means, out = rows(1), rows(1), rows(COUNT // LANES)
    shapes.array[:], means.array[:] = shape, mean
    _fill(shapes, means, key_of(2), COUNT // LANES, out)
    return out.array.ravel()


@pytest.mark.parametrize("shape", [0.05, 0.7, 1.0, 4.5, 130.0, 1e4])
@pytest.mark.parametrize("mean", [0.0, 0.3, 5.0, 2e3])
def test_the_law_is_a_noncentral_chi_square_out_to_its_tails(shape, mean):
    law = stats.ncx2(2 * shape, 2 * mean, scale=0.5) if mean else stats.gamma(shape)
    tail = np.geomspace(5e-5, 0.01, 6)
    shares = np.r_[tail, np.linspace(0.03, 0.97, 40), 1 - tail[::-1]]
    observed = np.bincount(np.searchsorted(law.ppf(shares), sample(shape, mean)), minlength=len(shares) + 1)
    assert stats.chisquare(observed, COUNT * np.diff(np.r_[0, shares, 1])).pvalue > 1e-3


@pytest.mark.parametrize(("shape", "mean"), [(1e16, 0.0), (3.0, 1e17), (1e20, 1e20)])
def test_huge_arguments_give_the_normal_limit(shape, mean):
    standard = (sample(shape, mean) - (shape + mean)) / np.sqrt(shape + 2 * mean)
    assert stats.kstest(standard, "norm").pvalue > 1e-3


def test_without_a_shape_the_value_is_0_as_often_as_nothing_arrives():
    values = sample(0.0, 0.8)
    assert stats.binomtest(int((values == 0).sum()), COUNT, np.exp(-0.8)).pvalue > 1e-3
    assert abs(values.mean() - 0.8) < 4 * np.sqrt(1.6 / COUNT)


def test_cells_are_independent_and_ignore_their_neighbours_arguments():
    values = sample(1.5, 2.0)
    for lag in (1, 2, LANES):
        assert abs(stats.spearmanr(values[lag:], values[:-lag]).statistic) < 4 / np.sqrt(COUNT)
    mixed = sample([1.5, 0.0, 0.2, np.inf, np.nan, 1.0, 1e9, 1.5], 2.0)
    np.testing.assert_array_equal(mixed[::LANES], values[::LANES])
