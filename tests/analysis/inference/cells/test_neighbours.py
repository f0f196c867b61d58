import numpy as np

from burstgen.analysis.inference.cells.neighbours import TrackRegression
from burstgen.analysis.jobs.runner import Jobs


def test_a_linear_problem_with_gaps_gets_the_posterior_of_the_closed_form():
    random = np.random.default_rng(0)
    effects, truth = random.normal(size=(3, 12)), random.normal(size=(8040, 3))
    tracks = truth @ effects + random.normal(size=(8040, 12))
    measured = np.where(random.random((40, 12)) < 0.4, np.nan, tracks[:40])
    found = TrackRegression.of(tracks[40:].astype(np.float32), truth[40:]).at(measured, Jobs())
    errors = []
    for track, mean, variance in zip(measured, found.mean, found.variance, strict=True):
        own = effects[:, np.isfinite(track)]
        covariance = np.linalg.inv(np.eye(3) + own @ own.T)
        exact, sd = covariance @ own @ track[np.isfinite(track)], np.sqrt(covariance.diagonal())
        errors.append((mean - exact) / sd)
        np.testing.assert_allclose(np.sqrt(variance), sd, rtol=0.15)
    # Eight slopes from 500 cells have a sampling error of sqrt(8 / 500) = 0.13.
    assert np.sqrt(np.mean(np.square(errors))) < 0.18


def test_a_phase_is_found_though_no_linear_map_gives_it():
    random = np.random.default_rng(0)
    rate = random.uniform(1, 15, (8030, 1))
    tracks = np.sin(rate * np.linspace(0, 6, 700)) + random.normal(0, 0.1, (8030, 700))
    found = TrackRegression.of(tracks[30:].astype(np.float32), rate[30:]).at(tracks[:30], Jobs())
    assert np.median(abs(found.mean - rate[:30])) < 0.05


def test_components_that_say_nothing_add_little_error():
    """All 32 slopes from 500 cells would add an error of about sqrt(32 / 500) = 0.25."""
    random = np.random.default_rng(0)
    tracks, unrelated = random.normal(size=(1040, 32)), random.normal(size=(1000, 20))
    assert (
        TrackRegression.of(tracks[40:].astype(np.float32), unrelated).at(tracks[:40], Jobs()).mean.std()
        < 0.13
    )


def test_the_size_of_fluctuations_is_not_taken_from_the_quiet_cells_that_are_nearest_to_all():
    random = np.random.default_rng(0)
    size = random.normal(0, 0.3, (8200, 1))
    tracks = np.exp(size) * random.normal(size=(8200, 24))
    found = TrackRegression.of(tracks[200:].astype(np.float32), size[200:]).at(tracks[:200], Jobs())
    assert abs(np.median(found.mean - size[:200])) < 0.1
