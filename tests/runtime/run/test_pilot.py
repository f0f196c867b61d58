"""Noisy populations that are drawn alike share a pilot run, without losing the sizes of their small states."""

import numpy as np
import pytest

from burstgen.runtime.run import pilot
from burstgen.runtime.run.continuation import request_for
from burstgen.runtime.run.driver import prepare
from support.models import noise, simulator

MOLAR = """
    species: {X: 0}
    parameters: {k: 3e-9, d: 1, onset: 1}
    reactions: {a: {equation: -> X, rate: "piecewise(k, time > onset, 0)"}, b: {equation: X ->, mass_action: d}}
"""


def size_of_x(**values):
    program = simulator(MOLAR)._program
    request = request_for(program, cells=50, block=noise("d", cv=0.1, tau=1), set=values, until=3)
    return np.max(prepare(program, request, (), 0)[1].sizes[0])


def test_populations_that_are_drawn_alike_share_one_pilot_run(monkeypatch):
    monkeypatch.setattr(pilot, "_REMEMBERED", {})
    for factors in np.random.default_rng(1).lognormal(0, 0.3, (5, 2, 50)):
        assert size_of_x(k=3e-9 * factors[0], d=factors[1]) == pytest.approx(1e-9, abs=0, rel=1e-6)
    assert len(pilot._REMEMBERED) == 1


@pytest.mark.parametrize(
    ("values", "size"),
    [
        ({"k": np.linspace(2e-12, 4e-12, 50)}, 1e-12),
        ({"k": np.geomspace(3e-15, 3e-3, 50)}, 1e-15),
        ({"onset": np.linspace(2.0, 2.2, 50)}, 1e-9),
    ],
    ids=["far from the model's value", "far apart", "rounded to beyond the end"],
)
def test_small_states_are_found(values, size):
    assert size_of_x(**values) == pytest.approx(size, abs=0, rel=1e-6)


def test_the_specs_own_times_need_not_make_a_run():
    sim = simulator(MOLAR + "    time: {start: 200}\n")
    run = sim.run(3, block=noise("d", cv=0.1, tau=1), set={"d": [1, 2, 3]}, until=201, step=0.1)
    assert not run["failed"].any()
