import json

import numpy as np
import pytest
from conformance import stochastic
from scipy import stats

from burstgen.base.errors import RunError
from support import shared
from support.molecules import BINDING, GENE, assert_distribution, assert_moments, simulate

METHODS = pytest.mark.parametrize("method", ["ssa", "tau", "cle", "hybrid"])

EVENTS = """
species: {X: 0}
parameters: {speed: 2, limit: 6, crossed: 0, before: -1}
reactions:
  arrival: {equation: -> X, rate: speed}
events:
  cross: {when: X >= limit, set: {crossed: time}}
  halt: {when: X >= limit, delay: 0.5, set: {speed: 0}}
  reset: {when: time >= 20, set: {X: 2.5, before: X}}
"""

EXPLOSION = """
species: {X: 10}
reactions:
  growth: {equation: 2 X -> 3 X, mass_action: 1}
"""


def test_events_fire_at_the_firing_that_triggers_them():
    run = simulate(EVENTS, "ssa", 4000, times=[20], record=["X", "crossed", "before"]).isel(time=0)
    assert stats.kstest(run.crossed, stats.gamma(6, scale=0.5).cdf).pvalue > 1e-5
    assert_distribution(run.before - 6, stats.poisson.pmf(np.arange(15), 1))
    assert_distribution(run.X, np.array([0, 0, 0.5, 0.5]))


@pytest.mark.parametrize("method", ["tau", "cle", "hybrid"])
def test_the_approximate_methods_find_a_threshold(method):
    values = {"speed": 1e6, "limit": 3e6}
    run = simulate(EVENTS, method, 50, times=[20], record=["crossed", "before"], set=values)
    assert run.crossed.mean() == pytest.approx(3, rel=0.001)
    assert run.before.mean() == pytest.approx(3.5e6, rel=0.001)


def test_amounts_are_rounded_without_bias():
    run = simulate(BINDING, "ssa", 10_000, times=[0], set={"R": 0.33}, molecules_per_unit=5, coupled=False)
    assert_distribution(np.round(10 * run.R[:, 0], 9), np.array([0, 0, 0, 0.7, 0.3]))


def test_molecules_per_unit_sets_the_noise_and_is_recorded():
    run = simulate(GENE, "ssa", 3000, times=[10], set={"make": 0.5}, molecules_per_unit=100)
    assert_moments(run.M, 0.5, 0.005)
    assert json.loads(run.attrs["settings"])["molecules_per_unit"] == 100
    assert json.loads(simulate(GENE, "ssa", 1).attrs["settings"])["molecules_per_unit"] == 1


def test_protocols_and_values_by_cell():
    changes = [{"at": 1, "set": {"make": 0}, "add": {"M": 3}}, {"at": 2, "wash_out": ["M"]}]
    values = {"make": np.tile([2, 7], 2000), "decay": 0}
    run = simulate(GENE, "ssa", 4000, times=[1, 1.5, 2], set=values, experiment={"changes": changes})
    for first, mean in enumerate((2, 7)):
        assert_distribution(run.M[first::2, 0] - 3, stats.poisson.pmf(np.arange(30), mean))
    assert (run.M[:, 0] == run.M[:, 1]).all()
    assert not run.M[:, 2].any()


def test_each_cell_can_have_its_own_volume():
    values = {"cell": np.tile([1, 10], 2000), "secrete": 3}
    run = simulate(BINDING, "ssa", 4000, times=[1], set=values, coupled=False)
    assert_moments(run.L[::2], 3, 3)
    assert_moments(run.L[1::2], 3, 0.3)


@METHODS
@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.filterwarnings("ignore:.*ran out of a species")
def test_a_seed_gives_the_same_bits_on_any_number_of_threads(method, coupled):
    options = {"until": 1, "every": 0.25, "set": {"L": 900, "R": 30, "bind": 0.001}, "coupled": coupled}
    one, two, other = (
        simulate(BINDING, method, 9, threads=threads, seed=seed, **options)
        for threads, seed in ((1, 1), (2, 1), (1, 2))
    )
    assert one.equals(two)
    assert not one.equals(other)


@METHODS
def test_a_cell_does_not_depend_on_the_others(method):
    few, many = (
        simulate(GENE, method, n, until=3, set={"make": 50, "translate": 50, "M": 50, "P": 1e3})
        for n in (2, 5)
    )
    assert few.equals(many.isel(cell=[0, 1]))


@METHODS
@pytest.mark.parametrize("coupled", [False, True])
def test_ctrl_c_stops_a_run_of_hours(method, coupled):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(
            BINDING, method, 2, times=[1e10], set={"L": 20, "R": 20}, coupled=coupled, progress=interrupt
        )


def test_an_explosion_fails_its_cell():
    with pytest.warns(match="1 of 1 cells failed"):
        assert simulate(EXPLOSION, "hybrid", 1, times=[1]).failed.all()


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("ssa", {"set": {"M": 0.5}}, "'M' starts at an amount of 0.5.*molecules_per_unit"),
        ("cle", {"set": {"M": -1}}, "'M' is -1 molecules"),
        ("tau", {"set": {"M": 1}, "molecules_per_unit": 6e23}, "cannot count. Lower molecules_per_unit"),
        ("ssa", {"step": 0.1}, "takes no step"),
        ("tau", {"rtol": 0.5}, "at most 0.1"),
        ("ssa", {"experiment": {"changes": [{"at": 1, "add": {"M": -1}}]}}, "at time 1, 'M' is -1"),
        ("ssa", {"block": {"jumps": {"j": {"rate": 1, "moves": [{"source": "M", "share": 1}]}}}}, "block"),
    ],
)
def test_what_cannot_be_run_is_refused(method, options, message):
    with pytest.raises(RunError, match=message):
        simulate(GENE, method, 1, **options)


@pytest.mark.parametrize("case", ["00011", "00019", "00026", "00029", "00034"])
def test_a_sample_of_the_sbml_stochastic_suite(case):
    shared("data/sbml-suite/stochastic")
    assert stochastic.judge(stochastic.files(case)[-1], threads=1)[1] == 0


def test_the_suite_notices_a_small_bias():
    shared("data/sbml-suite/stochastic")
    assert stochastic.judge(stochastic.files("00020")[-1], threads=1, set={"Alpha": 1.03})[1] > 0
