"""Noise on constants that no block of the spec names."""

import pickle

import numpy as np
import pytest

from burstgen.runtime import BurstgenError
from burstgen.runtime.built.tangents import SLOPES, with_tangents
from burstgen.runtime.native import functions
from support.models import noise, simulator

MODEL = """
    compartments: {cell: 2}
    species: {X: 1, Y: 0.1, L: 3, E: {value: 0.7, boundary: true}}
    parameters: {v: 0.8, K: 0.6, n: 2.5, d: 0.5, w: 0.9}
    rules: {loss: d * (1 + K)}
    reactions:
      make: {equation: L -> X, rate: v * E * L * (1 + sin(w * time) / 2) / 5}
      turn: {equation: X -> Y, rate: X^n / (K^n + X^n)}
      lose: {equation: Y ->, mass_action: loss}
    events: {dilute: {when: Y > d / 2, set: {X: X * K}}}
    shared: [L]
    observables: {signal: Y * loss}
    time: {until: 6, every: 1, step: 0.05}
"""
IDS = ("v", "K", "n", "d", "w", "E")
NAMED = (
    MODEL + "    blocks: {all: {noise: {" + ", ".join(f"{id_}: {{cv: 0.1, tau: 1}}" for id_ in IDS) + "}}}"
)


@pytest.mark.parametrize("id_", IDS)
def test_it_gives_what_the_generators_own_derivatives_give(id_):
    options = {
        "block": noise(id_, "lognormal", cv=0.2, tau=2),
        "seed": 1,
        "record": ["signal", "X", "L", id_],
    }
    unnamed, named = (simulator(text).run(20, rtol=1e-9, **options) for text in (MODEL, NAMED))
    assert named["signal"].std("cell").max() > 1e-3
    for name in options["record"]:
        np.testing.assert_allclose(unnamed[name], named[name], rtol=1e-6)


def test_a_pickled_simulator_can_do_it_too():
    sim, block = simulator(MODEL), noise("K", cv=0.2, tau=2)
    assert pickle.loads(pickle.dumps(sim)).run(9, block=block, seed=2).equals(sim.run(9, block=block, seed=2))


@pytest.mark.parametrize("id_", ["X", "cell", "loss"])
def test_what_is_not_a_constant_is_refused(id_):
    assert id_ not in simulator(MODEL).constants
    with pytest.raises(BurstgenError, match=f"noise: '{id_}'"):
        simulator(MODEL).run(block=noise(id_, cv=0.2, tau=2))


def test_a_constant_knows_its_reactions():
    assert simulator(MODEL).reactions_of("K") == {"turn": "X -> Y", "lose": "Y ->"}


@pytest.mark.parametrize(
    "formula",
    [f"{name}({'A + B' if name == 'acosh' else ', '.join('AB'[: len(s)])})" for name, s in SLOPES.items()]
    + ["-A ** 3 / (A - B) * B", "where(less(A, B), A * B, A) + where(0.0, A, B) + floor(A)"],
)
def test_slopes_match_differences(formula):
    lines, slopes = with_tangents([("F", formula)], {"A": "0.3", "B": "0.7"})

    def at(shift):
        scope = vars(functions) | {"A": 0.4 + 0.3 * shift, "B": 0.9 + 0.7 * shift}
        exec("\n".join(map(" = ".join, lines)), scope)
        return scope

    assert at(0)[slopes["F"]] == pytest.approx((at(1e-6)["F"] - at(-1e-6)["F"]) / 2e-6, rel=1e-7)
