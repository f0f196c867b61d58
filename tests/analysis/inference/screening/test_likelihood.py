import numpy as np
from scipy.stats import multivariate_normal

from burstgen.analysis.inference.screening import likelihood
from burstgen.analysis.inference.screening.evidence import groups_of
from burstgen.analysis.inference.screening.library import Entry
from burstgen.analysis.inference.screening.moments import Moments, moments_of
from burstgen.analysis.inference.screening.scale import Scale
from burstgen.analysis.inference.screening.sources import Source


def test_woodburys_identity_gives_scipys_density():
    random = np.random.default_rng(0)
    residuals, deviations, directions = (
        random.normal(size=(4, 9)),
        random.uniform(0.5, 2, 9),
        random.normal(size=(3, 9)),
    )
    squares, log_volume, _ = likelihood._gaussian(residuals, deviations, directions)
    expected = multivariate_normal(cov=np.diag(deviations**2) + directions.T @ directions).logpdf(residuals)
    np.testing.assert_allclose(-squares / 2 - log_volume - 4.5 * np.log(2 * np.pi), expected)


def test_samples_of_a_gaussian_source_lie_at_a_distance_of_one_and_those_of_another_further():
    random, size, cells = np.random.default_rng(0), 8, 200
    axes = np.linalg.qr(random.normal(size=(size, size)))[0]
    signal, mean = (axes * np.geomspace(30, 0.1, size)) @ axes.T, random.normal(size=size)
    scale = Scale((40,), (cells,), (np.eye(size),), 1.0, 0.0, 1.0, gain=1.0, offset=0.0)
    entries = [
        Entry((Source("k", 0.4),), 10**9, [Moments(mean, covariance)], [np.zeros((0, size))], 0.0)
        for covariance in (signal, signal[::-1, ::-1])
    ]
    samples = [
        [moments_of(random.multivariate_normal(mean, signal + np.eye(size), cells))] for _ in range(200)
    ]
    own, other = likelihood.score(entries, scale, [likelihood.Discrepancy(0, 0, 0)], samples).distance[:, 0]
    assert 0.92 < own.mean() < 1.05  # One of the 44 terms goes to the level of the noise.
    assert other.min() > 3 * own.max()


def test_a_group_holds_what_imitates_its_leader_and_is_not_chained():
    alike = np.array([[1, 1, 0, 0], [1, 1, 1, 0], [0, 1, 1, 0], [0, 0, 0, 1]], dtype=bool)
    assert groups_of([0, 1, 2, 3], alike).tolist() == [1, 1, 2, 3]
    assert groups_of([3, 1, 0, 2], alike).tolist() == [2, 2, 2, 1]
