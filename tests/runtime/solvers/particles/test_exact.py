import numpy as np
import pytest
from scipy import stats

from support.molecules import GENE, assert_distribution, assert_moments, master_equation, simulate

DIMERS = """
species: {A: 9, D: 0}
reactions:
  pairing: {equation: 2 A -> D, mass_action: 0.3}
  parting: {equation: D -> 2 A, rate: 4 * D / (1 + D)}
"""

DRAIN = """
species: {X: 5, Y: 0}
parameters: {k: 3, back: 0}
reactions:
  drain: {equation: 2 X -> Y, rate: k - back * Y}
"""


def test_a_nonlinear_network_follows_its_master_equation():
    run = simulate(DIMERS, "ssa", 20_000, times=[0.1, 3])
    channels = (1, lambda d, _: 0.3 * (9 - 2 * d) ** 2), (-1, lambda d, _: 4 * d / (1 + d))
    for t in run.time.values:
        assert_distribution(run.D.sel(time=t), master_equation(0, 5, t, *channels))
    assert (run.A + 2 * run.D == 9).all()


def test_a_long_run_is_still_exact_after_the_search_is_reordered():
    run = simulate(GENE, "ssa", 2000, times=[15], set={"make": 300})
    assert_distribution(run.M[:, 0], stats.poisson.pmf(np.arange(500), 300))


def test_a_total_that_collapses_leaves_no_rounding_error_behind():
    run = simulate(GENE, "ssa", 4000, times=[1], set={"M": 3, "decay": 1e18, "P": 10, "dilute": 1})
    assert_distribution(run.P[:, 0], stats.binom.pmf(np.arange(11), 10, np.exp(-1)))


@pytest.mark.parametrize("method", ["ssa", "tau", "hybrid"])
def test_a_reaction_never_fires_without_its_reactants(method):
    run = simulate(DRAIN, method, 50, times=[100])
    assert (run.X == 1).all()
    assert (run.Y == 2).all()


@pytest.mark.parametrize("method", ["ssa", "tau", "cle", "hybrid"])
def test_a_negative_propensity_fails_its_cell_by_name(method):
    with pytest.warns(match="reaction 'drain'|1 of 2 cells failed") as warned:
        run = simulate(DRAIN, method, 2, times=[0, 5], set={"X": 100, "Y": 2, "back": [0, 2]})
    assert len(warned) == 2
    assert run.failed.values.tolist() == [False, True]
    assert np.isnan(run.X.values).tolist() == [[False, False], [False, True]]


def test_the_output_grid_does_not_change_the_distribution():
    run = simulate(GENE, "ssa", 5000, until=2, every=0.01, set={"make": 4})
    assert_moments(run.M[:, -1], 4 * (1 - np.exp(-2)), 4 * (1 - np.exp(-2)))
