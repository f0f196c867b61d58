import numpy as np
import pytest
from scipy.optimize import brentq

from burstgen.codegen import build
from burstgen.runtime import BurstgenError
from support.models import POOL, simulator, with_fast_reactions

TRANSIT = """
    species: {A: 1, B: 0, Store: 0}
    parameters: {lag: 2, slow: 0, pulse: 0}
    rules: {u: "piecewise(1, time >= 0, 0)"}
    reactions:
      leave: {equation: A ->, rate: A}
      arrive: {equation: -> B, rate: "delay(A, lag)"}
      back: {equation: B -> A, mass_action: 1}
      store: {equation: B <-> Store, rate: slow * (3 * B - Store)}
      feed: {equation: -> A, rate: "pulse * delay(u, 1)"}
"""


def rest(sim, cells=1, **options):
    return sim.run(cells, steady_state=True, times=[0, 5], **options)


@pytest.mark.parametrize("options", [{}, {"step": 0.1}])
def test_what_is_in_transit_counts(options):
    """A + B + lag A is conserved, and starts at 1 + lag."""
    lags = np.array([2, 0, 0.01, 7])
    run = rest(simulator(TRANSIT), 4, set={"lag": lags}, **options)
    np.testing.assert_allclose(run["A"].T, [(1 + lags) / (2 + lags)] * 2, rtol=2e-6)


@pytest.mark.parametrize("slow", [1, 1e-2, 1e-4, 1e-9])
def test_so_it_does_beside_a_process_of_any_slowness(slow):
    np.testing.assert_allclose(rest(simulator(TRANSIT), set={"slow": slow})["A"], 3 / 7, rtol=5e-6)


def test_a_stimulus_that_is_still_on_its_way_has_not_acted():
    run = simulator(TRANSIT).run(steady_state=True, set={"pulse": 1}, times=[0, 1, 1.5])
    np.testing.assert_allclose(run["A"], [[0.75, 0.75, 1.75 - np.exp(-0.5)]], rtol=2e-6)


def test_a_delayed_formula_of_time_and_a_state_starts_from_the_rest():
    model = """
        species: {X: 0}
        rate_rules: {X: "1 - delay(X * piecewise(2, time >= 9, 1), 0.2)"}
    """
    np.testing.assert_allclose(simulator(model).run(steady_state=True, times=[0, 0.2, 9])["X"], 1, rtol=1e-6)


def test_hes1_rests_only_where_its_lag_is_too_short_for_oscillations():
    hes1 = build("hes1")
    level = brentq(lambda x: 1 / (1 + (x / 100) ** 5) - 0.03**2 * x, 1, 1e3)
    np.testing.assert_allclose(rest(hes1, set={"lag": 10})["Hes1"], level, rtol=1e-6)
    nearly = {"Hes1": 1.0001 * level, "mRNA": 0.03 * level}
    for cells, values in ((1, {}), (1, nearly), (500, {"lag": np.linspace(10, 20, 500)})):
        with pytest.raises(BurstgenError, match="oscillates"):
            rest(hes1, cells, set=values)


def test_cells_that_compete_for_a_ligand_until_it_is_gone_are_refused():
    with pytest.raises(BurstgenError, match="another part of it"):
        rest(simulator(POOL), 2, set={"on": [1, 3]})
    np.testing.assert_allclose(rest(simulator(POOL), 2, set={"P": [1, 3]})["P"][:, 1], [2, 4], rtol=1e-6)
    np.testing.assert_allclose(rest(simulator(POOL), 2, set={"R": [1, 3], "L": 0})["R"][:, 1], [1, 3])


def test_cells_that_reach_one_equilibrium_at_different_speeds_are_not():
    run = rest(simulator(POOL), 2, set={"on": [1, 3], "off": [0.5, 1.5], "uptake": 0})
    np.testing.assert_allclose(run["L"] * run["R"], 0.5 * run["C"], rtol=1e-6)


def test_a_flux_through_a_fast_reaction_beside_an_algebraic_rule_is_a_rest():
    model = """
        species: {A: 1, R: 2, C: 0}
        parameters: {x: 1}
        reactions:
          make: {equation: -> A, rate: "piecewise(1, time < 1, 0)"}
          bind: {equation: A + R <-> C, rate: A * R - C}
          use: {equation: C -> R, rate: x}
        algebraic_rules: {x: x + x^3 - 2 * C}
    """
    run = with_fast_reactions(model, "bind").run(steady_state=True, times=[0, 1e4], record=["A", "R", "C"])
    np.testing.assert_allclose([run[name][0, 0] for name in "ARC"], 1, rtol=1e-6)
