import json

import numpy as np
import pytest
from scipy import stats

from support.molecules import BINDING, GENE, assert_distribution, assert_moments, gene_moments, simulate

STIFF = """
species: {A: 30000, B: 10000, Rare: 0}
reactions:
  swap: {equation: A <-> B, mass_action: [1e6, 3e6]}
  escape: {equation: A -> Rare, mass_action: 0.02}
  loss: {equation: Rare ->, mass_action: 50}
"""

BURSTS = """
species: {Rare: 0, X: 20000}
reactions:
  arrival: {equation: -> Rare, rate: 400}
  burst: {equation: Rare -> 50 X, mass_action: 100}
  decay: {equation: X ->, rate: X * 2e9 / (X + 2e9)}
"""


def test_rare_transcripts_give_the_protein_its_mean_and_variance():
    times = [1, 5]
    run = simulate(GENE, "hybrid", 3000, times=times, set={"make": 2, "translate": 2000, "P": 20_000})
    assert_distribution(run.M[:, 1], stats.poisson.pmf(np.arange(20), 2 * (1 - np.exp(-5))))
    mean, variance = gene_moments(times, 2, 2000, start=(0, 20_000))
    assert_moments(run.P, mean[1], variance[1])
    assert json.loads(run.attrs["counts"])["firings"] < 30 * 3000


def test_without_rare_species_it_is_the_differential_equation():
    run = simulate(GENE, "hybrid", 2, times=[1, 5], set={"make": 1e3, "translate": 2, "M": 1e4, "P": 1e3})
    np.testing.assert_allclose(run.P[1], gene_moments([1, 5], 1e3, 2, start=(1e4, 1e3))[0][1], rtol=1e-5)


def test_a_stiff_pair_feeds_a_rare_species_in_few_steps():
    run = simulate(STIFF, "hybrid", 300, times=[10]).isel(time=0)
    left = np.exp(-0.02 * 0.75 * 10)
    assert_moments(run.A + run.B, 40_000 * left, 40_000 * left * (1 - left))
    assert_moments(run.Rare, *[40_000 * left * 0.015 / (50 - 0.015)] * 2)
    assert json.loads(run.attrs["counts"])["steps"] < 200 * 300


def test_firings_and_equations_that_change_one_species_balance():
    # The Poisson noise of the bursts alone: 400 × 50² / 2.
    assert_moments(simulate(BURSTS, "hybrid", 600, times=[8]).X, 20_000, 500_000)


def test_a_species_that_becomes_rare_is_whole_again_and_mass_is_conserved():
    values = {"L": 5000, "R": 4000, "bind": 0.01, "release": 0.01}
    run = simulate(BINDING, "hybrid", 20, until=2, every=0.01, set=values, coupled=False)
    assert (2 * run.R[:, 1] % 1 != 0).all()
    assert (2 * run.R[:, -1] % 1 == 0).all()
    assert run.R[:, -1].std() > 0
    np.testing.assert_allclose(run.R + run.C, 4000, rtol=1e-10)
    np.testing.assert_allclose(run.L + run.C, 5000, rtol=1e-10)


@pytest.mark.parametrize("method", ["tau", "hybrid"])
def test_the_tgfb_pathway_runs_with_its_bolus_and_its_pool(tgfb, method):
    options = {"experiment": "100pM", "times": [0, 10, 30], "record": ["TGFb", "ratio"], "threads": 1}
    run, smooth = tgfb.run(4, method=method, seed=1, molecules_per_unit=30, **options), tgfb.run(**options)
    assert not run.failed.any()
    np.testing.assert_allclose(run.TGFb.mean("cell"), smooth.TGFb[0], rtol=1e-3)
    np.testing.assert_allclose(run.ratio.mean("cell"), smooth.ratio[0], rtol=0.1)
