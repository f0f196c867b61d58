import numpy as np
import pytest

from burstgen.analysis.inference.screening.moments import _widened, estimate, moments_of, principal_courses

TIMES = np.linspace(0, 1, 60)


def population(random, cells=400):
    courses = np.array([np.sin(3 * TIMES), TIMES**2, np.cos(9 * TIMES)])
    return 5 * TIMES + random.normal(size=(cells, 3)) * [3, 1, 0.3] @ courses


def test_the_basis_is_orthonormal_begins_with_a_constant_and_holds_the_cells():
    cells = population(np.random.default_rng(0))
    basis = principal_courses([cells], 10)
    np.testing.assert_allclose(basis.T @ basis, np.eye(10), atol=1e-9)
    np.testing.assert_allclose(basis[:, 0], len(TIMES) ** -0.5)
    np.testing.assert_allclose(cells @ basis @ basis.T, cells, atol=1e-3)


def test_complete_cells_give_numpys_moments():
    cells = population(np.random.default_rng(0))
    basis = principal_courses([cells], 6)
    np.testing.assert_allclose(
        estimate(cells, basis).covariance, np.cov(cells @ basis, rowvar=False), atol=1e-9
    )


@pytest.mark.parametrize("seed", range(3))
def test_cut_tracks_give_the_moments_of_the_whole_ones_even_along_the_quiet_axes(seed):
    random = np.random.default_rng(seed)
    cells = population(random)
    basis = principal_courses([cells], 10)
    cells += 0.1 * random.normal(size=cells.shape)
    starts, ends = random.uniform(-0.4, 0.4, (400, 1)), random.uniform(0.6, 1.4, (400, 1))
    found = estimate(np.where((starts > TIMES) | (ends < TIMES), np.nan, cells), basis)
    whole = moments_of(cells @ basis)
    # The variances span four decades, and pairwise estimates would be off by a factor of 100 in the least.
    ratios = np.linalg.eigvals(np.linalg.solve(whole.covariance, found.covariance)).real
    assert ratios.min() > 0.6 and ratios.max() < 1.7
    assert (found.mean - whole.mean) @ np.linalg.solve(whole.covariance, found.mean - whole.mean) < 0.1


def test_cut_tracks_that_leave_the_basis_still_give_the_moments_of_the_whole_ones():
    random = np.random.default_rng(0)
    cells = population(random)
    basis = principal_courses([cells], 9)
    cells += np.sin(40 * TIMES + random.uniform(0, 7, (400, 1))) + 0.05 * random.normal(size=cells.shape)
    starts, ends = random.uniform(-0.6, 0.4, (400, 1)), random.uniform(0.6, 1.6, (400, 1))
    found = estimate(cut := np.where((starts > TIMES) | (ends < TIMES), np.nan, cells), basis)
    assert _widened(cut[:60], basis).shape == basis.shape  # Too few cells for more courses.
    ratios = np.linalg.eigvals(np.linalg.solve(moments_of(cells @ basis).covariance, found.covariance)).real
    assert ratios.min() > 0.6 and ratios.max() < 1.7
