import numpy as np
import pytest

from burstgen.analysis.forward.heterogeneity import Correlation, Heterogeneity, Measurement, Source, log_sd
from burstgen.analysis.inference.cells.mixed_effects import mixed_effects
from burstgen.analysis.jobs.runner import Jobs
from support.single_cells import TIMES, factors, pathway_of, recording_of, rising


def test_own_offsets_get_the_maximum_likelihood_of_the_analysis_of_variance(toy):
    random, samples = np.random.default_rng(0), len(TIMES)
    errors = random.normal(2, 0.2, (30, 1)) + random.normal(0, 0.5, (30, samples))
    first = Heterogeneity(measurements={"signal": Measurement(offset_sd=1, noise=(1, 0, 0))})
    fit = mixed_effects(pathway_of(toy), first, [recording_of(toy, rising() + errors)], Jobs())
    found, within = fit.population.measurements["signal"], errors.var(axis=1, ddof=1).mean()
    exact = errors.mean(), np.sqrt(errors.mean(axis=1).var() - within / samples), within, 1, 0
    assert fit.converged
    assert (found.offset, found.offset_sd, found.noise[0], found.gain, found.gain_cv) == pytest.approx(
        exact, rel=0.01
    )


def test_correlated_sources_and_growing_noise_are_found_from_a_poor_guess_in_two_experiments(toy):
    random = np.random.default_rng(1)
    normal = random.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 120)
    k, d = 0.1 * factors(0.8, normal[:, 0]), 0.03 * factors(0.3, normal[:, 1])
    exact = np.vstack([rising(k[:100], d[:100]), rising(k[100:], d[100:], dose=1)])
    values = random.normal(exact, np.hypot(0.05, 0.02 * exact))
    values[random.random(values.shape) < 0.2] = np.nan
    first = Heterogeneity(
        sources=(Source("k", 0.3), Source("d", 0.3)),
        correlations=(Correlation("k", "d", 0),),
        measurements={"signal": Measurement(noise=(0.1, 0, 0.01))},
    )
    recordings = recording_of(toy, values[:100]), recording_of(toy, values[100:], name="low", number=1)
    fit = mixed_effects(pathway_of(toy), first, recordings, Jobs())
    population, truth = fit.population, np.log([k, d])
    assert fit.converged and population.constants == pytest.approx({"k": k.mean(), "d": d.mean()}, rel=0.05)
    # Over 16 seeds, the spread of d has a standard error of 3.3 %.
    np.testing.assert_allclose(log_sd([one.cv for one in population.sources]), truth.std(axis=1), rtol=0.1)
    assert population.correlations[0].value == pytest.approx(np.corrcoef(truth)[0, 1], abs=0.06)
    np.testing.assert_allclose(np.sqrt(population.measurements["signal"].noise), [0.05, 0, 0.02], rtol=0.15)
    assert 0.82 < np.mean(abs(np.log(fit.values) - truth.T) < 1.645 * fit.log_sd) < 0.97


def test_what_a_fit_to_each_cell_cannot_allow_for_is_refused_by_name(toy):
    first = Heterogeneity(
        sources=(Source("k", 0.3, 50),), background=0.1, measurements={"signal": Measurement()}
    )
    with pytest.raises(ValueError, match="k, background, no noise"):
        mixed_effects(pathway_of(toy), first, [recording_of(toy, rising())], Jobs())
