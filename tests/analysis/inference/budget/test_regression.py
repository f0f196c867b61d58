import numpy as np
import pytest
from scipy.optimize import lsq_linear
from scipy.stats import multivariate_normal

from burstgen.analysis.inference.budget.regression import Family, LinearModel, bounded

MOMENTS = 40


def products(slopes, misfit):
    rows = np.vstack([slopes, misfit])
    return rows @ rows.T


def open_box(count):
    return np.repeat([[0.0], [np.inf], [0.0]], count, axis=1)


@pytest.mark.parametrize("likeness", [0, 3])
def test_bounded_least_squares_are_scipys(likeness):
    """With slopes of very different sizes, and with ones that are much alike."""
    random = np.random.default_rng(0)
    for _ in range(100):
        sizes = 10 ** random.uniform(-3, 3, 6)
        slopes = sizes[:, None] * (random.normal(size=(6, MOMENTS)) + likeness * random.normal(size=MOMENTS))
        misfit = random.normal(1, 1, 6) / sizes @ slopes + random.normal(size=MOMENTS)
        low = random.choice([0, 0.5], 6) / sizes
        high = low + random.choice([0.5, 1, np.inf], 6) / sizes
        values, squares, precision = bounded(products(slopes, misfit), np.array([low, high, 0 * low]))
        expected = lsq_linear(slopes.T / sizes, misfit, (low * sizes, high * sizes), method="bvls")
        np.testing.assert_allclose(values * sizes, expected.x, atol=1e-3)
        assert squares == pytest.approx(2 * expected.cost, rel=1e-3)
        np.testing.assert_allclose(precision, slopes @ slopes.T, rtol=1e-6)


@pytest.mark.parametrize(("cost", "expected"), [(0, 3), (4, 2), (20, 0)])
def test_a_cost_is_the_rate_of_an_exponential_prior(cost, expected):
    (value,), squares, _ = bounded(products([[2.0]], [6.0]), np.array([[0], [np.inf], [cost]]))
    assert (value, squares) == pytest.approx(
        (expected, (6 - 2 * expected) ** 2 + 2 * cost * expected), abs=1e-4
    )


def test_slopes_that_are_equal_or_0_are_no_obstacle():
    slope = np.arange(5.0)
    values, squares, _ = bounded(products([slope, slope, 0 * slope], 3 * slope), open_box(3))
    assert (values[:2].sum(), squares) == pytest.approx((3, 0), abs=1e-3)


@pytest.mark.parametrize("temperature", [1.0, 4.0])
def test_the_shared_unknowns_are_integrated_out_as_a_dense_normal_law_has_it(temperature):
    random = np.random.default_rng(1)
    first, second, own = (random.normal(size=(count, MOMENTS)) for count in (5, 8, 2))
    misfit = [5, 7] @ own + random.normal(size=5) @ first + random.normal(size=MOMENTS)
    regression, gaps = LinearModel({"first": Family(first), "second": Family(second)}, temperature), []
    for widths in [(1.0, 0.0), (0.3, 2.0), (0.0, 0.0)]:
        covariance = (
            temperature * np.eye(MOMENTS)
            + widths[0] ** 2 * first.T @ first
            + widths[1] ** 2 * second.T @ second
        )
        inverse = np.linalg.inv(covariance)
        values = np.linalg.solve(own @ inverse @ own.T, own @ inverse @ misfit)
        left, solution = misfit - values @ own, regression.solve(misfit, own, open_box(2), widths)
        np.testing.assert_allclose(solution.own, values, rtol=1e-5)
        np.testing.assert_allclose(
            solution.errors() ** 2, np.linalg.inv(own @ inverse @ own.T).diagonal(), rtol=1e-5
        )
        shared = regression.shared(left, widths)
        np.testing.assert_allclose(shared["first"], widths[0] ** 2 * first @ inverse @ left, atol=1e-9)
        np.testing.assert_allclose(shared["second"], widths[1] ** 2 * second @ inverse @ left, atol=1e-9)
        gaps.append(solution.evidence - multivariate_normal(cov=covariance).logpdf(left))
    assert np.ptp(gaps) < 1e-3


@pytest.mark.parametrize("width", [0.1, 1.0, 10.0])
def test_a_familys_width_is_chosen_by_its_evidence_only_where_that_is_asked(width):
    random = np.random.default_rng(2)
    slopes, own = random.normal(size=(30, 400)), random.normal(size=(1, 400))
    misfit = width * random.normal(size=30) @ slopes + random.normal(size=400)
    regression = LinearModel({"it": Family(slopes, (0.01, 0.1, 1.0, 10.0, 100.0))})
    assert regression.solve(misfit, own, open_box(1), regression.widths(), ["it"]).widths == (width,)
    assert regression.solve(misfit, own, open_box(1), regression.widths()).widths == (0.01,)


def test_draws_scatter_as_the_errors_say_and_keep_to_the_bound():
    random = np.random.default_rng(3)
    own = random.normal(size=(2, MOMENTS)) + random.normal(size=MOMENTS)
    solution = LinearModel({"none": Family(np.zeros((1, MOMENTS)))}).solve(
        [5, 7] @ own, own, open_box(2), (1.0,)
    )
    draws = solution.draws(solution.own, 2000, random)
    np.testing.assert_allclose(np.cov(draws.T), np.linalg.inv(own @ own.T), rtol=0.15)
    at_the_bound = solution.draws(np.array([0, 7.0]), 2000, random)[:, 0]
    assert at_the_bound.min() == 0 and np.mean(at_the_bound == 0) == pytest.approx(0.5, abs=0.04)
