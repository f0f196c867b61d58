import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad, solve_ivp

from support.molecules import BINDING, REFILL, assert_distribution, assert_moments, master_equation, simulate

METHODS = pytest.mark.parametrize("method", ["ssa", "tau", "cle", "hybrid"])


@given(
    st.lists(st.integers(0, 50), min_size=2, max_size=9), st.integers(0, 40), st.sampled_from(["ssa", "tau"])
)
def test_the_pool_keeps_every_molecule_and_is_never_negative(receptors, ligand, method):
    values = {"L": ligand, "R": receptors, "bind": 5}
    run = simulate(BINDING, method, len(receptors), until=0.2, every=0.05, set=values)
    assert run.L.min() >= 0
    np.testing.assert_allclose(run.L[0] + run.C.mean("cell"), ligand, rtol=1e-12)


def test_two_cells_share_a_few_molecules_as_one_pool():
    # Each of the six molecules is free or in the second cell, which sees the mean of the two cells' parts.
    run = simulate(BINDING, "ssa", 2, until=6000, every=3, set={"L": 1.5, "R": [0, 4]})
    weights = np.cumprod([1, *((6 - c) / 2 * (8 - c) / 2 / (c + 1) for c in range(6))])
    assert_distribution(2 * run.C[1, 1:], weights / weights.sum())


def test_one_cell_alone_is_the_model():
    options = {"times": [0.3], "set": {"L": 4, "R": 3}}
    apart = simulate(BINDING, "ssa", 5000, coupled=False, **options)
    channels = (1, lambda c, _: (8 - c) * (6 - c) / 2), (-1, lambda c, _: c)
    assert_distribution(2 * apart.C[:, 0], master_equation(0, 7, 0.3, *channels))
    assert simulate(BINDING, "ssa", 1, **options).C[0] == apart.C[0]


@pytest.mark.parametrize("method", ["ssa", "tau", "cle", "hybrid"])
@pytest.mark.filterwarnings("ignore:.*ran out of a species")
def test_unlike_cells_compete_for_the_pool_as_in_the_equations(method):
    receptors, bind, times = np.array([0.2, 3.0]), np.array([1.0, 20.0]), [0.05, 0.2, 1]
    values = {"L": 1, "R": np.tile(receptors, 4), "bind": np.tile(bind, 4), "release": 5}
    run = simulate(BINDING, method, 8, molecules_per_unit=20_000, times=times, set=values)

    def binding(_, c):
        return bind * (1 - c.mean()) * (receptors - c) - 5 * c

    bound = solve_ivp(binding, (0, 1), [0, 0], t_eval=times, rtol=1e-8).y
    assert (run.L[0] == run.L).all()
    np.testing.assert_allclose(run.L[0] + run.C.mean("cell"), 1, rtol=1e-10)
    np.testing.assert_allclose(run.L[0], 1 - bound.mean(axis=0), rtol=0.02)
    np.testing.assert_allclose(run.C[1::2].mean("cell"), bound[1], rtol=0.01)


def test_a_pool_of_less_than_a_molecule_a_cell_is_used_up_exactly():
    values = {"L": 0.125, "R": np.tile([0, 5], 200), "release": 0}
    run = simulate(BINDING, "ssa", 400, times=[0, 0.4, 20], set=values, molecules_per_unit=1)
    assert (run.L[0, [0, 2]] == [0.125, 0]).all()
    assert 2 * run.C[:, 2].sum() == 100
    assert abs(800 * run.L[0, 1] - 100 * np.exp(-1)) < 4.5 * np.sqrt(100 * np.exp(-1) * (1 - np.exp(-1)))


def test_a_protocol_changes_the_pool_and_otherwise_leaves_it_whole():
    experiment = {"changes": [{"at": 1, "set": {"release": 2}}, {"at": 2, "add": {"L": 3}}]}
    run = simulate(BINDING, "ssa", 7, times=[0.5, 1.5, 2, 3], set={"L": 4, "R": 3}, experiment=experiment)
    np.testing.assert_allclose(run.L[0] + run.C.mean("cell"), [4, 4, 7, 7], rtol=1e-12)


@METHODS
@pytest.mark.parametrize("every", [2, 14])
def test_the_whole_pool_triggers_an_event(method, every):
    run = simulate(REFILL, method, 100, every=every)
    period = 10 * np.log(2)
    assert run.G.sel(time=14)[0] == pytest.approx(1000 * np.exp(-0.1 * (14 - 2 * period)), abs=20)
    refills = np.floor(run.time / period)
    np.testing.assert_allclose(run.G[0] + run.P.mean("cell"), 1000 + 500 * refills, atol=0.2)


@METHODS
def test_each_cell_has_its_own_threshold_of_the_pool(method):
    alarms = np.linspace(300, 900, 7)
    values = {"alarm": alarms, "low": 0, "k": np.linspace(0, 0.2, 7)}
    run = simulate(REFILL, method, 7, times=[20], set=values, record="when", molecules_per_unit=200)
    np.testing.assert_allclose(run.when[:, 0], 10 * np.log(1000 / alarms), atol=0.06)


@METHODS
@pytest.mark.parametrize("fresh", [0, 900])
def test_a_change_of_medium_reads_and_sets_the_pool_of_that_instant(method, fresh):
    values = {"changed": 1, "fresh": fresh, "low": -1, "k": np.tile([0, 0.2], 10)}
    run = simulate(REFILL, method, 20, times=[1], set=values, record=["G", "P", "seen"])
    np.testing.assert_allclose(run.G, fresh, atol=1e-6)
    np.testing.assert_allclose(run.seen, float(1000 - run.P.mean()), atol=1e-6)


@METHODS
def test_one_cells_event_changes_the_pool_by_its_share(method):
    values = {"full": [50] + [1e9] * 9, "gift": -250.0, "low": 0}
    run = simulate(REFILL, method, 10, times=[3], set=values)
    assert run.G[0, 0] + run.P.mean() == pytest.approx(975)


@pytest.mark.parametrize("pool", [1, 300])
def test_one_greedy_cell_among_many_draws_on_the_whole_pool(pool):
    values = {"G": pool, "low": 0, "k": [20] + [0] * 99}
    taken = [simulate(REFILL, "ssa", 100, times=[0.5], set=values, seed=seed).P[0, 0] for seed in range(4)]
    expected = 100 * pool * (1 - np.exp(-0.1))
    assert np.mean(taken) == pytest.approx(expected, abs=0.01 * expected + 2 * np.sqrt(expected))


def test_a_bolus_after_a_long_rest_is_shared_out_as_it_is_taken_up():
    values = {"G": 0, "low": -1, "k": np.tile([10, 30], 50)}
    experiment = {"changes": [{"at": 1000, "add": {"G": 100}}]}
    run = simulate(REFILL, "ssa", 100, times=[2000], set=values, experiment=experiment)
    assert_moments(run.P[::2], 50, 50)


@METHODS
def test_an_event_that_makes_the_pool_jump_comes_on_time_and_reaches_the_others_at_once(method):
    values = {"G": 100, "low": 0, "k": 0.01, "full": [2, 1e9], "gift": 800}
    runs = [simulate(REFILL, method, 2, times=[2], set=values, seed=seed) for seed in range(150)]
    gifts = np.array([(run.G[0, 0] + run.P.mean() - 100) / 400 for run in runs])
    assert_distribution(np.round(gifts, 9), np.array([3 * np.exp(-2), 1 - 3 * np.exp(-2)]))
    boosted = quad(lambda t: t * np.exp(-t) * 4 * (2 - t), 0, 2)[0]
    taken = np.array([run.P[1, 0] for run in runs])
    assert abs(taken.mean() - 2 - boosted) < 4.5 * stats.sem(taken)


def test_the_langevin_equation_warns_of_a_pool_that_it_cannot_empty():
    with pytest.warns(match="ran out of a species"):
        simulate(REFILL, "cle", 10, times=[500], set={"G": 3, "low": 1e-30})
