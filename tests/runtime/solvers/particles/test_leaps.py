import numpy as np
import pytest
from scipy import stats

from support.molecules import BINDING, GENE, assert_distribution, assert_moments, gene_moments, simulate

METHODS = pytest.mark.parametrize("method", ["tau", "cle"])

FEEDBACK = """
species: {X: 100000}
reactions:
  repressed: {equation: -> X, rate: 200000 / (1 + (X / 100000)^60)}
  decay: {equation: X ->, mass_action: 1}
"""


@METHODS
@pytest.mark.parametrize(
    ("make", "start"), [(1e3, (0, 0)), (1e4, (10_000, 100_000)), (0, (1e6, 0)), (1e8, (1.05e8, 1e9))]
)
def test_gene_expression_has_its_means_and_variances(method, make, start):
    times, values = [0.5, 2, 6], {"make": make, "translate": 2, "M": start[0], "P": start[1]}
    run = simulate(GENE, method, 1500, times=times, set=values)
    for name, mean, variance in zip("MP", *gene_moments(times, make, 2, start=start), strict=True):
        assert_moments(run[name], mean, variance)


@METHODS
def test_steep_feedback_does_not_inflate_the_variance(method):
    # It relaxes at the rate 1 + 60 / 2, and the linear noise approximation is nearly exact.
    assert_moments(simulate(FEEDBACK, method, 3000, times=[1]).X, 1e5, 1e5 / 31)


def test_a_rare_species_among_leaps_keeps_its_distribution():
    run = simulate(GENE, "tau", 2000, times=[4], set={"make": 2, "translate": 2000, "P": 20_000})
    assert '"steps": 0' not in run.attrs["counts"]
    assert_distribution(run.M[:, 0], stats.poisson.pmf(np.arange(20), 2 * (1 - np.exp(-4))))
    mean, variance = gene_moments([4], 2, 2000, start=(0, 20_000))
    assert_moments(run.P, mean[1], variance[1])


@METHODS
@pytest.mark.filterwarnings("ignore:.*ran out of a species")
def test_using_a_species_up_keeps_it_non_negative_and_conserves_mass(method):
    values = {"L": 5000, "R": 4000, "bind": 0.01, "release": 0}
    run = simulate(BINDING, method, 50, until=2, every=0.01, set=values, coupled=False, rtol=0.1)
    assert run.R.min() == 0 if method == "tau" else 0 <= run.R.min() < 1e-3
    np.testing.assert_allclose(run.R + run.C, 4000, rtol=1e-12)
    np.testing.assert_allclose(run.L + run.C, 5000, rtol=1e-12)


@pytest.mark.parametrize("step", [None, 1e-3])
def test_the_langevin_equation_warns_of_few_molecules(step):
    with pytest.warns(match="ran out of a species"):
        simulate(GENE, "cle", 50, times=[10], set={"make": 1}, step=step)
