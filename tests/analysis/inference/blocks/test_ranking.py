import numpy as np
import pytest
from scipy import optimize, stats

from burstgen.analysis import Weights
from burstgen.analysis.features.distance.components import COMPONENTS
from burstgen.analysis.inference.blocks.ranking import difference, log_likelihood
from burstgen.analysis.results.assessment import Assessment, Scores
from burstgen.base.spec import Block


def scores(components, resampled=None):
    """From (component, seed)."""
    totals = np.square(components).sum(axis=0)
    return Scores(
        experiment="e",
        held_out=False,
        components=dict(zip(COMPONENTS, np.asarray(components).tolist(), strict=True)),
        resampled=(totals if resampled is None else resampled).tolist(),
    )


def with_totals(totals, resampled=None):
    components = np.zeros((len(COMPONENTS), len(totals)))
    components[0] = np.sqrt(totals)
    fields = {"name": "b", "block": Block(), "seeds": (), "warnings": (), "flags": ()}
    return Assessment(scores=(scores(components, resampled),), **fields)


def test_likelihood_is_the_numerical_maximum_over_the_scales():
    residuals = np.random.default_rng(0).uniform(0.05, 1, 21)
    residuals[-1] = 0

    def negative(log_scales):
        scales = np.repeat(np.exp(log_scales), [8, 8, 1, 1, 1, 1])
        return -stats.norm.logpdf(residuals[:20], scale=scales).sum()

    value, error = log_likelihood([scores(np.tile(residuals[:, None], 5))], Weights())
    assert value == pytest.approx(-optimize.minimize(negative, np.zeros(6)).fun, abs=1e-6)
    assert error == pytest.approx(0, abs=1e-12)


def test_likelihood_error_matches_the_scatter_of_repeats():
    generator = np.random.default_rng(0)
    found = [log_likelihood([scores(generator.normal(1, 0.2, (21, 12)))], Weights()) for _ in range(300)]
    values, errors = np.transpose(found)
    assert errors.mean() == pytest.approx(values.std(), rel=0.15)


def test_likelihood_of_a_perfect_fit_is_finite_and_ignores_unweighted_components():
    perfect = np.zeros((21, 4))
    assert np.isfinite(log_likelihood([scores(perfect)], Weights())).all()
    other = perfect.copy()
    other[COMPONENTS.index("count_std")] = 1
    weights = Weights(count_std=0)
    assert log_likelihood([scores(other)], weights) == log_likelihood([scores(perfect)], weights)


def test_without_sampling_error_the_margin_is_that_of_a_paired_t_test():
    better, worse = np.random.default_rng(0).uniform(1, 2, (2, 12))
    found = difference(with_totals(better), with_totals(worse))
    interval = stats.ttest_rel(worse, better).confidence_interval()
    assert (found.difference - found.margin, found.difference + found.margin) == pytest.approx(interval)


def test_equal_blocks_are_told_apart_one_time_in_twenty():
    """The data favour one block by chance, and by more than the seeds' standard error."""
    generator = np.random.default_rng(0)
    clear = []
    for _ in range(1000):
        totals = 10 + generator.normal(0, 0.3) + generator.normal(0, 0.2, 12)
        found = difference(
            with_totals(np.full(12, 10.0)), with_totals(totals, totals + generator.normal(0, 0.3, 12))
        )
        clear.append(abs(found.difference) > found.margin)
    assert 0.025 < np.mean(clear) < 0.075
