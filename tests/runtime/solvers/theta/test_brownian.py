import numpy as np
import pytest
from scipy import stats

from support.brownian import draw


def standardised(h=1.0, **where):
    """The independent normals M and N of ΔB = √h M and ΔZ = h^1.5 (M + N / √3) / 2."""
    b, z = draw(h=h, **where)
    return np.array([b / h**0.5, (2 * z / h**1.5 - b / h**0.5) * 3**0.5])


@pytest.mark.parametrize(("depth", "position"), [(0, 0), (1, 1), (5, 18)])
def test_increments_have_the_law_of_a_brownian_motion_and_its_integral(depth, position):
    m, n = standardised(h=0.3, depth=depth, position=position, cells=2**18)
    for sample in (m, n, (m + n) / 2**0.5):
        assert stats.kstest(sample, "norm").pvalue > 1e-3


def test_the_tails_are_as_heavy_as_they_should_be():
    sample = abs(standardised(cells=2**23)).ravel()
    for bound in (3, 4, 4.5, 5):
        assert (
            stats.binomtest(int((sample > bound).sum()), sample.size, 2 * stats.norm.sf(bound)).pvalue > 1e-3
        )


def test_draws_are_independent_across_cells_steps_streams_seeds_and_parts():
    first = standardised()
    others = [np.roll(first, shift, axis=1) for shift in (1, 2, 8, 32)]
    others += [standardised(**{name: 2}) for name in ("step", "stream", "seed")]
    parts = [standardised(depth=2, position=position) for position in range(4)]
    for samples in (np.vstack([first, *others]), np.vstack(parts)):
        for power in (1, 2):
            correlations = np.corrcoef(samples**power) - np.eye(len(samples))
            assert abs(correlations).max() < 4.5 / np.sqrt(samples.shape[1])


@pytest.mark.parametrize(("depth", "position"), [(0, 0), (3, 5)])
def test_two_halves_add_up_to_their_whole(depth, position):
    b, z = draw(depth=depth, position=position, h=0.5)
    (b1, z1), (b2, z2) = (draw(depth=depth + 1, position=2 * position + side, h=0.25) for side in (0, 1))
    np.testing.assert_allclose(b1 + b2, b, atol=1e-14)
    np.testing.assert_allclose(z1 + z2 + 0.25 * b1, z, atol=1e-14)
