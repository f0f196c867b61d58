"""Noise on a reaction that is far faster than the step."""

import numpy as np
import pytest

from support.models import POOL, counts, noise, simulator

FAST = {"on": 400, "off": 400, "uptake": 0.05}
BLOCK = noise("on", "lognormal", cv=0.5, tau=4)


@pytest.mark.parametrize("coupled", [True, False], ids=["fused", "separate"])
def test_fast_species_stay_at_the_equilibrium_of_the_moment(coupled):
    """The plain trapezoidal rule would ring by a third of their size."""
    run = simulator(POOL).run(
        40, block=BLOCK, set=FAST, seed=1, step=0.1, coupled=coupled, record=["L", "R", "C", "P", "on"]
    )
    ratio = (run["on"] * run["L"] * run["R"] / (FAST["off"] * run["C"]))[:, 1:]
    assert np.log(ratio).std() < 0.04
    np.testing.assert_allclose(run["R"] + run["C"], 2, rtol=1e-12)
    np.testing.assert_allclose((run["L"] + run["C"] + run["P"]).mean("cell"), 1, rtol=1e-12)
    assert counts(run)["damped_steps"] > 0 == counts(run)["fallback_steps"]


def test_the_slow_species_keep_the_noise_that_reaches_them():
    options = {"cells": 16, "block": BLOCK, "set": FAST, "seed": 2, "step": 0.25, "record": "P"}
    coarse, fine = (simulator(POOL).run(halvings=k, **options)["P"] for k in (0, 8))
    assert abs(coarse - fine).max() < 0.02 * fine.std("cell").max()


def test_a_cell_does_not_feel_its_neighbours_damping():
    options = {"block": BLOCK, "set": FAST, "seed": 3, "step": 0.1, "coupled": False}
    assert simulator(POOL).run(8, **options).isel(cell=[0]).equals(simulator(POOL).run(1, **options))


def test_slow_reactions_are_left_to_the_plain_scheme():
    assert counts(simulator(POOL).run(16, block=BLOCK, seed=1))["damped_steps"] == 0


def test_noise_on_the_trimers_of_tgfb_needs_no_short_step(tgfb):
    options = {"block": noise("kf_trimmer", cv=0.3, tau=150), "seed": 1, "step": 2.5, "until": 300}
    coarse, fine = (tgfb.run(16, halvings=k, **options) for k in (0, 6))
    assert abs(coarse["ratio"] - fine["ratio"]).max() < 1e-3 * fine["ratio"].max()
    assert counts(coarse)["fallback_steps"] == 0
