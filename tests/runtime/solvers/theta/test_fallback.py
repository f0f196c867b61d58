"""Events, discontinuities and difficult steps in noisy runs."""

import numpy as np
import pytest

from burstgen.runtime import BurstgenWarning
from support.models import POOL, counts, noise, simulator

QUIET = noise("k", sigma=1e-9, theta=1)

FIRING = """
    species: {X: 0}
    parameters: {k: 1, fired: 0, first: 0, late: 0, total: 0}
    reactions:
      make: {equation: -> X, rate: k}
    rate_rules: {total: k}
    events:
      reset: {when: X >= 1, set: {X: 0, fired: fired + 1, first: "piecewise(time, fired == 0, first)"}}
      echo: {when: fired >= 1, delay: 0.37, set: {late: time}, values_from_trigger_time: false}
    blocks:
      noisy: {noise: {k: {sigma: 0.3, theta: 1}}}
    time: {until: 6, every: 1, step: 0.25}
"""


def test_each_cell_fires_its_own_events_at_their_true_times():
    sim, options = (
        simulator(FIRING),
        {"block": "noisy", "seed": 1, "record": ["X", "fired", "total", "first", "late"]},
    )
    run = sim.run(200, **options)
    np.testing.assert_allclose(run["X"] + run["fired"], run["total"], atol=1e-9)
    first = run["first"][:, -1]
    np.testing.assert_allclose(run["late"][:, -1], first + 0.37, atol=1e-12)
    assert first.std() > 0.1
    assert abs(first - sim.run(200, halvings=5, **options)["first"][:, -1]).mean() < 0.003
    assert run.equals(sim.run(200, threads=1, **options))


PULSES = """
    species: {A: 0, B: 0, C: 0, D: 0, E: 0}
    parameters: {k: 1}
    reactions:
      square: {equation: -> A, rate: "piecewise(1000 * k, time > 2.3 and time < 2.301, 0)"}
      train: {equation: -> B, rate: "piecewise(1000 * k, rem(time, 1.7) > 1 and rem(time, 1.7) < 1.001, 0)"}
      bell: {equation: -> C, rate: k * exp(-((time - 4.4) / 0.001)^2) / (0.001 * sqrt(pi))}
      crest: {equation: -> D, rate: "piecewise(k, sin(20 * time) > 0.9999, 0)"}
      tent: {equation: -> E, rate: "1000 * k * max(0, 1 - abs(time - 7.7) / 0.001)"}
    blocks:
      noisy: {noise: {k: {sigma: 0.3, theta: 1}}}
    time: {until: 10, every: 5}
"""


@pytest.mark.parametrize("options", [{}, {"block": QUIET, "step": 1.0}], ids=["adaptive", "theta"])
def test_a_pulse_shorter_than_the_step_is_not_missed(options):
    last = simulator(PULSES).run(**options).isel(cell=0, time=-1)
    crests = 32 * 2 * np.arccos(0.9999) / 20
    np.testing.assert_allclose([last[name] for name in "ABCDE"], [1, 6, 1, crests, 1], rtol=1e-4)


def test_an_event_that_refills_the_pool_acts_once_on_the_dish():
    sim = simulator(POOL + "    events:\n      refill: {when: time >= 2.13, set: {L: 3}}\n")
    by_event = sim.run(3, set={"R": [1, 2, 4]})
    by_protocol = simulator(POOL).run(
        3, set={"R": [1, 2, 4]}, experiment={"changes": [{"at": 2.13, "set": {"L": 3}}]}
    )
    np.testing.assert_allclose(by_event.to_dataarray(), by_protocol.to_dataarray(), atol=3e-3)


STEEP = """
    species: {S: 1, H: 0, N: 0.5}
    parameters: {k: 1, K: 1e-6, n: 0.7}
    reactions:
      use: {equation: S ->, rate: k * S / (K + S)}
      hill: {equation: -> H, rate: S^n / (0.5^n + S^n)}
      drain: {equation: N ->, rate: 0.4}
    blocks:
      noisy: {noise: {k: {sigma: 0.1, theta: 1}}}
    time: {until: 3, every: 0.5, step: 0.07}
"""


def test_a_species_that_runs_out_stops_at_zero_unless_its_model_takes_it_below():
    sim = simulator(STEEP)
    with pytest.warns(BurstgenWarning, match="steps failed"):
        run = sim.run(block=QUIET)
    exact = sim.run()
    assert counts(run)["fallback_steps"] > 0
    assert 0 <= run["S"][0, -1] < 1e-8
    np.testing.assert_allclose(run["H"], exact["H"], atol=2e-3)
    np.testing.assert_allclose(run["N"][0], 0.5 - 0.4 * run.time, atol=1e-9)


def test_rescued_steps_are_accurate_and_implicit_euler_needs_fewer(tgfb):
    rough = {"process": "cir_exact", "mean": 5, "sigma": 0.5, "theta": 0.005}
    block = {"burn_in": 120, "noise": {"kf_R1_activation": rough, "kf_R2_activation": rough}}
    options = {"cells": 16, "block": block, "seed": 1, "threads": 1}
    with pytest.warns(BurstgenWarning, match="implicitness 1"):
        usual, tight = tgfb.run(**options), tgfb.run(**options, rtol=1e-7)
    assert abs(usual["ratio"] - tight["ratio"]).max() < 1e-3
    assert counts(tgfb.run(**options, implicitness=1))["fallback_steps"] < counts(usual)["careful_steps"] / 20
