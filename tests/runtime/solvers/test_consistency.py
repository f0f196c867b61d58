"""Algebraic rules and fast reactions in both methods."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from burstgen.codegen import build
from burstgen.runtime import BurstgenError
from support import ROOT
from support.models import counts, noise, simulator, with_fast_reactions

BUFFER = """
    species: {Total: 3, Free: 0}
    parameters: {K: 0.05, B: 2, k: 1, twice: 2 * Free}
    reactions: {pump: {equation: Total ->, rate: k * Free}}
    algebraic_rules: {Free: Free + B * Free / (K + Free) - Total}
    events: {refill: {when: time > 3.3, set: {Total: 5}}}
    time: {until: 6, every: 0.5}
"""
BINDING = """
    compartments: {cell: 2}
    species: {A: 3, R: 2, C: 0}
    parameters: {K: 0.05, k: 1, speed: 1}
    reactions:
      bind: {equation: A + R <-> C, rate: speed * (A * R - K * C)}
      pump: {equation: A ->, mass_action: k}
    events: {refill: {when: time > 3.3, set: {A: 5 - C}}}
    time: {until: 6, every: 0.5}
"""
METHODS = pytest.mark.parametrize(("options", "rtol"), [({}, 1e-6), ({"step": 0.005}, 5e-5)])


def free(total, half=0.05):
    b = half + 2 - total
    return (np.sqrt(b * b + 4 * half * total) - b) / 2


def expected(times):
    def part(start, total, when):
        return solve_ivp(lambda t, y: -free(y), (start, 6), [total], t_eval=when, rtol=1e-11, atol=1e-13).y[0]

    return free(np.append(part(0, 3, times[times < 3.3]), part(3.3, 5, times[times > 3.3])))


@pytest.fixture(scope="module")
def fast():
    return with_fast_reactions(BINDING, "bind")


@METHODS
def test_a_nonlinear_rule_holds_from_the_start_and_after_an_event(options, rtol):
    run = simulator(BUFFER).run(record=["Free", "twice"], **options)
    np.testing.assert_allclose(run["Free"][0], expected(run["time"].values), rtol=rtol)
    np.testing.assert_allclose(run["twice"], 2 * free(3), rtol=1e-10)


@METHODS
def test_a_fast_reaction_is_at_equilibrium_throughout(fast, options, rtol):
    run = fast.run(**options)
    np.testing.assert_allclose(run["A"][0], expected(run["time"].values), rtol=rtol)
    np.testing.assert_allclose(run["R"] + run["C"], 2, rtol=1e-12)


@pytest.mark.parametrize("options", [{}, {"step": 0.3}])
def test_a_titration_passes_the_point_where_both_reactants_are_used_up(options):
    sim, titrant = build(ROOT / "tests/cases/titration.xml"), np.array([[4], [1], [3.3]])
    run = sim.run(3, set={"B": titrant[:, 0]}, until=10, every=1, **options)
    excess = 1 + run["time"].values - titrant
    np.testing.assert_allclose([run["A"], run["B"]], [excess.clip(0), (-excess).clip(0)], atol=1e-9)
    assert sim.run(until=10, **options)["A"][0, -1] == pytest.approx(7)


def test_with_noise_both_follow_the_same_paths_in_the_vectorised_step(fast):
    options = {"cells": 40, "block": noise("K", "lognormal", cv=0.5, tau=1), "seed": 1, "step": 0.01}
    ruled, bound = simulator(BUFFER).run(record=["Free", "Total", "K"], **options), fast.run(**options)
    np.testing.assert_allclose(ruled["Free"], free(ruled["Total"], ruled["K"]), rtol=1e-9)
    np.testing.assert_allclose(bound["A"], ruled["Free"], rtol=1e-4)
    assert max(counts(run)["fallback_steps"] for run in (ruled, bound)) <= 4 * 40


def test_rules_that_depend_on_each_other_are_solved_together():
    model = """
        parameters: {u: 1, v: 0.2, a: 0, b: 0}
        algebraic_rules: {u: u^2 + v^2 - 4, v: v - time * u, a: a + b - u, b: a - b - v}
    """
    run = simulator(model).run(until=5, every=1, record=["u", "a"])
    u = 2 / np.sqrt(1 + run["time"] ** 2)
    np.testing.assert_allclose([run["u"][0], run["a"][0]], [u, u * (1 + run["time"]) / 2], rtol=1e-10)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("parameters: {x: 1}\nalgebraic_rules: {x: x - 1, y: x - 2}", "overdetermined"),
        ("parameters: {x: 1, f: 0}\nrate_rules: {x: f}\nalgebraic_rules: {f: x - time}", "higher index"),
        ("parameters: {x: 1}\nalgebraic_rules: {x: x^2 + 1}", "for x have no solution"),
    ],
)
def test_what_has_no_single_solution_is_refused(model, message):
    with pytest.raises(BurstgenError, match=message):
        simulator(model).run()


def test_the_particle_methods_refuse_by_name(fast):
    for sim, name in ((fast, "fast reactions"), (simulator(BUFFER), "algebraic rules")):
        with pytest.raises(BurstgenError, match=name):
            sim.run(method="tau")


def test_a_steady_flux_through_a_fast_reaction_wears_no_total_away():
    model = """
        species: {A: 1, R: 1, C: 1}
        reactions:
          make: {equation: -> A, rate: 1}
          bind: {equation: A + R <-> C, rate: A * R - C}
          use: {equation: C -> R, rate: C}
    """
    run = with_fast_reactions(model, "bind").run(times=[2e5])
    np.testing.assert_allclose([run[name] for name in "ARC"], 1, rtol=2e-9)
