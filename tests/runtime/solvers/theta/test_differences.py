"""Cells with parameters of their own, against populations in which all cells have those of one."""

import json

import numpy as np
import pytest

from support.models import counts, noise, simulator, unfused

MODEL = """
    species: {X: 1, Y: 0.1, Z: 0}
    parameters: {v: 0.8, K: 0.6, n: 2.5, d: 0.5, w: 0.9, at: 2.1, limit: 0.3, onset: 1.3, gain: 2, pole: 3}
    reactions:
      make: {equation: -> X, rate: v * (1 + tanh(30 * (time - w))) / (pole + X)}
      turn: {equation: X -> Y, rate: X^n / (K^n + X^n)}
      lose: {equation: Y ->, rate: d * (1 + K) * Y}
      bell: {equation: -> Z, rate: 100 * exp(-((time - at) / 0.001)^2)}
    events:
      dilute: {when: Y > limit, set: {X: X * K}}
      feed: {when: time > onset, set: {X: X + gain}}
    observables: {signal: Y * gain * v}
    time: {until: 3, every: 0.5, step: 0.02}
    blocks: {named: {noise: {d: {cv: 0.2, tau: 1}}}}
"""
KINDS = {
    "named": (simulator, "d"),
    "unnamed": (simulator, "v"),
    "in a power": (simulator, "K"),
    "separate": (unfused, "d"),
}
IDS = ("v", "K", "n", "d", "w", "at", "limit", "onset", "gain", "pole")


@pytest.mark.parametrize("ids", [IDS, *zip(IDS)], ids="+".join)
@pytest.mark.parametrize("kind", KINDS)
def test_a_cell_does_as_it_would_among_its_like(kind, ids):
    build, noisy = KINDS[kind]
    sim, random, cells = build(MODEL), np.random.default_rng(1), 19
    values = {id_: sim.parameters[id_] * random.uniform(0.8, 1.2, cells) for id_ in ids}
    options = {"block": noise(noisy, cv=0.2, tau=1), "seed": 1, "atol": 1e-9, "threads": 1}
    options["record"] = ["signal", "X", "Z", *IDS]
    mixed = sim.run(cells, set=values, **options)
    for cell in (1, 18):
        alike = sim.run(cells, set={id_: value[cell] for id_, value in values.items()}, **options)
        np.testing.assert_allclose(*(run.isel(cell=cell).to_dataarray() for run in (mixed, alike)), rtol=1e-7)
    assert counts(mixed)["fallback_steps"] < 0.2 * cells * counts(mixed)["steps"]


@pytest.mark.parametrize("name", ["gain", "scaled", "fading", "shown"])
def test_each_kind_of_output_has_the_cells_own_constants(name):
    sim = simulator("""
        species: {X: 1}
        parameters: {gain: 1, d: 1}
        rules: {scaled: 2 * gain * X, fading: exp(-gain * time)}
        reactions: {lose: {equation: X ->, mass_action: d}}
        observables: {shown: 3 * gain}
    """)
    gain = np.linspace(1, 2, 19)
    run = sim.run(19, set={"gain": gain, "d": 0}, record=name, step=0.5, times=[1])
    expected = {"gain": gain, "scaled": 2 * gain, "fading": np.exp(-gain), "shown": 3 * gain}
    np.testing.assert_allclose(run[name][:, 0], expected[name], rtol=1e-12)


def test_the_settings_keep_each_cells_values_to_the_last_digit():
    values = {
        "v": np.random.default_rng(2).lognormal(0, 1, 3) * [1, 1e-30, 1],
        "limit": [1e300, 1, 2],
        "K": 0.5,
    }
    settings = json.loads(simulator(MODEL).run(3, block="named", set=values, seed=1).attrs["settings"])
    assert settings["set"] == values | {"v": list(values["v"])} and settings["step"] == 0.02


TWO_POOLS = """
    species: {A: 1, B: 2, R: 1, C: 0}
    parameters: {on: 40, off: 5, swap: 30}
    reactions:
      bind: {equation: A + R <-> C, mass_action: [on, off]}
      turn: {equation: A <-> B, mass_action: [swap, off]}
      free: {equation: C + B -> R + A, mass_action: off}
    time: {until: 3, every: 0.5, step: 0.05}
    blocks: {noisy: {noise: {swap: {cv: 0.1, tau: 5}}}}
"""


def test_uncoupled_cells_solve_for_their_shared_species_as_for_any_other():
    options = {"cells": 9, "block": "noisy", "seed": 1, "rtol": 1e-8}
    own = simulator(TWO_POOLS).run(**options)
    uncoupled = simulator(TWO_POOLS + "    shared: [A, B]\n").run(coupled=False, **options)
    np.testing.assert_allclose(uncoupled[list(own)].to_dataarray(), own.to_dataarray(), rtol=1e-6)
    assert counts(uncoupled)["further_iterations"] == pytest.approx(
        counts(own)["further_iterations"], rel=0.1
    )
